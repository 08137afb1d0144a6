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

    let mut generated = Vec::new();
    cbindgen::Builder::new()
        .with_config(cbindgen::Config::from_file("cbindgen.toml")?)
        .with_after_include(VERSION_MACROS)
        .with_src("src/ffi/mod.rs")
        .generate()?
        .write(&mut generated);
    let header = as_c89(&String::from_utf8(generated)?);
    let copy = PathBuf::from(env::var("OUT_DIR")?).join("shardhash.h");
    std::fs::write(copy, &header)?;
    // Only if it differs: a newer file would have this script run again.
    if env::var_os(WRITE_HEADER).is_some() && std::fs::read_to_string(COMMITTED)? != header {
        std::fs::write(COMMITTED, &header)?;
    }
    Ok(())
}

#[cfg(feature = "header")]
const VERSION_MACROS: &str = concat!(
    "\n/**\n * This header's version. shardhash_lib_version() gives that of the library in use.\n */",
    "\n#define SHARDHASH_VERSION_STRING \"",
    env!("CARGO_PKG_VERSION"),
    "\"\n#define SHARDHASH_VERSION_MAJOR ",
    env!("CARGO_PKG_VERSION_MAJOR"),
    "\n#define SHARDHASH_VERSION_MINOR ",
    env!("CARGO_PKG_VERSION_MINOR"),
    "\n#define SHARDHASH_VERSION_PATCH ",
    env!("CARGO_PKG_VERSION_PATCH"),
    "\n\n/**\n * The version as 0xMMMmmmppp, as libmemcached gives its own, for use in #if.\n */",
    "\n#define SHARDHASH_VERSION_HEX \\",
    "\n  (SHARDHASH_VERSION_MAJOR << 24 | SHARDHASH_VERSION_MINOR << 12 | SHARDHASH_VERSION_PATCH)",
);

/// Without what cbindgen writes and C89 lacks: `//` comments, and a comma that ends an enum.
#[cfg(feature = "header")]
fn as_c89(header: &str) -> String {
    let lines = header.lines().map(|line| match line.split_once(" // ") {
        Some((code, comment)) if code.starts_with(['#', '}']) => {
            format!("{code} /* {comment} */\n")
        }
        _ => format!("{line}\n"),
    });
    lines.collect::<String>().replace(",\n}", "\n}")
}
