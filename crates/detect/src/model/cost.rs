//! What it costs to state a hypothesis: about minus the logarithm of its chance before any key is
//! seen. A choice among n things costs ln n.
//!
//! The costs of a client, its settings and its prefix differ by less than [`DECISIVE`]. They decide
//! which is named first, but only keys can rule one out.

use std::collections::{HashMap, HashSet};

use shardhash_core::Char;
use shardhash_core::client::{CLIENTS, Candidate};

use crate::DECISIVE;
use crate::listing::Listed;
use crate::writer::Writer;

/// Choosing among some 700 settings, two kinds of `char` and a few dozen prefixes.
const ANY_WRITER: f64 = 11.0;

/// One thing that is not as the user said or as is usual, which we take to be so 1 time in 12.
pub(crate) const SURPRISE: f64 = 2.5;

/// An empty server is taken to be restarted, unless keys that would be its own are elsewhere.
const UNUSED_SERVER: f64 = DECISIVE + SURPRISE;

/// Enough to put the shorter of two prefixes first.
const PREFIX_BYTE: f64 = 0.005;

fn ln(count: usize) -> f64 {
    (count.max(1) as f64).ln()
}

/// Clients cost by their place in the registry, and each setting by how many values it has.
pub(crate) fn of_candidates(candidates: &[Candidate]) -> Vec<f64> {
    let mut values = HashMap::<_, HashSet<String>>::new();
    for candidate in candidates {
        for (name, value) in candidate.behaviors.iter().chain(&candidate.then) {
            values
                .entry((candidate.client, name))
                .or_default()
                .insert(value.to_string());
        }
    }
    let cost = |candidate: &Candidate| {
        let name = candidate.client.split('@').next();
        let place = CLIENTS.iter().position(|spec| Some(spec.name) == name);
        let settings = candidate.behaviors.iter().chain(&candidate.then);
        let settings = settings.map(|(name, _)| ln(1 + values[&(candidate.client, name)].len()));
        let steps = u8::from(candidate.cloned || !candidate.then.is_empty());
        ln(1 + place.unwrap_or(0)) / 2.0
            + settings.sum::<f64>()
            + f64::from(candidate.rarity + steps)
    };
    candidates.iter().map(cost).collect()
}

/// The cost of a writer on its own, where the user gave the list `given`.
pub(crate) fn of_writer(writer: &Writer, given: &[Listed]) -> f64 {
    let (listing, servers) = (&writer.listing, given.len());
    let mut cost = ANY_WRITER + writer.entry.cost + of_prefix(writer);
    cost += f64::from(writer.char() != Char::NATIVE);
    // The order given costs as much as any other: users may give any, and a reversed list is
    // just what another prefix looks like under CRC.
    if writer.entry.is_positional() {
        cost += (1..=listing.len())
            .map(|at| ln(at.min(servers)))
            .sum::<f64>();
    }
    let used: HashSet<u32> = listing.iter().map(|listed| listed.holder).collect();
    let unused = given
        .iter()
        .filter(|listed| !used.contains(&listed.holder))
        .count();
    cost += UNUSED_SERVER * unused as f64;
    cost += if listing.len() + unused > servers {
        SURPRISE
    } else {
        0.0
    };

    let originals = listing
        .iter()
        .filter_map(|l| Some((&l.server, &given.get(l.holder as usize)?.server)));
    let respelled = originals
        .filter(|(a, b)| (a.host(), a.name()) != (b.host(), b.name()))
        .count();
    if respelled > 0 {
        cost += SURPRISE + respelled.min(listing.len() - respelled) as f64 * ln(4 * servers);
    }
    if has_fitted_weights(writer, given) {
        // The shorter of two ways to say them: one by one, or as exceptions to the commonest.
        let mut weights: Vec<u32> = listing
            .iter()
            .map(|listed| listed.server.weight())
            .collect();
        weights.sort_unstable();
        let each = ln(weights[weights.len() - 1] as usize);
        let usual = weights
            .chunk_by(|a, b| a == b)
            .map(<[u32]>::len)
            .max()
            .unwrap_or(0);
        let exceptions = (weights.len() - usual) as f64 * (ln(weights.len()) + each);
        cost += SURPRISE + f64::min(weights.len() as f64 * each, each + exceptions);
    }
    cost
}

pub(crate) fn has_fitted_weights(writer: &Writer, given: &[Listed]) -> bool {
    let as_given = |listed: &Listed| {
        given
            .get(listed.holder as usize)
            .map_or(1, |l| l.server.weight())
    };
    writer
        .listing
        .iter()
        .any(|listed| listed.server.weight() != as_given(listed))
}

/// Django starts its keys with `:version:`, and its client hashes all of that. So such a start is
/// an unhashed prefix only if the keys say so.
pub(crate) fn is_djangos(prefix: &[u8]) -> bool {
    matches!(prefix, [b':'] | [b':', b'0'..=b'9', ..])
}

fn of_prefix(writer: &Writer) -> f64 {
    match writer.prefix() == writer.entry.candidate.usual_prefix {
        true => 0.0,
        false if is_djangos(writer.prefix()) => {
            2.0 * SURPRISE + DECISIVE + PREFIX_BYTE * writer.prefix().len() as f64
        }
        false => SURPRISE + PREFIX_BYTE * writer.prefix().len() as f64,
    }
}

/// The cost of `writer` once `known` is stated, if it is the same client with servers added or
/// removed, or with another prefix.
pub(crate) fn of_relative(writer: &Writer, known: &Writer) -> Option<f64> {
    if !writer.is_same_client(known) {
        return None;
    }
    let (mut shorter, mut longer) = (&writer.listing, &known.listing);
    if shorter.len() > longer.len() {
        (shorter, longer) = (longer, shorter);
    }
    let mut rest = longer.iter();
    let is_within = shorter
        .iter()
        .all(|listed| rest.any(|other| other == listed));
    let servers = (longer.len() - shorter.len()) as f64 * ln(longer.len());
    let prefix = if writer.prefix() == known.prefix() {
        0.0
    } else {
        SURPRISE
    };
    is_within.then_some(2.0 * SURPRISE + servers + prefix)
}
