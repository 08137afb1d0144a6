//! What the keys alone show: which hash placed them, and on what kind of table.

use shardhash_core::Result;
use shardhash_placement::{KeyHash, NO_SERVER};

use crate::catalog::{SearchSpace, are_alike, has_name};
use crate::propose::lists;
use crate::sample::{Agreement, Sample};
use crate::writer::Writer;
use crate::{DECISIVE, Shape, TableKind};

/// More than these make neighbours no likelier to share a server.
const KEYS_A_SERVER: usize = 200;

/// A variant with no name must do this much better than a hash that has one. One that only turns
/// the ring has the same neighbours but for a pair.
const CLEAR_LEAD: f64 = 0.02;

impl Shape {
    fn new(hash: &KeyHash, table: TableKind) -> Option<Self> {
        has_name(hash).then(|| Self {
            hash: hash.name(),
            table,
        })
    }

    /// That of a writer, with its hash under the name that it has among `hashes`.
    pub(super) fn of(writer: &Writer, hashes: &[KeyHash]) -> Option<Self> {
        let placement = writer.placement();
        let ring = placement.ring().map(|_| TableKind::Ring);
        let table = ring.or(placement.modulus().map(|_| TableKind::Modulo))?;
        let own = placement.key_hash()?;
        Self::new(hashes.iter().find(|hash| are_alike(hash, own))?, table)
    }
}

pub(super) fn find(space: &SearchSpace, sample: &Sample) -> Result<Option<Shape>> {
    let lists = lists::find(space, sample)?;
    if let Some(list) = lists.first() {
        // Modulo 2 or 4 several weak hashes are alike, and then the keys can't choose.
        return Ok(Shape::new(list.hash, TableKind::Modulo)
            .filter(|_| lists.iter().all(|l| l.hash == list.hash)));
    }
    let few = sample.independent(KEYS_A_SERVER * sample.servers.max(10));
    let mut best: Option<(f64, &KeyHash, bool)> = None;
    for few in sample
        .prefixes()
        .into_iter()
        .map(|prefix| few.behind(prefix))
    {
        for hash in space
            .hashes
            .iter()
            .filter(|hash| hash.space() != Some(1 << 15))
        {
            (space.check_cancelled)()?;
            let digests = hash.digests(&few.keys);
            let by = |bits: fn(&u32) -> u32| neighbours(digests.iter().map(bits), &few);
            let found = by(|digest| *digest);
            let rank = lead(found) - if has_name(hash) { 0.0 } else { CLEAR_LEAD };
            // Twice, for all the hashes and prefixes that are tried.
            if found.evidence() >= 2.0 * DECISIVE && best.is_none_or(|best| rank > best.0) {
                // Several clients take bits 16 to 30 modulo a weighted list, whose runs look just
                // like a ring's arcs. On a true ring the top bit counts too.
                let is_ring = lead(by(|digest| digest >> 16 & 0x7fff)) < 0.75 * lead(found);
                best = Some((rank, hash, is_ring));
            }
        }
    }
    Ok(best
        .filter(|best| best.2)
        .and_then(|best| Shape::new(best.1, TableKind::Ring)))
}

/// A ring's neighbours agree nearly always, and a related hash's only a little more often than
/// chance.
fn lead(found: Agreement) -> f64 {
    found.agreed as f64 / found.covered.max(1) as f64 - found.chance
}

/// How often keys that are next to each other by their `digests` are on one server. Keys that
/// start alike can be neighbours under any weak hash, so those pairs don't count.
fn neighbours(digests: impl Iterator<Item = u32>, sample: &Sample) -> Agreement {
    let mut sorted: Vec<(u32, usize)> = digests.zip(0..).collect();
    sorted.sort_unstable();
    let start = |at: usize| &sample.keys[at][..sample.keys[at].len().saturating_sub(3)];
    let mut predicted = vec![NO_SERVER; sample.len()];
    for pair in sorted
        .windows(2)
        .filter(|pair| start(pair[0].1) != start(pair[1].1))
    {
        predicted[pair[1].1] = sample.facts[pair[0].1].holder;
    }
    sample.agreement(&predicted)
}
