//! A server's certificate that is also one of those trusted.

#![no_main]

use shardhash::live::fuzzing::is_for_localhost;

libfuzzer_sys::fuzz_target!(|certificate: &[u8]| {
    if is_for_localhost(certificate, 2_000_000_000) {
        let is_name = |text: &[u8]| text.eq_ignore_ascii_case(b"localhost");
        assert!(certificate.windows(9).any(is_name));
    }
    assert!(!is_for_localhost(certificate, u64::MAX));
});
