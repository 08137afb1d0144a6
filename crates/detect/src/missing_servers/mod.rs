//! The keys of servers that aren't listed, from the holes that they leave in the hash space.
//!
//! A ring or a rendezvous explains the other servers' keys just as well without one of them, so
//! agreement alone can't show that a list is whole.

mod residues;
mod ring;
mod scores;
mod tail;

use shardhash_placement::Placement;

/// Standard deviations that are beyond chance, which gives as many about 3 times in a million.
const BEYOND_CHANCE: f64 = 4.5;

/// The keys can tell if one more server would be expected to show by this many.
const WOULD_SHOW: f64 = 6.0;

/// Gathers keys in memory that doesn't grow with their number.
pub struct HoleFinder<'a> {
    placement: &'a Placement,
    kind: Option<Kind<'a>>,
}

enum Kind<'a> {
    Ring(ring::ArcEnds<'a>),
    Modulo(residues::Residues),
    Rendezvous(scores::Winners),
    Tail(tail::Tail),
}

impl<'a> HoleFinder<'a> {
    /// `servers` is how many different ones take keys.
    pub fn new(placement: &'a Placement, servers: usize) -> Self {
        let ring = || Some(Kind::Ring(ring::ArcEnds::new(placement, servers)?));
        let modulo = || Some(Kind::Modulo(residues::Residues::new(placement)?));
        let rendezvous = || Some(Kind::Rendezvous(scores::Winners::new(placement, servers)?));
        let tail = || Some(Kind::Tail(tail::Tail::new(placement, servers)?));
        let kind = ring().or_else(modulo).or_else(rendezvous).or_else(tail);
        Self { placement, kind }
    }

    /// Takes keys that are on their own server, as the client was given them.
    pub fn add(&mut self, keys: &[&[u8]]) {
        let hashes = || self.placement.hashes(keys).unwrap_or_default();
        match &mut self.kind {
            Some(Kind::Ring(ends)) => ends.add(&hashes()),
            Some(Kind::Modulo(residues)) => residues.add(&hashes()),
            Some(Kind::Rendezvous(winners)) => winners.add(self.placement, keys),
            Some(Kind::Tail(tail)) => tail.add(self.placement, keys),
            None => {}
        }
    }

    /// The share of all keys that other servers hold. It is 0 unless the holes are beyond chance,
    /// and `None` if these keys would not have shown one more server.
    pub fn missing_share(&self) -> Option<f64> {
        match self.kind.as_ref()? {
            Kind::Ring(ends) => ends.missing_share(),
            Kind::Modulo(residues) => residues.missing_share(),
            Kind::Rendezvous(winners) => winners.missing_share(self.placement),
            Kind::Tail(tail) => tail.missing_share(),
        }
    }

    /// Whether a longer list could put these keys where they are. Under a modulo it seldom can.
    pub fn could_hide_a_server(&self) -> bool {
        match &self.kind {
            Some(Kind::Modulo(residues)) => residues.fitting_multiple().is_some(),
            _ => true,
        }
    }
}

/// What a missing `share` means, for people.
pub fn explain(share: f64) -> String {
    format!(
        "about {:.1}% of the keys are missing from where they would be, so a server is not \
         listed, or was taken off the list lately; add every server that the clients have",
        100.0 * share
    )
}
