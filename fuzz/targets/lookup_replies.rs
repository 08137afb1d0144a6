//! Replies to `me`, `mg` and `gets`, and the headers of the binary protocol.

#![no_main]

use shardhash::live::fuzzing::{binary_body_bytes, lookup_cas};

libfuzzer_sys::fuzz_target!(|reply: &[u8]| {
    lookup_cas(reply, b"k");
    let is_header = reply.len() == 24 && reply[0] == 0x81;
    assert_eq!(binary_body_bytes(reply).is_some(), is_header);
    if let Some(&bytes) = reply.first_chunk() {
        let cas = u64::from_le_bytes(bytes);
        for start in ["ME k exp=-1 la=3 cas=", "HD l3 c", "VALUE k 0 5 "] {
            let line = format!("{start}{cas}");
            assert_eq!(lookup_cas(line.as_bytes(), b"k"), Some(cas));
        }
    }
});
