//! The lines of a reply to `lru_crawler metadump`.

#![no_main]

use shardhash::live::fuzzing::dump_line;

libfuzzer_sys::fuzz_target!(|line: &[u8]| {
    match dump_line(line) {
        Ok(key) => assert!(!key.is_empty() && key.len() < line.len()),
        Err(message) => shardhash_fuzz::check_message(&message),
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
