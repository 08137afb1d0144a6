//! Memory for a large look-up table.

/// Zeroed words. They sit on huge pages if they are many, since a random read would otherwise miss
/// the address cache as well as the data cache.
pub(crate) fn zeroed(count: usize) -> Box<[u32]> {
    // The allocator leaves a large block untouched, so the advice comes before the first fault.
    let mut words = vec![0; count].into_boxed_slice();
    ask_for_huge_pages(&mut words);
    words
}

#[cfg(all(target_os = "linux", not(miri)))]
fn ask_for_huge_pages(words: &mut [u32]) {
    use std::ffi::{c_int, c_void};

    const HUGE_PAGE: usize = 2 << 20;
    const MADV_HUGEPAGE: c_int = 14;
    unsafe extern "C" {
        fn madvise(start: *mut c_void, bytes: usize, advice: c_int) -> c_int;
    }

    if size_of_val(words) < 2 * HUGE_PAGE {
        return;
    }
    let skipped = words.as_ptr().align_offset(HUGE_PAGE);
    let aligned = &mut words[skipped..];
    let bytes = size_of_val(aligned) / HUGE_PAGE * HUGE_PAGE;
    // SAFETY: the range is whole pages within `words`, and this advice changes no byte of them.
    // If it is refused, the table works on the pages that it has.
    unsafe { madvise(aligned.as_mut_ptr().cast(), bytes, MADV_HUGEPAGE) };
}

#[cfg(not(all(target_os = "linux", not(miri))))]
fn ask_for_huge_pages(_: &mut [u32]) {}
