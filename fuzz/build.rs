//! Builds the tests' comparison with libmemcached, for the `c_api` target.

fn main() {
    println!("cargo::rerun-if-changed=../tests/compat/c");
    println!("cargo::rerun-if-changed=../include");
    cc::Build::new()
        .files(["../tests/compat/c/calls.c", "../tests/compat/c/compare.c"])
        .include("../include")
        .opt_level(2)
        .cargo_metadata(false)
        .compile("compare");
    let folder = std::env::var("OUT_DIR").expect("set by cargo");
    println!("cargo::rustc-link-search=native={folder}");
}
