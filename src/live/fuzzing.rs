//! The parsers of servers' replies, for the targets in fuzz/. Nothing here opens a connection.

use super::metadump::{self, Line};

/// The key on a line of a dump.
///
/// # Errors
/// What the user is told of any other line.
pub fn dump_line(line: &[u8]) -> Result<Vec<u8>, String> {
    let Line::Item(encoded, fields) = Line::parse(line) else {
        return Err(metadump::explain_refusal(line));
    };
    metadump::access_and_cas(fields);
    let mut key = Vec::new();
    metadump::decode(encoded, &mut key).ok_or_else(|| metadump::shown(line))?;
    Ok(key)
}
