//! The natural order of addresses, in which runs of digits compare as numbers.

use std::cmp::Ordering;

use shardhash_placement::error::quoted;

use crate::{Error, Result};

fn runs(text: &str) -> impl Iterator<Item = &[u8]> {
    text.as_bytes()
        .chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit())
}

/// `None` for other text, and for digits that overflow Go's `int`.
fn number(run: &[u8]) -> Option<i64> {
    run[0]
        .is_ascii_digit()
        .then(|| std::str::from_utf8(run).ok()?.parse().ok())?
}

/// A total order of the texts that have a [`plain`] form.
pub(super) fn compare(one: &str, other: &str) -> Ordering {
    let order = |(a, b)| match (number(a), number(b)) {
        (Some(a), Some(b)) => a.cmp(&b),
        _ => a.cmp(b),
    };
    let difference = runs(one)
        .zip(runs(other))
        .map(order)
        .find(|order| order.is_ne());
    difference.unwrap_or_else(|| runs(one).count().cmp(&runs(other).count()))
}

/// `text` without leading zeros: what it shares with every text that it compares equal to.
pub(super) fn plain(text: &str) -> Result<Vec<u8>> {
    let mut plain = Vec::with_capacity(text.len());
    for run in runs(text) {
        match number(run) {
            Some(number) => plain.extend(itoa::Buffer::new().format(number).bytes()),
            None if run[0].is_ascii_digit() => {
                return Err(Error::invalid(format!(
                    "{} holds a number of more than 63 bits, with which the client's order of \
                     servers can go in a circle; give the server another name",
                    quoted(text)
                )));
            }
            None => plain.extend(run),
        }
    }
    Ok(plain)
}
