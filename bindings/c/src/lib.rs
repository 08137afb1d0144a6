//! The core's `shardhash_*` functions, linked a second time so that they can be given a soname
//! without compiling the core again. The linker keeps only the code that they reach.

#![forbid(unsafe_code)]

extern crate shardhash;
