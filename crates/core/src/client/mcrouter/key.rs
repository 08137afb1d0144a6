//! The parts of a key: `/region/cluster/` in front, and `|#|` with whatever follows it.

use shardhash_placement::{KeyView, Scratch};

const HASH_STOP: &[u8] = b"|#|";

/// The key without its routing prefix, which is what a server usually gets.
#[derive(Debug, PartialEq)]
pub(super) struct Unrouted;

impl KeyView for Unrouted {
    fn write(&self, key: &[u8], to: &mut Scratch) -> bool {
        to.extend_from_slice(unrouted(key));
        true
    }

    fn only_cuts(&self) -> bool {
        true
    }

    fn cut(&self, keys: &mut [&[u8]]) {
        keys.iter_mut().for_each(|key| *key = unrouted(key));
    }
}

/// What is hashed of a key as a server shows it.
#[derive(Debug, PartialEq)]
pub(super) struct Hashed {
    pub(super) has_routing_prefix: bool,
    pub(super) salt: Vec<u8>,
}

impl Hashed {
    #[inline]
    fn part<'k>(&self, key: &'k [u8]) -> &'k [u8] {
        let key = match self.has_routing_prefix {
            true => unrouted(key),
            false => key,
        };
        if !has_bar(key) {
            return key;
        }
        let stop = key.windows(HASH_STOP.len()).position(|at| at == HASH_STOP);
        &key[..stop.unwrap_or(key.len())]
    }
}

impl KeyView for Hashed {
    fn write(&self, key: &[u8], to: &mut Scratch) -> bool {
        to.extend_from_slice(self.part(key));
        to.extend_from_slice(&self.salt);
        true
    }

    fn only_cuts(&self) -> bool {
        self.salt.is_empty()
    }

    fn cut(&self, keys: &mut [&[u8]]) {
        keys.iter_mut().for_each(|key| *key = self.part(key));
    }
}

#[inline]
fn unrouted(key: &[u8]) -> &[u8] {
    match key {
        [b'/', rest @ ..] => rest.splitn(3, |&byte| byte == b'/').nth(2).unwrap_or(key),
        _ => key,
    }
}

/// Keys of the usual lengths are covered by four windows that overlap, since a loop over their
/// bytes would end where the CPU can't predict.
#[inline]
fn has_bar(key: &[u8]) -> bool {
    const WINDOW: usize = 16;
    if !(WINDOW..=4 * WINDOW).contains(&key.len()) {
        return memchr::memchr(b'|', key).is_some();
    }
    let mut found = [0u8; WINDOW];
    for window in 0..4 {
        let start = (window * WINDOW).min(key.len() - WINDOW);
        for (found, &byte) in found.iter_mut().zip(&key[start..start + WINDOW]) {
            *found |= u8::from(byte == b'|');
        }
    }
    found != [0; WINDOW]
}
