//! The message digests that a client lets its user choose among.

use arrayvec::ArrayVec;
use sha1::{Digest as _, Sha1};
use sha2::{Sha256, Sha384, Sha512};
use shardhash_placement::hash::md5_words;
use shardhash_placement::{KeyView, Scratch};

pub(super) type DigestBytes = ArrayVec<u8, 64>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Digest {
    Md5,
    Sha1,
    Sha256,
    Sha384,
    Sha512,
}

/// The key view of those that store every key as its digest.
#[derive(Debug, PartialEq)]
pub(super) struct InHex(pub(super) Digest);

impl KeyView for InHex {
    fn write(&self, key: &[u8], to: &mut Scratch) -> bool {
        to.extend(self.0.in_hex(key));
        true
    }
}

impl Digest {
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Md5 => "MD5",
            Self::Sha1 => "SHA-1",
            Self::Sha256 => "SHA-256",
            Self::Sha384 => "SHA-384",
            Self::Sha512 => "SHA-512",
        }
    }

    pub(super) fn hex_digits(self) -> usize {
        match self {
            Self::Md5 => 32,
            Self::Sha1 => 40,
            Self::Sha256 => 64,
            Self::Sha384 => 96,
            Self::Sha512 => 128,
        }
    }

    /// Whether [`in_hex`](Self::in_hex) could have written `text`.
    pub(super) fn could_be(self, text: &[u8]) -> bool {
        let is_hex = |byte: &u8| matches!(byte, b'0'..=b'9' | b'a'..=b'f');
        text.len() == self.hex_digits() && text.iter().all(is_hex)
    }

    pub(super) fn of(self, text: &[u8]) -> DigestBytes {
        match self {
            Self::Md5 => (md5_words(text).into_iter().flat_map(u32::to_le_bytes)).collect(),
            Self::Sha1 => Sha1::digest(text).into_iter().collect(),
            Self::Sha256 => Sha256::digest(text).into_iter().collect(),
            Self::Sha384 => Sha384::digest(text).into_iter().collect(),
            Self::Sha512 => Sha512::digest(text).into_iter().collect(),
        }
    }

    /// The digest's lower-case hexadecimal digits.
    pub(super) fn in_hex(self, text: &[u8]) -> impl Iterator<Item = u8> + use<> {
        let digest = self.of(text).into_iter();
        let nibbles = digest.flat_map(|byte| [byte >> 4, byte & 15]);
        nibbles.map(|nibble| b"0123456789abcdef"[usize::from(nibble)])
    }

    /// Shows `take` the [`words`](Self::words) of `point_label` followed by each number below `count`.
    pub(super) fn numbered(self, point_label: &str, count: u32, mut take: impl FnMut([u32; 4])) {
        match self {
            Self::Md5 => {
                (0..count).for_each(|n| take(self.words(format!("{point_label}{n}").as_bytes())))
            }
            Self::Sha1 => numbered::<Sha1>(point_label, count, take),
            Self::Sha256 => numbered::<Sha256>(point_label, count, take),
            Self::Sha384 => numbered::<Sha384>(point_label, count, take),
            Self::Sha512 => numbered::<Sha512>(point_label, count, take),
        }
    }

    /// The first 16 bytes of the digest, as little-endian words.
    pub(super) fn words(self, text: &[u8]) -> [u32; 4] {
        first_words(&self.of(text))
    }
}

/// A long label's blocks are hashed once, not once for each number.
fn numbered<D: sha1::Digest + Clone>(
    point_label: &str,
    count: u32,
    mut take: impl FnMut([u32; 4]),
) {
    let after_point_label = D::new_with_prefix(point_label);
    for number in 0..count {
        let mut hasher = after_point_label.clone();
        hasher.update(itoa::Buffer::new().format(number));
        take(first_words(&hasher.finalize()));
    }
}

#[inline]
fn first_words(digest: &[u8]) -> [u32; 4] {
    let (words, _) = digest.as_chunks();
    std::array::from_fn(|index| u32::from_le_bytes(words[index]))
}
