//! What the targets in fuzz/ need to know of the crate's inside.

use shardhash_placement::Table;

use crate::Cluster;
use crate::config::{TextFile, load, save};

/// The cluster in a file of that name and content.
pub fn cluster_file(name: &str, bytes: &[u8]) -> Option<Cluster> {
    let file = TextFile::from_reader(name.to_owned(), bytes).ok()?;
    load::cluster(&file, None).ok()
}

/// The cluster as a TOML file, if TOML can hold it.
pub fn toml_of(cluster: &Cluster) -> Option<String> {
    save::to_toml(&cluster.to_stored()).ok()
}

/// Whether a key may get another server each time.
pub fn is_random(cluster: &Cluster) -> bool {
    matches!(cluster.placement().table(), Some(Table::Random(..)))
}
