//! Gives the library libhashkit's soname, and no exports but its own.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rustc-cdylib-link-arg=-Wl,-soname,libhashkit.so.2");
    // Otherwise the core's `shardhash_*` functions would be exported too.
    println!("cargo::rustc-cdylib-link-arg=-Wl,--exclude-libs,ALL");
}
