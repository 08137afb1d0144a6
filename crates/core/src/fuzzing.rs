//! What the targets in fuzz/ need to know of the crate's inside.

use crate::cluster::KeyBatch;
use crate::config::keys::{KeyFileOptions, KeyFormat, KeyReader};
use crate::config::server_list::ListedServers;
use crate::config::{TextFile, load, save};
use crate::{Char, Cluster, ServerSpec};

/// The cluster in a file of that name and content.
pub fn cluster_file(name: &str, bytes: &[u8]) -> Option<Cluster> {
    let file = TextFile::from_reader(name.to_owned(), bytes).ok()?;
    load::cluster(&file, None).ok()
}

/// The servers that a file lists for `client`.
pub fn server_list(client: &str, bytes: &[u8]) -> Option<Vec<ServerSpec>> {
    let file = TextFile::from_reader("servers".to_owned(), bytes).ok()?;
    let list =
        ListedServers::read(&file, &Cluster::empty(client, Char::NATIVE).ok()?, false).ok()?;
    Some(list.servers.into_iter().map(|(_, spec)| spec).collect())
}

/// The cluster as a TOML file, if TOML can hold it.
pub fn toml_of(cluster: &Cluster) -> Option<String> {
    save::to_toml(&cluster.to_stored()).ok()
}

/// The keys in a file of the named format; `columns` is a table with the columns 1 and 2.
///
/// # Errors
/// What the user is told of one that is refused.
pub fn keys_in_file(format: &str, bytes: &[u8]) -> Result<Vec<Vec<u8>>, String> {
    let column = |number: &str| (format == "columns").then(|| number.to_owned());
    let options = KeyFileOptions {
        format: match format {
            "lines" => Some(KeyFormat::Lines),
            "null" => Some(KeyFormat::Null),
            "escaped" => Some(KeyFormat::Escaped),
            "listing" => Some(KeyFormat::Listing),
            "table" => Some(KeyFormat::Table),
            _ => None,
        },
        key_column: column("1"),
        count_column: column("2"),
    };
    let mut keys = Vec::new();
    let mut keep = |batch: KeyBatch| {
        assert!(
            batch
                .counts
                .is_none_or(|counts| counts.len() == batch.keys.len())
        );
        keys.extend(batch.keys.iter().map(|key| key.to_vec()));
        crate::Result::Ok(())
    };
    let read =
        KeyReader::open("keys".to_owned(), bytes, options, &|_| ()).and_then(|mut reader| {
            while reader.next_batch(&mut keep)? {}
            Ok(())
        });
    read.map(|()| keys).map_err(|error| error.to_string())
}
