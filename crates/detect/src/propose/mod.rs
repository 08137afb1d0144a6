//! The search for the hypothesis with the best score.
//!
//! Proposers offer writers, and may be as hopeful as they like: each writer goes into one pool, and
//! only the [model](crate::model) chooses from it.

mod clients;
pub(crate) mod lists;
mod order;
mod point_counts;
mod shortlist;
pub(crate) mod variants;
mod weights;

use std::borrow::Cow;
use std::cell::OnceCell;
use std::collections::{HashMap, HashSet};
use std::ops::Range;

use shardhash_core::Result;

use self::shortlist::Shortlist;
use crate::catalog::{self, Entry, SearchSpace};
use crate::listing::{self, Listed, Listing};
use crate::model::interleaving::{Neighbours, Turns};
use crate::model::{Model, Outcomes, cost};
use crate::sample::Sample;
use crate::writer::{self, Writer};
use crate::{CancelCheck, MOST_STRAYS};

/// Enough for five sites with a prefix each and a list before theirs. The model's work triples with
/// each one more.
const MOST_WRITERS: usize = 6;

/// Of those, the ones that are not another's relatives. Enough different clients would cover any
/// keys between them.
const MOST_CLIENTS: usize = 2;

/// The ranks of the keys that are searched on their own, since one writer may have them to itself:
/// the newer ones, the very newest and the oldest.
const AGES: [Range<f32>; 3] = [0.0..0.2, 0.0..0.04, 0.85..1.0];

/// Where a weight multiplies the points, the few of weight 1 explain hardly any key of a heavy
/// ring. This weight shares a good part of its ring with all from 3 to 20.
const HEAVY: u32 = 7;

pub(crate) struct Proposal<'a> {
    pub(crate) writer: Writer<'a>,
    pub(crate) cost: f64,
    pub(crate) outcomes: Outcomes,
    /// Whether it explains each key. Few proposals are ever asked.
    hits: OnceCell<Vec<bool>>,
}

pub(crate) struct Search<'a, 'k> {
    pub(crate) space: &'a SearchSpace,
    pub(crate) sample: &'a Sample<'k>,
    pub(crate) model: Model,
    pub(crate) pool: Vec<Proposal<'a>>,
    /// The best hypothesis, as positions in the pool, and its score.
    pub(crate) best: Vec<usize>,
    pub(crate) score: f64,
    patchworks: HashMap<Vec<Outcomes>, bool>,
}

impl<'a, 'k> Search<'a, 'k> {
    pub(crate) fn run(
        space: &'a SearchSpace,
        sample: &'a Sample<'k>,
        check_cancelled: CancelCheck,
    ) -> Result<Self> {
        let (model, (pool, best, score, patchworks)) = (Model::new(sample), Default::default());
        let mut search = Self {
            space,
            sample,
            model,
            pool,
            best,
            score,
            patchworks,
        };
        if space.up.len() < 2 {
            return Ok(search);
        }
        search.explore(sample, true, check_cancelled)?;
        search.refine_by_age(check_cancelled)?;
        let mut ages = AGES.iter().filter(|_| sample.has_ages());
        // Each round either changes the best hypothesis or uses up one of the ages.
        for _ in 0..2 * MOST_WRITERS + AGES.len() {
            if search.build_on_best(check_cancelled)? {
                continue;
            }
            let left = search.unexplained().len() as f64 / sample.len().max(1) as f64;
            let Some(ranks) = ages.next().filter(|_| left > MOST_STRAYS) else {
                break;
            };
            let part = sample.filtered(|at| ranks.contains(&sample.facts[at].rank));
            // A ring shows among all the keys unless it has written only a few of them.
            search.explore(&part, *ranks == AGES[0], check_cancelled)?;
        }
        for at in search.best.clone() {
            if cost::has_fitted_weights(&search.pool[at].writer, &space.given) {
                search.refine(at, &search.own_keys(at), check_cancelled)?;
            }
        }
        for at in search.best.clone() {
            search.try_other_clients(at, check_cancelled)?;
        }
        search.drop_idle_writers();
        Ok(search)
    }

