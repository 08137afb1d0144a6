//! The writers that score nearly as well as the best, and whether they place other keys alike.

use std::sync::LazyLock;

use shardhash_core::client::{Candidate, Order};
use shardhash_core::{Result, Server, sort};
use shardhash_placement::NO_SERVER;

use crate::listing::Listed;
use crate::model::cost;
use crate::propose::variants;
use crate::sample::Sample;
use crate::search::{Proposal, Search};
use crate::writer::Writer;
use crate::{DECISIVE, MOST_WRONG, Match, Settings};

/// With so many, two placements that differ by [`MOST_WRONG`] do so on 41 ± 6.
const PROBES: usize = 4096;

/// The writers that could stand in for the one `at` of the best hypothesis, likeliest first.
pub(super) fn near<'s, 'a>(search: &'s Search<'a, '_>, at: usize) -> Vec<&'s Writer<'a>> {
    let others = search.best.iter().filter(|&&other| other != at);
    let others = Vec::from_iter(others.map(|&other| search.pool[other].outcomes));
    let scores = search.pool.iter().map(|rival| {
        search
            .model
            .likelihood([&others[..], &[rival.outcomes]].concat())
            - rival.cost
    });
    let mut scores = Vec::from_iter(scores.enumerate());
    let least = scores[at].1 - DECISIVE;
    // Among several writers, a longer prefix can score by picking out the keys of one age. That is
    // no reason to believe in it.
    let best = &search.pool[at];
    let is_wider = |rival: &Proposal| {
        rival.writer.prefix().len() < best.writer.prefix().len()
            && search.model.includes(rival.outcomes, best.outcomes)
    };
    scores.retain(|row| row.1 > least || !others.is_empty() && is_wider(&search.pool[row.0]));
    sort::by(&mut scores, |a, b| {
        (b.0 == at).cmp(&(a.0 == at)).then(b.1.total_cmp(&a.1))
    });
    scores
        .into_iter()
        .map(|row| &search.pool[row.0].writer)
        .collect()
}

/// One of the `near` writers, or of the best one's neighbours, that places many keys differently.
pub(super) fn differing<'a>(
    search: &Search<'a, '_>,
    at: usize,
    near: &[&Writer<'a>],
    current: &Sample,
) -> Result<Option<Writer<'a>>> {
    let best = &search.pool[at].writer;
    for &rival in near {
        (search.space.check_cancelled)()?;
        if differ(best, rival) {
            return Ok(Some(rival.clone()));
        }
    }
    let sizes = current.independent(usize::MAX).sizes();
    let agreed = std::cell::LazyCell::new(|| best.agreement(current).agreed);
    for neighbour in variants::neighbours(best, &search.space.given, &sizes) {
        (search.space.check_cancelled)()?;
        if differ(best, &neighbour) && neighbour.agreement(current).agreed >= *agreed {
            return Ok(Some(neighbour));
        }
    }
    Ok(None)
}

/// Whether a modulo's keys leave one of the hash's top two bits untried. Clients often clear those,
/// which moves other keys unless the modulus is a power of two.
pub(super) fn has_untried_bits(writer: &Writer, current: &Sample) -> bool {
    let varying = |keys: &[&[u8]]| {
        let hashes = writer.placement().hashes(keys).unwrap_or_default();
        hashes
            .iter()
            .fold(0, |bits, hash| bits | (hash ^ hashes[0]))
            >> 30
    };
    let probes = Vec::from_iter(ORDINARY.iter().map(String::as_bytes));
    writer
        .placement()
        .modulus()
        .is_some_and(|modulus| !modulus.is_power_of_two())
        && varying(&current.behind(writer.prefix()).keys) != varying(&probes)
}

/// A start of the keys that could as well be an unhashed prefix, with the list in another order.
/// Most clients have no setting for one, but a wrapper around them may.
pub(super) fn possible_prefix(writer: &Writer, current: &Sample) -> Option<Vec<u8>> {
    writer.placement().modulus()?;
    let few = current.first(PROBES);
    let stripped = |keys: &[&[u8]]| writer.placement().indexes_of_rewritten(keys);
    let would_differ = |prefix: &&[u8]| {
        let own = few.filtered(|at| few.keys[at].starts_with(prefix));
        let pairs = stripped(&own.behind(prefix).keys)
            .into_iter()
            .zip(writer.predict(&own.keys));
        let pairs = foldhash::HashSet::from_iter(pairs);
        let order = foldhash::HashMap::from_iter(pairs.iter().copied());
        if own.len() < few.len() || order.len() < pairs.len() {
            return false;
        }
        let theirs = stripped(&Vec::from_iter(ORDINARY.iter().map(String::as_bytes)));
        let both = theirs.iter().zip(places(writer, prefix, &ORDINARY));
        let different =
            both.filter(|(slot, ours)| order.get(slot).is_some_and(|holder| holder != ours));
        different.count() as f64 > MOST_WRONG * PROBES as f64
    };
    let longer = few
        .prefixes()
        .into_iter()
        .filter(|prefix| prefix.len() > writer.prefix().len() && !cost::is_djangos(prefix));
    longer.rev().find(would_differ).map(<[u8]>::to_vec)
}

