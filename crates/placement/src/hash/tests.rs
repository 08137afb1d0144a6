//! The scalar code against independent crates, and every back end against the scalar code.

use std::hash::Hasher;

use ::md5::Digest;
use proptest::collection::{SizeRange, vec};
use proptest::prelude::*;
use proptest::sample::select;

use super::algorithm::Algorithm;
use super::jenkins::Jenkins;
use super::one_at_a_time::OneAtATime;
use super::testing::{sample, seeded};
use super::{Backend, Char, Hash, Md5, batch, in_chunks};

const CHARS: [Char; 2] = [Char::Signed, Char::Unsigned];

fn bytes(length: impl Into<SizeRange>) -> impl Strategy<Value = Vec<u8>> {
    vec(any::<u8>(), length)
}

/// Checks every hash on every back end that this CPU has.
fn assert_batches_match(keys: &[impl AsRef<[u8]>]) {
    let keys: Vec<&[u8]> = keys.iter().map(AsRef::as_ref).collect();
    let lengths: Vec<usize> = keys.iter().map(|key| key.len()).collect();
    for (&hash, char) in Hash::ALL
        .iter()
        .flat_map(|hash| CHARS.map(|char| (hash, char)))
    {
        let expected: Vec<u32> = keys.iter().map(|key| hash.digest(key, char)).collect();
        for (name, backend) in Backend::to_test() {
            let mut digests = vec![0x5555_5555; keys.len()];
            in_chunks(&keys, &mut digests, |keys, to| {
                hash.digest_on(backend, keys, char, to)
            });
            assert_eq!(digests, expected, "{hash}, {char}, {name}, {lengths:?}");
        }
    }
    let expected: Vec<[u32; 4]> = keys.iter().map(|key| Md5::one(key)).collect();
    for (name, backend) in Backend::to_test() {
        let mut words = vec![[0; 4]; keys.len()];
        in_chunks(&keys, &mut words, |keys, to| {
            batch::hash::<Md5, 4>(backend, keys, to)
        });
        assert_eq!(words, expected, "whole MD5, {name}, {lengths:?}");
    }
    #[cfg(target_arch = "x86_64")]
    for (way, batch) in super::crc::batches(Backend::to_test().next().unwrap().1).enumerate() {
        let mut found = vec![[0]; keys.len()];
        in_chunks(&keys, &mut found, |keys, to| batch.hash(keys, to));
        let expected = Vec::from_iter(keys.iter().map(|key| [crc32fast::hash(key)]));
        assert_eq!(found, expected, "whole CRC-32, way {way}, {lengths:?}");
    }
    // One hash for each loop over a vector's keys: the model is slow to compile.
    assert_model_matches::<OneAtATime<true>, 1>(&keys, &lengths);
    assert_model_matches::<Jenkins, 1>(&keys, &lengths);
    assert_model_matches::<Md5, 4>(&keys, &lengths);
}

fn assert_model_matches<A: Algorithm<WORDS>, const WORDS: usize>(
    keys: &[&[u8]],
    lengths: &[usize],
) {
    let expected: Vec<_> = keys.iter().map(|key| A::one(key)).collect();
    let (mut found, name) = (vec![[0; WORDS]; keys.len()], std::any::type_name::<A>());
    in_chunks(keys, &mut found, batch::by_model::<A, WORDS>);
    assert_eq!(found, expected, "{name}, the model, {lengths:?}");
}

fn assert_scalar_code_matches(key: &[u8]) {
    // Not crc32fast, which is the scalar code.
    const CRC32: ::crc::Crc<u32> = ::crc::Crc::<u32>::new(&::crc::CRC_32_ISO_HDLC);
    let digest = |hash: Hash| hash.digest(key, Char::Unsigned);

    let md5 = ::md5::Md5::digest(key);
    let words = <Md5 as Algorithm<4>>::one(key);
    assert_eq!(words.map(u32::to_le_bytes).as_flattened(), &md5[..]);
    assert_eq!(digest(Hash::Md5).to_le_bytes(), md5[..4]);

    assert_eq!(digest(Hash::Crc), (CRC32.checksum(key) >> 16) & 0x7fff);

    let mut fnv = ::fnv::FnvHasher::default();
    fnv.write(key);
    assert_eq!(digest(Hash::Fnv1a64), fnv.finish() as u32);

    let seed = (key.len() as u32).wrapping_mul(0xdead_beef);
    let murmur3 = ::murmur3::murmur3_32_of_slice(key, seed);
    assert_eq!(digest(Hash::Murmur3), murmur3);
}

#[test]
fn scalar_code_matches_independent_crates() {
    proptest!(seeded(8), |(key in bytes(300))| {
        (0..=key.len()).for_each(|length| assert_scalar_code_matches(&key[..length]));
    });
}

