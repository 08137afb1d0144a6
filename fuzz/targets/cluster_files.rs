//! A file's bytes, in any encoding, as a cluster file in TOML, JSON or YAML, a client's own file,
//! a resize file, and a file of another kind, which is named in the error.

#![no_main]

use shardhash::fuzzing::{cluster_file, toml_of};
use shardhash::{Cluster, Resize};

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
    for name in ["any", "a.toml", "a.json", "a.yml"] {
        let Ok(resize) = Resize::from_any_file(name, bytes) else {
            continue;
        };
        if let Ok(route) = resize.route("key") {
            assert_eq!(route.write.server, &resize.servers()[route.write.index]);
            assert_ne!(route.delete, Some(route.write));
        }
        // A plain cluster can be one that no resize takes, such as one with replicas.
        if let (None, Ok(json)) = (cluster_file(name, bytes), resize.to_json()) {
            let read = Resize::from_any_file("a.json", json.as_bytes());
            assert_eq!(read.and_then(|read| read.to_json()), Ok(json));
        }
    }
});
