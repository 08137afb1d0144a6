#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

#[cfg(test)]
mod calibration;
mod catalog;
mod clumps;
pub mod coverage;
mod judge;
mod listing;
mod model;
mod propose;
mod recency;
mod report;
mod sample;
mod search;
mod servers;
mod settings;
#[cfg(test)]
mod tests;
mod words;
mod writer;

use shardhash_core::{Result, Server};

pub use catalog::named_hashes;
pub use listing::Aliases;
pub use report::{DetectVerdict, Findings, Match, Reason, Shape, TableKind, with_clusters};
pub use sample::{Held, ServerKeys};
pub use servers::parse_servers;
pub use settings::Settings;

/// The keys from each server that the inference is calibrated on.
pub const DEFAULT_SAMPLE: u64 = 2000;

/// The lead in log-likelihood that settles a question: odds of 160,000 to 1. Each run asks a few
/// questions, and a calibration has 5,000 runs.
const DECISIVE: f64 = 12.0;

/// The share of other keys that a match may place wrongly.
const MOST_WRONG: f64 = 0.01;

/// The share of the keys in use that may be out of place, if they are scattered. Outages and
/// scripts leave that many in a cache whose clients all agree.
pub const MOST_STRAYS: f64 = 0.05;

/// Works out which client and settings put the keys where they are. `held` has an entry for each
/// of `servers`, and `down` are those that the client has given up on.
///
/// # Errors
/// Only what `check_cancelled` returns, which is called many times a second.
pub fn infer(
    servers: &[Server],
    down: &[Server],
    held: &[ServerKeys],
    check_cancelled: &mut dyn FnMut() -> Result<()>,
) -> Result<Findings> {
    let check_cancelled = std::cell::RefCell::new(check_cancelled);
    let check_cancelled = || check_cancelled.borrow_mut()();
    let space = catalog::SearchSpace::new(servers, down, held, &check_cancelled);
    let mut sample = sample::Sample::new(held);
    let mut search = search::Search::run(&space, &sample)?;
    if let Some(firsts) = search.without_replicas() {
        sample = firsts;
        search = search::Search::run(&space, &sample)?;
    }
    Ok(words::findings(judge::conclude(&search)?))
}