    /// Weights that are fitted to the keys of two lists are right for neither.
    fn refine_by_age(&mut self, check_cancelled: CancelCheck) -> Result<()> {
        let (sample, first) = (self.sample, self.best.first().copied());
        for ranks in [&AGES[0], &AGES[2]] {
            if let Some(at) = first.filter(|_| {
                sample.has_ages() && self.unexplained().len() > 0 || self.best.len() > 1
            }) {
                self.refine(
                    at,
                    &sample.filtered(|at| ranks.contains(&sample.facts[at].rank)),
                    check_cancelled,
                )?;
            }
        }
        Ok(())
    }

    fn refine(&mut self, at: usize, part: &Sample, check_cancelled: CancelCheck) -> Result<()> {
        let mut found = Shortlist::new(part);
        if !self.space.has_outage {
            variants::refine(&self.pool[at].writer, self.space, part, &mut found);
        }
        self.take(found, check_cancelled)
    }

    /// Proposes writers for the keys in `part`, from the plainest on, until one explains them all.
    fn explore(
        &mut self,
        part: &Sample,
        with_rings: bool,
        check_cancelled: CancelCheck,
    ) -> Result<()> {
        let space = self.space;
        let entries = || {
            space
                .entries
                .iter()
                .filter(|entry| with_rings || !entry.is_ring)
        };
        let mut found = Shortlist::new(part);
        clients::offer(entries(), &space.given, &mut found, check_cancelled)?;
        if !space.has_outage {
            for listing in variants::of_given(space, self.sample) {
                if !found.explains_all() {
                    clients::offer(entries(), &listing, &mut found, check_cancelled)?;
                }
            }
            if !found.explains_all() {
                let heavy = listing::weighted(&space.given, std::iter::repeat(HEAVY));
                let multiplying = entries().filter(|entry| entry.points_a_weight.is_some());
                clients::offer(multiplying, &heavy, &mut found, check_cancelled)?;
                for listing in lists::listings(space, self.sample, part, check_cancelled)? {
                    let tables = entries().filter(|entry| entry.is_positional());
                    clients::offer(tables, &listing, &mut found, check_cancelled)?;
                }
            }
            for writer in found.leaders().iter().filter(|_| with_rings) {
                if !found.explains_all() {
                    check_cancelled()?;
                    variants::refine(writer, space, part, &mut found);
                }
            }
        }
        self.take(found, check_cancelled)
    }

    /// Proposes what follows from the best hypothesis, the cheapest first, until that changes.
    fn build_on_best(&mut self, check_cancelled: CancelCheck) -> Result<bool> {
        let (before, rest) = (self.best.clone(), self.unexplained());
        // Two clients may yet be one, on two lists.
        if before.is_empty() || rest.len() == 0 && self.costs(&before).1 == 1 {
            return Ok(false);
        }
        for &at in before.iter().filter(|_| !self.space.has_outage) {
            let hits = self.explained_by([at].into_iter());
            let missed = self.sample.filtered(|key| !hits[key]);
            let mut found = Shortlist::new(if self.costs(&before).1 == 1 {
                &rest
            } else {
                &missed
            });
            variants::offer_relatives(
                &self.pool[at].writer,
                self.space,
                &mut found,
                check_cancelled,
            )?;
            self.take(found, check_cancelled)?;
            if self.best == before {
                self.refine(at, &self.own_keys(at), check_cancelled)?;
            }
            if self.best == before {
                self.try_other_clients(at, check_cancelled)?;
            }
            if self.best != before {
                return Ok(true);
            }
        }
        if self.costs(&before).1 < MOST_CLIENTS {
            self.explore(&rest, true, check_cancelled)?;
        }
        Ok(self.best != before)
    }

    /// Proposes every client that could stand in for a writer of the best hypothesis, on its list.
    fn try_other_clients(&mut self, at: usize, check_cancelled: CancelCheck) -> Result<()> {
        let (own, writer) = (self.own_keys(at), &self.pool[at].writer);
        if own.len() == self.sample.len() && writer.listing == self.space.given {
            return Ok(());
        }
        let is_like = |entry: &&Entry| match (writer.entry.is_ring, &writer.entry.hash, &entry.hash)
        {
            (true, Some(ours), Some(theirs)) => entry.is_ring && catalog::are_alike(ours, theirs),
            (is_ring, ..) => entry.is_ring == is_ring,
        };
        let mut found = Shortlist::new(&own);
        let entries = self.space.entries.iter().filter(is_like);
        clients::offer(entries, &writer.listing, &mut found, check_cancelled)?;
        self.take(found, check_cancelled)
    }

