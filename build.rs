//! Generates the C header. A test compares it with the committed copy, which `make header` writes.

use std::env;
use std::error::Error;
use std::path::PathBuf;

const WRITE_HEADER: &str = "SHARDHASH_WRITE_HEADER";

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=src/ffi");
    println!("cargo::rerun-if-changed=cbindgen.toml");
    println!("cargo::rerun-if-env-changed={WRITE_HEADER}");

    let header = cbindgen::Builder::new()
        .with_config(cbindgen::Config::from_file("cbindgen.toml")?)
        .with_src("src/ffi/mod.rs")
        .generate()?;
    header.write_to_file(PathBuf::from(env::var("OUT_DIR")?).join("shardhash.h"));
    if env::var_os(WRITE_HEADER).is_some() {
        header.write_to_file("include/shardhash.h");
    }
    Ok(())
}
