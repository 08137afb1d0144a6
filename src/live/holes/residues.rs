//! Holes under a modulo.
//!
//! A shorter list seldom explains the keys at all. It does if it is a half or a third of the true
//! one: then only one remainder in two or three of the true length is ever seen.

use crate::placement::Placement;

const MULTIPLES: [usize; 4] = [5, 4, 3, 2];

/// What all of [`MULTIPLES`] divide.
const COMMON_MULTIPLE: usize = 60;

const LONGEST_LIST: u32 = 1 << 16;

/// With this many keys, a list of twice the length would have shown.
const FEWEST_KEYS: u64 = 60;

pub(super) struct Residues {
    modulus: usize,
    /// Keys by the hash value's remainder, for a list [`COMMON_MULTIPLE`] times as long.
    counts: Vec<u32>,
    /// The lowest bit is the parity of the key's bytes, as in FNV, and keys can all share it.
    has_weak_low_bit: bool,
}

impl Residues {
    pub(super) fn new(placement: &Placement) -> Option<Self> {
        placement.hash_space()?;
        let modulus = placement.modulus().filter(|&m| m <= LONGEST_LIST)? as usize;
        let twins: Vec<[u8; 2]> = (b'a'..=b'z').map(|letter| [letter; 2]).collect();
        let hashes = placement.hashes(&Vec::from_iter(twins.iter().map(|key| &key[..])))?;
        Some(Self {
            modulus,
            counts: vec![0; modulus * COMMON_MULTIPLE],
            has_weak_low_bit: hashes.iter().all(|hash| hash & 1 == hashes[0] & 1),
        })
    }

    pub(super) fn add(&mut self, hashes: &[u32]) {
        for &hash in hashes {
            let at = hash as usize % self.counts.len();
            self.counts[at] = self.counts[at].saturating_add(1);
        }
    }

    pub(super) fn missing_share(&self) -> Option<f64> {
        let keys: u64 = self.counts.iter().copied().map(u64::from).sum();
        if keys < FEWEST_KEYS + 2 * self.modulus as u64 {
            return None;
        }
        match MULTIPLES.into_iter().find(|&times| self.has_one_of(times)) {
            Some(times) if self.has_weak_low_bit && times % 2 == 0 && self.modulus % 2 == 1 => None,
            Some(times) => Some(1.0 - 1.0 / times as f64),
            None => Some(0.0),
        }
    }

    /// Whether each slot's keys all have one remainder in a list that is `times` as long.
    fn has_one_of(&self, times: usize) -> bool {
        let length = self.modulus * times;
        let mut firsts = vec![None; self.modulus];
        let seen = self.counts.iter().enumerate().filter(|row| *row.1 > 0);
        seen.map(|(at, _)| at % length)
            .all(|rest| *firsts[rest % self.modulus].get_or_insert(rest) == rest)
    }
}
