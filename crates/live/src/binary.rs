//! The packets of the binary protocol, the only one that a server with SASL speaks.

use std::io::{self, ErrorKind};

use super::connection::Connection;

pub(super) const HEADER_BYTES: usize = 24;
const REQUEST: u8 = 0x80;
const RESPONSE: u8 = 0x81;

pub(super) const SUCCESS: u16 = 0;
pub(super) const NOT_FOUND: u16 = 1;
pub(super) const UNKNOWN_COMMAND: u16 = 0x81;

#[derive(Clone, Copy)]
pub(super) enum Opcode {
    Get = 0x00,
    Set = 0x01,
    Delete = 0x04,
    Flush = 0x08,
    NoOp = 0x0a,
    /// GETKQ, which doesn't answer a miss.
    GetQuietly = 0x0d,
    Stats = 0x10,
    ListMechanisms = 0x20,
    Authenticate = 0x21,
}

/// Appends a request, whose response repeats `opaque`. `key` has at most 250 bytes.
pub(super) fn request(to: &mut Vec<u8>, opcode: Opcode, opaque: u32, key: &[u8], value: &[u8]) {
    // A `Set` has its flags and expiry before the key. Both are left at 0.
    let extras: &[u8] = match opcode {
        Opcode::Set => &[0; 8],
        _ => &[],
    };
    to.extend([REQUEST, opcode as u8]);
    to.extend((key.len() as u16).to_be_bytes());
    to.extend([extras.len() as u8, 0, 0, 0]);
    to.extend(((extras.len() + key.len() + value.len()) as u32).to_be_bytes());
    to.extend(opaque.to_be_bytes());
    to.extend([0; 8]);
    to.extend_from_slice(extras);
    to.extend_from_slice(key);
    to.extend_from_slice(value);
}

/// A response's header.
pub(super) struct Response {
    opcode: u8,
    pub(super) status: u16,
    pub(super) key_bytes: usize,
    /// The length of all that follows the header.
    pub(super) body_bytes: usize,
    pub(super) opaque: u32,
    pub(super) cas: u64,
}

impl Response {
    pub(super) fn parse(header: &[u8]) -> Option<Self> {
        let header: &[u8; HEADER_BYTES] = header.try_into().ok()?;
        let number = |at: usize, bytes: usize| {
            let bytes = header[at..at + bytes].iter();
            bytes.fold(0, |number, &byte| number << 8 | u64::from(byte))
        };
        (header[0] == RESPONSE).then(|| Self {
            opcode: header[1],
            key_bytes: number(2, 2) as usize,
            status: number(6, 2) as u16,
            body_bytes: number(8, 4) as usize,
            opaque: number(12, 4) as u32,
            cas: number(16, 8),
        })
    }

    /// Leaves the body unread.
    pub(super) fn read(connection: &mut Connection) -> io::Result<Self> {
        // An answer in text can be shorter than a header.
        let response = match connection.peek(1)? {
            [RESPONSE] => Self::parse(connection.bytes(HEADER_BYTES)?),
            _ => None,
        };
        let not_binary = "the reply is not in the binary protocol";
        response.ok_or_else(|| io::Error::new(ErrorKind::InvalidData, not_binary))
    }

    pub(super) fn answers(&self, opcode: Opcode) -> bool {
        self.opcode == opcode as u8
    }
}
