//! The filters that choose which part of a key a pool hashes.

use memchr::{memchr, memmem};
use shardhash_placement::{KeyView, Scratch};

/// The stop filter leaves a longer key whole.
const LONGEST_KEY: usize = 250;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Kind {
    Stop,
    Tags,
}

#[derive(Debug, PartialEq)]
pub(super) struct Filter {
    pub(super) kind: Kind,
    /// At least two bytes.
    pub(super) conf: Vec<u8>,
}

impl Filter {
    fn part<'k>(&self, key: &'k [u8]) -> Option<&'k [u8]> {
        match self.kind {
            Kind::Stop if key.len() > LONGEST_KEY => None,
            Kind::Stop => {
                let mut starts = memchr::memchr_iter(self.conf[0], key);
                let before = &key[..starts.find(|&at| key[at..].starts_with(&self.conf))?];
                // The proxy searches the key as a C string.
                memchr(0, before).is_none().then_some(before)
            }
            Kind::Tags => {
                let rest = &key[memchr(self.conf[0], key)? + 1..];
                Some(&rest[..memchr(self.conf[1], rest)?])
            }
        }
    }

    /// Whether one more byte after `key` could complete its first stop.
    pub(super) fn nearly_stops(&self, key: &[u8]) -> bool {
        self.kind == Kind::Stop
            && key.ends_with(&self.conf[..self.conf.len() - 1])
            && memmem::find(key, &self.conf).is_none()
    }
}

impl KeyView for Filter {
    fn write(&self, key: &[u8], to: &mut Scratch) -> bool {
        to.extend_from_slice(self.part(key).unwrap_or(key));
        true
    }
}
