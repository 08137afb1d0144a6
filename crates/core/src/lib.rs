#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

pub mod atomic;
pub mod client;
pub mod cluster;
#[cfg(feature = "config")]
pub mod config;
pub mod dump_escapes;
#[cfg(fuzzing)]
pub mod fuzzing;
mod lazy;
pub mod limits;
#[cfg(feature = "json")]
pub mod report;
pub mod resize;
pub mod secret;
pub mod server;
pub mod sort;
pub mod value;

pub use client::{Advice, ClientInfo, Evidence, OptionInfo, OptionRole, VersionRange, clients};
pub use cluster::{
    Balance, Change, Cluster, ClusterBuilder, Diff, Explanation, Key, Location, Move, ServerShare,
    SharedCluster, Shares, Snapshot,
};
pub use resize::{Place, Resize, Route, Side, Stage};
pub use server::{Server, ServerSpec};
pub use shardhash_placement::{Char, CustomHash, Error, ErrorKind, Hash, Result};
pub use value::Value;
