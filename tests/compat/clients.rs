//! Server indexes from the clients other than libmemcached and pylibmc.

use shardhash::Cluster;

use crate::recording::{Recording, items};

#[test]
fn every_recorded_client() {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/compat/vectors/clients");
    for file in std::fs::read_dir(folder).unwrap() {
        let path = file.unwrap().path();
        let recording =
            Recording::load(&format!("clients/{}", path.file_stem().unwrap().display()));
        for case in items(&recording.json["cases"]) {
            let json = case["cluster"].to_string();
            let cluster = Cluster::from_json(&json).unwrap_or_else(|e| panic!("{e}: {json}"));
            recording.assert_placement(&cluster, &case["indexes"], &json);
        }
    }
}
