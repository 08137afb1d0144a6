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

#[test]
fn with_servers_down() {
    let recording = Recording::load("outages");
    for case in items(&recording.json["cases"]) {
        let json = case["cluster"].to_string();
        let cluster = Cluster::from_json(&json).unwrap_or_else(|e| panic!("{e}: {json}"));
        let recorded: Vec<Option<usize>> = serde_json::from_value(case["indexes"].clone()).unwrap();
        let ours = recording.keys.iter().map(|key| cluster.index(key).ok());
        assert_eq!(ours.collect::<Vec<_>>(), recorded, "{json}");
    }
}