/// `writer` with its empty servers in each other's places, if their order counts.
pub(super) fn empties_reversed<'a>(writer: &Writer<'a>, sizes: &[usize]) -> Option<Writer<'a>> {
    let is_empty = |listed: &&Listed| sizes.get(listed.holder as usize) == Some(&0);
    let mut empty = Vec::from_iter(writer.listing.iter().filter(is_empty));
    (writer.entry.candidate.order != Order::Ignored && empty.len() > 1).then_some(())?;
    let swapped = writer
        .listing
        .iter()
        .filter_map(|l| if is_empty(&l) { empty.pop() } else { Some(l) });
    writer.relisted(swapped.cloned().collect())
}

/// Whether `best` would be wrong about many ordinary keys that `rival` wrote. The limit is lowered
/// by two standard deviations, since the probes are only a sample.
fn differ(best: &Writer, rival: &Writer) -> bool {
    let [ours, theirs] = [best, rival].map(|writer| places(writer, rival.prefix(), &ORDINARY));
    let different = ours.iter().zip(theirs).filter(|(a, b)| **a != *b).count();
    different as f64 > 0.7 * MOST_WRONG * PROBES as f64
}

/// One match for each set of `writers` that place identically, scored on all the keys; and whether all
/// would still agree with the first once a server is added.
pub(super) fn group(search: &Search, writers: &[&Writer]) -> Result<(Vec<Match>, Option<bool>)> {
    let writers = Vec::from_iter(writers.iter().filter(|writer| writer.is_complete()));
    let Some(best) = writers.first() else {
        return Ok((Vec::new(), None));
    };
    let (sample, grown_best, mut is_same) = (search.sample, grown(best), true);
    let mut groups: Vec<(Vec<u32>, &Writer, Match)> = Vec::new();
    for writer in writers {
        (search.space.check_cancelled)()?;
        let mut settings = writer.settings.clone();
        let both = grown_best.as_ref().zip(grown(writer));
        settings.parts_on_resize = both.is_some_and(|(best, rival)| differ(best, &rival));
        is_same &= !settings.parts_on_resize;
        let places = places(writer, writer.prefix(), &ODD);
        let is_twin = |other: &Settings| {
            (other.cluster.client(), other.cloned) == (settings.cluster.client(), settings.cloned)
                && other.parts_on_resize == settings.parts_on_resize
                && (&other.behaviors, &other.then) == (&settings.behaviors, &settings.then)
        };
        let mut frameworks = frameworks_over(writer, sample, &places);
        for framework in &mut frameworks {
            framework.parts_on_resize = settings.parts_on_resize;
        }
        let alike = groups.iter_mut().find(|(theirs, first, _)| {
            *theirs == places && first.prefix() == writer.prefix() && is_identical(first, writer)
        });
        if let Some((.., group)) = alike {
            // Where `char` or weights have no say, another kind is not worth a mention.
            if !is_twin(&group.settings) && !group.equivalents.iter().any(is_twin) {
                group.equivalents.push(settings);
                group.equivalents.splice(..0, frameworks);
            }
            continue;
        }
        let (found, keys) = (writer.agreement(sample), sample.len() as f64);
        let found = Match {
            settings,
            agreement: found.agreed as f64 / keys,
            chance: found.chance * found.covered as f64 / keys,
            strays: (sample.len() - found.agreed) as u64,
            equivalents: frameworks,
        };
        groups.push((places, writer, found));
    }
    Ok((
        groups.into_iter().map(|(.., group)| group).collect(),
        Some(is_same),
    ))
}

/// The frameworks that the keys point to, and that place them as `writer` does, which put the odd
/// probes at `theirs`.
fn frameworks_over(writer: &Writer, sample: &Sample, theirs: &[u32]) -> Vec<Settings> {
    /// The keys are in random order, so these stand for them all.
    const KEYS: usize = 64;
    let servers = Vec::from_iter(writer.listing.iter().map(|l| l.server.clone()));
    let fitting = |candidate: &Candidate| {
        let framework = Writer {
            settings: Settings::new(candidate, writer.char(), &servers, b"")?,
            ..writer.clone()
        };
        let is_same = places(&framework, b"", &ODD) == theirs && is_identical(writer, &framework);
        (is_same && writer.prefix().is_empty()).then_some(framework.settings)
    };
    let keys = &sample.keys[..sample.len().min(KEYS)];
    let candidates = writer.entry.candidate.frameworks(keys);
    candidates.iter().filter_map(fitting).collect()
}

