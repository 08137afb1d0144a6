//! Which memcached server holds this key? The same answer as the real client gives, faster.
//!
//! memcached servers know nothing of each other: each client hashes a key to choose one. A
//! [`Cluster`] takes a client's servers and settings, spelled as that client spells them, and
//! makes the same choice for every key, quirks included.
//!
//! ```
//! use shardhash::Cluster;
//!
//! // pylibmc.Client(servers, behaviors={"ketama_weighted": True})
//! let servers = (1..=5).map(|n| format!("127.0.1.{n}:11211"));
//! let cluster = Cluster::builder()
//!     .servers(servers)
//!     .behavior("ketama_weighted", true)
//!     .build()?;
//! assert_eq!(cluster.locate("foo")?.to_string(), "127.0.1.2:11211");
//! assert_eq!(cluster.index_many(&["user:0", "user:1", "user:2"])?, [4, 1, 0]);
//!
//! // The clones that pylibmc's pools hand out place keys differently.
//! assert_eq!(cluster.client_clone().locate("foo")?.to_string(), "127.0.1.5:11211");
//! # Ok::<(), shardhash::Error>(())
//! ```
//!
//! [`Hash`](enum@Hash) has libhashkit's hash functions on their own, and [`SharedCluster`] lets a
//! cluster change while other threads read it.

#[cfg(feature = "cli")]
pub mod cli;
mod client;
mod cluster;
#[cfg(feature = "config")]
mod config;
mod error;
#[cfg(feature = "capi")]
mod ffi;
#[cfg(fuzzing)]
pub mod fuzzing;
mod hash;
pub mod limits;
#[cfg(feature = "live")]
pub mod live;
mod placement;
#[cfg(feature = "json")]
mod report;
mod secret;
mod server;
mod value;

pub use client::{Advice, ClientInfo, Evidence, OptionInfo, OptionRole, VersionRange, clients};
pub use cluster::{
    Balance, Change, Cluster, ClusterBuilder, Diff, Explanation, Key, Location, Move, ServerShare,
    SharedCluster, Shares, Snapshot,
};
pub use error::{Error, ErrorKind, Result};
pub use hash::{Char, Hash};
pub use placement::CustomHash;
// For the bindings, which quote values of their own. It is no part of the API.
#[doc(hidden)]
pub use secret::masked as mask_passwords;
pub use server::{Server, ServerSpec};
pub use value::Value;
