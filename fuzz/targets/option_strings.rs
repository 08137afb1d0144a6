//! libmemcached's option strings.

#![no_main]

libfuzzer_sys::fuzz_target!(|options: &str| {
    if let Ok(cluster) = shardhash::Cluster::from_options(options) {
        shardhash_fuzz::check(&cluster);
    }
});
