//! The lines of a reply to `lru_crawler metadump`.

#![no_main]

use shardhash::live::fuzzing::dump_line;

libfuzzer_sys::fuzz_target!(|line: &[u8]| {
    match dump_line(line) {
        Ok(key) => assert!(!key.is_empty() && key.len() < line.len()),
        // The server's words must not reach a terminal as they are, or at any length.
        Err(message) => assert!(message.len() < 2000 && !message.contains(char::is_control)),
    }
    if !line.is_empty() {
        let escape = |&byte: &u8| match byte.is_ascii_alphanumeric() {
            true => char::from(byte).to_string(),
            false => format!("%{byte:02X}"),
        };
        let key: String = line.iter().map(escape).collect();
        let read = dump_line(format!("key={key} exp=-1").as_bytes());
        assert_eq!(read.as_deref(), Ok(line));
    }
});
