//! What the targets in fuzz/ need to know of the crate's inside.

use crate::Cluster;
use crate::client::ClientId;
use crate::placement::Table;

/// Every client's name.
pub fn clients() -> Vec<&'static str> {
    ClientId::names().collect()
}

/// Whether a key may get another server each time.
pub fn is_random(cluster: &Cluster) -> bool {
    matches!(cluster.placement().table(), Some(Table::Random(_)))
}
