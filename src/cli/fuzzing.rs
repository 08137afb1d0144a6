//! The command's parsers, for the targets in fuzz/.

use std::path::Path;

use super::cluster_file;
use super::input::TextFile;
use crate::Cluster;

/// The cluster in a file of that name and content.
pub fn cluster_file(name: &str, bytes: &[u8]) -> Option<Cluster> {
    let file = TextFile::from_reader(name.to_owned(), bytes).ok()?;
    cluster_file::parse(&file, Path::new(name), None).ok()
}

/// The cluster as a TOML file, if TOML can hold it.
pub fn toml_of(cluster: &Cluster) -> Option<String> {
    cluster_file::to_toml(&cluster.to_stored()).ok()
}
