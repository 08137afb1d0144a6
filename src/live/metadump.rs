//! The lines of a reply to `lru_crawler metadump`.

use crate::error::quoted;

#[derive(Debug, PartialEq, Eq)]
pub(super) enum Line<'a> {
    /// An item, with its key still percent-encoded.
    Item(&'a [u8]),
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
                Some(end) if end > 0 => Self::Item(&fields[..end]),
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

/// Appends the key that `encoded` stands for. `None` if it has a bad escape.
pub(super) fn decode(mut encoded: &[u8], to: &mut Vec<u8>) -> Option<()> {
    let digit = |byte: &u8| char::from(*byte).to_digit(16);
    while let Some(at) = memchr::memchr(b'%', encoded) {
        let byte = digit(encoded.get(at + 1)?)? * 16 + digit(encoded.get(at + 2)?)?;
        to.extend_from_slice(&encoded[..at]);
        to.push(byte as u8);
        encoded = &encoded[at + 3..];
    }
    to.extend_from_slice(encoded);
    Some(())
}

pub(super) fn shown(line: &[u8]) -> String {
    quoted(&String::from_utf8_lossy(line))
}

/// What a server means by answering `line` in place of a dump, and the mend.
pub(super) fn explain_refusal(line: &[u8]) -> String {
    let says = |words: &str| memchr::memmem::find(line, words.as_bytes()).is_some();
    let mend = if says("crawler disabled") {
        "start memcached without -o no_lru_crawler, or send it `lru_crawler enable`"
    } else if says("not allowed") {
        "start memcached without -X (--disable-dumping)"
    } else if says("unauthenticated") || says("authentication") {
        "it wants a password, which shardhash can't give; check a server started without -Y"
    } else if says("pipeline") {
        "something on the way shares the connection; connect to memcached itself"
    } else if says("Too many open connections") {
        "try again later, or raise memcached's -c"
    } else {
        "only memcached 1.5.4 or later lists its keys; if this is a proxy, give the servers \
         behind it"
    };
    format!("the server answered {}; {mend}", shown(line))
}
