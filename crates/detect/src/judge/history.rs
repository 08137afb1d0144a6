//! Which writers are still in use, going by when their keys were last used.

use super::Why;
use crate::DECISIVE;
use crate::model::cost;
use crate::recency::{CLEARLY_OLDER, RECENT};
use crate::sample::{Facts, Sample};
use crate::search::Search;
use crate::writer::Writer;

/// Another application may pause for so many seconds, and still be there. The same client on
/// another list is over as soon as the keys show it.
const LONGEST_PAUSE: u32 = 300;

/// One in so many leftovers may look newly used, since a slab mover or a script touched it.
const TOUCHED: usize = 200;

pub(super) struct History<'s, 'a> {
    /// Positions in the pool, the one with the most keys first.
    pub(super) in_use: Vec<usize>,
    /// Of the writers that are over, the one with the most keys.
    pub(super) earlier: Option<&'s Writer<'a>>,
    /// For each key, whether it is left from an earlier placement.
    pub(super) leftovers: Vec<bool>,
    /// The seconds for which nearly all of those have gone unused.
    pub(super) unused_for: u32,
    /// If an earlier list was longer: the rank from which keys have the holes of its servers.
    pub(super) holes_from: f32,
}

impl<'s, 'a> History<'s, 'a> {
    pub(super) fn of(search: &'s Search<'a, '_>) -> Self {
        let (sample, writer) = (search.sample, |at: usize| &search.pool[at].writer);
        let writers = search.by_keys(&search.best);
        let is_over = |(old, theirs): &(usize, &[bool]), (new, ours): &(usize, &[bool])| {
            let marked = |at: usize| theirs[at] && !ours[at];
            match is_resize(writer(*old), writer(*new)) {
                true => {
                    quiet_by_clock(sample, marked, CLEARLY_OLDER)
                        .max(quiet_by_order(sample, marked))
                        >= DECISIVE
                }
                false => quiet_by_clock(sample, marked, LONGEST_PAUSE) >= DECISIVE,
            }
        };
        let (mut over, mut in_use): (Vec<_>, Vec<_>) = writers.iter().partition(|old| {
            writers
                .iter()
                .any(|new| is_over(old, new) && !is_over(new, old))
        });
        if in_use.is_empty() {
            std::mem::swap(&mut over, &mut in_use);
        }
        let any = |writers: &[&(usize, &[bool])], at: usize| writers.iter().any(|row| row.1[at]);
        let mut leftovers =
            Vec::from_iter((0..sample.len()).map(|at| any(&over, at) && !any(&in_use, at)));
        let mut unused_for = newest(sample, |at| leftovers[at]);
        // Strays that nothing explains can be over too. Then all keys of their age are set aside,
        // so that those which are left can still contradict the writers.
        let is_stray = |at: usize| !any(&in_use, at) && !any(&over, at);
        let strays = (0..sample.len()).filter(|&at| is_stray(at)).count() as f64;
        if strays > crate::MOST_STRAYS * sample.len() as f64
            && quiet_by_clock(sample, is_stray, LONGEST_PAUSE) >= DECISIVE
        {
            let since = newest(sample, is_stray);
            unused_for = unused_for.min(since);
            leftovers
                .iter_mut()
                .zip(&sample.facts)
                .for_each(|(old, key)| *old |= key.idle >= since);
        }
        let was_longer = over
            .iter()
            .any(|old| writer(old.0).listing.len() > writer(in_use[0].0).listing.len());
        let old = sample
            .facts
            .iter()
            .zip(&leftovers)
            .filter(|row| was_longer && *row.1 && row.0.idle >= unused_for);
        Self {
            holes_from: old.map(|row| row.0.rank).fold(f32::MAX, f32::min),
            in_use: in_use.iter().map(|row| row.0).collect(),
            earlier: over
                .first()
                .map(|row| writer(row.0))
                .filter(|writer| writer.is_complete()),
            leftovers,
            unused_for,
        }
    }
}

/// Whether the two are one client, with servers added or removed.
fn is_resize(one: &Writer, other: &Writer) -> bool {
    one.prefix() == other.prefix() && cost::of_relative(one, other).is_some()
}

/// Whether one of the two was written with later than the other, however shortly.
pub(super) fn take_turns(one: &Writer, other: &Writer, sample: &Sample) -> bool {
    let (ours, theirs) = (one.hits(sample), other.hits(sample));
    let is_older =
        |old: &[bool], new: &[bool]| quiet_by_order(sample, |at| old[at] && !new[at]) >= DECISIVE;
    is_older(&ours, &theirs) || is_older(&theirs, &ours)
}

