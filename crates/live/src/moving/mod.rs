//! Moving keys for a change of cluster: the only code that writes to servers.
//!
//! A copy never replaces a client's value. A delete costs one miss, so it is the answer to any doubt.

mod codec;
pub(super) mod copies;
mod examine;
#[cfg(fuzzing)]
pub(super) mod fuzzing;
pub(super) mod job;
pub(super) mod journal;
pub(super) mod log;
mod meta_connection;
mod options;
pub(super) mod plain_connection;
mod rate_limit;
pub(super) mod reply;
mod report;
pub(super) mod resize;
mod routes;
mod server_stats;
mod skipped;
mod spool;
mod survey;
mod sweep;
mod traffic;
mod warm;

pub use options::MoveOptions;
pub use report::{MoveVerdict, ServerLoad, Sweeping, Transfer, Warming};
pub use resize::{Hosts, HostsAnswer, ResizeOptions, Resizing, resize};
pub use sweep::sweep;
pub use warm::{finish::finish_warm, warm};
