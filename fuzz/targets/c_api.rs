//! The C API beside libmemcached. The input chooses the calls of tests/compat/c, whose servers are
//! all on loopback, and supplies keys.

#![no_main]

use shardhash as _;

#[link(name = "compare", kind = "static")]
#[link(name = "memcached")]
#[link(name = "hashkit")]
unsafe extern "C" {
    fn compare_calls(seed: u64, script: *const u8, length: usize) -> usize;
}

libfuzzer_sys::fuzz_target!(|script: &[u8]| {
    // SAFETY: it reads `length` bytes during the call, and libFuzzer calls from one thread.
    unsafe { compare_calls(0, script.as_ptr(), script.len()) };
});
