//! The extension's releases, and where they differ.

use crate::client::{Version, VersionRange};

/// Sessions can have a ring, replicas and ejection, and `addServer` keeps a socket's port.
pub(super) const V2_2: Version = Version(2, 2, 0);
/// The session handler was rewritten, and some of its settings renamed.
pub(super) const V3_0: Version = Version(3, 0, 0);
/// Sessions get their old prefix back, and a choice of ring.
pub(super) const V3_1: Version = Version(3, 1, 0);
/// `setOption` skips a value that is already set.
pub(super) const V3_2: Version = Version(3, 2, 0);

pub(super) const RANGES: &[VersionRange] = &[
    VersionRange::read("2.0.0", "2.1.0").noting(
        "Sessions are always placed by modula. Every release before 3.2.0 is taken to be on \
         libmemcached 1.0.18, and rebuilds its ring when an option is set to the value that it has.",
    ),
    VersionRange::read("2.2.0", "2.2.0")
        .noting("`sess_consistent_hash` is off by default, and gives the weighted MD5 ring."),
    VersionRange::read("3.0.0", "3.0.4").noting(
        "`sess_consistent_hash` is on by default, and gives the unweighted ring. The sessions' \
         prefix is `memc.sess.`.",
    ),
    VersionRange::read("3.1.0", "3.1.5")
        .noting("The prefix is `memc.sess.key.` again, and `sess_consistent_hash_type` is new."),
    VersionRange::run("3.2.0").noting(
        "On libmemcached 1.1.4, real sessions included. `HASH_HSIEH` was only read: Debian's build \
         refuses it and keeps the hash that it had.",
    ),
    VersionRange::read("3.3.0", "3.4.0").noting(
        "They place keys as 3.2.0 does. For 3.4.0, the development branch of July 2025 was read, \
         not the release itself.",
    ),
];

/// The libmemcached that was current when a release was made.
pub(super) fn library(release: Version) -> Version {
    match release < V3_2 {
        true => Version(1, 0, 18),
        false => Version(1, 1, 4),
    }
}
