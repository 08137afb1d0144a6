//! The key that Rails hands to Dalli.

use shardhash_placement::{KeyView, Scratch};

use crate::client::digest::Digest;

/// Rails keeps this many hexadecimal digits of any digest.
const DIGITS: usize = 32;

pub(super) const OLD_MARK: &str = ":md5:";
pub(super) const MARK: &str = ":hash:";

/// The length of a shortened key that keeps nothing of the long one.
pub(super) const SHORTEST_LIMIT: usize = MARK.len() + DIGITS;

#[derive(Clone, Debug, PartialEq)]
pub(super) struct NormalizedKey {
    /// The namespace and its colon, escaped.
    pub(super) prefix: Vec<u8>,
    pub(super) longest: usize,
    /// Stands before the digest in a shortened key.
    pub(super) mark: &'static str,
    pub(super) digest: Digest,
}

impl NormalizedKey {
    /// How many bytes a shortened key keeps.
    pub(super) fn kept(&self) -> usize {
        self.longest - self.mark.len() - DIGITS
    }

    pub(super) fn shortens(&self, key: &[u8]) -> bool {
        let is_over = |length| self.prefix.len() + length > self.longest;
        is_over(3 * key.len()) && is_over(escaped(key).count())
    }
}

impl KeyView for NormalizedKey {
    fn write(&self, key: &[u8], to: &mut Scratch) -> bool {
        let start = to.len();
        to.extend_from_slice(&self.prefix);
        if key.iter().all(|&byte| is_plain(byte)) {
            to.extend_from_slice(key);
        } else {
            to.extend(escaped(key));
        }
        if to.len() - start > self.longest {
            let digits = self.digest.in_hex(&to[start..]);
            to.truncate(start + self.kept());
            to.extend_from_slice(self.mark.as_bytes());
            to.extend(digits.take(DIGITS));
        }
        true
    }
}

fn is_plain(byte: u8) -> bool {
    byte.is_ascii_graphic() && byte != b'%'
}

/// Unlike in a URL, a byte below 16 gets a single digit: a tab is `%9`.
pub(super) fn escaped(text: &[u8]) -> impl Iterator<Item = u8> {
    let digit = |nibble: u8| b"0123456789ABCDEF"[usize::from(nibble)];
    text.iter().flat_map(move |&byte| {
        let (bytes, count) = match byte {
            _ if is_plain(byte) => ([byte, 0, 0], 1),
            0..16 => ([b'%', digit(byte), 0], 2),
            _ => ([b'%', digit(byte >> 4), digit(byte & 15)], 3),
        };
        bytes.into_iter().take(count)
    })
}
