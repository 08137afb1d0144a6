//! Whether the keys that a hypothesis leaves unexplained are noise, as they are under a true one.
//!
//! A wrong name, weight or rule gives whole ranges of hash values to another server, so a key that
//! follows one in its place is seldom out of place. Noise hits such keys as often as any.

use shardhash_placement::NO_SERVER;

use crate::coverage::{Coverage, Geometry};
use crate::sample::Sample;
use crate::writer::Writer;
use crate::{DECISIVE, MOST_WRONG};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Strays {
    Harmless,
    /// They could be a sign of a wrong name or weight, and more keys would tell.
    Unclear,
    /// They are such a sign. If most are on one server or belong on it, this is its holder.
    Systematic(Option<u32>),
}

/// `hits` are the keys that any of the `writers` explains. The first has this `geometry`.
pub(super) fn judge(
    writers: &[&Writer],
    geometry: &Geometry,
    sample: &Sample,
    hits: &[bool],
    coverage: Coverage,
) -> Strays {
    let predicted = writers[0].predict(&sample.keys);
    let own = Vec::from_iter((0..sample.len()).filter(|&at| predicted[at] != NO_SERVER));
    let strays = Vec::from_iter(own.iter().copied().filter(|&at| !hits[at]));
    if strays.is_empty() {
        return Strays::Harmless;
    }
    let keys = Vec::from_iter(
        own.iter()
            .map(|&at| &sample.keys[at][writers[0].prefix().len()..]),
    );
    let by_server = |server: &dyn Fn(usize) -> u32| own.iter().map(|&at| (server(at), 0)).collect();
    // A wrong name shows on the keys that are sent to its server, and on those that it has.
    let ranges = geometry
        .cells(&keys)
        .unwrap_or_else(|| by_server(&|at| predicted[at]));
    let ways = [ranges, by_server(&|at| sample.facts[at].holder)];
    let (mut excess, mut variance) = (0.0, 0.0);
    for cells in ways {
        let mut rows = Vec::from_iter(cells.into_iter().zip(&own));
        rows.sort_unstable();
        let shielded = rows
            .windows(2)
            .filter(|pair| pair[0].0.0 == pair[1].0.0 && hits[*pair[0].1]);
        let (keys, missed) = shielded.fold((1.0, 0.0), |sum, pair| {
            (sum.0 + 1.0, sum.1 + f64::from(!hits[*pair[1].1]))
        });
        excess += strays.len() as f64 - missed * own.len() as f64 / keys;
        variance += strays.len() as f64 * (own.len() as f64 - keys).max(0.0) / keys;
    }

    // In independent keys, of which there are `worth`.
    let scale = (coverage.worth / (own.len() - strays.len()) as f64).min(1.0);
    let most = scale * (excess + 3.0 * f64::sqrt(variance)).clamp(0.0, strays.len() as f64);
    // A tie on a ring of many servers is systematic too, but not worth a verdict.
    let matters = scale * excess >= DECISIVE && excess >= MOST_WRONG / 10.0 * own.len() as f64;
    if matters && excess * excess >= 2.0 * DECISIVE * variance {
        let mut concerned = vec![0; sample.servers];
        for &at in &strays {
            concerned[predicted[at] as usize] += 1;
            concerned[sample.facts[at].holder as usize] += 1;
        }
        let mut suspects = (0..)
            .zip(concerned)
            .filter(|row| 4 * row.1 > 3 * strays.len());
        return Strays::Systematic(
            suspects
                .next()
                .filter(|_| suspects.next().is_none())
                .map(|row| row.0),
        );
    }
    // Three standard deviations more, for the keys that happened to miss the wrong ranges.
    match most + 3.0 * most.sqrt() + 3.0 <= MOST_WRONG * coverage.worth {
        true => Strays::Harmless,
        false => Strays::Unclear,
    }
}
