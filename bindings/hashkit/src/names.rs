//! libhashkit's enums, and its names for their values.

use std::ffi::{CStr, c_char, c_void};

/// `hashkit_return_t`, as far as any call returns it.
#[repr(C)]
pub enum Return {
    Success = 0,
    Failure = 1,
    InvalidHash = 3,
    InvalidArgument = 4,
}

/// The values of `hashkit_hash_algorithm_t` that follow the hashes.
pub const HASH_CUSTOM: u32 = 11;
pub const HASH_MAX: u32 = 12;

const HASH_NAMES: [&CStr; HASH_MAX as usize] = [
    c"DEFAULT",
    c"MD5",
    c"CRC",
    c"FNV1_64",
    c"FNV1A_64",
    c"FNV1_32",
    c"FNV1A_32",
    c"HSIEH",
    c"MURMUR",
    c"JENKINS",
    c"MURMUR3",
    c"CUSTOM",
];

const RETURN_NAMES: [&CStr; 5] = [
    c"SUCCESS",
    c"FAILURE",
    c"MEMORY ALLOCATION FAILURE",
    c"INVALID hashkit_hash_algorithm_t",
    c"INVALID ARGUMENT",
];

#[unsafe(no_mangle)]
extern "C" fn libhashkit_has_algorithm(algorithm: u32) -> bool {
    algorithm < HASH_MAX && !crate::optional::is_missing(algorithm)
}

#[unsafe(no_mangle)]
extern "C" fn libhashkit_string_hash(algorithm: u32) -> *const c_char {
    let name = HASH_NAMES.get(algorithm as usize);
    name.unwrap_or(&c"INVALID").as_ptr()
}

#[unsafe(no_mangle)]
extern "C" fn hashkit_strerror(_kit: *mut c_void, code: u32) -> *const c_char {
    let name = RETURN_NAMES.get(code as usize);
    name.unwrap_or(&c"INVALID hashkit_return_t").as_ptr()
}
