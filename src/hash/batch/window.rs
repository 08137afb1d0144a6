//! Sixteen-byte loads that stay inside a key, for CPUs that can't mask a load by the byte.

use crate::hash::tail;

pub(super) const WINDOW: usize = 16;

/// A key, or a copy of it that is padded with zeros to the size of a window.
#[derive(Clone, Copy)]
pub(super) struct Padded<'a>(&'a [u8]);

impl<'a> Padded<'a> {
    /// Copies the short keys to `spare`.
    #[inline(always)]
    pub(super) fn all<const LANES: usize>(
        keys: &[&'a [u8]; LANES],
        spare: &'a mut [[u8; WINDOW]; LANES],
    ) -> [Self; LANES] {
        let mut padded = [Self(&[0; WINDOW]); LANES];
        for ((padded, key), spare) in padded.iter_mut().zip(keys).zip(spare) {
            *padded = if key.len() < WINDOW {
                *spare = tail::whole(key).to_le_bytes();
                Self(spare)
            } else {
                Self(key)
            };
        }
        padded
    }

    /// The window at `offset`, or the last one if that would overrun the key.
    ///
    /// The caller shifts out the bytes by which it was moved back.
    #[inline(always)]
    pub(super) fn window(self, offset: usize) -> &'a [u8; WINDOW] {
        let start = offset.min(self.0.len() - WINDOW);
        // SAFETY: `all` made the slice at least a window long, and `start` leaves room for one.
        unsafe { &*self.0.as_ptr().add(start).cast() }
    }
}
