//! Links the `shardhash_*` functions of src/ffi as libshardhash.so and libshardhash.a.
//!
//! It is a package apart so that a Rust program that depends on `shardhash` builds neither. The shared
//! library has no soname, so that a program can link and run it in the target folder.

#![forbid(unsafe_code)]

extern crate rust;
