//! Opening a socket whose reads and writes give up after a [`TICK`].

use std::io::{self, Read, Write};
use std::net::{IpAddr, TcpStream, ToSocketAddrs};
use std::time::Duration;

use shardhash_core::Server;

use super::connection::TICK;

pub(super) trait Stream: Read + Write + Send {}

impl<T: Read + Write + Send> Stream for T {}

/// A stream, and the IP address at its other end.
pub(super) type Dialled = (Box<dyn Stream>, Option<IpAddr>);

pub(super) fn dial(address: &Server, timeout: Duration) -> io::Result<Dialled> {
    #[cfg(unix)]
    if address.is_socket() {
        let stream = std::os::unix::net::UnixStream::connect(address.host())?;
        stream.set_read_timeout(Some(TICK))?;
        stream.set_write_timeout(Some(TICK))?;
        return Ok((Box::new(stream), None));
    }
    let candidates = address.address().to_socket_addrs()?;
    // An address that never answers must leave time for the others.
    let each = (timeout / candidates.len().max(1) as u32).max(TICK);
    let mut failure = io::Error::other("the host has no address");
    for candidate in candidates {
        match TcpStream::connect_timeout(&candidate, each) {
            Ok(stream) => {
                stream.set_nodelay(true)?;
                stream.set_read_timeout(Some(TICK))?;
                stream.set_write_timeout(Some(TICK))?;
                return Ok((Box::new(stream), Some(candidate.ip())));
            }
            Err(error) => failure = error,
        }
    }
    Err(failure)
}
