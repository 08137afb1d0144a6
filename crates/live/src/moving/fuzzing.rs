//! The exchanges that only this module can start, for [`crate::fuzzing`].

use super::job::Stop;
use super::meta_connection::MetaConnection;
use super::plain_connection::PlainConnection;
use super::server_stats::ServerStats;
use crate::Problem;
use crate::connection::Connection;

pub(crate) fn server_stats(mut connection: Connection) -> Result<(), Problem> {
    let stats = ServerStats::ask(&mut connection)?;
    assert!(stats.now() >= stats.time && stats.has_room(0) == Some(true));
    Ok(())
}

pub(crate) fn plain_commands(connection: Connection) -> Result<(), Problem> {
    let mut server = PlainConnection::new(connection);
    server.has(b"k")?;
    server.set(b"k")?;
    server.delete(b"k")?;
    server.flush()
}

/// `another` is for the key that only the binary protocol can name.
pub(crate) fn meta_commands(connection: Connection, another: Connection) -> Result<(), Problem> {
    let mut server = MetaConnection::new(0, connection, ());
    let keys: [&[u8]; 3] = [b"k", b"a b\n", &[b' '; 200]];
    let ask = || {
        assert_eq!(server.probe(&keys[..2])?.len(), 2);
        assert_eq!(server.read(&keys[..2])?.len(), 2);
        assert!(server.delete_any(&keys, || Ok(another))? <= 3);
        Ok::<_, Stop>(())
    };
    ask().map_err(super::copies::problem)
}
