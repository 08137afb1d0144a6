//! From keys to servers and hash values.

use std::ffi::c_char;

use shardhash_placement::NO_SERVER;
use shardhash_placement::threads::Threads;

use super::arguments::{array, cluster, output};
use super::errors::{shardhash_return_t, status, value_or};
use super::handle::shardhash_st;
use super::keys::Keys;
use crate::{Char, Cluster, Error, Hash, Result};

/// Builds the ring now, which the first look-up after a change would otherwise do. Call it before
/// fork(), and the children share one ring. A child never waits for a ring that its parent had not
/// finished: it builds its own.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn shardhash_prepare(handle: *const shardhash_st) -> shardhash_return_t {
    // SAFETY: the header's rules keep the handle live and unchanged.
    status(|| unsafe { cluster(handle) }.map(Cluster::prepare))
}

/// The index of the server that holds `key`; `UINT32_MAX` if there is none, or on error.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn shardhash_generate_hash(
    handle: *const shardhash_st,
    key: *const c_char,
    length: usize,
) -> u32 {
    value_or(NO_SERVER, || {
        // SAFETY: the header's rules keep the handle live and unchanged, and give `key` its bytes.
        let (cluster, key) = unsafe { (cluster(handle)?, array("key", key.cast::<u8>(), length)?) };
        Ok(cluster.index(key)? as u32)
    })
}

/// `shardhash_generate_hash` for a key as the server shows it, prefix and all. It is an error if the
/// key lacks the prefix, or may be the digest of a long key.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn shardhash_generate_hash_stored(
    handle: *const shardhash_st,
    key: *const c_char,
    length: usize,
) -> u32 {
    value_or(NO_SERVER, || {
        // SAFETY: the header's rules keep the handle live and unchanged, and give `key` its bytes.
        let (cluster, key) = unsafe { (cluster(handle)?, array("key", key.cast::<u8>(), length)?) };
        Ok(cluster.index_stored(key)? as u32)
    })
}

/// `shardhash_generate_hash` for `count` keys, several times faster than a loop. If a key has no
/// server its index is `UINT32_MAX`, and the result is `SHARDHASH_NO_SERVERS`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn shardhash_generate_hash_many(
    handle: *const shardhash_st,
    keys: *const *const c_char,
    lengths: *const usize,
    count: usize,
    indexes: *mut u32,
) -> shardhash_return_t {
    status(|| {
        // SAFETY: the header's rules keep the handle live and unchanged, and size the arrays.
        unsafe {
            match count {
                // With the count known, the compiler drops three loops and their set-up.
                1 => index_many(handle, keys, lengths, 1, indexes, Threads::ONE),
                _ => index_many(handle, keys, lengths, count, indexes, Threads::ONE),
            }
        }
    })
}

/// `shardhash_generate_hash_many` on at most `threads` threads at a time, the caller's among them.
/// 0 means one for each core that the process may use. Under 32,768 keys start none; more have one
/// for each 16,384, up to 256 or as many as the system allows. A custom hash is called from them
/// all. They have ended when the call returns, and no pool is kept, so a child of `fork` may call it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn shardhash_generate_hash_many_threaded(
    handle: *const shardhash_st,
    keys: *const *const c_char,
    lengths: *const usize,
    count: usize,
    indexes: *mut u32,
    threads: u32,
) -> shardhash_return_t {
    let threads = Threads::at_most(threads as usize);
    // SAFETY: the header's rules keep the handle live and unchanged, and size the arrays.
    status(|| unsafe { index_many(handle, keys, lengths, count, indexes, threads) })
}

/// # Safety
/// As [`cluster`], [`Keys::new`] and [`output`].
#[inline(always)]
unsafe fn index_many(
    handle: *const shardhash_st,
    keys: *const *const c_char,
    lengths: *const usize,
    count: usize,
    indexes: *mut u32,
    threads: Threads,
) -> Result<()> {
    // SAFETY: by this function's contract.
    let (cluster, keys, indexes) = unsafe {
        (
            cluster(handle)?,
            Keys::new(keys, lengths, count, threads)?,
            output("indexes", indexes, count)?,
        )
    };
    let placement = cluster.placement();
    let is_any_unplaced = keys.fill(
        indexes,
        threads,
        placement.fewest_for_batch(),
        |key| placement.index(key),
        |keys, indexes| placement.index_measured(None, keys, indexes),
    );
    cluster.check_all_placed(if is_any_unplaced { &[NO_SERVER] } else { &[] })
}

