//! The replies and log lines that `warm`, `sweep` and `resize` read.

#![no_main]

use shardhash::live::fuzzing::{log_line, meta_cas};

libfuzzer_sys::fuzz_target!(|line: &[u8]| {
    meta_cas(line);
    assert!(log_line(line).is_none_or(|key| key.len() < line.len()));
    if let Some(&bytes) = line.first_chunk() {
        let cas = u64::from_le_bytes(bytes);
        for start in ["HD c", "VA 5 f1 t-1 X W c", " exp=-30 la=3 cas="] {
            assert_eq!(meta_cas(format!("{start}{cas}").as_bytes()), Some(cas));
        }
    }
});
