//! The journal of `resize`: as it comes, and after a sound first line.

#![no_main]

use shardhash::live::fuzzing::resize_journal;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    for file in [bytes, &[b"shardhash resize journal 1\n", bytes].concat()] {
        match resize_journal(file) {
            Ok(written) => assert_eq!(resize_journal(&written), Ok(written)),
            Err(message) => shardhash_fuzz::check_message(&message),
        }
    }
});
