//! What the extension makes of a key, and the servers that it tries after the key's own.

use shardhash_placement::{Copies, Failover, KeyView, Retry, Scratch};

const KEY_BYTES: usize = 250;

/// A session's lock is stored beside it, under its key and this.
const LOCK: &[u8] = b".lock";

/// A session's first server is that of its key and this.
const FIRST_TRY: &[u8] = b"-0";

/// The most tries and copies that may be asked for.
pub(super) const MOST_TRIES: u32 = 1000;

/// The key as it is sent: cut to length, and with `_` for each space or control character.
pub(super) fn prepared(key: &[u8]) -> impl Iterator<Item = u8> {
    let cut = &key[..key.len().min(KEY_BYTES)];
    cut.iter()
        .map(|&byte| if byte > b' ' { byte } else { b'_' })
}

#[derive(Debug, PartialEq)]
pub(super) struct PreparedKey {
    /// Already prepared.
    pub(super) prefix: Vec<u8>,
    pub(super) is_session: bool,
}

impl KeyView for PreparedKey {
    fn write(&self, key: &[u8], to: &mut Scratch) -> bool {
        let key = key
            .strip_suffix(LOCK)
            .filter(|_| self.is_session)
            .unwrap_or(key);
        to.extend_from_slice(&self.prefix);
        to.extend(prepared(
            &key[..key.len().min(KEY_BYTES - self.prefix.len())],
        ));
        if self.is_session {
            to.extend_from_slice(FIRST_TRY);
        }
        true
    }
}

/// The servers of `key-0`, `key-1`, …, from which fail-over and copies both choose.
#[derive(Clone, Copy, Debug)]
pub(super) struct Tries {
    pub(super) is_session: bool,
    /// How many are tried for a key whose server is down, or for a copy's server.
    pub(super) attempts: u32,
    pub(super) fails_over: bool,
    /// With the first.
    pub(super) copies: u32,
}

impl Tries {
    fn servers(self, failover: &Failover, hashed: &[u8]) -> impl Iterator<Item = u32> {
        let key = &hashed[..hashed.len() - if self.is_session { FIRST_TRY.len() } else { 0 }];
        let (mut text, mut digits) = (Scratch::from_slice(key), itoa::Buffer::new());
        text.push(b'-');
        let prefix_length = text.len();
        (0..MOST_TRIES).map(move |number| {
            text.truncate(prefix_length);
            text.extend_from_slice(digits.format(number).as_bytes());
            failover.table.index(failover.hash.digest(&text))
        })
    }

    /// The first few different servers, up or down.
    fn of_session(self, failover: &Failover, hashed: &[u8]) -> impl Iterator<Item = u32> {
        let mut seen = arrayvec::ArrayVec::<u32, { MOST_TRIES as usize }>::new();
        let is_new = move |index: &u32| !seen.contains(index) && seen.try_push(*index).is_ok();
        let different = self.servers(failover, hashed).filter(is_new);
        different.take(self.copies.min(failover.servers()) as usize)
    }
}

impl Retry for Tries {
    fn retry(&self, failover: &Failover, hashed: &[u8], hash: u32) -> Option<u32> {
        let if_up = |index| failover.if_up(index);
        match (self.is_session, self.fails_over) {
            (true, _) => self.of_session(failover, hashed).find_map(if_up),
            (false, true) => self
                .servers(failover, hashed)
                .take(self.attempts as usize)
                .find_map(if_up),
            (false, false) => Some(failover.table.index(hash)),
        }
    }
}

#[derive(Debug)]
pub(super) struct Redundancy(pub(super) Tries, pub(super) Failover);

impl Copies for Redundancy {
    fn others(&self, hashed: &[u8], first: u32) -> Vec<u32> {
        let Self(tries, failover) = self;
        let mut chosen = vec![first];
        if tries.is_session {
            chosen.extend(
                tries
                    .of_session(failover, hashed)
                    .filter(|&index| index != first),
            );
        } else {
            // Once the attempts are used up, each copy gets one try, wherever that leads.
            let mut servers = (1..).zip(tries.servers(failover, hashed));
            for _ in 1..tries.copies.min(failover.servers()) {
                let next = servers
                    .find(|(tried, index)| *tried >= tries.attempts || !chosen.contains(index));
                let new = next
                    .map(|found| found.1)
                    .filter(|index| !chosen.contains(index));
                chosen.extend(new);
            }
        }
        chosen[1..]
            .iter()
            .filter_map(|&index| failover.if_up(index))
            .collect()
    }
}
