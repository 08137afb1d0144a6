//! An endpoint's reply to `config get cluster`, and the clusters made of its nodes.

#![no_main]

use shardhash::Cluster;
use shardhash::live::{Discovery, RingName};

libfuzzer_sys::fuzz_target!(|reply: &[u8]| {
    let found = match Discovery::parse(reply) {
        Ok(found) => found,
        Err(problem) => return shardhash_fuzz::check_message(&problem.to_string()),
    };
    assert!(!found.nodes.is_empty());
    let client = shardhash_fuzz::client(found.version as usize);
    for ring_name in [RingName::Host, RingName::Ip] {
        let servers = found.servers(client, ring_name).expect("a known client");
        assert_eq!(servers.len(), found.nodes.len());
        assert!(!servers.iter().any(|server| server.is_socket()));
        if let Ok(cluster) = Cluster::builder().client(client).servers(servers).build() {
            shardhash_fuzz::check(&cluster);
        }
    }
});
