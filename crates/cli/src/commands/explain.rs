//! `shardhash locate --explain`.

use shardhash_core::Explanation;

use crate::failure::Failure;
use crate::render::escape::{printable, push_printable};
use crate::render::json::{self, Keyed};
use crate::render::output;

pub(super) fn print(
    keys: &[&[u8]],
    json: bool,
    explain: impl Fn(&[u8]) -> shardhash_core::Result<Explanation>,
) -> Result<(), Failure> {
    let mut lines = Vec::new();
    for key in keys {
        let why = explain(key)?;
        match json {
            true => json::push_line(&mut lines, &Keyed { key, report: why }),
            false => push_text(&mut lines, key, &why),
        }
    }
    output::print(&lines)
}

fn push_text(to: &mut Vec<u8>, key: &[u8], why: &Explanation) {
    push_printable(to, key);
    to.extend(format!("\t{}\n", printable(&why.server)).bytes());
    if let Some(name) = why.server.name() {
        to.extend(format!("  name    {}\n", printable(name)).bytes());
    }
    if why.hashed != key {
        to.extend(b"  hashed  ");
        push_printable(to, &why.hashed);
        to.push(b'\n');
    }
    to.extend(format!("  hash    {} ({})\n", why.hash, why.hash_name).bytes());
    if let Some(point) = why.point {
        to.extend(format!("  point   {point}\n").bytes());
    }
    to.extend(
        format!(
            "  index   {}\n  why     {}\n",
            why.index,
            printable(&why.reason)
        )
        .bytes(),
    );
}