/// Each key is an allocation of its own, so that Miri sees a read past either end.
#[test]
fn small_batches_match() {
    let key = |length: usize| Box::from_iter((0..length).map(|at| (at * 89 + length) as u8));
    for length in [0, 1, 2, 3, 4, 7, 8, 11, 12, 13, 16, 55, 56, 64, 65] {
        assert_scalar_code_matches(&key(length));
    }
    for lengths in [0..17, 50..67] {
        assert_batches_match(&Vec::from_iter(lengths.map(key)));
    }
}

#[test]
fn batches_of_each_length_match() {
    for length in 0..=300 {
        // Enough for four registers of 16 lanes, then two, one, and a partly filled one.
        proptest!(seeded(1), |(keys in vec(bytes(length), 127))| assert_batches_match(&keys));
    }
}

#[test]
fn batches_of_mixed_lengths_and_any_count_match() {
    let few = |bound: usize| vec(bytes(0..bound), 0..=130);
    let chunks = |bound: usize| {
        select(&[255, 256, 257, 1000]).prop_flat_map(move |count| vec(bytes(0..bound), count))
    };
    for bound in [4, 20, 56, 64, 130, 301] {
        proptest!(seeded(100), |(keys in few(bound))| assert_batches_match(&keys));
        proptest!(seeded(8), |(keys in chunks(bound))| assert_batches_match(&keys));
    }
}

#[test]
fn batches_of_close_lengths_match() {
    // Each way to load keys serves a range of lengths, which wider mixtures never keep to.
    let bounds = [4, 8, 9, 16, 17, 32, 33, 48, 49, 55, 64, 65, 80, 127];
    for (at, &shortest) in bounds.iter().enumerate() {
        for &longest in &bounds[at + 1..] {
            let keys = vec(bytes(shortest..=longest), 120);
            proptest!(seeded(1), |(keys in keys)| assert_batches_match(&keys));
        }
    }
}

#[test]
fn very_long_keys_among_short_ones_match() {
    let long = sample(bytes(66_000));
    let mut keys: Vec<&[u8]> = (0..200)
        .map(|start| &long[start..start + start % 40])
        .collect();
    for place in 0..40 {
        // Some are just short enough for a lane, and some are not.
        keys[5 * place] = &long[..65_510 + place];
    }
    keys[1] = &long[..2000];
    assert_batches_match(&keys);
}

#[cfg(unix)]
#[test]
fn no_byte_outside_a_key_is_read() {
    // SAFETY: `sysconf` has no preconditions.
    let size = unsafe { libc::sysconf(libc::_SC_PAGESIZE) } as usize;
    let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS;
    // SAFETY: this maps three new pages, and the slice covers only the middle one, once it is
    // readable and writable. They stay mapped until the process ends.
    let page = unsafe {
        let pages = libc::mmap(
            std::ptr::null_mut(),
            3 * size,
            libc::PROT_NONE,
            flags,
            -1,
            0,
        );
        assert_ne!(pages, libc::MAP_FAILED);
        let middle = pages.byte_add(size);
        assert_eq!(
            libc::mprotect(middle, size, libc::PROT_READ | libc::PROT_WRITE),
            0
        );
        std::slice::from_raw_parts_mut(middle.cast::<u8>(), size)
    };
    page.copy_from_slice(&sample(bytes(size)));
    for length in 0..=300 {
        // Longer keys keep the lanes running after those at the page's edges have ended.
        let keys = [
            &page[..length],
            &page[size - length..],
            &page[..length | 63],
        ];
        assert_batches_match(&keys.repeat(16));
        // So do keys that are alike, and fill the widest vectors.
        let keys = [
            keys[0],
            keys[1],
            &page[..length + 1],
            &page[size - length - 1..],
        ];
        assert_batches_match(&keys.repeat(16));
    }
}

#[test]
#[should_panic(expected = "each key needs one digest")]
fn too_few_digests_are_refused() {
    Hash::Md5.digest_many(&[b"a", b"b"], Char::NATIVE, &mut [0]);
}

#[test]
fn names_and_numbers_lead_back_to_their_hash() {
    for &hash in Hash::ALL {
        assert_eq!(hash.to_string().to_uppercase().parse(), Ok(hash));
        assert_eq!(Hash::from_number(hash.number()), Some(hash));
    }
    for char in CHARS {
        assert_eq!(char.to_string().parse(), Ok(char));
    }
}

#[test]
fn an_unknown_name_is_refused_with_the_nearest() {
    let message = "jenkis".parse::<Hash>().unwrap_err().to_string();
    assert!(message.contains(r#"did you mean "jenkins"?"#), "{message}");
}
