//! Questions that only the running servers can answer. Nothing here writes to a server.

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
pub use problem::{Problem, ProblemKind};
pub use tls::Tls;
pub use verify::{MisplacedKey, ServerCheck, Verdict, Verification, VerifyOptions, verify};
