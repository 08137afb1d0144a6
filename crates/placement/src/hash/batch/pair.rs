//! Two vectors used as one.

use std::ops::{Add, BitAnd, BitOr, BitXor, Mul, Shl, Shr, Sub};

use super::vector::{Register, Vector, Words};
use crate::hash::word::Word;

/// Each step of a hash waits for the one before, so the CPU needs other vectors to work on.
#[derive(Clone, Copy)]
pub(super) struct Pair<A, B = A>(pub A, pub B);

macro_rules! operators {
    ($($trait:ident::$method:ident),*; $($shift:ident::$shift_method:ident),*) => {
        $(impl<A: Vector, B: Vector> $trait for Pair<A, B> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(self.0.$method(other.0), self.1.$method(other.1))
            }
        })*

        $(impl<A: Vector, B: Vector> $shift<usize> for Pair<A, B> {
            type Output = Self;

            #[inline(always)]
            fn $shift_method(self, bits: usize) -> Self {
                Self(self.0.$shift_method(bits), self.1.$shift_method(bits))
            }
        })*
    };
}

operators!(Add::add, Sub::sub, Mul::mul, BitAnd::bitand, BitOr::bitor, BitXor::bitxor; Shl::shl, Shr::shr);

impl<A: Vector, B: Vector> Word for Pair<A, B> {
    #[inline(always)]
    fn splat(self, value: u32) -> Self {
        Self(self.0.splat(value), self.1.splat(value))
    }

    #[inline(always)]
    fn rotate(self, bits: usize) -> Self {
        Self(self.0.rotate(bits), self.1.rotate(bits))
    }

    #[inline(always)]
    fn settled(self) -> Self {
        Self(self.0.settled(), self.1.settled())
    }

    #[inline(always)]
    fn shr_signed(self, bits: usize) -> Self {
        Self(self.0.shr_signed(bits), self.1.shr_signed(bits))
    }

    #[inline(always)]
    fn char_times<const SIGNED: bool>(self, index: usize, factor: i16) -> Self {
        Self(
            self.0.char_times::<SIGNED>(index, factor),
            self.1.char_times::<SIGNED>(index, factor),
        )
    }

    #[inline(always)]
    fn if_above(self, bound: u32, then: Self, otherwise: Self) -> Self {
        Self(
            self.0.if_above(bound, then.0, otherwise.0),
            self.1.if_above(bound, then.1, otherwise.1),
        )
    }

    #[inline(always)]
    fn if_equal(self, value: u32, then: Self, otherwise: Self) -> Self {
        Self(
            self.0.if_equal(value, then.0, otherwise.0),
            self.1.if_equal(value, then.1, otherwise.1),
        )
    }
}

impl<A: Vector, B: Vector<Register = A::Register>> Vector for Pair<A, B> {
    const LANES: usize = A::LANES + B::LANES;

    type Register = A::Register;

    #[inline(always)]
    fn read(self, values: &[u32]) -> Self {
        Self(self.0.read(values), self.1.read(&values[A::LANES..]))
    }

    #[inline(always)]
    fn bounds(self) -> (Self::Register, Self::Register) {
        let (first, second) = (self.0.bounds(), self.1.bounds());
        (first.0.min(second.0), first.1.max(second.1))
    }

    #[inline(always)]
    fn word(blocks: &[Words<Self::Register>], index: usize) -> Self {
        Self(
            A::word(blocks, index),
            B::word(&blocks[A::REGISTERS..], index),
        )
    }

    #[inline(always)]
    fn set_word(self, blocks: &mut [Words<Self::Register>], index: usize) {
        self.0.set_word(blocks, index);
        self.1.set_word(&mut blocks[A::REGISTERS..], index);
    }

    #[inline(always)]
    fn store<const WORDS: usize>(self, digests: &mut [[u32; WORDS]], index: usize) {
        self.0.store(digests, index);
        self.1.store(&mut digests[A::LANES..], index);
    }
}
