//! `hashkit_st`. Callers embed it by value, so its layout is part of the interface.

use std::ffi::c_void;
use std::ptr::NonNull;

use crate::boundary::{allocate, release};
use crate::cipher::Key;
use crate::digest::NO_DIGEST;
use crate::function::{Function, HashFn};
use crate::names::Return;

/// Where C puts a struct's first one-bit field. The other bits of that byte mean nothing.
const FIRST_BIT: u8 = if cfg!(target_endian = "big") { 0x80 } else { 1 };

#[repr(C)]
pub struct Kit {
    base: Function,
    distribution: Function,
    is_base_same_distributed: u8,
    is_allocated: u8,
    key: Option<NonNull<Key>>,
}

impl Kit {
    pub fn key(&self) -> Option<&Key> {
        // SAFETY: the kit owns its key, which lives until `set_key`.
        self.key.map(|key| unsafe { key.as_ref() })
    }

    pub fn set_key(&mut self, key: Option<Key>) {
        // SAFETY: the old key came from `allocate`, and its only pointer is overwritten next.
        unsafe { release(self.key) };
        self.key = key.and_then(allocate);
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn hashkit_create(place: Option<NonNull<Kit>>) -> Option<NonNull<Kit>> {
    let kit = Kit {
        base: Function::default_hash(),
        distribution: Function::default_hash(),
        is_base_same_distributed: FIRST_BIT,
        is_allocated: if place.is_none() { FIRST_BIT } else { 0 },
        key: None,
    };
    let Some(place) = place else {
        return allocate(kit);
    };
    // SAFETY: the caller has room for a `hashkit_st`. It may be uninitialised, and is not read.
    unsafe { place.write(kit) };
    Some(place)
}

#[unsafe(no_mangle)]
unsafe extern "C" fn hashkit_clone(
    place: Option<NonNull<Kit>>,
    source: Option<NonNull<Kit>>,
) -> Option<NonNull<Kit>> {
    let Some(source) = source else {
        // SAFETY: the caller has room for a `hashkit_st`, or passes NULL.
        return unsafe { hashkit_create(place) };
    };
    if place == Some(source) {
        return place;
    }
    // SAFETY: the source is a live kit, and the new one is initialised, in other memory.
    let (source, clone) = unsafe { (source.as_ref(), hashkit_create(place)?.as_mut()) };
    clone.base = source.base;
    clone.distribution = source.distribution;
    clone.is_base_same_distributed = source.is_base_same_distributed;
    clone.set_key(source.key().cloned());
    Some(clone.into())
}

#[unsafe(no_mangle)]
unsafe extern "C" fn hashkit_free(place: Option<NonNull<Kit>>) {
    // SAFETY: the caller passes a live kit that nothing else is using, or NULL.
    let Some(kit) = place.map(|mut place| unsafe { place.as_mut() }) else {
        return;
    };
    kit.set_key(None);
    if kit.is_allocated & FIRST_BIT != 0 {
        // SAFETY: only a kit from `allocate` has this bit, and the caller is done with it.
        unsafe { release(place) };
    }
}

/// Encryption keys are not compared.
#[unsafe(no_mangle)]
extern "C" fn hashkit_compare(first: Option<&Kit>, second: Option<&Kit>) -> bool {
    first.zip(second).is_some_and(|(first, second)| {
        first.base == second.base
            && first.distribution == second.distribution
            && (first.is_base_same_distributed ^ second.is_base_same_distributed) & FIRST_BIT == 0
    })
}

#[unsafe(no_mangle)]
unsafe extern "C-unwind" fn hashkit_digest(
    kit: Option<&Kit>,
    key: *const u8,
    length: usize,
) -> u32 {
    // SAFETY: the caller passes `length` bytes or NULL.
    kit.map_or(NO_DIGEST, |kit| unsafe { kit.base.digest(key, length) })
}

macro_rules! export_accessors {
    ($field:ident: $get:ident, $set:ident, $set_custom:ident) => {
        #[unsafe(no_mangle)]
        extern "C" fn $get(kit: Option<&Kit>) -> u32 {
            kit.map_or(0, |kit| kit.$field.algorithm())
        }

        #[unsafe(no_mangle)]
        extern "C" fn $set(kit: Option<&mut Kit>, algorithm: u32) -> Return {
            kit.map_or(Return::InvalidArgument, |kit| kit.$field.set(algorithm))
        }

        #[unsafe(no_mangle)]
        unsafe extern "C" fn $set_custom(
            kit: Option<&mut Kit>,
            function: Option<HashFn>,
            context: *mut c_void,
        ) -> Return {
            kit.map_or(Return::InvalidArgument, |kit| {
                kit.$field.set_custom(function, context)
            })
        }
    };
}

export_accessors!(base: hashkit_get_function, hashkit_set_function, hashkit_set_custom_function);
export_accessors!(
    distribution: hashkit_get_distribution_function,
    hashkit_set_distribution_function,
    hashkit_set_custom_distribution_function
);
