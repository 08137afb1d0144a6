//! Memory for a large look-up table.

use std::ops::{Deref, DerefMut};
use std::ptr::NonNull;

const HUGE_PAGE: usize = 2 << 20;

/// Words that sit on huge pages if they are many, since a random read would otherwise miss the
/// address cache as well as the data cache.
#[derive(Debug)]
pub(crate) struct TableMemory {
    /// Its own: from `pages::map` if `is_mapped`, and else from a `Box`.
    words: NonNull<[u32]>,
    pub(crate) is_mapped: bool,
}

// SAFETY: it owns its words as a `Box<[u32]>` would.
unsafe impl Send for TableMemory {}
// SAFETY: as above.
unsafe impl Sync for TableMemory {}

impl TableMemory {
    pub(crate) fn zeroed(count: usize) -> Self {
        // The allocator may hand out pages that are in use already, and those stay small.
        let is_large = count >= 2 * HUGE_PAGE / size_of::<u32>();
        let mapped = is_large.then(|| pages::map(count)).flatten();
        Self {
            words: mapped.unwrap_or_else(|| Box::leak(vec![0; count].into_boxed_slice()).into()),
            is_mapped: mapped.is_some(),
        }
    }
}

impl Deref for TableMemory {
    type Target = [u32];

    #[inline(always)]
    fn deref(&self) -> &[u32] {
        // SAFETY: the words are initialised, and last as long as `self`.
        unsafe { self.words.as_ref() }
    }
}

impl DerefMut for TableMemory {
    fn deref_mut(&mut self) -> &mut [u32] {
        // SAFETY: as in `deref`, and nothing else points to them.
        unsafe { self.words.as_mut() }
    }
}

impl Drop for TableMemory {
    fn drop(&mut self) {
        // SAFETY: the words go back where `zeroed` got them, and are not used again.
        unsafe {
            match self.is_mapped {
                true => pages::unmap(self.words),
                false => drop(Box::from_raw(self.words.as_ptr())),
            }
        }
    }
}

/// Declared here, with these CPUs' numbers, to spare the crate two dependencies.
#[cfg(all(
    target_os = "linux",
    any(target_arch = "x86_64", target_arch = "aarch64"),
    target_pointer_width = "64",
    not(miri)
))]
mod pages {
    use std::ffi::{c_int, c_void};
    use std::ptr::{self, NonNull};

    const READ_AND_WRITE: c_int = 0x1 | 0x2;
    const PRIVATE_AND_ANONYMOUS: c_int = 0x2 | 0x20;
    const MADV_HUGEPAGE: c_int = 14;

    unsafe extern "C" {
        fn mmap(
            at: *mut c_void,
            bytes: usize,
            access: c_int,
            flags: c_int,
            file: c_int,
            offset: i64,
        ) -> *mut c_void;
        fn madvise(start: *mut c_void, bytes: usize, advice: c_int) -> c_int;
        fn munmap(start: *mut c_void, bytes: usize) -> c_int;
    }

    /// `count` words of fresh zeros, unless the system refuses.
    pub(super) fn map(count: usize) -> Option<NonNull<[u32]>> {
        let bytes = count.checked_mul(size_of::<u32>())?;
        // SAFETY: with no address given, a new mapping replaces nothing.
        let start = unsafe {
            mmap(
                ptr::null_mut(),
                bytes,
                READ_AND_WRITE,
                PRIVATE_AND_ANONYMOUS,
                -1,
                0,
            )
        };
        let start = NonNull::new(start).filter(|start| start.addr().get() != usize::MAX)?;
        // SAFETY: the range is that mapping. It is only advice: the table works on any pages.
        unsafe { madvise(start.as_ptr(), bytes, MADV_HUGEPAGE) };
        Some(NonNull::slice_from_raw_parts(start.cast(), count))
    }

    /// # Safety
    /// `words` came from [`map`], and are not used again.
    pub(super) unsafe fn unmap(words: NonNull<[u32]>) {
        // SAFETY: by this function's contract.
        unsafe { munmap(words.as_ptr().cast(), words.len() * size_of::<u32>()) };
    }
}

#[cfg(not(all(
    target_os = "linux",
    any(target_arch = "x86_64", target_arch = "aarch64"),
    target_pointer_width = "64",
    not(miri)
)))]
mod pages {
    use std::ptr::NonNull;

    pub(super) fn map(_: usize) -> Option<NonNull<[u32]>> {
        None
    }

    pub(super) unsafe fn unmap(_: NonNull<[u32]>) {}
}
