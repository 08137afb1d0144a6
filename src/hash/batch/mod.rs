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

pub(super) use self::backend::Backend;
use self::backend::Kernel;
pub(super) use self::vector::{BLOCK, Group, Vector};
use super::algorithm::Algorithm;

/// How many keys are sorted together. An index among them fits a byte.
const CHUNK: usize = 256;
/// How many sorted keys a kernel gets at once: a multiple of every vector's lanes.
const GATHERED: usize = 32;
/// The most lanes in one register.
const MOST_LANES: usize = 16;
/// Longer keys are hashed in turn, which keeps lengths, even in bits, well inside a lane.
const LONGEST_IN_LANE: usize = 1 << 16;

/// Writes the digest of each key to `digests`, which is as long as `keys`.
#[inline]
pub(super) fn hash<A: Algorithm<WORDS>, const WORDS: usize>(
    backend: Backend,
    keys: &[&[u8]],
    digests: &mut [[u32; WORDS]],
) {
    if keys.len() >= A::FEWEST_KEYS
        && let Some(kernel) = backend.kernel::<A, WORDS>()
    {
        let batch = Batch {
            kernel,
            in_turn: in_turn::<A, WORDS>,
            fewest_keys: A::FEWEST_KEYS,
            padding: A::PADDING,
        };
        batch.hash(keys, digests);
    } else {
        in_turn::<A, WORDS>(keys, digests);
    }
}

#[inline(never)]
fn in_turn<A: Algorithm<WORDS>, const WORDS: usize>(keys: &[&[u8]], digests: &mut [[u32; WORDS]]) {
    for (digest, key) in digests.iter_mut().zip(keys) {
        *digest = A::one(key);
    }
}

/// An algorithm on a back end, as values, so that the code below is compiled only once.
struct Batch<const WORDS: usize> {
    kernel: Kernel<WORDS>,
    in_turn: fn(&[&[u8]], &mut [[u32; WORDS]]),
    fewest_keys: usize,
    padding: usize,
}

impl<const WORDS: usize> Batch<WORDS> {
    #[inline(never)]
    fn hash(&self, keys: &[&[u8]], digests: &mut [[u32; WORDS]]) {
        for (keys, digests) in keys.chunks(CHUNK).zip(digests.chunks_mut(CHUNK)) {
            if keys
                .iter()
                .fold(0, |bits, key| bits | (key.len() + self.padding))
                < BLOCK
            {
                self.hash_alike(keys, digests);
            } else {
                self.hash_unlike(keys, digests);
            }
        }
    }

    /// Takes the keys below one block, then those below two, four, and so on.
    #[inline(never)]
    fn hash_unlike(&self, keys: &[&[u8]], digests: &mut [[u32; WORDS]]) {
        let mut waiting: [u8; CHUNK] = std::array::from_fn(|index| index as u8);
        let mut waiting_count = keys.len();
        let mut taken = [0; CHUNK];
        let mut limit = BLOCK;
        while waiting_count >= self.fewest_keys && limit <= LONGEST_IN_LANE {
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
        if indexes.len() < self.fewest_keys {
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
            (self.in_turn)(&keys[index..=index], &mut digests[index..=index]);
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
        if rest.len() >= self.fewest_keys {
            let filled: [&[u8]; MOST_LANES] =
                std::array::from_fn(|lane| rest[lane.min(rest.len() - 1)]);
            let mut results = [[0; WORDS]; MOST_LANES];
            self.kernel.run(&filled[..lanes], &mut results[..lanes]);
            rest_digests.copy_from_slice(&results[..rest.len()]);
        } else if !rest.is_empty() {
            (self.in_turn)(rest, rest_digests);
        }
    }
}
