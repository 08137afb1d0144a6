//! Many keys at once, one in each vector lane.
//!
//! The lanes of a vector all run as long as its longest key, so this module sorts keys of unlike
//! lengths apart before a back end hashes them.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod backend;
mod group;
mod measured;
#[cfg(test)]
#[expect(
    unused_unsafe,
    reason = "the shared macro is written for real instructions"
)]
mod model;
#[cfg(all(
    target_arch = "aarch64",
    target_feature = "neon",
    target_endian = "little"
))]
mod neon;
mod pair;
mod vector;
#[cfg(all(
    target_arch = "aarch64",
    target_feature = "neon",
    target_endian = "little"
))]
mod window;

use smallvec::SmallVec;

use self::backend::Kernel;
pub(super) use self::backend::{Backend, Task};
pub(super) use self::group::Group;
use self::measured::{CHUNK, LengthBuffer, Measured, SizeBits};
pub(super) use self::vector::{BLOCK, Vector};
use super::algorithm::{Algorithm, BreakEven, LANE_LIMIT};

/// Keys below this length are sorted apart, since vectors load them in another way.
const SHORT: usize = 16;
/// The classes of keys that lanes can take, and one for the longer ones.
const CLASSES: usize = 3 + (LANE_LIMIT / BLOCK).ilog2() as usize;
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
            Batch::of::<A>(backend, kernel).hash(keys, digests);
        }
        _ => in_turn(A::one, keys, digests),
    }
}

/// Each key's digest by the 16-lane [`model`].
#[cfg(test)]
pub(super) fn by_model<A: Algorithm<WORDS>, const WORDS: usize>(
    keys: &[&[u8]],
) -> Vec<[u32; WORDS]> {
    let mut digests = vec![[0; WORDS]; keys.len()];
    Batch::of::<A>(Backend::chosen(), Kernel::model::<A>()).hash(keys, &mut digests);
    digests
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
    backend: Backend,
    kernel: Kernel<WORDS>,
    one: fn(&[u8]) -> [u32; WORDS],
    lane_limit: usize,
    break_even: BreakEven,
    padding: usize,
}

impl<const WORDS: usize> Batch<WORDS> {
    #[inline]
    fn of<A: Algorithm<WORDS>>(backend: Backend, kernel: Kernel<WORDS>) -> Self {
        Self {
            backend,
            kernel,
            one: A::one,
            break_even: A::BREAK_EVEN,
            lane_limit: A::LANE_LIMIT,
            padding: A::PADDING,
        }
    }

    #[inline(never)]
    fn hash(&self, keys: &[&[u8]], digests: &mut [[u32; WORDS]]) {
        for (keys, digests) in keys.chunks(CHUNK).zip(digests.chunks_mut(CHUNK)) {
            let mut buffer = LengthBuffer::new();
            let (measured, sizes) = Measured::new(self.backend, keys, self.padding, &mut buffer);
            let are_all_too_long = sizes.all >= self.lane_limit;
            if self.are_alike(sizes) {
                self.hash_alike(measured, digests);
            } else if !are_all_too_long && keys.len() >= SORTING_PAYS * self.break_even.keys {
                self.hash_unlike(keys, digests);
            } else {
                in_turn(self.one, keys, digests);
            }
        }
    }

    /// Whether the keys all fit one block, or all lie between the same powers of two.
    fn are_alike(&self, SizeBits { any, all }: SizeBits) -> bool {
        any < BLOCK || (any < self.lane_limit && any.leading_zeros() == all.leading_zeros())
    }

    /// Sorts the keys into classes by size, and hashes each class apart.
    #[inline(never)]
    fn hash_unlike(&self, keys: &[&[u8]], digests: &mut [[u32; WORDS]]) {
        let mut classes = [[0; CHUNK]; CLASSES];
        let mut counts = [0; CLASSES];
        for (index, key) in keys.iter().enumerate() {
            // They will be read out of order.
            group::prefetch(key);
            let class = self.class_of(key);
            classes[class][counts[class] % CHUNK] = index as u8;
            counts[class] += 1;
        }
        for (indexes, count) in classes.iter().zip(counts) {
            match &indexes[..count] {
                [] => {}
                indexes if self.suit_lanes(indexes, keys) => {
                    self.hash_gathered(indexes, keys, digests)
                }
                indexes => self.hash_singly(indexes, keys, digests),
            }
        }
    }

    /// 0 for keys that one narrow load holds, 1 for the rest below one block, then one class each
    /// below two blocks, four, and so on.
    #[inline(always)]
    fn class_of(&self, key: &[u8]) -> usize {
        let blocks = (key.len() + self.padding) / BLOCK;
        // A logarithm is slow on some CPUs, and memcached's keys need none.
        if blocks < 4 {
            usize::from(key.len() >= SHORT) + blocks.min(2)
        } else {
            (blocks.ilog2() as usize + 2).min(CLASSES - 1)
        }
    }

    /// Whether a class has enough keys, and short enough ones. Its first speaks for all, since the
    /// limit is a power of two.
    fn suit_lanes(&self, indexes: &[u8], keys: &[&[u8]]) -> bool {
        indexes.len() >= self.break_even.keys
            && keys[usize::from(indexes[0])].len() + self.padding < self.lane_limit
    }

    #[inline(never)]
    fn hash_gathered(&self, indexes: &[u8], keys: &[&[u8]], digests: &mut [[u32; WORDS]]) {
        let mut gathered = SmallVec::<[&[u8]; CHUNK]>::new();
        gathered.extend(indexes.iter().map(|&index| keys[usize::from(index)]));
        // A repeated key costs less in a spare lane than the keys beside it would in a call apart.
        let last = gathered[gathered.len() - 1];
        while gathered.len() & (self.kernel.lanes() - 1) != 0 {
            gathered.push(last);
        }
        let mut results = [[0; WORDS]; CHUNK];
        self.hash_whole_vectors(&gathered, &mut results);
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
    fn hash_alike(&self, keys: Measured, digests: &mut [[u32; WORDS]]) {
        let lanes = self.kernel.lanes();
        let whole = digests.len() & !(lanes - 1);
        let (keys, rest) = keys.split_at(whole);
        let (digests, rest_digests) = digests.split_at_mut(whole);
        if whole > 0 {
            self.kernel.run(keys, digests);
        }
        let rest = rest.keys();
        if is_worth_a_vector(rest, self.break_even) {
            let filled: [&[u8]; MOST_LANES] =
                std::array::from_fn(|lane| rest[lane.min(rest.len() - 1)]);
            let mut results = [[0; WORDS]; MOST_LANES];
            self.hash_whole_vectors(&filled[..lanes], &mut results);
            rest_digests.copy_from_slice(&results[..rest.len()]);
        } else {
            in_turn(self.one, rest, rest_digests);
        }
    }

    fn hash_whole_vectors(&self, keys: &[&[u8]], digests: &mut [[u32; WORDS]]) {
        let mut buffer = LengthBuffer::new();
        let (keys, _) = Measured::new(self.backend, keys, self.padding, &mut buffer);
        self.kernel.run(keys, digests);
    }
}
