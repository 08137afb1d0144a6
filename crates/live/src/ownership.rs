//! Whether a cluster can tell its own keys from those of others on the same servers.

use shardhash_core::Cluster;

pub(crate) const TAKES_OTHERS_KEYS: &str = "under a KEY_FUNCTION, KEY_PREFIX doesn't show which keys \
    are this cache's, so other applications' keys count as its own, and can be deleted";

/// A cluster with no prefix at all does so too, but there no setting promises otherwise.
pub(crate) fn takes_others_keys(cluster: &Cluster) -> bool {
    cluster.check_takes_keys().is_err() && cluster.storage().prefix.is_empty()
}
