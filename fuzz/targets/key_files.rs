//! A key file's bytes in every format, and keys that must come back from a table and a dump.

#![no_main]

use shardhash::fuzzing::keys_in_file;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    for format in [
        "", "lines", "null", "escaped", "listing", "table", "columns",
    ] {
        match keys_in_file(format, bytes) {
            Ok(keys) => assert!(keys.iter().all(|key| !key.is_empty())),
            Err(message) => shardhash_fuzz::check_message(&message),
        }
    }
    let keys = bytes.split(|byte| !byte.is_ascii_graphic());
    // A column of these is read as a dump's fields.
    let is_plain = |key: &&[u8]| !key.is_empty() && !key.starts_with(b"key=");
    let keys = Vec::from_iter(keys.filter(is_plain).map(<[u8]>::to_vec));
    let text = keys.iter().map(|key| String::from_utf8_lossy(key));
    let rows = text.map(|key| format!("1,\"{}\"\r\n", key.replace('"', "\"\"")));
    let table = format!("count,key\r\n{}", String::from_iter(rows));
    assert_eq!(keys_in_file("", table.as_bytes()).as_ref(), Ok(&keys));
    let escaped = |key: &Vec<u8>| String::from_iter(key.iter().map(|b| format!("%{b:02X}")));
    let dump = String::from_iter(
        keys.iter()
            .map(|key| format!("key={} exp=-1\n", escaped(key))),
    );
    assert_eq!(keys_in_file("", dump.as_bytes()), Ok(keys));
});
