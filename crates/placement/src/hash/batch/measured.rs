//! Keys with their lengths side by side, so that a vector gets them in one load.

use std::mem::MaybeUninit;

use super::backend::{Backend, Task};

/// The most keys that are measured at once. An index among them fits a byte.
pub(super) const CHUNK: usize = 256;

/// Room for the lengths of a chunk.
#[repr(align(64))]
pub(super) struct LengthBuffer([MaybeUninit<u32>; CHUNK]);

impl LengthBuffer {
    #[inline(always)]
    pub(super) fn new() -> Self {
        Self([MaybeUninit::uninit(); CHUNK])
    }
}

/// Keys, and the low half of each one's length. The loads trust those, so the fields are private.
#[derive(Clone, Copy)]
pub(in crate::hash) struct Measured<'a> {
    keys: &'a [&'a [u8]],
    lengths: &'a [u32],
}

/// The bits that are set in the size of any key, and in that of every key.
pub(super) struct SizeBits {
    pub any: usize,
    pub all: usize,
}

impl<'a> Measured<'a> {
    /// Measures at most [`CHUNK`] keys. A key's size is its length and `padding`.
    #[inline]
    pub(super) fn new(
        backend: Backend,
        keys: &'a [&'a [u8]],
        padding: usize,
        buffer: &'a mut LengthBuffer,
    ) -> (Self, SizeBits) {
        let buffer = &mut buffer.0[..keys.len()];
        let bits = backend.run(Measure(keys, padding, buffer));
        // SAFETY: `Measure` wrote a length for each key.
        let lengths = unsafe { std::slice::from_raw_parts(buffer.as_ptr().cast(), keys.len()) };
        (Self { keys, lengths }, bits)
    }

    #[inline(always)]
    pub(super) fn keys(self) -> &'a [&'a [u8]] {
        self.keys
    }

    #[inline(always)]
    pub(super) fn lengths(self) -> &'a [u32] {
        self.lengths
    }

    /// The first `N` lengths and keys.
    #[inline(always)]
    pub(super) fn first<const N: usize>(self) -> (&'a [u32; N], &'a [&'a [u8]; N]) {
        let (first, _) = self.split_at(N);
        (
            &first.lengths.as_chunks().0[0],
            &first.keys.as_chunks().0[0],
        )
    }

    #[inline(always)]
    pub(super) fn split_at(self, count: usize) -> (Self, Self) {
        let (keys, other_keys) = self.keys.split_at(count);
        // SAFETY: there are as many lengths as keys.
        let (lengths, other_lengths) = unsafe { self.lengths.split_at_unchecked(count) };
        let others = Self {
            keys: other_keys,
            lengths: other_lengths,
        };
        (Self { keys, lengths }, others)
    }
}

struct Measure<'a>(&'a [&'a [u8]], usize, &'a mut [MaybeUninit<u32>]);

impl Task for Measure<'_> {
    type Output = SizeBits;

    #[inline(always)]
    fn run(self) -> SizeBits {
        let Self(keys, padding, lengths) = self;
        let (mut any, mut all) = (0, usize::MAX);
        for (key, length) in keys.iter().zip(lengths) {
            length.write(key.len() as u32);
            any |= key.len() + padding;
            all &= key.len() + padding;
        }
        SizeBits { any, all }
    }
}
