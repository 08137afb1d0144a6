//! Work on running servers. Nothing writes to them but with [`MoveOptions::apply`],
//! [`VerifyOptions::delete_strays`] or [`FindOptions::delete_strays`].
//!
//! | to | call |
//! |---|---|
//! | check that the keys are where a cluster puts them | [`verify()`] |
//! | work out which client and settings wrote the keys | [`detect()`] |
//! | learn why one server is hot | [`load()`] |
//! | see every copy of one key | [`find()`] |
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

#[cfg(fuzzing)]
pub use shardhash_live::fuzzing;
pub use shardhash_live::{
    Access, Cause, DetectOptions, DetectVerdict, Detection, Discovery, Endpoint, FindOptions,
    Finding, HotKey, KeyCopy, LargeItem, Load, LoadOptions, Match, MisplacedKey, MoveOptions,
    MoveVerdict, Node, PrefixUse, Problem, ProblemKind, Progress, Reason, RingName, ServerCheck,
    ServerFailure, ServerLoad, ServerSample, ServerUse, Settings, Shape, Sweeping, TableKind, Tls,
    Transfer, Verdict, Verification, VerifyOptions, Warming, WatchOptions, Watcher, Weighting,
    detect, discover, discover_while, find, finish_warm, load, sweep, verify, warm, watch,
};
