//! Looking at the copies of keys on one server, and deleting them, on any release of memcached.

use std::sync::atomic::AtomicBool;

use shardhash_core::Server;

use super::job::Stop;
use super::meta_connection::{MetaConnection, can_name};
use super::plain_connection::PlainConnection;
use super::reply::Item;
use super::server_stats::lost;
use crate::connection::{Connection, Protocol};
use crate::dump::KeyUsage;
use crate::lookup::{Lookup, is_sendable};
use crate::metadump::shown;
use crate::problem::refused;
use crate::{Access, Problem};

/// The deletes that are sent before any reply is read.
const BATCH_KEYS: usize = 256;

pub(crate) struct Holder<'a> {
    access: &'a Access,
    server: &'a Server,
    cancelled: &'a AtomicBool,
}

impl<'a> Holder<'a> {
    pub(crate) fn new(access: &'a Access, server: &'a Server, cancelled: &'a AtomicBool) -> Self {
        Self {
            access,
            server,
            cancelled,
        }
    }

    fn lookup(&self) -> Result<Lookup<'a>, Problem> {
        Lookup::start(|| Connection::negotiate(self.access, self.server, self.cancelled))
    }

    /// The item, with a digest of its value, if the server has it. Its last access doesn't change.
    pub(crate) fn inspect(&self, key: &[u8]) -> Result<Option<Item>, Problem> {
        let lookup = self.lookup()?;
        if lookup.fetches() {
            return Err(refused(
                "it has no meta commands, as with SASL or before memcached 1.6, so asking would \
                 count as a read; if that is fine, ask with `shardhash verify --keys`",
            ));
        }
        if !can_name(key) {
            return Err(refused(
                "no meta command can name this key; list it with `shardhash verify --list`",
            ));
        }
        let describes = lookup.describes();
        let mut server = MetaConnection::new(0, lookup.connection, ());
        let mut idle = None;
        // `me` leaves no trace at all, while `mg` shows in the server's count of hits or misses.
        if describes {
            let Some(item) = server.probe(&[key]).map_err(problem)?[0] else {
                return Ok(None);
            };
            idle = item.idle;
        }
        let item = server.read(&[key]).map_err(problem)?[0];
        Ok(item.map(|item| Item { idle, ..item }))
    }

    /// The use of each of these keys, if the server has it. They must be plain words.
    pub(crate) fn uses(&self, keys: &[&[u8]]) -> Result<Vec<Option<KeyUsage>>, Problem> {
        let (mut lookup, mut uses, mut start) = (self.lookup()?, vec![None; keys.len()], 0);
        while start < keys.len() {
            let mut held = Vec::new();
            let asked = lookup.ask(&keys[start..], &mut held);
            held.into_iter()
                .for_each(|(at, used)| uses[start + at] = Some(used));
            start += asked.map_err(|cause| lost(&cause))?;
        }
        Ok(uses)
    }

    /// Whether `other` may be this very server under another address. Containers that were started
    /// together look so too, so ask only if an item has one CAS value on both.
    pub(crate) fn may_be(&self, other: &Self) -> bool {
        let [ours, theirs] = [self, other].map(|holder| {
            let connection = Connection::negotiate(holder.access, holder.server, holder.cancelled);
            Some(
                PlainConnection::new(connection.ok()?)
                    .counters()
                    .ok()?
                    .process,
            )
        });
        ours.zip(theirs).is_none_or(|(ours, theirs)| ours == theirs)
    }

    /// Deletes the keys, whatever they hold.
    pub(crate) fn delete(&self, keys: &[&[u8]]) -> Result<(), Problem> {
        let lookup = self.lookup()?;
        if !lookup.fetches() {
            let mut server = MetaConnection::new(0, lookup.connection, ());
            let connect = || Connection::connect(self.access, self.server, self.cancelled);
            let delete = |batch| server.delete_any(batch, connect).map(drop);
            return keys
                .chunks(BATCH_KEYS)
                .try_for_each(delete)
                .map_err(problem);
        }
        let is_text = lookup.connection.protocol == Protocol::Text;
        if let Some(key) = keys.iter().find(|key| is_text && !is_sendable(key)) {
            return Err(refused(format!(
                "its text protocol can't name the key {}; delete such keys with the client that \
                 wrote them",
                shown(key)
            )));
        }
        let mut server = PlainConnection::new(lookup.connection);
        keys.iter().try_for_each(|key| server.delete(key))
    }
}

pub(super) fn problem(stop: Stop) -> Problem {
    match stop {
        Stop::Server(_, problem) => problem,
        Stop::Run(error) => refused(error.to_string()),
    }
}
