//! The pool of proposed writers, and the climb to the set of them that scores best.

use std::borrow::Cow;
use std::cell::OnceCell;
use std::collections::HashMap;

use shardhash_core::{Result, sort};

use crate::catalog::SearchSpace;
use crate::model::interleaving::{Neighbours, Turns};
use crate::model::{Model, Outcomes, cost};
use crate::sample::Sample;
use crate::writer::{self, Writer};

/// Enough for five sites with a prefix each and a list before theirs. The model's work triples with
/// each one more.
pub(crate) const MOST_WRITERS: usize = 6;

/// Of those, the ones that are not another's relatives. Enough different clients would cover any
/// keys between them.
pub(crate) const MOST_CLIENTS: usize = 2;

pub(crate) struct Proposal<'a> {
    pub(crate) writer: Writer<'a>,
    pub(crate) cost: f64,
    pub(crate) outcomes: Outcomes,
    /// Whether it explains each key. Few proposals are ever asked.
    hits: OnceCell<Vec<bool>>,
}

pub(crate) struct Search<'a, 'k> {
    pub(crate) space: &'a SearchSpace<'a>,
    pub(crate) sample: &'a Sample<'k>,
    pub(crate) model: Model,
    pub(crate) pool: Vec<Proposal<'a>>,
    /// The best hypothesis, as positions in the pool, and its score.
    pub(crate) best: Vec<usize>,
    pub(crate) score: f64,
    patchworks: HashMap<Vec<Outcomes>, bool>,
}

impl<'a, 'k> Search<'a, 'k> {
    pub(crate) fn new(space: &'a SearchSpace<'a>, sample: &'a Sample<'k>) -> Self {
        let (model, (pool, best, score, patchworks)) = (Model::new(sample), Default::default());
        Self {
            space,
            sample,
            model,
            pool,
            best,
            score,
            patchworks,
        }
    }

    /// Adds writers to the pool, and then moves to better hypotheses while there are any.
    pub(crate) fn take(&mut self, writers: impl Iterator<Item = Writer<'a>>) -> Result<()> {
        for writer in writers {
            (self.space.check_cancelled)()?;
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
                (self.space.check_cancelled)()?;
                for other in (0..self.pool.len()).map(Some).chain([None]) {
                    let tried = [&base[..], other.as_slice()].concat();
                    let score = self.score_of(&tried);
                    if score > self.score + 1e-6 {
                        better.push((tried, score));
                    }
                }
            }
            sort::by(&mut better, |a, b| b.1.total_cmp(&a.1));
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
        sort::by_cached_key(&mut rows, |row| row.1.iter().filter(|&&hit| !hit).count());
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
    pub(crate) fn costs(&self, hypothesis: &[usize]) -> (f64, usize) {
        let mut members = Vec::from_iter(hypothesis.iter().map(|&at| &self.pool[at]));
        sort::by(&mut members, |a, b| a.cost.total_cmp(&b.cost));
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
    pub(crate) fn drop_idle_writers(&mut self) {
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

    pub(crate) fn unexplained(&self) -> Sample<'k> {
        let hits = self.explained_by(self.best.iter().copied());
        self.sample.filtered(|at| !hits[at])
    }

    /// The keys that the writer `at` must answer for: all but those that only the others explain.
    pub(crate) fn own_keys(&self, at: usize) -> Cow<'a, Sample<'k>> {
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
