//! Keys with their starts side by side, and their lengths too, so that a vector gets those in one load.

use std::marker::PhantomData;
use std::mem::MaybeUninit;
use std::slice;

use super::backend::Backend;
use super::vector::{Register, Vector};
use crate::{CHUNK, FEWEST_FOR_VECTORS};

/// Room for a chunk of keys.
#[repr(C, align(64))]
pub struct KeyBuffer {
    starts: [MaybeUninit<*const u8>; CHUNK],
    lengths: [MaybeUninit<usize>; CHUNK],
    low_lengths: [MaybeUninit<u32>; CHUNK],
}

/// Up to [`CHUNK`] keys, laid out for the vector code. Its loads trust the fields, so they are private.
#[derive(Clone, Copy)]
pub struct Measured<'a> {
    starts: *const *const u8,
    lengths: *const usize,
    /// The low half of each length.
    low_lengths: *const u32,
    /// Of the elements in each of those three.
    count: usize,
    bounds: Bounds,
    keys: PhantomData<&'a [&'a [u8]]>,
}

/// No key is shorter than the one, or longer than the other.
#[derive(Clone, Copy)]
pub(in crate::hash) struct Bounds {
    pub shortest: usize,
    pub longest: usize,
}

impl Default for KeyBuffer {
    #[inline(always)]
    fn default() -> Self {
        Self {
            starts: [const { MaybeUninit::uninit() }; CHUNK],
            lengths: [const { MaybeUninit::uninit() }; CHUNK],
            low_lengths: [const { MaybeUninit::uninit() }; CHUNK],
        }
    }
}

impl KeyBuffer {
    /// Takes the first [`CHUNK`] of `keys`, in code that is vectorised for the back end in use.
    #[inline(always)]
    pub fn measure<'a, 'k: 'a>(&'a mut self, keys: impl Iterator<Item = &'k [u8]>) -> Measured<'a> {
        self.measure_on(Backend::chosen(), keys)
    }

    #[inline(always)]
    pub(crate) fn measure_on<'a, 'k: 'a>(
        &'a mut self,
        backend: Backend,
        keys: impl Iterator<Item = &'k [u8]>,
    ) -> Measured<'a> {
        let is_few = keys
            .size_hint()
            .1
            .is_some_and(|most| most < FEWEST_FOR_VECTORS);
        let backend = if is_few { Backend::PORTABLE } else { backend };
        let (count, bounds) = backend.run(
            #[inline(always)]
            || self.write(keys),
        );
        Measured {
            starts: self.starts.as_ptr().cast(),
            lengths: self.lengths.as_ptr().cast(),
            low_lengths: self.low_lengths.as_ptr().cast(),
            count,
            bounds,
            keys: PhantomData,
        }
    }

    #[inline(always)]
    fn write<'k>(&mut self, keys: impl Iterator<Item = &'k [u8]>) -> (usize, Bounds) {
        let mut count = 0;
        for ((start, length), key) in self.starts.iter_mut().zip(&mut self.lengths).zip(keys) {
            start.write(key.as_ptr());
            length.write(key.len());
            count += 1;
        }
        // Apart, so that it is vectorised even if the loop above can't be.
        let (mut any, mut shortest, mut longest) = (0, u32::MAX, 0);
        for (low, length) in self.low_lengths.iter_mut().zip(&self.lengths[..count]) {
            // SAFETY: the loop above wrote it.
            let length = unsafe { length.assume_init() };
            let low = *low.write(length as u32);
            (any, shortest, longest) = (any | length, shortest.min(low), longest.max(low));
        }
        let bounds = Bounds {
            shortest: shortest as usize,
            longest: u32::try_from(any).map_or(any, |_| longest as usize),
        };
        (count, bounds)
    }
}

impl<'a> Measured<'a> {
    /// How many keys there are.
    #[inline(always)]
    pub fn count(self) -> usize {
        self.count
    }

    /// The key at this position.
    #[inline(always)]
    pub fn key(self, at: usize) -> &'a [u8] {
        assert!(at < self.count);
        // SAFETY: `KeyBuffer::write` took both from one slice, which lasts for `'a` as they do.
        unsafe { slice::from_raw_parts(*self.starts.add(at), *self.lengths.add(at)) }
    }

    /// Each key.
    #[inline(always)]
    pub fn iter(self) -> impl ExactSizeIterator<Item = &'a [u8]> {
        (0..self.count).map(move |at| self.key(at))
    }

    #[inline(always)]
    pub(super) fn low_lengths(self) -> &'a [u32] {
        // SAFETY: `KeyBuffer::write` wrote that many, which last for `'a`.
        unsafe { slice::from_raw_parts(self.low_lengths, self.count) }
    }

    #[inline(always)]
    pub(in crate::hash) fn bounds(self) -> Bounds {
        self.bounds
    }

    /// The keys that fill `vector`, with their own bounds. None may have 2³² bytes or more.
    #[inline(always)]
    pub(super) fn narrowed<V: Vector>(self, vector: V) -> Self {
        let (low, high) = vector.read(self.low_lengths()).bounds();
        let bounds = Bounds {
            shortest: low.least() as usize,
            longest: high.greatest() as usize,
        };
        Self {
            bounds,
            ..self.split_at(V::LANES).0
        }
    }

    #[inline(always)]
    pub(in crate::hash) fn split_at(self, count: usize) -> (Self, Self) {
        let others = Self {
            count: self.count.checked_sub(count).expect("enough keys"),
            starts: self.starts.wrapping_add(count),
            lengths: self.lengths.wrapping_add(count),
            low_lengths: self.low_lengths.wrapping_add(count),
            ..self
        };
        (Self { count, ..self }, others)
    }

    /// Takes off the first `count` keys.
    #[inline(always)]
    pub(in crate::hash) fn take(&mut self, count: usize) -> Self {
        let first;
        (first, *self) = self.split_at(count);
        first
    }
}
