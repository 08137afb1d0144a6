//! What the exports share: C's buffers, C's allocator, and a stop for panics.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::ptr::NonNull;
use std::slice;

/// The result of `work`, or `fallback` if it panics.
#[inline]
pub fn or_on_panic<T>(fallback: T, work: impl FnOnce() -> T) -> T {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or(fallback)
}

/// The caller's bytes. NULL stands only for none.
///
/// # Safety
///
/// `start` is NULL, or points to `length` bytes that don't change during `'a`.
#[inline]
pub unsafe fn bytes<'a>(start: *const u8, length: usize) -> Option<&'a [u8]> {
    if start.is_null() || length > isize::MAX as usize {
        cold();
        return (length == 0).then_some(&[]);
    }
    // SAFETY: not NULL and of a possible size; the caller vouches for the rest.
    Some(unsafe { slice::from_raw_parts(start, length) })
}

#[cold]
#[inline]
fn cold() {}

/// Moves `value` to memory that `free` releases. Unlike `Box`, it survives a lack of memory.
pub fn allocate<T>(value: T) -> Option<NonNull<T>> {
    const { assert!(align_of::<T>() <= align_of::<libc::max_align_t>()) };
    // SAFETY: `malloc` takes any size.
    let place = NonNull::new(unsafe { libc::malloc(size_of::<T>()) })?.cast();
    // SAFETY: the memory is new, and has the size and alignment of `T`.
    unsafe { place.write(value) };
    Some(place)
}

/// Drops and frees a value.
///
/// # Safety
///
/// `place` came from [`allocate`], and is not used again.
pub unsafe fn release<T>(place: Option<NonNull<T>>) {
    if let Some(place) = place {
        // SAFETY: `allocate` put a `T` there, in memory from `malloc`.
        unsafe {
            place.drop_in_place();
            libc::free(place.as_ptr().cast());
        }
    }
}
