//! Two vectors used as one.

use std::ops::{Add, BitAnd, BitOr, BitXor, Mul, Shl, Shr, Sub};

use super::vector::Vector;
use crate::hash::word::Word;

/// Each step of a hash waits for the one before, so the CPU needs a second vector to work on.
#[derive(Clone, Copy)]
pub(super) struct Pair<V>(V, V);

impl<V: Vector> Pair<V> {
    #[inline(always)]
    pub(super) fn of(vector: V) -> Self {
        Self(vector, vector)
    }
}

macro_rules! operators {
    ($($trait:ident::$method:ident),*; $($shift:ident::$shift_method:ident),*) => {
        $(impl<V: Vector> $trait for Pair<V> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(self.0.$method(other.0), self.1.$method(other.1))
            }
        })*

        $(impl<V: Vector> $shift<usize> for Pair<V> {
            type Output = Self;

            #[inline(always)]
            fn $shift_method(self, bits: usize) -> Self {
                Self(self.0.$shift_method(bits), self.1.$shift_method(bits))
            }
        })*
    };
}

operators!(Add::add, Sub::sub, Mul::mul, BitAnd::bitand, BitOr::bitor, BitXor::bitxor; Shl::shl, Shr::shr);

impl<V: Vector> Word for Pair<V> {
    #[inline(always)]
    fn splat(self, value: u32) -> Self {
        Self::of(self.0.splat(value))
    }

    #[inline(always)]
    fn rotate(self, bits: usize) -> Self {
        Self(self.0.rotate(bits), self.1.rotate(bits))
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
    fn pick(self, table: &[u32; 8]) -> Self {
        Self(self.0.pick(table), self.1.pick(table))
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

impl<V: Vector> Vector for Pair<V> {
    const LANES: usize = 2 * V::LANES;

    type Block = (V::Block, V::Block);

    #[inline(always)]
    fn lengths(self, keys: &[&[u8]]) -> Self {
        Self(self.0.lengths(keys), self.1.lengths(&keys[V::LANES..]))
    }

    #[inline(always)]
    fn greatest(self) -> u32 {
        self.0.greatest().max(self.1.greatest())
    }

    #[inline(always)]
    fn empty_block(self) -> Self::Block {
        (self.0.empty_block(), self.1.empty_block())
    }

    #[inline(always)]
    fn load(&self, keys: &[&[u8]], offset: usize, longest: usize, block: &mut Self::Block) {
        self.0.load(keys, offset, longest, &mut block.0);
        self.1
            .load(&keys[V::LANES..], offset, longest, &mut block.1);
    }

    #[inline(always)]
    fn word(block: &Self::Block, index: usize) -> Self {
        Self(V::word(&block.0, index), V::word(&block.1, index))
    }

    #[inline(always)]
    fn store<const WORDS: usize>(self, digests: &mut [[u32; WORDS]], index: usize) {
        self.0.store(digests, index);
        self.1.store(&mut digests[V::LANES..], index);
    }
}
