//! `libhashkit.so.2`: the binary interface of libhashkit 1.1.4, over shardhash's hashes.
//!
//! Programs compile against libhashkit's own headers. Enums arrive as integers, since C can pass
//! any value, and pointers to structs as `Option<&T>`, which has the same ABI.
//!
//! # Safety
//!
//! Every export expects what libhashkit does: a pointer is NULL or valid for its type and stated
//! length, a struct came from the call that makes it, and nothing else uses it while it changes.

mod boundary;
mod cipher;
mod digest;
mod encrypt;
mod function;
mod kit;
mod names;
mod optional;
mod string;