    /// Adds writers to the pool, and then moves to better hypotheses while there are any.
    fn take(&mut self, found: Shortlist<'a, '_>, check_cancelled: CancelCheck) -> Result<()> {
        for writer in found.into_writers() {
            check_cancelled()?;
            let is_same = |known: &Writer| {
                known.is_same_client(&writer)
                    && known.prefix() == writer.prefix()
                    && known.listing == writer.listing
            };
            if !self.pool.iter().any(|known| is_same(&known.writer)) {
                let outcomes = self
                    .model
                    .record(self.sample, &writer.predict(&self.sample.keys));
                let cost = cost::of_writer(&writer, &self.space.given);
                self.pool.push(Proposal {
                    writer,
                    cost,
                    outcomes,
                    hits: OnceCell::new(),
                });
            }
        }
        loop {
            let start = self.best.clone();
            // One writer is replaced, dropped or added; or all but one are replaced by one.
            let without = |slot| [&start[..slot], &start[start.len().min(slot + 1)..]].concat();
            let mut bases = Vec::from_iter((0..=start.len().min(MOST_WRITERS - 1)).map(without));
            bases.extend(
                start
                    .chunks(1)
                    .filter(|_| start.len() > 2)
                    .map(<[usize]>::to_vec),
            );
            let mut better = Vec::new();
            for base in bases {
                check_cancelled()?;
                for other in (0..self.pool.len()).map(Some).chain([None]) {
                    let tried = [&base[..], other.as_slice()].concat();
                    let score = self.score_of(&tried);
                    if score > self.score + 1e-6 {
                        better.push((tried, score));
                    }
                }
            }
            shardhash_core::sort::by(&mut better, |a, b| b.1.total_cmp(&a.1));
            let Some(next) = better.into_iter().find(|row| !self.is_patchwork(&row.0)) else {
                return Ok(());
            };
            (self.best, self.score) = next;
        }
    }

    fn is_patchwork(&mut self, hypothesis: &[usize]) -> bool {
        let mut outcomes = Vec::from_iter(hypothesis.iter().map(|&at| self.pool[at].outcomes));
        outcomes.sort_unstable();
        if !self.patchworks.contains_key(&outcomes) {
            // A list for just the servers that the others get wrong would explain anything.
            let holders =
                Vec::from_iter(hypothesis.iter().map(|&at| self.pool[at].writer.holders()));
            let is_shared = |holder: &u32| holders.iter().all(|own| own.contains(holder));
            let are_apart = holders
                .first()
                .is_some_and(|first| !first.iter().any(is_shared));
            let is_patchwork = are_apart
                || self
                    .turns(hypothesis, |_| false)
                    .into_iter()
                    .any(Turns::show_a_patch);
            self.patchworks.insert(outcomes.clone(), is_patchwork);
        }
        self.patchworks[&outcomes]
    }

    /// How each of the `writers` takes turns with the one that has the most keys. A key that an
    /// earlier writer may have left is no turn.
    pub(crate) fn turns(&self, writers: &[usize], is_old: impl Fn(usize) -> bool) -> Vec<Turns> {
        if writers.len() < 2 {
            return Vec::new();
        }
        let ranked = self.by_keys(writers);
        let neighbours = Neighbours::under(&self.pool[ranked[0].0].writer, self.sample);
        let first = Vec::from_iter(
            ranked[0]
                .1
                .iter()
                .enumerate()
                .map(|(key, &hit)| hit && !is_old(key)),
        );
        let is_alone = |key: usize| ranked.iter().filter(|row| row.1[key]).count() == 1;
        let turns =
            |row: &(usize, &[bool])| neighbours.turns(&first, |key| row.1[key] && is_alone(key));
        ranked[1..].iter().map(turns).collect()
    }

    /// The `writers` with the keys that each explains, the one with the most first.
    pub(crate) fn by_keys(&self, writers: &[usize]) -> Vec<(usize, &[bool])> {
        let mut rows = Vec::from_iter(writers.iter().map(|&at| (at, self.hits(at))));
        shardhash_core::sort::by_cached_key(&mut rows, |row| {
            row.1.iter().filter(|&&hit| !hit).count()
        });
        rows
    }

