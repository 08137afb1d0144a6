//! Holes under a modulo.
//!
//! A shorter list seldom explains the keys at all. It does if it is a half or a third of the true
//! one: then only one remainder in two or three of the true length is ever seen.

use std::collections::HashSet;

use shardhash_placement::Placement;

const MULTIPLES: [usize; 4] = [5, 4, 3, 2];

/// What all of [`MULTIPLES`] divide.
const COMMON_MULTIPLE: usize = 60;

const LONGEST_LIST: u32 = 1 << 16;

/// With this many hash values, a list of twice the length would have shown.
const FEWEST_VALUES: usize = 60;

pub(super) struct Residues {
    modulus: usize,
    /// Keys by the hash value's remainder, for a list [`COMMON_MULTIPLE`] times as long.
    counts: Vec<u32>,
    /// Different hash values, until there are enough. Keys with one hash tag share theirs.
    values: HashSet<u32>,
    /// Primes whose remainder follows from the sum of the key's bytes, which keys can all share:
    /// 2 in FNV, and all three in Java's hash.
    weak_primes: Vec<usize>,
}

impl Residues {
    pub(super) fn new(placement: &Placement) -> Option<Self> {
        placement.hash_space()?;
        let modulus = placement.modulus().filter(|&m| m <= LONGEST_LIST)? as usize;
        let pairs = (b'b'..=b'z').flat_map(|letter| [[b'a', letter], [letter, b'a']]);
        let pairs: Vec<[u8; 2]> = pairs.collect();
        let hashes = placement.hashes(&Vec::from_iter(pairs.iter().map(|key| &key[..])))?;
        let ignores_order = |&prime: &usize| {
            let mut swapped = hashes.chunks(2);
            swapped.all(|both| both[0] as usize % prime == both[1] as usize % prime)
        };
        Some(Self {
            modulus,
            counts: vec![0; modulus * COMMON_MULTIPLE],
            values: HashSet::new(),
            weak_primes: [2, 3, 5].into_iter().filter(ignores_order).collect(),
        })
    }

    pub(super) fn add(&mut self, hashes: &[u32]) {
        for &hash in hashes {
            let at = hash as usize % self.counts.len();
            self.counts[at] = self.counts[at].saturating_add(1);
            if !self.has_enough() {
                self.values.insert(hash);
            }
        }
    }

    pub(super) fn missing_share(&self) -> Option<f64> {
        if !self.has_enough() {
            return None;
        }
        let Some(times) = self.fitting_multiple() else {
            return Some(0.0);
        };
        let explains =
            |&prime: &usize| times.is_multiple_of(prime) && !self.modulus.is_multiple_of(prime);
        (!self.weak_primes.iter().any(explains)).then(|| 1.0 - 1.0 / times as f64)
    }

    /// How many times as long a list could be, and put the keys where they are.
    pub(super) fn fitting_multiple(&self) -> Option<usize> {
        MULTIPLES.into_iter().find(|&times| self.has_one_of(times))
    }

    fn has_enough(&self) -> bool {
        self.values.len() >= FEWEST_VALUES + 2 * self.modulus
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
