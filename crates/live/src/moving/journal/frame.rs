//! The journal's bytes: a line that names the format, and then checksummed frames.

use std::io::Read;

use shardhash_core::{Error, Result};

use super::{RESIZE_NAME, WARM_NAME, WITHOUT_JOURNAL};

pub(crate) const FIRST_LINE: &[u8] = b"shardhash journal 2\n";
/// Format 2 only adds kinds of record, so this line is all that has to change in such a file.
const FORMAT_1: &[u8] = b"shardhash journal 1\n";

/// The record's length, the CRC-32 of those four bytes, and the record's CRC-32.
const HEAD_BYTES: usize = 12;
/// More than all the records that can be on their way to the disk at once.
const LONGEST_TAIL: u64 = 16 << 20;

pub(crate) fn framed(record: &[u8]) -> Vec<u8> {
    let length = (record.len() as u32).to_le_bytes();
    let checks = [&length[..], record].map(|bytes| crc32fast::hash(bytes).to_le_bytes());
    [&length[..], &checks[0], &checks[1], record].concat()
}

fn announced_length(head: &[u8]) -> Option<usize> {
    let length = head.first_chunk()?;
    let is_sound = head.get(4..8)? == crc32fast::hash(length).to_le_bytes();
    let length = u32::from_le_bytes(*length);
    (is_sound && u64::from(length) <= LONGEST_TAIL).then_some(length as usize)
}

/// The record in the frame that `bytes` start with, if that is whole and sound.
fn unframed(bytes: &[u8]) -> Option<&[u8]> {
    let record = bytes.get(HEAD_BYTES..HEAD_BYTES + announced_length(bytes)?)?;
    (bytes[8..HEAD_BYTES] == crc32fast::hash(record).to_le_bytes()).then_some(record)
}

/// Whether no sound frame starts anywhere in `tail`. Real frames don't overlap, so a tail whose
/// heads announce much more than it holds is not torn, and is not checksummed over and over.
fn is_torn(tail: &[u8]) -> bool {
    let mut announced = 0;
    (1..tail.len()).map(|at| &tail[at..]).all(|rest| {
        announced += announced_length(rest)
            .filter(|&length| length < rest.len())
            .unwrap_or(0);
        announced as u64 <= 2 * LONGEST_TAIL && unframed(rest).is_none()
    })
}

/// Hands over each record, which `take` may not understand, and returns where the last one ends,
/// and whether a torn one follows it.
pub(super) fn read(
    mut file: impl Read,
    mut take: impl FnMut(&[u8]) -> Result<bool>,
) -> Result<(u64, bool)> {
    let mut append = |count: u64, to: &mut Vec<u8>| {
        let read = file.by_ref().take(count).read_to_end(to);
        read.map(|read| read as u64)
            .map_err(|cause| Error::io(&cause))
    };
    let mut bytes = Vec::new();
    let mut end = append(FIRST_LINE.len() as u64, &mut bytes)?;
    match bytes.as_slice() {
        FIRST_LINE | FORMAT_1 => {}
        start if FIRST_LINE.starts_with(start) => return Ok((0, false)),
        start if start == &RESIZE_NAME[..FIRST_LINE.len()] => {
            return Err(Error::invalid(
                "it is a journal of `shardhash resize`; go on with that command, or give a new \
                 file's name",
            ));
        }
        start if start.starts_with(WARM_NAME) => {
            return Err(Error::invalid(
                "its format is newer than 2; upgrade shardhash",
            ));
        }
        _ => {
            return Err(Error::invalid(
                "it is some other file; give a new file's name",
            ));
        }
    }
    loop {
        bytes.clear();
        append(HEAD_BYTES as u64, &mut bytes)?;
        append(announced_length(&bytes).unwrap_or(0) as u64, &mut bytes)?;
        let Some(record) = unframed(&bytes) else {
            let is_short = append(LONGEST_TAIL, &mut bytes)? < LONGEST_TAIL;
            if is_short && is_torn(&bytes) {
                return Ok((end, !bytes.is_empty()));
            }
            break;
        };
        if !take(record)? {
            break;
        }
        end += bytes.len() as u64;
    }
    Err(Error::invalid(format!(
        "it is damaged at byte {end}, so it can't account for its copies; {WITHOUT_JOURNAL}"
    )))
}
