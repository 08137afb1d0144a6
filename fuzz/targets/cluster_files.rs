//! A file's bytes, in any encoding, as TOML, JSON, twemproxy's YAML, php.ini and nginx.conf.

#![no_main]

use shardhash::Cluster;
use shardhash::fuzzing::{cluster_file, toml_of};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let as_files = ["any", "a.toml", "a.json", "a.yml"].map(|name| cluster_file(name, bytes));
    let as_json = str::from_utf8(bytes).ok().map(Cluster::from_json);
    for cluster in as_files
        .into_iter()
        .flatten()
        .chain(as_json.and_then(Result::ok))
    {
        shardhash_fuzz::check(&cluster);
        if let Some(toml) = toml_of(&cluster) {
            let read = cluster_file("a.toml", toml.as_bytes());
            assert_eq!(read.map(|read| read.to_json()), Some(cluster.to_json()));
        }
    }
});
