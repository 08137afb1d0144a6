//! A batch of keys as C passes them: their starts in one array, and their lengths in another.

use std::ffi::c_char;
use std::mem::MaybeUninit;
use std::slice;

use shardhash_placement::hash::{KeyBuffer, Measured, vectorised};
use shardhash_placement::threads::Threads;
use shardhash_placement::{CHUNK, FEW, FEWEST_FOR_VECTORS};

use super::arguments::array;
use crate::Result;

/// Keys that were checked for NULL before any result is written.
#[derive(Clone, Copy)]
pub(super) struct Keys<'a> {
    starts: &'a [*const c_char],
    lengths: &'a [usize],
    may_have_null: bool,
}

// SAFETY: it stands for shared slices of bytes, and only reads them.
unsafe impl Sync for Keys<'_> {}

impl<'a> Keys<'a> {
    /// # Safety
    /// Each array is NULL or has `count` elements, and each key is NULL or has its length in
    /// bytes. Nothing changes them during `'a`.
    #[inline(always)]
    pub(super) unsafe fn new(
        starts: *const *const c_char,
        lengths: *const usize,
        count: usize,
        threads: Threads,
    ) -> Result<Self> {
        // SAFETY: by this function's contract.
        let (starts, lengths) = unsafe {
            (
                array("keys", starts, count)?,
                array("lengths", lengths, count)?,
            )
        };
        let mut keys = Self {
            starts,
            lengths,
            may_have_null: true,
        };
        keys.may_have_null = match count {
            ..FEWEST_FOR_VECTORS => keys.is_suspect(),
            _ => keys.is_any_part_suspect(threads),
        };
        if keys.may_have_null {
            for (at, (&start, &length)) in starts.iter().zip(lengths).enumerate() {
                // SAFETY: by this function's contract.
                unsafe { array("it", start, length) }.map_err(|e| e.within(format!("key {at}")))?;
            }
        }
        Ok(keys)
    }

    /// Whether a key may be NULL, or have an impossible length.
    #[inline(always)]
    fn is_suspect(self) -> bool {
        // The top bit of an address less 1 is set for NULL; this form lets the pass vectorise.
        let add = |bits, (start, length): (&*const c_char, &usize)| {
            bits | start.addr().wrapping_sub(1) | length
        };
        self.starts.iter().zip(self.lengths).fold(0, add) > isize::MAX as usize
    }

    #[inline]
    fn is_any_part_suspect(&self, threads: Threads) -> bool {
        threads.any_in_parts(&mut vec![(); self.starts.len()], |start, part| {
            let keys = self.part(start, part.len());
            vectorised(
                #[inline(always)]
                || keys.is_suspect(),
            )
        })
    }

    #[inline(always)]
    fn part(&self, start: usize, count: usize) -> Self {
        Self {
            starts: &self.starts[start..start + count],
            lengths: &self.lengths[start..start + count],
            ..*self
        }
    }

    /// Writes one result a key: by `one` if the keys are few, else by `many`, a chunk at a time.
    /// If the results are indexes, it returns whether any is `NO_SERVER`, which alone has the top bit.
    #[inline(always)]
    pub(super) fn fill(
        &self,
        results: &mut [MaybeUninit<u32>],
        threads: Threads,
        fewest_for_many: usize,
        one: impl Fn(&[u8]) -> u32,
        many: impl Sync + Fn(Measured, &mut [u32]),
    ) -> bool {
        if results.len() > FEW && results.len() >= fewest_for_many {
            return self.fill_in_chunks(results, threads, many);
        }
        let mut is_any_unplaced = false;
        for (result, key) in results.iter_mut().zip(self.iter()) {
            is_any_unplaced |= *result.write(one(key)) == u32::MAX;
        }
        is_any_unplaced
    }

    #[inline(never)]
    fn fill_in_chunks(
        &self,
        results: &mut [MaybeUninit<u32>],
        threads: Threads,
        many: impl Sync + Fn(Measured, &mut [u32]),
    ) -> bool {
        threads.any_in_parts(results, |start, results| {
            let (mut buffer, mut bits) = (KeyBuffer::default(), 0);
            for (start, results) in (start..).step_by(CHUNK).zip(results.chunks_mut(CHUNK)) {
                let (count, keys) = (results.len(), self.part(start, results.len()));
                results.fill(MaybeUninit::new(0));
                // SAFETY: the layout is the same, and the line above wrote every element.
                let results =
                    unsafe { slice::from_raw_parts_mut(results.as_mut_ptr().cast(), count) };
                many(buffer.measure(keys.iter()), results);
                bits = results.iter().fold(bits, |bits, result| bits | result);
            }
            bits == u32::MAX
        })
    }

    #[inline(always)]
    fn iter(self) -> impl Iterator<Item = &'a [u8]> {
        // Tested once, outside the loop, which can then copy keys by the vector.
        let may_have_null = self.may_have_null;
        (self.starts.iter().zip(self.lengths)).map(move |(&start, &length)| {
            let start = if may_have_null && start.is_null() {
                c"".as_ptr()
            } else {
                start
            };
            // SAFETY: `new` was promised these bytes, and checked that a NULL key has none.
            unsafe { slice::from_raw_parts(start.cast(), length) }
        })
    }
}
