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

pub(crate) use self::backend::Backend;
pub(super) use self::backend::Kernel;
pub use self::group::prefetch;
pub(super) use self::group::{Block, Group};
pub(super) use self::measured::Bounds;
pub use self::measured::{KeyBuffer, Measured};
pub(super) use self::vector::{BLOCK, Register, Vector};
use super::algorithm::{Algorithm, BreakEven, LANE_LIMIT};
use crate::CHUNK;

/// Keys below this length are sorted apart, since vectors load them in another way.
const SHORT: usize = 16;
/// The classes of keys that lanes can take, and one for the longer ones.
const CLASSES: usize = 3 + (LANE_LIMIT / BLOCK).ilog2() as usize;
/// Sorting needs this many times the keys that one vector does, to repay its cost.
const SORTING_PAYS: usize = 3;
/// The most lanes in one register.
const MOST_LANES: usize = 16;

/// Writes the digest of each key to `digests`, which has one for each.
pub(super) fn hash<A: Algorithm<WORDS>, const WORDS: usize>(
    backend: Backend,
    keys: Measured,
    digests: &mut [[u32; WORDS]],
) {
    match backend.kernel::<A, WORDS>() {
        Some(kernel) => Batch::of::<A>(backend, kernel).hash(keys, digests),
        None => in_turn(A::one, keys.iter(), digests),
    }
}

/// [`hash`] by the 16-lane [`model`].
#[cfg(test)]
pub(super) fn by_model<A: Algorithm<WORDS>, const WORDS: usize>(
    keys: Measured,
    digests: &mut [[u32; WORDS]],
) {
    Batch::of::<A>(Backend::chosen(), Kernel::model::<A>()).hash(keys, digests);
}

/// Gives `take` one chunk of `keys` after another, with its part of `results`.
#[inline]
pub(crate) fn in_chunks<R>(
    keys: &[&[u8]],
    results: &mut [R],
    mut take: impl FnMut(Measured, &mut [R]),
) {
    #[inline(never)]
    fn measure<'a>(buffer: &'a mut KeyBuffer, keys: &[&'a [u8]]) -> Measured<'a> {
        buffer.measure(keys.iter().copied())
    }
    let mut buffer = KeyBuffer::default();
    for (keys, results) in keys.chunks(CHUNK).zip(results.chunks_mut(CHUNK)) {
        take(measure(&mut buffer, keys), results);
    }
}

/// Hashes the keys one after another.
#[inline]
pub(crate) fn in_turn<'a, D>(
    one: impl Fn(&[u8]) -> D,
    keys: impl Iterator<Item = &'a [u8]>,
    digests: &mut [D],
) {
    for (digest, key) in digests.iter_mut().zip(keys) {
        *digest = one(key);
    }
}

/// An algorithm on a back end, as values, so that the code below is compiled only once.
pub(super) struct Batch<const WORDS: usize> {
    pub backend: Backend,
    pub kernel: Kernel<WORDS>,
    pub one: fn(&[u8]) -> [u32; WORDS],
    /// Keys that take this many bytes or more are hashed in turn. It is a power of two, from a
    /// block up to [`LANE_LIMIT`].
    pub lane_limit: usize,
    pub break_even: BreakEven,
    pub padding: usize,
}

impl<const WORDS: usize> Batch<WORDS> {
    #[inline]
    fn of<A: Algorithm<WORDS>>(backend: Backend, kernel: Kernel<WORDS>) -> Self {
        Self {
            backend,
            kernel,
            one: A::one,
            break_even: A::BREAK_EVEN,
            lane_limit: LANE_LIMIT,
            padding: A::PADDING,
        }
    }

    #[inline(never)]
    pub(super) fn hash(&self, keys: Measured, digests: &mut [[u32; WORDS]]) {
        let are_all_too_long = keys.bounds().shortest >= self.lane_limit - self.padding;
        if !self.is_worth_a_vector(keys) || are_all_too_long {
            in_turn(self.one, keys.iter(), digests);
        } else if self.are_alike(keys.bounds()) {
            self.hash_alike(keys, digests);
        } else if keys.count() >= SORTING_PAYS * self.break_even.keys {
            self.hash_unlike(keys, digests);
        } else {
            in_turn(self.one, keys.iter(), digests);
        }
    }

    #[inline]
    fn is_worth_a_vector(&self, keys: Measured) -> bool {
        let bytes = || (keys.iter()).fold(0, |bytes, key| key.len().wrapping_add(bytes));
        keys.count() > MOST_LANES
            || (keys.count() >= self.break_even.keys && bytes() >= self.break_even.bytes)
    }

    /// Whether the keys all fit one block, or all lie between the same powers of two.
    fn are_alike(&self, Bounds { shortest, longest }: Bounds) -> bool {
        let (least, most) = (shortest + self.padding, longest + self.padding);
        most < BLOCK || (most < self.lane_limit && most.leading_zeros() == least.leading_zeros())
    }

    /// Sorts the keys into classes by size, and hashes each class apart.
    #[inline(never)]
    fn hash_unlike(&self, keys: Measured, digests: &mut [[u32; WORDS]]) {
        let mut classes = [[0; CHUNK]; CLASSES];
        let mut counts = [0; CLASSES];
        for (index, key) in keys.iter().enumerate() {
            // They will be read out of order.
            prefetch(key.as_ptr());
            let class = self.class_of(key);
            const { assert!(CHUNK <= 1 << u8::BITS) };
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
    fn suit_lanes(&self, indexes: &[u8], keys: Measured) -> bool {
        indexes.len() >= self.break_even.keys
            && keys.key(indexes[0].into()).len() + self.padding < self.lane_limit
    }

    #[inline(never)]
    fn hash_gathered(&self, indexes: &[u8], keys: Measured, digests: &mut [[u32; WORDS]]) {
        let mut results = [[0; WORDS]; CHUNK];
        self.hash_filled_out(
            indexes.len(),
            |at| keys.key(indexes[at].into()),
            &mut results,
        );
        for (&result, &index) in results.iter().zip(indexes) {
            digests[usize::from(index)] = result;
        }
    }

    fn hash_singly(&self, indexes: &[u8], keys: Measured, digests: &mut [[u32; WORDS]]) {
        for index in indexes.iter().copied().map(usize::from) {
            digests[index] = (self.one)(keys.key(index));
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
        if self.is_worth_a_vector(rest) {
            let mut results = [[0; WORDS]; MOST_LANES];
            self.hash_filled_out(rest.count(), |at| rest.key(at), &mut results);
            rest_digests.copy_from_slice(&results[..rest.count()]);
        } else {
            in_turn(self.one, rest.iter(), rest_digests);
        }
    }

    /// Hashes `count` keys, and the last again in any spare lanes: that costs less than a call apart.
    #[inline(never)]
    fn hash_filled_out<'a>(
        &self,
        count: usize,
        key: impl Fn(usize) -> &'a [u8],
        digests: &mut [[u32; WORDS]],
    ) {
        let (lanes, mut buffer) = (self.kernel.lanes(), KeyBuffer::default());
        let keys = (0..(count + lanes - 1) & !(lanes - 1)).map(|at| key(at.min(count - 1)));
        self.kernel
            .run(buffer.measure_on(self.backend, keys), digests);
    }
}
