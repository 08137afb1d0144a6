//! Advice for a change that moves far more keys than the servers' new shares call for.

use std::collections::{HashMap, HashSet};

use shardhash_placement::NO_SERVER;

use super::Cluster;
use super::diff::AddressNumbers;
use crate::client::ClientId;
use crate::{Advice, Diff};

/// A change is wasteful if it moves this many times what it must, and this much more.
const TIMES: f64 = 2.0;
const MARGIN: f64 = 0.1;

impl Cluster {
    /// Why the change to `new` is wasteful, if it is.
    #[doc(hidden)]
    pub fn needless_moves(&self, new: &Self, diff: &Diff) -> Option<Advice> {
        if diff.moved <= MARGIN || self.is_random() || new.is_random() {
            return None;
        }
        let least = self.least_movement(new);
        if diff.moved <= TIMES * least + MARGIN {
            return None;
        }
        let (cause, fix) = self.why_keys_move(new);
        let (moved, least) = (100.0 * diff.moved, 100.0 * least);
        let message =
            format!("{moved:.0}% of the keys move where {least:.0}% would do, because {cause}");
        Some(Advice::new("needless_moves", message, fix))
    }

    /// The share of the keys that the addresses must gain to hold what their new weights say.
    fn least_movement(&self, new: &Self) -> f64 {
        let (numbers, mut gains) = (AddressNumbers::new(self, new), HashMap::<u32, f64>::new());
        for (index, due) in (0..).zip(self.expected_shares(&self.weights())) {
            *gains.entry(numbers.of(index, NO_SERVER).0).or_default() -= due;
        }
        for (index, due) in (0..).zip(new.expected_shares(&new.weights())) {
            *gains.entry(numbers.of(NO_SERVER, index).1).or_default() += due;
        }
        gains.values().map(|gain| gain.max(0.0)).sum()
    }

    /// The client that chooses the servers, which for a framework is the one under it.
    fn placer(&self) -> &'static str {
        let inner = self.client_object().inner();
        (inner.and_then(ClientId::name_of)).unwrap_or(self.client_family())
    }

    fn why_keys_move(&self, new: &Self) -> (String, &'static str) {
        const ONCE: &str = "Make this change once, as a resize of its own, or leave it out";
        let (before, after) = (self.placement(), new.placement());
        let is_heavy = |cluster: &Self| cluster.servers().iter().any(|server| server.weight() > 1);
        let placers = [self, new].map(Self::placer);
        if placers[0] != placers[1] || self.client_family() != new.client_family() {
            let [old, new] = match placers[0] != placers[1] {
                true => placers.map(str::to_owned),
                false => [self, new].map(Self::client),
            };
            let fix = "Try `shardhash translate`, which looks for settings that place keys alike";
            return (format!("{new} places keys otherwise than {old}"), fix);
        }
        if let Some((old, new)) =
            (before.key_hash().zip(after.key_hash())).filter(|(old, new)| old != new)
        {
            return (
                format!(
                    "the keys' hash changes from {} to {}",
                    old.name(),
                    new.name()
                ),
                ONCE,
            );
        }
        if !before.views_like(after) {
            return ("another part of each key is hashed".to_owned(), ONCE);
        }
        let (cause, fix) = match (before.ring(), after.ring()) {
            (Some(old), Some(ring)) => {
                let points = HashSet::<u32>::from_iter(old.points.iter().map(|point| point.value));
                let kept = ring
                    .points
                    .iter()
                    .filter(|point| points.contains(&point.value))
                    .count();
                if 2 * kept > points.len().min(ring.points.len()) {
                    (
                        "the ring's points change owners, or their number changes on every server",
                        ONCE,
                    )
                } else if is_heavy(self) != is_heavy(new) {
                    (
                        "one weight above 1 makes the whole ring a weighted one, whose points are all different",
                        "Add a server instead, or make the ring a weighted one for good: that moves \
                         most keys once, and later changes of weight then move few",
                    )
                } else {
                    (
                        "the ring's points are made otherwise, from other settings or other spellings of the servers",
                        ONCE,
                    )
                }
            }
            (None, None) => (
                "there is no ring, so each key's server depends on the order, number and weights of all",
                "Keep each server in its position, or move to a ring",
            ),
            _ => ("only one of the two has a ring", ONCE),
        };
        (cause.to_owned(), fix)
    }
}
