//! What the unit tests of the hashes and the tables share.

use std::io::Write;

use proptest::prelude::*;
use proptest::strategy::ValueTree;
use proptest::test_runner::{RngSeed, TestRunner};

/// The same cases on every run. `PROPTEST_RNG_SEED` and `PROPTEST_CASES` ask for others.
pub(crate) fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        max_shrink_iters: 10_000,
        ..ProptestConfig::default()
    }
}

/// One value, for a test whose input is too large to shrink.
pub(crate) fn sample<S: Strategy>(strategy: S) -> S::Value {
    let tree = strategy.new_tree(&mut TestRunner::new(seeded(1)));
    tree.unwrap().current()
}

/// Says that a back end's code did not run. A running test can't mark itself ignored, so this
/// writes past the harness's capture.
pub(crate) fn report_skipped(code: &str, backend: &str) {
    let line = format!("test {code} on {backend} ... skipped, since this CPU can't run it\n");
    std::io::stderr().write_all(line.as_bytes()).unwrap();
}
