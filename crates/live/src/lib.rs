#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

mod access;
mod binary;
mod clock;
mod connection;
mod detect;
mod dial;
mod discovery;
mod dump;
mod find;
#[cfg(fuzzing)]
pub mod fuzzing;
mod hang_up;
mod key_list;
mod load;
mod login;
mod lookup;
mod metadump;
mod moving;
mod ownership;
mod pinned;
mod private_file;
mod problem;
mod progress;
mod tls;
mod verify;
mod workers;

pub use access::Access;
pub use detect::{DetectOptions, Detection, ServerSample, detect};
pub use discovery::{
    Discovery, Endpoint, Node, RingName, WatchOptions, Watcher, discover, discover_while, watch,
};
pub use find::{FindOptions, Finding, KeyCopy, ServerFailure, find};
pub use load::{
    Cause, HotKey, LargeItem, Load, LoadOptions, PrefixUse, ServerUse, Weighting, load,
};
pub use moving::{
    Hosts, HostsAnswer, MoveOptions, MoveVerdict, ResizeOptions, Resizing, ServerLoad, Sweeping,
    Transfer, Warming, finish_warm, resize, sweep, warm,
};
pub use problem::{Problem, ProblemKind};
pub use progress::Progress;
pub use shardhash_detect::{DetectVerdict, Match, Reason, Settings, Shape, TableKind};
pub use tls::Tls;
pub use verify::{MisplacedKey, ServerCheck, Verdict, Verification, VerifyOptions, verify};
