//! Enyim's key transformers, whose result is both hashed and stored.

use base64::Engine as _;
use base64::engine::general_purpose::STANDARD;
use shardhash_placement::{KeyView, Scratch};

use crate::client::digest::Digest;
use crate::client::spymemcached::hashes::for_each_unit;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Transformer {
    Base64,
    /// Base64 of the SHA-1 of the key in UTF-16.
    Sha1,
}

impl KeyView for Transformer {
    fn write(&self, key: &[u8], to: &mut Scratch) -> bool {
        match self {
            Self::Base64 => append_base64(key, to),
            Self::Sha1 => {
                let mut utf16 = Scratch::new();
                for_each_unit(key, |unit| utf16.extend(unit.to_le_bytes()));
                append_base64(&Digest::Sha1.of(&utf16), to)
            }
        }
    }
}

fn append_base64(bytes: &[u8], to: &mut Scratch) -> bool {
    let start = to.len();
    to.resize(start + 4 * bytes.len().div_ceil(3), 0);
    STANDARD.encode_slice(bytes, &mut to[start..]).is_ok()
}