    fn score_of(&self, hypothesis: &[usize]) -> f64 {
        let outcomes = Vec::from_iter(hypothesis.iter().map(|&at| self.pool[at].outcomes));
        let has_twins = (1..outcomes.len()).any(|at| outcomes[..at].contains(&outcomes[at]));
        match self.costs(hypothesis) {
            (cost, ..=MOST_CLIENTS) if !has_twins => self.model.likelihood(outcomes) - cost,
            _ => f64::MIN,
        }
    }

    /// The cost of stating a hypothesis, and how many of its writers are stated in full.
    fn costs(&self, hypothesis: &[usize]) -> (f64, usize) {
        let mut members = Vec::from_iter(hypothesis.iter().map(|&at| &self.pool[at]));
        shardhash_core::sort::by(&mut members, |a, b| a.cost.total_cmp(&b.cost));
        let (mut total, mut clients) = (0.0, 0);
        for (at, member) in members.iter().enumerate() {
            let relatives = members[..at]
                .iter()
                .filter_map(|known| cost::of_relative(&member.writer, &known.writer));
            let relative = relatives.reduce(f64::min);
            total += relative.unwrap_or(member.cost);
            clients += usize::from(relative.is_none());
        }
        (total, clients)
    }

    fn hits(&self, at: usize) -> &[bool] {
        let Proposal { writer, hits, .. } = &self.pool[at];
        hits.get_or_init(|| writer.hits(self.sample))
    }

    /// A writer that was needed before a better one came may now have no key of its own.
    fn drop_idle_writers(&mut self) {
        for at in self.best.clone().into_iter().rev() {
            let theirs = self.explained_by(self.best.iter().copied().filter(|&other| other != at));
            if self
                .hits(at)
                .iter()
                .zip(theirs)
                .all(|(&ours, theirs)| theirs || !ours)
            {
                self.best.retain(|&other| other != at);
                self.score = self.score_of(&self.best);
            }
        }
    }

    fn unexplained(&self) -> Sample<'k> {
        let hits = self.explained_by(self.best.iter().copied());
        self.sample.filtered(|at| !hits[at])
    }

    /// The keys that the writer `at` must answer for: all but those that only the others explain.
    fn own_keys(&self, at: usize) -> Cow<'a, Sample<'k>> {
        let ours = self.explained_by([at].into_iter());
        let theirs = self.explained_by(self.best.iter().copied().filter(|&other| other != at));
        self.sample.subset(|key| ours[key] || !theirs[key])
    }

    /// For each key, whether any of these writers puts it where it is.
    pub(crate) fn explained_by(&self, writers: impl Iterator<Item = usize>) -> Vec<bool> {
        let mut any = vec![false; self.sample.len()];
        for hits in writers.map(|at| self.hits(at)) {
            any.iter_mut().zip(hits).for_each(|(any, hit)| *any |= *hit);
        }
        any
    }

    /// The sample less the replicas, if a client that fits writes those and the keys plainly have
    /// them. A stray can be where a replica would be, so they must be many.
    pub(crate) fn without_replicas(&self) -> Option<Sample<'k>> {
        let (sample, best) = (self.sample, &self.pool[*self.best.first()?]);
        let alike = self
            .pool
            .iter()
            .filter(|other| other.outcomes == best.outcomes);
        let writer = alike
            .map(|other| &other.writer)
            .find(|w| w.placement().has_copies())?;
        let firsts = writer.placement().indexes_of_rewritten(&sample.keys);
        let is_replica = |at: usize| {
            let copies = writer.placement().copies(sample.keys[at], firsts[at]);
            writer::holders(copies, &writer.listing).contains(&sample.facts[at].holder)
        };
        let rest = sample.filtered(|at| !is_replica(at));
        (sample.copies() > 0 && 3 * rest.len() < 2 * sample.len()).then_some(rest)
    }
}

/// Those of `listings` that are not the same as an earlier one.
fn distinct(mut listings: Vec<Listing>) -> Vec<Listing> {
    let mut seen = HashSet::new();
    let text = |l: &Listed| {
        (
            l.holder,
            l.server.to_string(),
            l.server.weight(),
            l.server.name().is_some(),
        )
    };
    listings.retain(|listing| seen.insert(Vec::from_iter(listing.iter().map(text))));
    listings
}
