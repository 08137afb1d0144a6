//! What a back end provides.

use std::mem::MaybeUninit;

use super::measured::Measured;
use crate::hash::word::Word;

/// The bytes of each key that are loaded at once.
pub(in crate::hash) const BLOCK: usize = 64;

/// A block of each key in one register.
pub(in crate::hash) type Words<R> = [R; 16];

/// Room for [`Words`], by the quarter.
pub(in crate::hash) type Room<R> = [MaybeUninit<[R; 4]>; 4];

/// A word for each of several keys. Holding one proves that the CPU has its instructions.
pub(in crate::hash) trait Vector: Word {
    const LANES: usize;
    const REGISTERS: usize = Self::LANES / <Self::Register as Vector>::LANES;

    /// What it is made of.
    type Register: Register + Vector;

    /// The first `LANES` values.
    fn read(self, values: &[u32]) -> Self;

    /// The least and the greatest of its registers' values, lane by lane.
    fn bounds(self) -> (Self::Register, Self::Register);

    /// The word at `index` of each register's block.
    fn word(blocks: &[Words<Self::Register>], index: usize) -> Self;

    /// Replaces that word.
    fn set_word(self, blocks: &mut [Words<Self::Register>], index: usize);

    /// Writes each lane to the word at `index` of its digest.
    fn store<const WORDS: usize>(self, digests: &mut [[u32; WORDS]], index: usize);
}

/// Loads, and comparisons of unsigned lanes: given plain loops, the compiler often takes those apart.
///
/// # Safety
/// The loads fill every room that they are given.
pub(in crate::hash) unsafe trait Register: Copy {
    /// The shortest key that [`line_up_at_ends`](Self::line_up_at_ends) and
    /// [`load_marked`](Self::load_marked) take.
    const SHORTEST_TO_LINE_UP: usize = usize::MAX;

    /// Loads a block of each key, a register of them to a room.
    ///
    /// It starts at `offset`, a multiple of 16. Bytes past a key's end are zero and are never read.
    fn load(self, keys: &Measured, offset: usize, rooms: &mut [Room<Self>]);

    /// Loads keys of at most a block so that they end with it, after zeros.
    fn line_up_at_ends(self, _keys: &Measured, _rooms: &mut [Room<Self>]) {
        unreachable!("no key is long enough for this back end to line it up");
    }

    /// Loads keys of less than a block, each followed by the byte `mark` and then by zeros.
    fn load_marked(self, _keys: &Measured, _mark: u8, _rooms: &mut [Room<Self>]) {
        unreachable!("no key is long enough for this back end to mark it");
    }

    fn min(self, other: Self) -> Self;

    fn max(self, other: Self) -> Self;

    /// The least value in any lane.
    fn least(self) -> u32;

    /// The greatest value in any lane.
    fn greatest(self) -> u32;
}

/// Implements the operators of [`Word`] and all of [`Vector`] for a wrapper of one register.
///
/// The type's module supplies `LANES` and `load_blocks`, which fills its rooms. It makes values
/// of the type only where the CPU has every instruction that is named here.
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

        // SAFETY: the module answers for its loads.
        unsafe impl super::vector::Register for $type {
            $($more)*

            #[inline(always)]
            fn load(self, keys: &Measured, offset: usize, rooms: &mut [Room<Self>]) {
                // Every algorithm shares one copy. The attribute belongs here: on a function with
                // target features, the compiler ignores it.
                #[inline(never)]
                unsafe fn shared(keys: &Measured, offset: usize, rooms: &mut [Room<$type>]) {
                    // SAFETY: the caller knows that the CPU has its features.
                    unsafe { load_blocks(keys, offset, rooms) }
                }
                // SAFETY: `self` proves that the CPU has the features of `load_blocks`.
                unsafe { shared(keys, offset, rooms) }
            }

        $(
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
            fn word(blocks: &[[Self; 16]], index: usize) -> Self {
                blocks[0][index]
            }

            #[inline(always)]
            fn set_word(self, blocks: &mut [[Self; 16]], index: usize) {
                blocks[0][index] = self;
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
