//! Which memcached server holds this key? The same answer as the real client gives, faster.
//!
//! memcached servers know nothing of each other: each client hashes a key to choose one. When two
//! clients choose differently nothing fails, but each misses what the other wrote. A [`Cluster`]
//! takes a client's servers and settings, spelled as that client spells them, and makes the same
//! choice for every key, quirks included. It never opens a connection.
//!
//! # Find a key's server
//!
//! The client is pylibmc unless you [name another](ClusterBuilder::client) of the [`clients`]. A
//! *behavior* is any of its settings.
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
//!
//! // A batch is faster, and gives positions in the server list.
//! assert_eq!(cluster.index_many(&["user:0", "user:1", "user:2"])?, [4, 1, 0]);
//!
//! // The clones that pylibmc's pools hand out place keys differently.
//! assert_eq!(cluster.client_clone().locate("foo")?.to_string(), "127.0.1.5:11211");
//! # Ok::<(), shardhash::Error>(())
//! ```
//!
//! # See what a change would cost
//!
//! Each key that a change sends to another server is a miss. By default pylibmc takes a key's hash
//! *modulo* the number of servers, so a new server moves most keys. With `ketama_weighted` each
//! server owns many small ranges of hash values on a *ring*, and a new one takes only its share.
//!
//! ```
//! use shardhash::{Change, Cluster};
//!
//! let grow = Change::new().add_server("127.0.1.4");
//! let builder = Cluster::builder().servers(["127.0.1.1", "127.0.1.2", "127.0.1.3"]);
//!
//! let modulo = builder.clone().build()?;
//! assert!(modulo.diff(&modulo.changed(&grow)?).moved > 0.74);
//!
//! let ring = builder.behavior("ketama_weighted", true).build()?;
//! assert!(ring.diff(&ring.changed(&grow)?).moved < 0.26);
//! # Ok::<(), shardhash::Error>(())
//! ```
//!
//! # Handle an error
//!
//! An outage can be told from a mistake in the configuration:
//!
//! ```
//! use shardhash::{Cluster, ErrorKind};
//!
//! let mut cluster = Cluster::new(["127.0.1.1"])?;
//! assert_eq!(cluster.add_server("127.0.1.2:port").unwrap_err().kind(), ErrorKind::InvalidValue);
//! cluster.mark_down("127.0.1.1")?;
//! assert_eq!(cluster.locate("foo").unwrap_err().kind(), ErrorKind::NoServer);
//! # Ok::<(), shardhash::Error>(())
//! ```
//!
//! # Other jobs
//!
//! | to | use |
//! |---|---|
//! | see why a key is where it is | [`Cluster::explain`] |
//! | find uneven shares, and traps in the settings | [`Cluster::balance`] |
//! | follow the client when a server dies | [`Cluster::mark_down`] |
//! | change a cluster while other threads read it | [`SharedCluster`] |
//! | go from one cluster to another, host by host, with no stale read | [`Resize`] |
//! | hash a key as libhashkit does | [`Hash`](enum@Hash) |
//! | let another client share the cache | `Cluster::translate` |
//! | read a cluster file, a php.ini or a router's file | `Cluster::from_file` |
//! | check running servers, find their settings, or resize them | the module `live` |
//!
//! # Features
//!
//! These are all on by default. Placing keys needs none, so a library can set
//! `default-features = false` and choose.
//!
//! | feature | adds |
//! |---|---|
//! | `json` | `Cluster::to_json`, `Cluster::from_json`, `Cluster::translate`, and serde's `Serialize` for the reports |
//! | `config` | `from_file` and `save`, of `Cluster` and `Resize` |
//! | `live` | the module `live`, with everything that opens a connection |
//! | `capi` | the C library's symbols |
//! | `cli` | the `shardhash` command |

#![deny(unsafe_code)]

#[cfg(feature = "capi")]
#[allow(unsafe_code)]
mod ffi;
#[cfg(feature = "live")]
pub mod live;

/// The `shardhash` command, as a function so that the Python wheel can install it too.
#[cfg(feature = "cli")]
pub mod cli {
    pub use shardhash_cli::run;
}

/// The sizes past which input is refused. Later releases may raise them.
///
/// docs/limits.md has the time and memory at each.
pub mod limits {
    pub use shardhash_core::limits::{
        BUCKETS, DISCOVERY_BYTES, FILE_BYTES, HOST_BYTES, LINE_BYTES, LOGIN_BYTES, NAMESPACE_BYTES,
        REPLY_LINE_BYTES, SERVERS, STEPS, VALUES,
    };
}

#[cfg(feature = "json")]
#[doc(hidden)]
pub use shardhash_core::cluster::translate::OwnKeys;
#[cfg(feature = "json")]
pub use shardhash_core::cluster::translate::Translation;
#[doc(hidden)]
pub use shardhash_core::cluster::{Attachment, KeyBatch, diff::DiffCounter, pairing::Compared};
#[cfg(fuzzing)]
pub use shardhash_core::fuzzing;
pub use shardhash_core::{
    Advice, Balance, Change, ClientInfo, Cluster, ClusterBuilder, Diff, Evidence, Explanation, Key,
    Location, Move, OptionInfo, OptionRole, Place, Resize, Route, Server, ServerShare, ServerSpec,
    SharedCluster, Shares, Side, Snapshot, Stage, Value, VersionRange, clients,
};
// For the bindings, which quote values of their own. It is no part of the API.
#[doc(hidden)]
pub use shardhash_placement::error::passwords::masked as mask_passwords;
pub use shardhash_placement::{Char, CustomHash, Error, ErrorKind, Hash, Result};
