//! The C ABI. Doc comments here become include/shardhash.h.
//!
//! # Safety
//! Every function relies on the pointer and thread rules at the top of that header (they are in
//! cbindgen.toml), which the `SAFETY` comments here call "the header's rules".

#![allow(non_camel_case_types, clippy::missing_safety_doc)]

mod arguments;
mod attach;
mod behaviors;
mod constants;
mod errors;
mod handle;
mod hash_values;
mod keys;
mod lookup;
mod option_string;
mod resize;
mod servers;
mod shared;
mod warnings;

#[cfg(all(test, feature = "header"))]
mod tests {
    #[test]
    fn the_committed_header_is_current() {
        let generated = include_str!(concat!(env!("OUT_DIR"), "/shardhash.h"));
        let committed = std::fs::read_to_string("include/shardhash.h").unwrap();
        assert!(generated == committed, "run `make header`");
    }
}