/// A server of `writer` that has gone unused for long, although keys that were used since would
/// have been its own.
pub(super) fn idle_server(writer: &Writer, sample: &Sample) -> Option<Why> {
    let mut times = Vec::from_iter(sample.facts.iter().map(|key| key.idle));
    times.sort_unstable();
    let (sizes, mut newest) = (sample.sizes(), vec![u32::MAX; sample.servers]);
    for key in &sample.facts {
        newest[key.holder as usize] = newest[key.holder as usize].min(key.idle);
    }
    writer.listing.iter().find_map(|listed| {
        let (seconds, size) = (
            newest[listed.holder as usize],
            sizes[listed.holder as usize],
        );
        let used_since =
            times.partition_point(|&time| time.saturating_add(LONGEST_PAUSE) <= seconds);
        // A doubt needs less than a finding.
        let due = (used_since * size) as f64 / sample.len() as f64;
        (due >= DECISIVE / 2.0 + (sample.servers as f64).ln()).then(|| Why::IdleServer {
            server: listed.server.clone(),
            seconds,
        })
    })
}

/// For how many seconds nearly all of the `marked` keys have gone unused.
fn newest(sample: &Sample, marked: impl Fn(usize) -> bool) -> u32 {
    let marked = (0..sample.len()).filter(|&at| marked(at));
    let mut times = Vec::from_iter(marked.map(|at| sample.facts[at].idle));
    times.sort_unstable();
    times
        .get(times.len() / TOUCHED)
        .copied()
        .unwrap_or(u32::MAX)
}

/// One key of each clump, newest first by `order`, and whether it is marked.
fn observations<K: Ord>(
    sample: &Sample,
    marked: impl Fn(usize) -> bool,
    order: fn(&Facts) -> K,
) -> Vec<(Facts, bool)> {
    let mut keys = Vec::from_iter((0..sample.len()).map(|at| (sample.facts[at], marked(at))));
    keys.sort_unstable_by_key(|key| order(&key.0));
    let mut seen = foldhash::HashSet::default();
    keys.retain(|(key, is_marked)| seen.insert((key.clump, *is_marked)));
    keys
}

/// The evidence that the `marked` keys have gone unused while others were used for `seconds`.
fn quiet_by_clock(sample: &Sample, marked: impl Fn(usize) -> bool, seconds: u32) -> f64 {
    let keys = observations(sample, marked, |key| key.idle);
    let lead = |first: usize| {
        keys.partition_point(|key| key.0.idle.saturating_add(seconds) <= keys[first].0.idle)
    };
    absence([Gap::before(&keys, lead)].into_iter().flatten(), keys.len())
}

/// The same from the order of use within each server, which is exact however short the time.
fn quiet_by_order(sample: &Sample, marked: impl Fn(usize) -> bool) -> f64 {
    let keys = observations(sample, marked, |key| (key.holder, key.rank.to_bits()));
    let servers = keys.chunk_by(|a, b| a.0.holder == b.0.holder);
    match sample.has_ages() {
        true => absence(
            servers.filter_map(|keys| Gap::before(keys, |first| first)),
            keys.len(),
        ),
        false => 0.0,
    }
}

/// The newest keys of a list, before the marked ones start.
struct Gap {
    keys: f64,
    /// How many marked keys chance would put there, and how many are allowed for.
    due: f64,
    allowed: f64,
}

impl Gap {
    /// `lead` gives how many keys are clearly newer than the one at a position.
    fn before(keys: &[(Facts, bool)], lead: impl Fn(usize) -> usize) -> Option<Self> {
        let marked = Vec::from_iter((0..keys.len()).filter(|&at| keys[at].1));
        let touched = marked.len() / TOUCHED;
        let length = lead(*marked.get(touched)?) as f64;
        let due = length * marked.len() as f64 / keys.len() as f64;
        Some(Self {
            keys: length,
            due,
            allowed: (touched + 1) as f64,
        })
    }
}

/// The log-likelihood of so few marked keys where so many were due, if the gaps are long enough to
/// be more than a lull.
fn absence(gaps: impl Iterator<Item = Gap>, all: usize) -> f64 {
    let (keys, due, allowed) = gaps.fold((0.0, 0.0, 0.0), |sum, gap| {
        (sum.0 + gap.keys, sum.1 + gap.due, sum.2 + gap.allowed)
    });
    match due > allowed && keys >= RECENT * all as f64 {
        true => due - allowed - allowed * f64::ln(due / allowed),
        false => 0.0,
    }
}
