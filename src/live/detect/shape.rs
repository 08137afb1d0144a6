//! What the keys alone show: which hash placed them, and on what kind of table.

use super::catalog::has_name;
use super::fit::Fit;
use super::report::{Shape, TableKind};
use super::sample::{Sample, Score};
use super::search::GoOn;
use super::{evidence, modulus};
use crate::Result;
use crate::placement::{KeyHash, NO_SERVER};

/// More than these make neighbours no likelier to share a server.
const KEYS_A_SERVER: usize = 200;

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

pub(super) fn find(hashes: &[KeyHash], sample: &Sample, go_on: GoOn) -> Result<Option<Shown>> {
    let lists = modulus::find(hashes, sample, go_on)?;
    if let Some(list) = lists.first() {
        // Modulo 2 or 4 several weak hashes are alike, and then the keys can't choose.
        let shape = Shape::new(list.hash, TableKind::Modulo);
        let shape = shape.filter(|_| !list.has_twin && lists.iter().all(|l| l.hash == list.hash));
        return Ok(shape.map(|shape| of_list(shape, list)));
    }
    let sample = sample.first(KEYS_A_SERVER * sample.servers.max(10));
    let clumps = evidence::clumps(&sample);
    let mut narrow_lead: f64 = 0.0;
    let mut best: Option<(f64, &KeyHash)> = None;
    for prefix in sample.prefixes() {
        let behind = sample.behind(prefix);
        for hash in hashes {
            go_on()?;
            let score = neighbours(hash, &behind, &clumps, &sample);
            // A ring's neighbours agree nearly always, and a related hash's only a little more
            // often than chance.
            let lead = score.agreed as f64 / score.covered.max(1) as f64 - score.chance;
            if hash.space() == Some(1 << 15) {
                narrow_lead = lead.max(narrow_lead);
            } else if score.evidence() >= evidence::CONVINCING
                && best.is_none_or(|best| lead > best.0)
            {
                best = Some((lead, hash));
            }
        }
    }
    // With 15 bits, the runs of a long weighted list look just like a ring's arcs. Those bits are
    // the top of the whole CRC-32, so it shows the same.
    let best = best.filter(|(lead, _)| narrow_lead < 0.75 * lead);
    let shape = best.and_then(|(_, hash)| Shape::new(hash, TableKind::Ring));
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

/// How often keys that are next to each other by `hash` are on one server. `keys` are at these
/// `positions` of the sample.
///
/// Keys of one clump are neighbours under any weak hash, so a pair counts only if it joins two
/// clumps, and each clump counts once on each side.
fn neighbours(
    hash: &KeyHash,
    (positions, keys): &(Vec<usize>, Vec<&[u8]>),
    clumps: &[usize],
    sample: &Sample,
) -> Score {
    let mut sorted: Vec<(u32, &usize)> = hash.digests(keys).into_iter().zip(positions).collect();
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
