//! Work on running servers. Only [`warm`], [`finish_warm`] and [`sweep`] write to them, and only
//! with [`MoveOptions::apply`].
//!
//! | to | call |
//! |---|---|
//! | check that the keys are where a cluster puts them | [`verify()`] |
//! | work out which client and settings wrote the keys | [`detect()`] |
//! | resize without a cold cache | [`warm`], then [`finish_warm`], then [`sweep`] |
//! | follow the node list of ElastiCache or Memorystore | [`discover`] or [`watch`] |
//!
//! An [`Access`] says how to reach the servers. One that can't be read gets a [`Problem`] in the
//! report, so go by the report's verdict and not by `Ok`.
//!
//! In the examples, pylibmc with `ketama_weighted` has written the 300 keys `user:0` to `user:299`
//! to the servers 127.0.1.1, 127.0.1.2 and 127.0.1.3. The server 127.0.1.4 is empty, and
//! 127.0.1.100 is a discovery endpoint that lists the first three. When the examples run as tests,
//! small stand-ins answer for these servers.

mod access;
mod binary;
mod clock;
mod connection;
mod crew;
pub(crate) mod detect;
mod dial;
mod discovery;
mod dump;
#[cfg(fuzzing)]
pub mod fuzzing;
mod hang_up;
mod holes;
mod key_list;
mod login;
mod lookup;
mod metadump;
mod moving;
mod private_file;
mod problem;
mod tls;
mod verify;

pub use access::Access;
pub use detect::{
    DetectOptions, DetectVerdict, Detection, Match, ServerSample, Settings, Shape, TableKind,
    detect,
};
pub use discovery::{
    Discovery, Endpoint, Node, RingName, WatchOptions, Watcher, discover, discover_while, watch,
};
pub use dump::Progress;
pub use moving::{
    MoveOptions, MoveVerdict, ServerLoad, Sweeping, Transfer, Warming, finish_warm, sweep, warm,
};
pub use problem::{Problem, ProblemKind};
pub use tls::Tls;
pub use verify::{MisplacedKey, ServerCheck, Verdict, Verification, VerifyOptions, verify};
