//! Sixteen-byte loads that stay inside a key, for CPUs that can't mask a load by the byte.

use std::hint::select_unpredictable;

pub(super) const WINDOW: usize = 16;

/// The window at `offset`, moved back by as many bytes as it would overrun the key.
///
/// A key that is shorter than a window gives zeros.
#[inline(always)]
pub(super) fn at(key: &[u8], offset: usize) -> &[u8; WINDOW] {
    let bytes = select_unpredictable(key.len() < WINDOW, &[0; WINDOW][..], key);
    let start = offset.min(bytes.len() - WINDOW);
    // SAFETY: `bytes` is at least a window long, and `start` leaves room for one.
    unsafe { &*bytes.as_ptr().add(start).cast() }
}
