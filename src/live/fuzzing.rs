//! The parsers of servers' replies, for the targets in fuzz/. Nothing here opens a connection.

use super::binary::Response;
use super::lookup::Answer;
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

/// The CAS value of `key`, if `line` says that a server has it.
pub fn lookup_cas(line: &[u8], key: &[u8]) -> Option<u64> {
    match Answer::parse(line, key)? {
        Answer::Held(used, _) => Some(used.cas),
        Answer::Absent => None,
    }
}

/// The length of the body that follows a binary response's `header`.
pub fn binary_body_bytes(header: &[u8]) -> Option<usize> {
    Response::parse(header).map(|response| response.body_bytes)
}
