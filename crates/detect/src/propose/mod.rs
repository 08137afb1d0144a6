//! Which proposers run, and on which keys.
//!
//! Proposers offer writers, and may be as hopeful as they like: each writer goes into the pool of
//! the [`Search`], and only the [model](crate::model) chooses from it.

mod clients;
pub(crate) mod lists;
mod order;
mod point_counts;
mod shortlist;
pub(crate) mod variants;
mod weights;

use std::collections::HashSet;
use std::ops::Range;

use shardhash_core::Result;

use self::shortlist::Shortlist;
use crate::MOST_STRAYS;
use crate::catalog::{self, Entry, SearchSpace};
use crate::listing::{self, Listed, Listing};
use crate::model::cost;
use crate::sample::Sample;
use crate::search::{MOST_CLIENTS, MOST_WRITERS, Search};

/// The ranks of the keys that are searched on their own, since one writer may have them to itself:
/// the newer ones, the very newest and the oldest.
const AGES: [Range<f32>; 3] = [0.0..0.2, 0.0..0.04, 0.85..1.0];

/// Where a weight multiplies the points, the few of weight 1 explain hardly any key of a heavy
/// ring. This weight shares a good part of its ring with all from 3 to 20.
const HEAVY: u32 = 7;

impl<'a, 'k> Search<'a, 'k> {
    pub(crate) fn run(space: &'a SearchSpace<'a>, sample: &'a Sample<'k>) -> Result<Self> {
        let mut search = Self::new(space, sample);
        if space.up.len() < 2 {
            return Ok(search);
        }
        search.explore(sample, true)?;
        search.refine_by_age()?;
        let mut ages = AGES.iter().filter(|_| sample.has_ages());
        // Each round either changes the best hypothesis or uses up one of the ages.
        for _ in 0..2 * MOST_WRITERS + AGES.len() {
            if search.build_on_best()? {
                continue;
            }
            let left = search.unexplained().len() as f64 / sample.len().max(1) as f64;
            let Some(ranks) = ages.next().filter(|_| left > MOST_STRAYS) else {
                break;
            };
            let part = sample.filtered(|at| ranks.contains(&sample.facts[at].rank));
            // A ring shows among all the keys unless it has written only a few of them.
            search.explore(&part, *ranks == AGES[0])?;
        }
        for at in search.best.clone() {
            if cost::has_fitted_weights(&search.pool[at].writer, &space.given) {
                search.refine(at, &search.own_keys(at))?;
            }
        }
        for at in search.best.clone() {
            search.try_other_clients(at)?;
        }
        search.drop_idle_writers();
        Ok(search)
    }

    /// Weights that are fitted to the keys of two lists are right for neither.
    fn refine_by_age(&mut self) -> Result<()> {
        let (sample, first) = (self.sample, self.best.first().copied());
        for ranks in [&AGES[0], &AGES[2]] {
            if let Some(at) = first.filter(|_| {
                sample.has_ages() && self.unexplained().len() > 0 || self.best.len() > 1
            }) {
                self.refine(
                    at,
                    &sample.filtered(|at| ranks.contains(&sample.facts[at].rank)),
                )?;
            }
        }
        Ok(())
    }

    fn refine(&mut self, at: usize, part: &Sample) -> Result<()> {
        let mut found = Shortlist::new(part);
        if !self.space.has_outage {
            variants::refine(&self.pool[at].writer, self.space, part, &mut found);
        }
        self.take(found.into_writers())
    }

    /// Proposes writers for the keys in `part`, from the plainest on, until one explains them all.
    fn explore(&mut self, part: &Sample, with_rings: bool) -> Result<()> {
        let space = self.space;
        let entries = || {
            space
                .entries
                .iter()
                .filter(|entry| with_rings || !entry.is_ring)
        };
        let mut found = Shortlist::new(part);
        clients::offer(self.space, entries(), &space.given, &mut found)?;
        if !space.has_outage {
            for listing in variants::of_given(space, self.sample) {
                if !found.explains_all() {
                    clients::offer(self.space, entries(), &listing, &mut found)?;
                }
            }
            if !found.explains_all() {
                let heavy = listing::weighted(&space.given, std::iter::repeat(HEAVY));
                let multiplying = entries().filter(|entry| entry.points_a_weight.is_some());
                clients::offer(self.space, multiplying, &heavy, &mut found)?;
                // Jump hashing has no remainders to show a server that is missing from its middle.
                let longer = [&space.given[..], Listed::unlisted(0).as_slice()].concat();
                let jumps = entries().filter(|entry| entry.is_positional() && entry.hash.is_none());
                clients::offer(space, jumps, &longer, &mut found)?;
                for listing in lists::listings(space, self.sample, part)? {
                    let tables = entries().filter(|entry| entry.is_positional());
                    clients::offer(self.space, tables, &listing, &mut found)?;
                }
            }
            for writer in found.leaders().iter().filter(|_| with_rings) {
                if !found.explains_all() {
                    (self.space.check_cancelled)()?;
                    variants::refine(writer, space, part, &mut found);
                }
            }
        }
        self.take(found.into_writers())
    }

    /// Proposes what follows from the best hypothesis, the cheapest first, until that changes.
    fn build_on_best(&mut self) -> Result<bool> {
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
            variants::offer_relatives(&self.pool[at].writer, self.space, &mut found)?;
            self.take(found.into_writers())?;
            if self.best == before {
                self.refine(at, &self.own_keys(at))?;
            }
            if self.best == before {
                self.try_other_clients(at)?;
            }
            if self.best != before {
                return Ok(true);
            }
        }
        if self.costs(&before).1 < MOST_CLIENTS {
            self.explore(&rest, true)?;
        }
        Ok(self.best != before)
    }

    /// Proposes every client that could stand in for a writer of the best hypothesis, on its list.
    fn try_other_clients(&mut self, at: usize) -> Result<()> {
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
        for listing in distinct(lists::spellings(writer, &self.space.given)) {
            clients::offer(self.space, entries.clone(), &listing, &mut found)?;
        }
        self.take(found.into_writers())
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
