//! What a back end provides.

use super::measured::Measured;
use crate::hash::word::Word;

/// The bytes of each key that are loaded at once.
pub(in crate::hash) const BLOCK: usize = 64;

/// A word for each of several keys. Holding one proves that the CPU has its instructions.
pub(in crate::hash) trait Vector: Word {
    const LANES: usize;

    /// The shortest key that [`line_up_at_ends`](Self::line_up_at_ends) takes.
    const SHORTEST_TO_LINE_UP: usize = usize::MAX;

    /// What it is made of.
    type Register: Register + Vector;

    /// Sixteen words of each key.
    type Block: Copy;

    /// The first `LANES` values.
    fn read(self, values: &[u32]) -> Self;

    /// The least and the greatest of its registers' values, lane by lane.
    fn bounds(self) -> (Self::Register, Self::Register);

    fn empty_block(self) -> Self::Block;

    /// Loads a block of each of the first `LANES` keys.
    ///
    /// It starts at `offset`, a multiple of 16. Bytes past a key's end are zero and are never
    /// read. No key is longer than `longest`.
    fn load(self, keys: Measured, offset: usize, longest: usize, block: &mut Self::Block);

    /// Loads the first `LANES` keys so that they end with the block, after zeros.
    ///
    /// No key is longer than `longest`, which is at most a block.
    fn line_up_at_ends(self, _keys: Measured, _longest: usize, _block: &mut Self::Block) {
        unreachable!("no key is long enough for this back end to line it up");
    }

    /// The little-endian word at `index` of each key's block.
    fn word(block: &Self::Block, index: usize) -> Self;

    /// Replaces that word.
    fn set_word(self, block: &mut Self::Block, index: usize);

    /// Writes each lane to the word at `index` of its digest.
    fn store<const WORDS: usize>(self, digests: &mut [[u32; WORDS]], index: usize);
}

/// Comparisons of unsigned lanes. Given plain loops, the compiler often takes the lanes apart.
pub(in crate::hash) trait Register: Copy {
    fn min(self, other: Self) -> Self;

    fn max(self, other: Self) -> Self;

    /// The least value in any lane.
    fn least(self) -> u32;

    /// The greatest value in any lane.
    fn greatest(self) -> u32;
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
        bounds { $($pair:ident = $of_pair:ident, $all:ident = $of_all:ident,)* }
        $($more:item)*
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

        impl super::vector::Register for $type {$(
            #[inline(always)]
            fn $pair(self, other: Self) -> Self {
                // SAFETY: `self` proves that the CPU has the instruction.
                Self(unsafe { $of_pair(self.0, other.0) })
            }

            #[inline(always)]
            fn $all(self) -> u32 {
                // SAFETY: `self` proves that the CPU has the instructions.
                unsafe { $of_all(self.0) }
            }
        )*}

        impl $type {
            #[inline(always)]
            fn to_array(self) -> [u32; LANES] {
                // SAFETY: the sizes are equal, and any bits are a valid `u32`.
                unsafe { std::mem::transmute::<Self, [u32; LANES]>(self) }
            }
        }

        impl super::vector::Vector for $type {
            const LANES: usize = LANES;

            type Register = Self;
            type Block = [Self; 16];

            $($more)*

            #[inline(always)]
            fn read(self, values: &[u32]) -> Self {
                let values: &[u32; LANES] = values.first_chunk().expect("a value for each lane");
                // SAFETY: the sizes are equal, any bits are a valid register, and `self` proves
                // that the CPU has it.
                unsafe { values.as_ptr().cast::<Self>().read_unaligned() }
            }

            #[inline(always)]
            fn bounds(self) -> (Self, Self) {
                (self, self)
            }

            #[inline(always)]
            fn empty_block(self) -> Self::Block {
                [self.splat(0); 16]
            }

            #[inline(always)]
            fn load(
                self,
                keys: super::measured::Measured,
                offset: usize,
                longest: usize,
                block: &mut [Self; 16],
            ) {
                // Every algorithm shares one copy. The attribute belongs here: on a function with
                // target features, the compiler ignores it.
                #[inline(never)]
                unsafe fn shared(
                    lengths: &[u32; LANES],
                    keys: &[&[u8]; LANES],
                    offset: usize,
                    longest: usize,
                    block: &mut [$type; 16],
                ) {
                    // SAFETY: the caller meets the same contract.
                    unsafe { load_block(lengths, keys, offset, longest, block) }
                }
                let (lengths, keys) = keys.first();
                // SAFETY: `self` proves that the CPU has the features of `load_block`, and
                // `Measured` that the lengths are those of the keys.
                unsafe { shared(lengths, keys, offset, longest, block) }
            }

            #[inline(always)]
            fn word(block: &Self::Block, index: usize) -> Self {
                block[index]
            }

            #[inline(always)]
            fn set_word(self, block: &mut Self::Block, index: usize) {
                block[index] = self;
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
