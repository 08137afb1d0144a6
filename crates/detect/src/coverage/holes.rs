//! The traces of unlisted servers under a modulo, rendezvous hashing and jump hashing.

use shardhash_placement::Placement;

use crate::DECISIVE;

/// The standard deviations that rule a missing server out. It passes for none 1 time in 30,000.
pub(super) const RULED_OUT: f64 = 4.0;

/// A set of keys that are in their place, examined for servers that aren't listed.
pub(super) trait Look {
    /// The evidence for such servers and their share of all keys, if there is the `least` evidence.
    fn holes(&self, least: f64) -> Option<(f64, f64)>;

    /// Whether these keys would have shown servers with that share, and don't.
    fn rules_out(&self, share: f64) -> bool;
}

/// For a placement that leaves no trace that we know.
pub(super) struct Blind;

impl Look for Blind {
    fn holes(&self, _: f64) -> Option<(f64, f64)> {
        None
    }

    fn rules_out(&self, _: f64) -> bool {
        false
    }
}

/// A shorter list seldom explains the keys at all. It does if it is a half or a third of the true
/// one: then only one remainder in two or three of the true length is ever seen.
pub(super) struct Remainders {
    /// The hash values beyond the first in each slot, each of which could refute a longer list.
    spare: f64,
    /// How many times as long a list could be, and put the keys where they are.
    multiple: Option<u64>,
    /// The keys' own pattern could leave those remainders out.
    is_patterned: bool,
}

impl Remainders {
    pub(super) fn new(placement: &Placement, modulus: u32, hashes: &[u32]) -> Self {
        let remainders = |times: u64| {
            let length = u64::from(modulus) * times;
            foldhash::HashSet::from_iter(hashes.iter().map(|&hash| u64::from(hash) % length)).len()
        };
        let slots = remainders(1);
        let multiple = [5, 4, 3, 2]
            .into_iter()
            .find(|&times| remainders(times) == slots);
        // Under CRC, keys that differ in a few digits share some sums of the hash's bits. All but
        // one of the 15 bits of the shortest CRC must vary freely.
        let is_patterned = multiple.is_some_and(|times| {
            let is_weak = |prime: u32| {
                times.is_multiple_of(prime.into())
                    && !modulus.is_multiple_of(prime)
                    && follows_from_sum(placement, prime)
            };
            free_bits(hashes) < 14 || [2, 3, 5].into_iter().any(is_weak)
        });
        Self {
            spare: (hashes.len() - slots) as f64,
            multiple,
            is_patterned,
        }
    }
}

/// Whether the remainder by `prime` follows from the sum of a key's bytes, which keys can all
/// share: 2 under FNV, and all three under Java's hash.
fn follows_from_sum(placement: &Placement, prime: u32) -> bool {
    let swapped = |letter| placement.hashes(&[&[b'a', letter], &[letter, b'a']]);
    (b'b'..=b'z')
        .filter_map(swapped)
        .all(|both| both[0] % prime == both[1] % prime)
}

/// The rank of the differences between `hashes`, as vectors of bits.
fn free_bits(hashes: &[u32]) -> usize {
    let mut basis: Vec<u32> = Vec::new();
    for hash in hashes {
        let rest = basis
            .iter()
            .fold(hash ^ hashes[0], |rest, known| rest.min(rest ^ known));
        basis.extend((rest != 0).then_some(rest));
    }
    basis.len()
}

impl Look for Remainders {
    fn holes(&self, least: f64) -> Option<(f64, f64)> {
        let times = self.multiple.filter(|_| !self.is_patterned)? as f64;
        let evidence = self.spare * times.ln();
        (evidence >= least).then_some((evidence, 1.0 - 1.0 / times))
    }

    /// Any other longer list misplaces at least every second key.
    fn rules_out(&self, _: f64) -> bool {
        self.multiple.is_none() && self.spare * 2f64.ln() >= DECISIVE
    }
}

/// The keys that we see have beaten the unlisted servers too, so their winning scores are higher
/// than those of keys that nobody chose.
pub(super) struct Scores {
    /// Their mean rank among those others: 1 / (2 - the missing share), give or take `deviation`.
    rank: f64,
    deviation: f64,
    /// How much of a share shows. emcache has only 640 scores, and its ties hide up to a quarter.
    visible: f64,
}

impl Scores {
    /// `usual` are the winning scores of made-up keys. Both lists are sorted.
    pub(super) fn new(scores: &[u32], usual: &[u32]) -> Self {
        let twice_rank = |&score: &u32| {
            (usual.partition_point(|&u| u < score) + usual.partition_point(|&u| u <= score)) as f64
        };
        let (seen, made_up) = (scores.len() as f64, usual.len() as f64);
        let has_ties = 2 * usual.chunk_by(|a, b| a == b).count() < usual.len();
        Self {
            visible: if has_ties { 0.75 } else { 1.0 },
            rank: scores.iter().map(twice_rank).sum::<f64>() / (2.0 * made_up * seen),
            deviation: ((1.0 / seen + 1.0 / made_up) / 12.0).sqrt(),
        }
    }
}

impl Look for Scores {
    fn holes(&self, least: f64) -> Option<(f64, f64)> {
        let evidence = ((self.rank - 0.5).max(0.0) / self.deviation).powi(2) / 2.0;
        (evidence >= least).then_some((evidence, 2.0 - 1.0 / self.rank))
    }

    fn rules_out(&self, share: f64) -> bool {
        1.0 / (2.0 - self.visible * share) - self.rank >= RULED_OUT * self.deviation
    }
}

/// If the true list is longer, none of the keys that we see would move to its further servers.
pub(super) struct Tail {
    servers: f64,
    /// For each key, how many servers would have to be appended before one took it. Sorted.
    marks: Vec<u32>,
}

impl Tail {
    pub(super) fn new(servers: usize, marks: Vec<u32>) -> Self {
        Self {
            servers: servers as f64,
            marks,
        }
    }
}

impl Look for Tail {
    fn holes(&self, least: f64) -> Option<(f64, f64)> {
        let further = f64::from(self.marks.first()? - 1);
        let share = further / (self.servers + further);
        // Keys that share a hash tag have one mark, so each mark counts once.
        let evidence = -(self.marks.chunk_by(|a, b| a == b).count() as f64) * (-share).ln_1p();
        (evidence >= least).then_some((evidence, share))
    }

    /// One key that such servers would have taken may be an old one, so it takes half of those due.
    fn rules_out(&self, share: f64) -> bool {
        let further = (self.servers * share / (1.0 - share)).round().max(1.0);
        let taken = self
            .marks
            .partition_point(|&mark| f64::from(mark) <= further) as f64;
        2.0 * taken >= DECISIVE.max(self.marks.len() as f64 * further / (self.servers + further))
    }
}
