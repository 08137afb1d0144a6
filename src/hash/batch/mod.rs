//! Many keys at once, one in each vector lane.
//!
//! The lanes of a vector all run as long as its longest key, so this module sorts keys of unlike
//! lengths apart before a back end hashes them.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod backend;
#[cfg(all(
    target_arch = "aarch64",
    target_feature = "neon",
    target_endian = "little"
))]
mod neon;
mod pair;
mod vector;
mod window;

use self::backend::Kernel;
pub(super) use self::backend::{Backend, Task};
pub(super) use self::vector::{BLOCK, Group, Vector};
use super::algorithm::{Algorithm, BreakEven};

/// How many keys are sorted together. An index among them fits a byte.
const CHUNK: usize = 256;
/// How many sorted keys a kernel gets at once: a multiple of every vector's lanes.
const GATHERED: usize = 32;
/// Sorting needs this many times the keys that one vector does, to repay its cost.
const SORTING_PAYS: usize = 3;
/// The most lanes in one register.
const MOST_LANES: usize = 16;

/// Writes the digest of each key to `digests`, which is as long as `keys`.
pub(super) fn hash<A: Algorithm<WORDS>, const WORDS: usize>(
    backend: Backend,
    keys: &[&[u8]],
    digests: &mut [[u32; WORDS]],
) {
    match backend.kernel::<A, WORDS>() {
        Some(kernel)
            if A::LANE_LIMIT > 0
                && (keys.len() > MOST_LANES || is_worth_a_vector(keys, A::BREAK_EVEN)) =>
        {
            let batch = Batch {
                kernel,
                one: A::one,
                break_even: A::BREAK_EVEN,
                lane_limit: A::LANE_LIMIT,
                padding: A::PADDING,
            };
            batch.hash(keys, digests);
        }
        _ => in_turn(A::one, keys, digests),
    }
}

/// Hashes the keys one after another.
#[inline]
pub(super) fn in_turn<D>(one: impl Fn(&[u8]) -> D, keys: &[&[u8]], digests: &mut [D]) {
    for (digest, key) in digests.iter_mut().zip(keys) {
        *digest = one(key);
    }
}

#[inline]
fn is_worth_a_vector(keys: &[&[u8]], break_even: BreakEven) -> bool {
    keys.len() >= break_even.keys
        && keys
            .iter()
            .fold(0, |bytes, key| key.len().wrapping_add(bytes))
            >= break_even.bytes
}

/// An algorithm on a back end, as values, so that the code below is compiled only once.
struct Batch<const WORDS: usize> {
    kernel: Kernel<WORDS>,
    one: fn(&[u8]) -> [u32; WORDS],
    lane_limit: usize,
    break_even: BreakEven,
    padding: usize,
}

impl<const WORDS: usize> Batch<WORDS> {
    #[inline(never)]
    fn hash(&self, keys: &[&[u8]], digests: &mut [[u32; WORDS]]) {
        for (keys, digests) in keys.chunks(CHUNK).zip(digests.chunks_mut(CHUNK)) {
            if self.are_alike(keys) {
                self.hash_alike(keys, digests);
            } else if keys.len() >= SORTING_PAYS * self.break_even.keys {
                self.hash_unlike(keys, digests);
            } else {
                in_turn(self.one, keys, digests);
            }
        }
    }

    /// Whether the keys all fit one block, or all lie between the same powers of two.
    fn are_alike(&self, keys: &[&[u8]]) -> bool {
        let sizes = keys.iter().map(|key| key.len() + self.padding);
        let (any, all) = sizes.fold((0, usize::MAX), |(any, all), size| (any | size, all & size));
        any < BLOCK || (any < self.lane_limit && any.leading_zeros() == all.leading_zeros())
    }

    /// Takes the keys below one block, then those below two, four, and so on.
    #[inline(never)]
    fn hash_unlike(&self, keys: &[&[u8]], digests: &mut [[u32; WORDS]]) {
        let mut waiting: [u8; CHUNK] = std::array::from_fn(|index| index as u8);
        let mut waiting_count = keys.len();
        let mut taken = [0; CHUNK];
        let mut limit = BLOCK;
        while waiting_count >= self.break_even.keys && limit <= self.lane_limit {
            let (mut taken_count, mut left_count) = (0, 0);
            for place in 0..waiting_count {
                // Writing to both lists and advancing one spares an unpredictable branch.
                let index = waiting[place];
                let fits = keys[usize::from(index)].len() + self.padding < limit;
                taken[taken_count] = index;
                waiting[left_count] = index;
                taken_count += usize::from(fits);
                left_count += usize::from(!fits);
            }
            for indexes in taken[..taken_count].chunks(GATHERED) {
                self.hash_gathered(indexes, keys, digests);
            }
            waiting_count = left_count;
            limit *= 2;
        }
        self.hash_singly(&waiting[..waiting_count], keys, digests);
    }

    fn hash_gathered(&self, indexes: &[u8], keys: &[&[u8]], digests: &mut [[u32; WORDS]]) {
        if indexes.len() < self.break_even.keys {
            return self.hash_singly(indexes, keys, digests);
        }
        let mut gathered: [&[u8]; GATHERED] = [&[]; GATHERED];
        let mut results = [[0; WORDS]; GATHERED];
        for (key, &index) in gathered.iter_mut().zip(indexes) {
            *key = keys[usize::from(index)];
        }
        self.hash_alike(&gathered[..indexes.len()], &mut results[..indexes.len()]);
        for (&result, &index) in results.iter().zip(indexes) {
            digests[usize::from(index)] = result;
        }
    }

    fn hash_singly(&self, indexes: &[u8], keys: &[&[u8]], digests: &mut [[u32; WORDS]]) {
        for index in indexes.iter().copied().map(usize::from) {
            digests[index] = (self.one)(keys[index]);
        }
    }

    #[inline]
    fn hash_alike(&self, keys: &[&[u8]], digests: &mut [[u32; WORDS]]) {
        let lanes = self.kernel.lanes();
        let whole = keys.len() & !(lanes - 1);
        let (keys, rest) = keys.split_at(whole);
        let (digests, rest_digests) = digests.split_at_mut(whole);
        if whole > 0 {
            self.kernel.run(keys, digests);
        }
        if is_worth_a_vector(rest, self.break_even) {
            let filled: [&[u8]; MOST_LANES] =
                std::array::from_fn(|lane| rest[lane.min(rest.len() - 1)]);
            let mut results = [[0; WORDS]; MOST_LANES];
            self.kernel.run(&filled[..lanes], &mut results[..lanes]);
            rest_digests.copy_from_slice(&results[..rest.len()]);
        } else {
            in_turn(self.one, rest, rest_digests);
        }
    }
}
