//! A byte that picks the client, then lines: a server, or `!name=value` for a behavior.

#![no_main]

use shardhash::{Cluster, fuzzing};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((&pick, text)) = input.split_first() else {
        return;
    };
    let clients = fuzzing::clients();
    let mut builder = Cluster::builder().client(clients[usize::from(pick) % clients.len()]);
    for line in String::from_utf8_lossy(text).lines() {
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
