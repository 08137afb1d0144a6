//! A line that picks the client, then lines: a server, or `!name=value` for a behavior.

#![no_main]

use shardhash::Cluster;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let text = String::from_utf8_lossy(input);
    let mut lines = text.lines();
    // A seed names its client. Any other line picks by its length, which reaches those with no seed.
    let first = lines.next().unwrap_or_default();
    let named = shardhash_fuzz::CLIENTS
        .iter()
        .find(|client| **client == first);
    let client = named
        .copied()
        .unwrap_or(shardhash_fuzz::client(first.len()));
    let mut builder = Cluster::builder().client(client);
    for line in lines {
        builder = match line.strip_prefix('!').and_then(|rest| rest.split_once('=')) {
            Some((name, value)) => builder.behavior(name, value),
            None => builder.servers([line]),
        };
    }
    let Ok(mut cluster) = builder.build() else {
        return;
    };
    shardhash_fuzz::check(&cluster);
    let first = cluster.servers()[0].clone();
    if cluster.mark_down(&first).is_ok() {
        shardhash_fuzz::check(&cluster);
    }
    if cluster.remove_server(&first).is_ok() {
        assert!(!cluster.servers().contains(&first));
        shardhash_fuzz::check(&cluster);
    }
});
