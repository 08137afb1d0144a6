//! What a back end provides, and the loop that runs an algorithm on it.

use crate::hash::algorithm::Algorithm;
use crate::hash::word::Word;

/// The bytes of each key that are loaded at once.
pub(in crate::hash) const BLOCK: usize = 64;

/// A word for each of several keys. Holding one proves that the CPU has its instructions.
pub(in crate::hash) trait Vector: Word {
    const LANES: usize;

    /// Sixteen words of each key.
    type Block;

    /// The lengths of the first `LANES` keys.
    fn lengths(self, keys: &[&[u8]]) -> Self;

    /// The greatest value in any lane.
    fn greatest(self) -> u32;

    fn empty_block(self) -> Self::Block;

    /// Loads a block of each of the first `LANES` keys, whose lengths are `self`.
    ///
    /// It starts at `offset`, a multiple of 16. Bytes past a key's end are zero and are never
    /// read. No key is longer than `longest`.
    fn load(&self, keys: &[&[u8]], offset: usize, longest: usize, block: &mut Self::Block);

    /// The little-endian word at `index` of each key's block.
    fn word(block: &Self::Block, index: usize) -> Self;

    /// Writes each lane to the word at `index` of its digest.
    fn store<const WORDS: usize>(self, digests: &mut [[u32; WORDS]], index: usize);
}

/// The keys in the lanes of one vector.
pub(in crate::hash) struct Group<'a, V: Vector> {
    keys: &'a [&'a [u8]],
    block: &'a mut V::Block,
    pub lengths: V,
    pub longest: usize,
}

impl<V: Vector> Group<'_, V> {
    /// Loads [`BLOCK`] bytes of each key from `offset` on, padded with zeros.
    #[inline(always)]
    pub fn load(&mut self, offset: usize) {
        let lengths = self.lengths;
        lengths.load(self.keys, offset, self.longest, self.block);
    }

    /// The word at `index` of what was last loaded.
    #[inline(always)]
    pub fn word(&self, index: usize) -> V {
        V::word(self.block, index)
    }
}

/// Hashes keys in `wide` vectors while they last, and the rest in `narrow` ones.
#[inline(always)]
pub(super) fn hash<A: Algorithm<WORDS>, const WORDS: usize, Wide: Vector>(
    wide: Wide,
    narrow: impl Vector,
    keys: &[&[u8]],
    digests: &mut [[u32; WORDS]],
) {
    let split = keys.len() - keys.len() % Wide::LANES;
    hash_groups::<A, WORDS, _>(wide, &keys[..split], &mut digests[..split]);
    hash_groups::<A, WORDS, _>(narrow, &keys[split..], &mut digests[split..]);
}

#[inline(always)]
fn hash_groups<A: Algorithm<WORDS>, const WORDS: usize, V: Vector>(
    vector: V,
    keys: &[&[u8]],
    digests: &mut [[u32; WORDS]],
) {
    if keys.is_empty() {
        return;
    }
    let mut block = vector.empty_block();
    for number in 0..keys.len() / V::LANES {
        let keys = &keys[number * V::LANES..][..V::LANES];
        let digests = &mut digests[number * V::LANES..][..V::LANES];
        let lengths = vector.lengths(keys);
        let words = A::lanes(Group {
            keys,
            block: &mut block,
            lengths,
            longest: lengths.greatest() as usize,
        });
        for (index, word) in words.iter().enumerate() {
            word.store(digests, index);
        }
    }
}

/// Implements the operators of [`Word`] and all of [`Vector`] for a wrapper of one register.
///
/// The type's module supplies `LANES` and `load_block`, and makes values of the type only where
/// the CPU has every instruction that is named here.
macro_rules! register {
    (
        $type:ident,
        operators { $($trait:ident::$method:ident = $intrinsic:ident,)* }
        shifts { $($shift:ident::$shift_method:ident = |$value:ident, $bits:ident| $body:expr,)* }
    ) => {
        $(impl std::ops::$trait for $type {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                // SAFETY: `self` proves that the CPU has the instruction.
                Self(unsafe { $intrinsic(self.0, other.0) })
            }
        })*

        $(impl std::ops::$shift<usize> for $type {
            type Output = Self;

            #[inline(always)]
            fn $shift_method(self, bits: usize) -> Self {
                let ($value, $bits) = (self.0, bits as i32);
                // SAFETY: `self` proves that the CPU has the instruction.
                Self(unsafe { $body })
            }
        })*

        impl $type {
            #[inline(always)]
            fn to_array(self) -> [u32; LANES] {
                // SAFETY: the sizes are equal, and any bits are a valid `u32`.
                unsafe { std::mem::transmute::<Self, [u32; LANES]>(self) }
            }
        }

        impl super::vector::Vector for $type {
            const LANES: usize = LANES;

            type Block = [Self; 16];

            #[inline(always)]
            fn lengths(self, keys: &[&[u8]]) -> Self {
                let mut lengths = [0; LANES];
                for (length, key) in lengths.iter_mut().zip(&keys[..LANES]) {
                    *length = key.len() as u32;
                }
                // SAFETY: the sizes are equal, any bits are a valid register, and `self` proves
                // that the CPU has it.
                unsafe { std::mem::transmute::<[u32; LANES], Self>(lengths) }
            }

            #[inline(always)]
            fn greatest(self) -> u32 {
                let mut greatest = 0;
                for lane in self.to_array() {
                    greatest = lane.max(greatest);
                }
                greatest
            }

            #[inline(always)]
            fn empty_block(self) -> Self::Block {
                [self.splat(0); 16]
            }

            // Every algorithm shares one copy. The attribute belongs here: on a function with
            // target features, the compiler ignores it.
            #[inline(never)]
            fn load(&self, keys: &[&[u8]], offset: usize, longest: usize, block: &mut [Self; 16]) {
                let keys = keys.first_chunk().expect("a key for each lane");
                // SAFETY: `self` proves that the CPU has the function's features.
                unsafe { load_block(*self, keys, offset, longest, block) }
            }

            #[inline(always)]
            fn word(block: &Self::Block, index: usize) -> Self {
                block[index]
            }

            #[inline(always)]
            fn store<const WORDS: usize>(self, digests: &mut [[u32; WORDS]], index: usize) {
                for (digest, lane) in digests[..LANES].iter_mut().zip(&self.to_array()) {
                    digest[index] = *lane;
                }
            }
        }
    };
}

pub(super) use register;
