//! `shardhash locate --explain`.

use crate::cli::args::keys::KeyArgs;
use crate::cli::failure::Failure;
use crate::cli::render::json::{self, Keyed};
use crate::cli::render::output;
use crate::cli::render::report::printable;
use crate::{Cluster, Explanation};

pub(in crate::cli) fn run(cluster: &Cluster, keys: &KeyArgs, json: bool) -> Result<(), Failure> {
    keys.for_each_batch(|keys| {
        let mut lines = Vec::new();
        for key in keys {
            let why = cluster.explain(key)?;
            match json {
                true => json::push_line(&mut lines, &Keyed { key, report: why }),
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
