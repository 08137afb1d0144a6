//! What the keys alone show: which hash placed them, and on what kind of table.

use shardhash_core::Result;
use shardhash_placement::{KeyHash, NO_SERVER};

use super::catalog::has_name;
use super::fit::Fit;
use super::report::{Shape, TableKind};
use super::sample::{Sample, Score};
use super::search::CancelCheck;
use super::{evidence, modulus};

/// More than these make neighbours no likelier to share a server.
const KEYS_A_SERVER: usize = 200;

/// A variant with no name must do this much better than a hash that has one. One that only turns
/// the ring has the same neighbours but for a pair.
const CLEAR_LEAD: f64 = 0.02;

/// A shape, and what it says of the list.
pub(super) struct Shown {
    pub(super) shape: Shape,
    /// What the user has left out, for people.
    pub(super) lack: String,
    pub(super) missing_share: Option<f64>,
}

impl Shape {
    fn new(hash: &KeyHash, table: TableKind) -> Option<Self> {
        has_name(hash).then(|| Self {
            hash: hash.name(),
            table,
        })
    }

    /// That of a fit, with its hash under the name that it has among `hashes`.
    pub(super) fn of(fit: &Fit, hashes: &[KeyHash]) -> Option<Self> {
        let placement = fit.placement();
        let ring = placement.ring().map(|_| TableKind::Ring);
        let table = ring.or(placement.modulus().map(|_| TableKind::Modulo))?;
        let own = placement.key_hash()?;
        Self::new(
            hashes
                .iter()
                .find(|hash| super::catalog::are_alike(hash, own))?,
            table,
        )
    }
}

pub(super) fn find(
    hashes: &[KeyHash],
    sample: &Sample,
    check_cancelled: CancelCheck,
) -> Result<Option<Shown>> {
    let lists = modulus::find(hashes, sample, check_cancelled)?;
    if let Some(list) = lists.first() {
        // Modulo 2 or 4 several weak hashes are alike, and then the keys can't choose.
        let shape = Shape::new(list.hash, TableKind::Modulo);
        let shape = shape.filter(|_| !list.has_twin && lists.iter().all(|l| l.hash == list.hash));
        return Ok(shape.map(|shape| of_list(shape, list)));
    }
    let sample = sample.first(KEYS_A_SERVER * sample.servers.max(10));
    let clumps = evidence::clumps(&sample);
    let mut best: Option<(f64, &KeyHash, bool)> = None;
    for prefix in sample.prefixes() {
        let (positions, keys) = sample.behind(prefix);
        for hash in hashes.iter().filter(|hash| hash.space() != Some(1 << 15)) {
            check_cancelled()?;
            let digests = hash.digests(&keys);
            let by = |bits: fn(&u32) -> u32| {
                neighbours(digests.iter().map(bits), &positions, &clumps, &sample)
            };
            let score = by(|digest| *digest);
            let rank = lead(score) - if has_name(hash) { 0.0 } else { CLEAR_LEAD };
            if score.evidence() >= evidence::CONVINCING && best.is_none_or(|best| rank > best.0) {
                // Several clients take bits 16 to 30 modulo a weighted list, whose runs look just
                // like a ring's arcs. On a true ring the top bit counts too.
                let is_ring = lead(by(|digest| digest >> 16 & 0x7fff)) < 0.75 * lead(score);
                best = Some((rank, hash, is_ring));
            }
        }
    }
    let best = best.filter(|&(.., is_ring)| is_ring);
    let shape = best.and_then(|(_, hash, _)| Shape::new(hash, TableKind::Ring));
    Ok(shape.map(|shape| Shown {
        lack: format!(
            "the keys show a ring on the {} hash, whose points come from names that you didn't \
             give; give each server as the client's configuration spells it, with its name if it \
             has one, as in \"host:port:weight name\"",
            shape.hash
        ),
        shape,
        missing_share: None,
    }))
}

fn of_list(shape: Shape, list: &modulus::List) -> Shown {
    let missing_share = list.missing_share();
    let what = match missing_share {
        Some(share @ 1e-9..) => format!(
            "and your servers leave {:.0} of those positions empty; add the missing servers",
            share * list.len() as f64
        ),
        _ => "but no known client makes that list of these servers; if they have names, give them"
            .to_owned(),
    };
    Shown {
        lack: format!(
            "the keys show the {} hash modulo {}, {what}",
            shape.hash,
            list.len()
        ),
        shape,
        missing_share,
    }
}

/// A ring's neighbours agree nearly always, and a related hash's only a little more often than
/// chance.
fn lead(score: Score) -> f64 {
    score.agreed as f64 / score.covered.max(1) as f64 - score.chance
}

/// How often keys that are next to each other by their `digests` are on one server. The keys are at
/// these `positions` of the sample.
///
/// Keys of one clump are neighbours under any weak hash, so a pair counts only if it joins two
/// clumps, and each clump counts once on each side.
fn neighbours(
    digests: impl Iterator<Item = u32>,
    positions: &[usize],
    clumps: &[usize],
    sample: &Sample,
) -> Score {
    let mut sorted: Vec<(u32, &usize)> = digests.zip(positions).collect();
    sorted.sort_unstable();
    let mut is_used = vec![[false; 2]; clumps.len()];
    let mut predicted = vec![NO_SERVER; clumps.len()];
    for pair in sorted.windows(2) {
        let (below, above) = (*pair[0].1, *pair[1].1);
        let (low, high) = (clumps[below], clumps[above]);
        if low != high && !is_used[low][0] && !is_used[high][1] {
            (is_used[low][0], is_used[high][1]) = (true, true);
            predicted[above] = sample.holders[below];
        }
    }
    sample.score(&predicted)
}
