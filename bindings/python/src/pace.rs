//! How many keys a batch takes at a time, and when it lets other threads run.

use pyo3::prelude::*;

/// Keys looked up for each release of the GIL. Taking it back from a busy thread takes 5 ms, so
/// this is large.
pub const CHUNK: usize = 1 << 16;

/// Fewer keys than this take too little time for another thread to gain by it.
pub const RELEASE_GIL_FROM: usize = 2048;

/// Keys gathered at a time: few enough to be in the first cache still when they are hashed.
pub const GATHERED: usize = 256;

pub fn detach_if_long<T: Send>(
    py: Python<'_>,
    keys: usize,
    look_up: impl FnOnce() -> T + Send,
) -> T {
    match keys < RELEASE_GIL_FROM {
        true => look_up(),
        false => py.detach(look_up),
    }
}
