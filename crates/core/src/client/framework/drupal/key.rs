//! The key that the module makes of a cache ID: site prefix, bin and ID, URL-encoded.

use shardhash_placement::{KeyView, Scratch};

use crate::client::digest::Digest;
use crate::{Result, limits};

const LONGEST_KEY: usize = 250;

/// A shortened key's prefix, digest and start of the ID, without the dash before that start.
const SHORTENED_BYTES: usize = LONGEST_KEY - 2;

#[derive(Clone, Debug, PartialEq)]
pub(super) struct BinKey {
    /// Already encoded.
    pub(super) prefix: Vec<u8>,
    /// So many bytes at its end name the bin.
    pub(super) bin_bytes: usize,
    digest: Digest,
}

/// PHP's `urlencode`.
fn encoded(text: &[u8]) -> impl Iterator<Item = u8> {
    let digit = |nibble: u8| b"0123456789ABCDEF"[usize::from(nibble)];
    text.iter().flat_map(move |&byte| {
        let (bytes, count) = match byte {
            b' ' => ([b'+'; 3], 1),
            _ if byte.is_ascii_alphanumeric() || b"-_.".contains(&byte) => ([byte; 3], 1),
            _ => ([b'%', digit(byte >> 4), digit(byte & 15)], 3),
        };
        bytes.into_iter().take(count)
    })
}

impl BinKey {
    pub(super) fn new(key_prefix: &str, bin: &str, digest: Digest) -> Result<Self> {
        let [site, bin] = [key_prefix, bin].map(|part| match part {
            // PHP takes both for false.
            "" | "0" => Vec::new(),
            _ => encoded(format!("{part}:").as_bytes()).collect(),
        });
        let prefix = [&site[..], &bin, b"-"].concat();
        let room = SHORTENED_BYTES - digest.hex_digits();
        limits::check("encoded bytes in key_prefix and bin", prefix.len(), room)?;
        Ok(Self {
            prefix,
            bin_bytes: bin.len() + 1,
            digest,
        })
    }
}

impl KeyView for BinKey {
    fn write(&self, key: &[u8], to: &mut Scratch) -> bool {
        let start = to.len();
        to.extend_from_slice(&self.prefix);
        to.extend(encoded(key).take(LONGEST_KEY));
        if to.len() - start > LONGEST_KEY {
            to.truncate(start + self.prefix.len());
            to.extend(self.digest.in_hex(key));
            let room = SHORTENED_BYTES - (to.len() - start);
            to.push(b'-');
            to.extend(encoded(key).take(room));
        }
        true
    }
}
