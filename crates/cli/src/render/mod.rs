//! Lines, tables, pictures, progress and the man page.

pub(super) mod detection;
pub(super) mod escape;
pub(super) mod flags;
pub(crate) mod help;
pub(super) mod json;
pub(crate) mod load;
pub(super) mod man_page;
pub(crate) mod metrics;
pub(super) mod movement;
pub(super) mod moving;
pub(super) mod output;
pub(super) mod picture;
pub(super) mod progress;
pub(super) mod prose;
pub(super) mod report;
pub(super) mod resize;
pub(super) mod verdict;
pub(super) mod verification;
