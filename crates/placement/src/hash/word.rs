//! The arithmetic that the hashes are written in, so that one text serves one key and many.

use std::hint::select_unpredictable;
use std::num::Wrapping;
use std::ops::{Add, BitAnd, BitOr, BitXor, Mul, Shl, Shr, Sub};

/// One 32-bit word, or one in each lane of a vector. Arithmetic wraps.
///
/// Code that is generic over this must be `#[inline(always)]` and use no closures: only so does
/// it get the CPU features of the kernel that calls it.
pub(super) trait Word:
    Copy
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + BitAnd<Output = Self>
    + BitOr<Output = Self>
    + BitXor<Output = Self>
    + Shl<usize, Output = Self>
    + Shr<usize, Output = Self>
{
    /// `value` in every lane. It takes `self` as proof that the CPU has such vectors.
    fn splat(self, value: u32) -> Self;

    /// Shifts right, copying the sign bit.
    fn shr_signed(self, bits: usize) -> Self;

    /// `then` in the lanes that exceed `bound`, else `otherwise`. Both must be below 2³¹.
    fn if_above(self, bound: u32, then: Self, otherwise: Self) -> Self;

    /// `then` in the lanes that equal `value`, else `otherwise`.
    fn if_equal(self, value: u32, then: Self, otherwise: Self) -> Self;

    /// The same value, but the compiler can't move the additions that made it to after later ones.
    #[inline(always)]
    fn settled(self) -> Self {
        self
    }

    /// Rotates left by 1 to 31 bits.
    #[inline(always)]
    fn rotate(self, bits: usize) -> Self {
        (self << bits) | (self >> (32 - bits))
    }

    #[inline(always)]
    fn times(self, factor: u32) -> Self {
        self * self.splat(factor)
    }

    /// The byte at `index`, counted from the low end, as C widens a plain `char`.
    #[inline(always)]
    fn char_at<const SIGNED: bool>(self, index: usize) -> Self {
        if SIGNED {
            (self << (24 - 8 * index)).shr_signed(24)
        } else {
            (self >> (8 * index)) & self.splat(0xff)
        }
    }

    /// [`char_at`](Self::char_at) times `factor`.
    #[inline(always)]
    fn char_times<const SIGNED: bool>(self, index: usize, factor: i16) -> Self {
        self.char_at::<SIGNED>(index).times(factor as u32)
    }
}

/// The word of a single key.
pub(super) type Scalar = Wrapping<u32>;

impl Word for Scalar {
    #[inline(always)]
    fn splat(self, value: u32) -> Self {
        Wrapping(value)
    }

    #[cfg(all(target_arch = "x86_64", not(miri)))]
    #[inline(always)]
    fn settled(mut self) -> Self {
        // SAFETY: it has no instruction.
        unsafe {
            std::arch::asm!("/* {:e} */", inout(reg) self.0, options(pure, nomem, nostack, preserves_flags))
        };
        self
    }

    // Given two shifts, the compiler folds one into an extra multiplication.
    #[inline(always)]
    fn rotate(self, bits: usize) -> Self {
        Wrapping(self.0.rotate_left(bits as u32))
    }

    #[inline(always)]
    fn shr_signed(self, bits: usize) -> Self {
        Wrapping((self.0 as i32 >> bits) as u32)
    }

    #[inline(always)]
    fn if_above(self, bound: u32, then: Self, otherwise: Self) -> Self {
        select_unpredictable(self.0 > bound, then, otherwise)
    }

    #[inline(always)]
    fn if_equal(self, value: u32, then: Self, otherwise: Self) -> Self {
        select_unpredictable(self.0 == value, then, otherwise)
    }
}
