//! `shardhash locate --explain`.

use crate::cli::args::keys::KeyArgs;
use crate::cli::failure::Failure;
use crate::cli::render::output::{self, KeyStyle};
use crate::cli::render::report::{json_or_null, json_string, printable};
use crate::{Cluster, Explanation};

pub(in crate::cli) fn run(cluster: &Cluster, keys: &KeyArgs, json: bool) -> Result<(), Failure> {
    keys.for_each_batch(|keys| {
        let mut lines = Vec::new();
        for key in keys {
            let why = cluster.explain(key)?;
            match json {
                true => push_json(&mut lines, key, &why),
                false => push_text(&mut lines, key, &why),
            }
        }
        output::print(&lines)
    })
}

fn push_text(to: &mut Vec<u8>, key: &[u8], why: &Explanation) {
    output::push_printable(to, key);
    to.extend(format!("\t{}\n", printable(&why.server)).bytes());
    if why.hashed != key {
        to.extend(b"  hashed  ");
        output::push_printable(to, &why.hashed);
        to.push(b'\n');
    }
    to.extend(format!("  hash    {} ({})\n", why.hash, why.hash_name).bytes());
    if let Some(point) = why.point {
        to.extend(format!("  point   {point}\n").bytes());
    }
    to.extend(format!("  index   {}\n  why     {}\n", why.index, why.reason).bytes());
}

fn push_json(to: &mut Vec<u8>, key: &[u8], why: &Explanation) {
    KeyStyle::Json.push(to, key);
    let fields = [
        ("server", json_string(&why.server)),
        ("index", why.index.to_string()),
        ("hashed", json_string(String::from_utf8_lossy(&why.hashed))),
        ("hash_name", json_string(&why.hash_name)),
        ("hash", why.hash.to_string()),
        ("point", json_or_null(why.point)),
        ("reason", json_string(&why.reason)),
    ];
    for (name, value) in fields {
        to.extend(format!(",\"{name}\":{value}").bytes());
    }
    if std::str::from_utf8(&why.hashed).is_err() {
        let hex: String = why.hashed.iter().map(|b| format!("{b:02x}")).collect();
        to.extend(format!(",\"hashed_hex\":\"{hex}\"").bytes());
    }
    to.extend(b"}\n");
}
