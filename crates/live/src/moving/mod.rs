//! Moving keys for a change of cluster: the only code that writes to servers.
//!
//! Every write but the first copy of a key is guarded by a CAS value, and that one is an `add`.

mod codec;
mod job;
pub(super) mod journal;
mod meta_connection;
mod options;
mod rate_limit;
pub(super) mod reply;
mod report;
mod routes;
mod server_stats;
mod spool;
mod survey;
mod sweep;
mod warm;

pub use options::MoveOptions;
pub use report::{MoveVerdict, ServerLoad, Sweeping, Transfer, Warming};
pub use sweep::sweep;
pub use warm::{finish_warm, warm};
