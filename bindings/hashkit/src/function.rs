//! One of the two hash functions in a `hashkit_st`.

use std::ffi::c_void;
use std::ptr;

use shardhash::Hash;

use crate::digest::{NO_DIGEST, digest};
use crate::names::{HASH_CUSTOM, HASH_MAX, Return};
use crate::optional::{is_missing, taken_for};

/// `hashkit_hash_fn`. A C++ caller's own may throw.
pub type HashFn = unsafe extern "C-unwind" fn(*const u8, usize, *mut c_void) -> u32;

/// A hash is known by its address, so every use takes it from this one table.
static BUILT_IN: [HashFn; HASH_CUSTOM as usize] = [
    built_in::<0>,
    built_in::<1>,
    built_in::<2>,
    built_in::<3>,
    built_in::<4>,
    built_in::<5>,
    built_in::<6>,
    built_in::<7>,
    built_in::<8>,
    built_in::<9>,
    built_in::<10>,
];

unsafe extern "C-unwind" fn built_in<const NUMBER: usize>(
    key: *const u8,
    length: usize,
    _context: *mut c_void,
) -> u32 {
    // SAFETY: the caller passes `length` bytes or NULL.
    unsafe { digest(const { Hash::ALL[NUMBER] }, key, length) }
}

/// Nothing unwinds from it. Being allowed to lets it end with a jump.
#[unsafe(no_mangle)]
unsafe extern "C-unwind" fn libhashkit_digest(
    key: *const u8,
    length: usize,
    algorithm: u32,
) -> u32 {
    let hash = Hash::ALL.get(algorithm as usize);
    if matches!(hash, Some(Hash::Hsieh | Hash::Murmur)) && is_missing(algorithm) {
        return NO_DIGEST;
    }
    // SAFETY: the caller passes `length` bytes or NULL.
    let call = |function: &HashFn| unsafe { function(key, length, ptr::null_mut()) };
    BUILT_IN.get(algorithm as usize).map_or(NO_DIGEST, call)
}

/// `hashkit_function_st`.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct Function {
    function: Option<HashFn>,
    context: *mut c_void,
}

impl Function {
    pub fn default_hash() -> Self {
        Self {
            function: Some(BUILT_IN[0]),
            context: ptr::null_mut(),
        }
    }

    pub fn set(&mut self, algorithm: u32) -> Return {
        let algorithm = taken_for(algorithm);
        match algorithm {
            _ if is_missing(algorithm) => Return::InvalidArgument,
            HASH_CUSTOM => Return::InvalidArgument,
            HASH_MAX => {
                self.function = Some(BUILT_IN[0]);
                Return::InvalidHash
            }
            // As in libhashkit, a number past the last keeps the function, and succeeds.
            _ => {
                self.function = BUILT_IN.get(algorithm as usize).copied().or(self.function);
                self.context = ptr::null_mut();
                Return::Success
            }
        }
    }

    pub fn set_custom(&mut self, function: Option<HashFn>, context: *mut c_void) -> Return {
        if function.is_none() {
            return Return::Failure;
        }
        *self = Self { function, context };
        Return::Success
    }

    pub fn algorithm(&self) -> u32 {
        let is_set = |&known: &HashFn| self.address() == Some(known as usize);
        let number = BUILT_IN.iter().position(is_set);
        number.map_or(HASH_CUSTOM, |number| number as u32)
    }

    pub unsafe fn digest(&self, key: *const u8, length: usize) -> u32 {
        // SAFETY: whoever set the function vouched for it and its context; the key is the caller's.
        let call = |function: HashFn| unsafe { function(key, length, self.context) };
        self.function.map_or(NO_DIGEST, call)
    }

    fn address(&self) -> Option<usize> {
        self.function.map(|function| function as usize)
    }
}

impl PartialEq for Function {
    fn eq(&self, other: &Self) -> bool {
        self.address() == other.address() && self.context == other.context
    }
}
