//! Keys in what memcached itself prints: `metadump`, `mgdump`, `cachedump` and `watch`.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use memchr::memmem;

use super::{Notes, shown};
use crate::{Result, dump_escapes};

/// A key as a line of a listing has it.
pub(super) enum Listed<'a> {
    Escaped(&'a [u8]),
    Base64(&'a [u8]),
    Plain(&'a [u8]),
}

impl<'a> Listed<'a> {
    /// The key, if `line` has the whole shape of a listing's.
    pub(super) fn of(line: &'a [u8]) -> Option<Self> {
        // `grep` and a terminal's log put words of their own in front.
        let is_field = |&at: &usize| at == 0 || !line[at - 1].is_ascii_alphanumeric();
        if let Some(at) = memmem::find_iter(line, b"key=").find(is_field) {
            let mut fields = line[at + 4..].split(u8::is_ascii_whitespace);
            let (key, next) = (fields.next(), fields.next());
            if next.is_some_and(|next| next.starts_with(b"exp=") || is_log(&line[..at])) {
                return key.map(Self::Escaped);
            }
        }
        let mut words = line.split(u8::is_ascii_whitespace);
        match [(); 4].map(|()| words.next()) {
            [Some(b"mg"), Some(key), None, _] => Some(Self::Plain(key)),
            [Some(b"mg"), Some(key), Some(b"b"), None] => Some(Self::Base64(key)),
            [Some(b"ITEM"), ..] if line.ends_with(b" s]") => {
                line.get(5..memmem::rfind(line, b" [")?).map(Self::Plain)
            }
            _ => None,
        }
    }
}

/// Whether it is a line of `watch`, about a key or not.
pub(super) fn is_log(line: &[u8]) -> bool {
    memmem::find(line, b"ts=").is_some() && memmem::find(line, b" gid=").is_some()
}

/// Whether it is what a server, or telnet, says before or after a listing.
pub(super) fn is_framing(line: &[u8]) -> bool {
    const STARTS: [&str; 13] = [
        "```",
        "lru_crawler ",
        "watch ",
        "stats cachedump ",
        "NOTSTARTED",
        "skipped=",
        "Dumping memcache",
        "Number of buckets",
        "Number of items",
        "Trying ",
        "Connected to ",
        "Connection ",
        "Escape character ",
    ];
    matches!(line, b"OK" | b"END" | b"EN" | b"quit" | b"watch")
        || STARTS
            .iter()
            .any(|start| line.starts_with(start.as_bytes()))
}

/// Whether it is what a server says in place of a listing.
pub(super) fn is_refusal(line: &[u8]) -> bool {
    let first = line.split(|&byte| byte == b' ').next().unwrap_or_default();
    matches!(
        first,
        b"BUSY" | b"BADCLASS" | b"ERROR" | b"CLIENT_ERROR" | b"SERVER_ERROR"
    )
}

/// The key in the first field of a dump's line, cut out as `awk` would.
pub(super) fn lone_field(line: &[u8]) -> Option<&[u8]> {
    let key = line.strip_prefix(b"key=")?;
    (!key.iter().any(u8::is_ascii_whitespace)).then_some(key)
}

/// Whether most of `texts` are such fields, and then whether an escape shows that they are a dump's.
pub(super) fn escapes_of_fields(texts: &[&[u8]]) -> Option<bool> {
    let keys = Vec::from_iter(texts.iter().filter_map(|text| lone_field(text)));
    let is_escaped = |key: &&[u8]| dump_escapes::unescaped(key).is_some();
    (2 * keys.len() > texts.len()).then(|| keys.iter().any(is_escaped))
}

pub(super) fn bad_escape(text: &[u8]) -> String {
    format!(
        "{} has a % that starts no escape; if the key is not escaped, give it in a plain list",
        shown(text)
    )
}

#[derive(Default)]
pub(super) struct Listing {
    /// Whether a whole line with a key has come. What is before it is a title.
    has_begun: bool,
}

impl Listing {
    /// Appends the line's key, if it has one.
    pub(super) fn decode(
        &mut self,
        number: usize,
        line: &[u8],
        to: &mut Vec<u8>,
        notes: &mut Notes,
    ) -> Result<()> {
        let line = line.trim_ascii();
        let listed = Listed::of(line);
        self.has_begun |= listed.is_some();
        // After whole lines, a field alone is a line that was cut short, perhaps inside its key.
        let lone = || lone_field(line).filter(|_| !self.has_begun);
        match listed.or_else(|| lone().map(Listed::Escaped)) {
            Some(Listed::Plain(key)) => to.extend_from_slice(key),
            Some(Listed::Escaped(key)) => dump_escapes::unescape(key, to)
                .ok_or_else(|| notes.error(number, bad_escape(key)))?,
            Some(Listed::Base64(key)) => {
                let mut decoded = vec![0; key.len()];
                let length = STANDARD.decode_slice(key, &mut decoded);
                let cause = || format!("{} is not base64; list the keys again", shown(key));
                to.extend(&decoded[..length.map_err(|_| notes.error(number, cause()))?]);
            }
            None if is_refusal(line) => {
                let cause = format!(
                    "the server answered {} in place of its keys; list them again, or remove the \
                     line",
                    shown(line)
                );
                return Err(notes.error(number, cause));
            }
            None if line.is_empty() || is_framing(line) || is_log(line) || !self.has_begun => {}
            None => notes.warn_once(
                number,
                &format!(
                    "{} is no whole line of a listing; it and any like it are left out",
                    shown(line)
                ),
            ),
        }
        Ok(())
    }
}
