//! The Rust API's own promises. What must equal a real client is in tests/compat.

mod advice;
mod allocation;
mod analysis;
mod bad_input;
mod changes;
#[cfg(feature = "live")]
mod discovery;
#[cfg(feature = "json")]
mod fuzzed;
mod growth;
mod health;
mod pairs;
mod properties;
mod resize;
mod ring_clients;
mod ruby_clients;
mod setups;
#[cfg(feature = "json")]
mod stored;
mod threads;

use proptest::test_runner::{Config, RngSeed};
use shardhash::Cluster;

/// The same cases on every run. `PROPTEST_RNG_SEED` and `PROPTEST_CASES` ask for others.
fn seeded(seed: u64, cases: u32) -> Config {
    Config {
        rng_seed: RngSeed::Fixed(seed),
        failure_persistence: None,
        max_shrink_iters: 10_000,
        ..Config::with_cases(cases)
    }
}

fn hosts(count: usize) -> Vec<String> {
    (0..count).map(|n| format!("cache{n}")).collect()
}

fn keys() -> Vec<String> {
    (0..2000).map(|n| format!("clé:{n}")).collect()
}

/// Where a cluster puts many keys: equal for clusters that place alike.
fn placement(cluster: &Cluster) -> Vec<String> {
    let locate = |key| cluster.locate(key).unwrap().to_string();
    keys().iter().map(locate).collect()
}

fn with(servers: &[String], behavior: &str) -> Cluster {
    let builder = Cluster::builder().servers(servers);
    builder.behavior(behavior, true).build().unwrap()
}
