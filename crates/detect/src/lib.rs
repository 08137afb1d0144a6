#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

#[cfg(test)]
mod calibration;
mod catalog;
mod doubt;
mod evidence;
mod fit;
mod history;
mod hypotheses;
mod infer;
mod ladder;
mod listing;
pub mod missing_servers;
mod mixed;
mod modulus;
mod nothing;
mod order;
mod report;
mod rivals;
mod sample;
mod search;
mod servers;
mod settings;
mod shape;
mod strays;
#[cfg(test)]
mod tests;
mod weights;

pub use catalog::named_hashes;
pub use infer::infer;
pub use listing::Aliases;
pub use report::{DetectVerdict, Findings, Match, Shape, TableKind, with_clusters};
pub use sample::Held;
pub use servers::parse_servers;
pub use settings::Settings;

/// The keys from each server that the inference is calibrated on.
pub const DEFAULT_SAMPLE: u64 = 2000;