/// `writer` with one more server at the end of its list, spelled like the last by name.
fn grown<'a>(writer: &Writer<'a>) -> Option<Writer<'a>> {
    let last = writer
        .listing
        .iter()
        .map(|l| &l.server)
        .max_by_key(|server| (server.host().len(), server.address()))?;
    let (host, is_ip) = (format!("{}0", last.host()), |host: &str| {
        host.parse::<std::net::IpAddr>().is_ok()
    });
    let weight = last.weight();
    let server = match is_ip(last.host()) == is_ip(&host) {
        true => Server::new(&host, last.port(), weight),
        false => Server::new(last.host(), last.port().checked_add(1)?, weight),
    };
    let server = match last.name() {
        Some(name) => server.and_then(|server| server.with_name(&format!("{name}0"))),
        None => server,
    };
    let more = [Listed {
        server: server.ok()?,
        holder: NO_SERVER - 1,
    }];
    writer.relisted([&writer.listing[..], &more].concat())
}

/// The share of the keys that `writer` puts on servers which the user didn't give.
pub(super) fn unlisted_share(writer: &Writer) -> f64 {
    let shares = writer
        .listing
        .iter()
        .zip(writer.settings.cluster.shares().shares);
    shares
        .filter(|row| !row.0.is_given())
        .map(|row| row.1)
        .sum()
}

/// Whether the two have nearly the same slots, with the servers in other places.
pub(super) fn is_reordering(one: &Writer, other: &Writer, sample: &Sample) -> bool {
    let pairs = one
        .predict(&sample.keys)
        .into_iter()
        .zip(other.predict(&sample.keys));
    let pairs = foldhash::HashSet::from_iter(pairs.filter(|pair| pair.0.max(pair.1) != NO_SERVER));
    let slots = one
        .placement()
        .modulus()
        .map_or(one.listing.len(), |modulus| modulus as usize);
    // One bit of the hash may choose between two places for each slot.
    (1..=slots.max((2 * slots).min(slots * slots - 1))).contains(&pairs.len())
}

/// Probes miss a difference of one hash value in thousands, so those are counted where they can be.
fn is_identical(one: &Writer, other: &Writer) -> bool {
    let holder = |writer: &Writer, index: u32| {
        writer
            .listing
            .get(index as usize)
            .map(|listed| listed.holder)
    };
    let pairs = one
        .placement()
        .overlaps_on_plain_keys::<foldhash::fast::RandomState>(other.placement());
    pairs.is_none_or(|pairs| {
        pairs
            .iter()
            .all(|(&(a, b), &count)| count == 0 || holder(one, a) == holder(other, b))
    })
}

/// The holder of each probe, when it is stored behind `prefix`.
fn places(writer: &Writer, prefix: &[u8], probes: &[String]) -> Vec<u32> {
    let Some(rest) = prefix.strip_prefix(writer.prefix()) else {
        return vec![NO_SERVER; probes.len()];
    };
    let mut text = Vec::new();
    let ends = Vec::from_iter(probes.iter().map(|key| {
        let start = text.len();
        text.extend(rest.iter().chain(key.as_bytes()));
        start..text.len()
    }));
    let keys = Vec::from_iter(ends.into_iter().map(|range| &text[range]));
    crate::writer::holders(
        writer.placement().indexes_of_rewritten(&keys),
        &writer.listing,
    )
}

/// Keys of many lengths.
static ORDINARY: LazyLock<Vec<String>> = LazyLock::new(|| {
    probes(|id| {
        [
            format!("user:{id}:name"),
            format!("/Shop/{id:o}/Item"),
            format!("page_{id}"),
        ]
    })
});

/// Keys with what ordinary ones hide: hash tags, and bytes above 127.
static ODD: LazyLock<Vec<String>> = LazyLock::new(|| {
    probes(|id| {
        [
            format!("user:{{{id}}}:name"),
            format!("café:{id}"),
            format!("{id}:日本"),
        ]
    })
});

fn probes(spell: fn(u64) -> [String; 3]) -> Vec<String> {
    let mut random = fastrand::Rng::with_seed(0);
    let ids = std::iter::repeat_with(|| random.u64(..) >> random.u32(..48));
    ids.flat_map(|id| spell(id).into_iter().chain([format!("{id:x}")]))
        .take(PROBES)
        .collect()
}
