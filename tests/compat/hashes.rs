//! Hash values, with `char` signed (x86-64) and unsigned (arm64 Linux).

use shardhash::{Char, Hash};

use crate::recording::Recording;

fn check(file: &str, char: Char, hash_count: usize) {
    let recording = Recording::load(file);
    let hashes = recording.json["hashes"].as_object().unwrap();
    assert_eq!(hashes.len(), hash_count);
    for (name, recorded) in hashes {
        let hash: Hash = name.parse().unwrap();
        let ours: Vec<u32> = recording
            .keys
            .iter()
            .map(|key| hash.digest(key, char))
            .collect();
        recording.assert_answers(&ours, recorded, name);
    }
}

#[test]
fn libhashkit_with_signed_char() {
    check("hashes-signed", Char::Signed, 10);
}

#[test]
fn libhashkit_with_unsigned_char() {
    check("hashes-unsigned", Char::Unsigned, 10);
}

#[test]
fn hsieh_with_signed_char() {
    check("hsieh-signed", Char::Signed, 1);
}

#[test]
fn hsieh_with_unsigned_char() {
    check("hsieh-unsigned", Char::Unsigned, 1);
}
