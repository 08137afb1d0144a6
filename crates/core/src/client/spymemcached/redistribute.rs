//! `FailureMode.Redistribute`: where each locator sends a key whose server is down.

use shardhash_placement::{Failover, Retry};

/// Probes of the ring after the first.
const PROBES: u32 = 6;

/// The next server in the list that is up.
#[derive(Debug)]
pub(super) struct NextIndex;

impl Retry for NextIndex {
    fn retry(&self, failover: &Failover, _: &[u8], hash: u32) -> Option<u32> {
        let first = failover.table.index(hash);
        let mut others = (first..failover.servers()).chain(0..first);
        others.find_map(|index| failover.if_up(index))
    }
}

/// Moves round the ring by the hash of the key behind 0, 1, …. If no probe finds a server that is
/// up, the key waits for its own.
#[derive(Debug)]
pub(super) struct NextPoints;

impl Retry for NextPoints {
    fn retry(&self, failover: &Failover, hashed: &[u8], hash: u32) -> Option<u32> {
        let (mut digits, mut place) = (itoa::Buffer::new(), hash);
        let found = (0..PROBES).find_map(|number| {
            place = place.wrapping_add(failover.digest([digits.format(number).as_bytes(), hashed]));
            failover.try_hash(place)
        });
        found.or(Some(failover.table.index(hash)))
    }
}
