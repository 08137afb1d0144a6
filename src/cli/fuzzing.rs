//! The command's parsers, for the targets in fuzz/.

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
