//! Changing a cluster while other threads look keys up.

use std::ptr;
use std::sync::Arc;

use arc_swap::ArcSwap;

use super::arguments::{cluster, null};
use super::attach::{Layout, note_state};
use super::errors::{shardhash_return_t, status, value_or};
use super::handle::shardhash_st;
use crate::Result;

/// The current state of a cluster that changes while threads read it.
///
/// A writer changes a handle of its own and publishes it. A reader acquires the current state,
/// looks up as many keys as it likes, and releases it. It sees one whole state throughout, and
/// never waits for a lock or for a ring to be built. Any thread may publish or acquire at any time.
pub struct shardhash_shared_st(pub(super) Arc<ArcSwap<Published>>);

/// One state of a shared cluster.
pub(super) struct Published {
    pub(super) state: Arc<shardhash_st>,
    pub(super) layout: Layout,
}

/// # Safety
/// As [`cluster`].
unsafe fn prepared_copy(handle: *const shardhash_st) -> Result<Arc<Published>> {
    // SAFETY: the contract is the same.
    let original = unsafe { cluster(handle) }?;
    original.prepare();
    Ok(Arc::new(Published {
        state: Arc::new(shardhash_st(original.clone())),
        layout: Layout::of(original),
    }))
}

/// Shares a copy of `handle`, which stays the caller's. NULL on error.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn shardhash_shared_create(
    handle: *const shardhash_st,
) -> *mut shardhash_shared_st {
    value_or(ptr::null_mut(), || {
        // SAFETY: the header's rules keep the handle live and unchanged.
        let state = unsafe { prepared_copy(handle) }?;
        let shared = shardhash_shared_st(Arc::new(ArcSwap::new(state)));
        Ok(Box::into_raw(Box::new(shared)))
    })
}

/// Builds the ring of `handle`, which stays the caller's, then makes a copy the current state.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn shardhash_shared_publish(
    shared: *mut shardhash_shared_st,
    handle: *const shardhash_st,
) -> shardhash_return_t {
    status(|| {
        // SAFETY: the header's rules keep both live, and the handle unchanged.
        let (shared, state) = unsafe { (shared.as_ref(), prepared_copy(handle)?) };
        let shared = shared.ok_or_else(|| null("shared"))?;
        note_state(shared, &state);
        shared.0.store(state);
        Ok(())
    })
}

/// The current state, for any call that takes a const handle. It stays as it is until
/// `shardhash_shared_release`; never pass it to `shardhash_free`. NULL on error.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn shardhash_shared_acquire(
    shared: *const shardhash_shared_st,
) -> *const shardhash_st {
    value_or(ptr::null(), || {
        // SAFETY: the header's rules keep it live.
        let shared = unsafe { shared.as_ref() }.ok_or_else(|| null("shared"))?;
        Ok(Arc::into_raw(Arc::clone(&shared.0.load().state)))
    })
}

/// Gives back a state from `shardhash_shared_acquire`, on any thread. NULL is ignored.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn shardhash_shared_release(state: *const shardhash_st) {
    if !state.is_null() {
        // SAFETY: it came from `Arc::into_raw`, and the caller gives up that reference.
        drop(unsafe { Arc::from_raw(state) });
    }
}

/// Frees `shared`, once no other call uses it. Acquired states last until they are released.
/// NULL is ignored.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn shardhash_shared_free(shared: *mut shardhash_shared_st) {
    if !shared.is_null() {
        // SAFETY: `shardhash_shared_create` boxed it, and the caller gives it up.
        drop(unsafe { Box::from_raw(shared) });
    }
}
