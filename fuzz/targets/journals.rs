//! The journal of `warm`: as it comes, after a sound start, and as records with sound checksums.

#![no_main]

use shardhash::live::fuzzing::{journal_events, journal_of};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    journal_events(bytes);
    journal_events(&[&journal_of(std::iter::empty()), bytes].concat());
    let file = journal_of(bytes.split(|&byte| byte == b'\n'));
    if journal_events(&file).is_some() {
        // A run can be killed at any byte. Only a key that looks like a record could hide that.
        let cut = bytes.iter().map(|&byte| usize::from(byte)).sum::<usize>() % file.len();
        assert!(journal_events(&file[..cut]).is_some() || bytes.contains(&0));
    }
});
