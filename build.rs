//! With the feature `header`, generates the C header. A test compares it with the committed copy,
//! which `make header` writes.

#[cfg(not(feature = "header"))]
fn main() {
    println!("cargo::rerun-if-changed=build.rs");
}

#[cfg(feature = "header")]
fn main() -> Result<(), Box<dyn std::error::Error>> {
    use std::env;
    use std::path::PathBuf;

    const WRITE_HEADER: &str = "SHARDHASH_WRITE_HEADER";
    const COMMITTED: &str = "include/shardhash.h";

    for input in ["src/ffi", "cbindgen.toml", COMMITTED] {
        println!("cargo::rerun-if-changed={input}");
    }
    println!("cargo::rerun-if-env-changed={WRITE_HEADER}");

    let header = cbindgen::Builder::new()
        .with_config(cbindgen::Config::from_file("cbindgen.toml")?)
        .with_src("src/ffi/mod.rs")
        .generate()?;
    header.write_to_file(PathBuf::from(env::var("OUT_DIR")?).join("shardhash.h"));
    if env::var_os(WRITE_HEADER).is_some() {
        header.write_to_file(COMMITTED);
    }
    Ok(())
}