/// The value of a `SHARDHASH_HASH_*` for `key`, with this machine's `char`; `UINT32_MAX` on error.
/// That is a possible hash value too: `shardhash_generate_hash_value_many` tells them apart.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn shardhash_generate_hash_value(
    key: *const c_char,
    length: usize,
    hash: u32,
) -> u32 {
    // A jump to a function with its hash inlined: a call more would show on short keys.
    static FUNCTIONS: [unsafe extern "C" fn(*const c_char, usize) -> u32; Hash::ALL.len()] = [
        value::<0>,
        value::<1>,
        value::<2>,
        value::<3>,
        value::<4>,
        value::<5>,
        value::<6>,
        value::<7>,
        value::<8>,
        value::<9>,
        value::<10>,
    ];
    // SAFETY: the header's rules give `key` its bytes.
    unsafe {
        match FUNCTIONS.get(hash as usize) {
            Some(function) if !key.is_null() && length <= isize::MAX as usize => {
                function(key, length)
            }
            _ => checked_value(key, length, hash),
        }
    }
}

/// # Safety
/// `key` is not NULL, and has `length` bytes.
unsafe extern "C" fn value<const NUMBER: usize>(key: *const c_char, length: usize) -> u32 {
    // SAFETY: by this function's contract.
    let key = unsafe { std::slice::from_raw_parts(key.cast(), length) };
    value_or(u32::MAX, || {
        Ok(const { Hash::ALL[NUMBER] }.digest(key, Char::NATIVE))
    })
}

/// # Safety
/// As [`array`].
#[cold]
#[inline(never)]
unsafe extern "C" fn checked_value(key: *const c_char, length: usize, hash: u32) -> u32 {
    value_or(u32::MAX, || {
        // SAFETY: by this function's contract.
        let key = unsafe { array("key", key.cast::<u8>(), length) }?;
        Ok(numbered_hash(hash)?.digest(key, Char::NATIVE))
    })
}

/// `shardhash_generate_hash_value` for `count` keys, several times faster than a loop.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn shardhash_generate_hash_value_many(
    keys: *const *const c_char,
    lengths: *const usize,
    count: usize,
    hash: u32,
    values: *mut u32,
) -> shardhash_return_t {
    status(|| {
        let hash = numbered_hash(hash)?;
        // SAFETY: the header's rules size the arrays.
        let (keys, values) = unsafe {
            (
                Keys::new(keys, lengths, count, Threads::ONE)?,
                output("values", values, count)?,
            )
        };
        keys.fill(
            values,
            Threads::ONE,
            hash.fewest_for_batch(),
            |key| hash.digest(key, Char::NATIVE),
            |keys, values| hash.digest_measured(keys, Char::NATIVE, values),
        );
        Ok(())
    })
}

/// The servers that hold a copy of `key`: its own, then one for each replica, which libmemcached
/// writes only under `SHARDHASH_BEHAVIOR_BINARY_PROTOCOL`. Writes up to `capacity` indexes, and
/// returns how many there are in all; 0 on error.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn shardhash_replicas(
    handle: *const shardhash_st,
    key: *const c_char,
    length: usize,
    indexes: *mut u32,
    capacity: usize,
) -> usize {
    value_or(0, || {
        // SAFETY: the header's rules keep the handle live and unchanged, and size the arrays.
        let (cluster, key, indexes) = unsafe {
            let key = array("key", key.cast::<u8>(), length)?;
            (cluster(handle)?, key, output("indexes", indexes, capacity)?)
        };
        let mut count = 0;
        for replica in cluster.holder_indexes(key, cluster.index(key)?) {
            if let Some(index) = indexes.get_mut(count) {
                index.write(replica as u32);
            }
            count += 1;
        }
        Ok(count)
    })
}

/// The ring's points, lowest first: each one's hash value, and its server's index. Writes up to
/// `capacity` of each, and returns how many there are in all; 0 without a ring, or on error.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn shardhash_ring_points(
    handle: *const shardhash_st,
    values: *mut u32,
    indexes: *mut u32,
    capacity: usize,
) -> usize {
    value_or(0, || {
        // SAFETY: the header's rules keep the handle live and unchanged, and size the arrays.
        let (cluster, values, indexes) = unsafe {
            let values = output("values", values, capacity)?;
            (
                cluster(handle)?,
                values,
                output("indexes", indexes, capacity)?,
            )
        };
        let points = cluster
            .placement()
            .table()
            .map(|table| table.points())
            .unwrap_or_default();
        for ((value, index), point) in values.iter_mut().zip(indexes).zip(&points) {
            value.write(point.value);
            index.write(point.owner);
        }
        Ok(points.len())
    })
}

#[inline]
fn numbered_hash(number: u32) -> Result<Hash> {
    #[cold]
    fn unknown(number: u32) -> Error {
        let fix = "use one from SHARDHASH_HASH_DEFAULT to SHARDHASH_HASH_MURMUR3";
        Error::invalid(format!("unknown hash {number}; {fix}"))
    }
    Hash::from_number(number).ok_or_else(|| unknown(number))
}
