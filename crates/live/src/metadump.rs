//! The lines of a reply to `lru_crawler metadump`.

pub(super) use shardhash_placement::error::quoted_bytes as shown;

use super::dump::KeyUsage;
use super::{Problem, login};
use crate::problem::refused;

#[derive(Debug, PartialEq, Eq)]
pub(super) enum Line<'a> {
    /// An item's key, still percent-encoded, and the fields after it.
    Item(&'a [u8], &'a [u8]),
    /// The `OK` that memcached 1.6.43 and later start with.
    Start,
    End,
    /// Stands for a whole dump, and an empty one.
    NoItems,
    /// Another crawl is running, or the hash table is growing.
    Busy,
    /// Before 1.6.9, `hash` is taken for a slab class.
    BadClass,
    Other,
}

impl<'a> Line<'a> {
    pub(super) fn parse(line: &'a [u8]) -> Self {
        if let Some(fields) = line.strip_prefix(b"key=") {
            return match memchr::memchr(b' ', fields) {
                Some(end) if end > 0 => Self::Item(&fields[..end], &fields[end..]),
                _ => Self::Other,
            };
        }
        match line.trim_ascii_end() {
            b"OK" => Self::Start,
            b"END" => Self::End,
            line if line.starts_with(b"NOTSTARTED") => Self::NoItems,
            line if line.starts_with(b"BUSY") || line.starts_with(b"ERROR locked") => Self::Busy,
            line if line.starts_with(b"BADCLASS") => Self::BadClass,
            _ => Self::Other,
        }
    }
}

/// What an item's fields say of its use.
pub(super) fn usage(mut fields: &[u8]) -> KeyUsage {
    let mut used = KeyUsage::default();
    while let Some(at) = fields.iter().position(|&byte| byte == b' ') {
        fields = &fields[at + 1..];
        match fields {
            [b'l', b'a', b'=', rest @ ..] => (used.accessed, fields) = leading_number(rest),
            [b'c', b'a', b's', b'=', rest @ ..] => {
                let (cas, rest) = leading_number(rest);
                (used.cas, fields) = (cas.unwrap_or(0), rest);
            }
            [b'f', b'e', b't', b'c', b'h', b'=', answer, rest @ ..] => {
                (used.was_read, fields) = (*answer == b'y', rest);
            }
            // Every release puts it after the others.
            [b's', b'i', b'z', b'e', b'=', rest @ ..] => {
                used.bytes = leading_number(rest).0.unwrap_or(0) as u32;
                break;
            }
            _ => {}
        }
    }
    used
}

/// The number that `text` starts with, and what follows its digits.
fn leading_number(mut text: &[u8]) -> (Option<u64>, &[u8]) {
    let (mut number, length) = (0u64, text.len());
    while let [digit @ b'0'..=b'9', rest @ ..] = text {
        number = number.saturating_mul(10);
        number = number.saturating_add(u64::from(digit - b'0'));
        text = rest;
    }
    ((text.len() < length).then_some(number), text)
}

/// The number that is the whole of `text`.
pub(super) fn number(text: &[u8]) -> Option<u64> {
    let (number, rest) = leading_number(text);
    number.filter(|_| rest.is_empty())
}

/// What a server means by answering `line` in place of a dump, and the fix. `otherwise` is what
/// the user can do with no listing.
pub(super) fn explain_refusal(line: &[u8], otherwise: &str) -> Problem {
    let says = |words: &str| memchr::memmem::find(line, words.as_bytes()).is_some();
    let (fix, is_for_good) = if says("crawler disabled") {
        let fix = "start memcached without -o no_lru_crawler, or send it `lru_crawler enable`";
        (fix, true)
    } else if says("not allowed") {
        ("start memcached without -X (--disable-dumping)", true)
    } else if says("unauthenticated") || says("authentication") {
        (login::WANTED, false)
    } else if says("pipeline") {
        let fix = "something on the way shares the connection; connect to memcached itself";
        (fix, true)
    } else if says("Too many open connections") {
        ("try again later, or raise memcached's -c", false)
    } else {
        let fix = "only memcached 1.5.4 or later lists its keys; if this is a proxy, give the \
                    servers behind it";
        (fix, true)
    };
    let cause = format!("the server answered {}", shown(line));
    match is_for_good {
        true => Problem::lasting(&cause, &format!("{fix}; or {otherwise}")),
        false => refused(format!("{cause}; {fix}")),
    }
}
