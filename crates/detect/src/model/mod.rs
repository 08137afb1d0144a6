//! The one score: how likely a hypothesis makes the keys' places, less the [`cost`] of stating it.
//!
//! A hypothesis is a set of writers. Each key was put where it is by one of those that have a
//! server for it, or strayed to a server at random. Their shares of the keys are fitted, apart for
//! the newest keys, the middle and the oldest. All figures are natural logarithms, and 0 is the
//! score of "every key strayed".

pub(crate) mod cost;
pub(crate) mod interleaving;

use std::cell::RefCell;
use std::collections::HashMap;
use std::ops::Range;

use shardhash_placement::NO_SERVER;

use crate::sample::Sample;

/// The ranks at which a group of keys by age ends. A writer that has just begun fills the first.
const AGE_GROUPS: [f32; 2] = [1.0 / 16.0, 1.0 / 3.0];

/// A step of the fitting takes at most this much of a share, so in so many rounds one that should
/// be 0 comes to less than one key in a billion.
const LONGEST_STEP: f64 = 0.75;
const FITTING_ROUNDS: usize = 16;

/// What a writer says of an observation: nothing, the wrong server or the right one.
const SILENT: u8 = 0;
const MISS: u8 = 1;
const HIT: u8 = 2;

/// Stands for a writer's outcome on every observation. Writers that these keys can't tell apart
/// have the same one.
pub(crate) type Outcomes = usize;

pub(crate) struct Model {
    /// For each key, its observation: one for each clump.
    observations: Vec<u32>,
    /// For each group by age, the observations of each server.
    groups: Vec<Vec<Range<usize>>>,
    outcomes: Vec<Vec<u8>>,
    scored: RefCell<HashMap<Vec<Outcomes>, f64>>,
}

/// Observations on one server that the same writers explain.
struct Row {
    /// A bit for each of those writers.
    hits: u32,
    /// The chance that a stray lands on that server.
    chance: f64,
    count: f64,
}

impl Model {
    pub(crate) fn new(sample: &Sample) -> Self {
        let age = |rank| AGE_GROUPS.iter().filter(|&&end| rank >= end).count();
        let firsts = sample.clump_firsts().map(|at| &sample.facts[at]);
        let mut clumps = Vec::from_iter(firsts.map(|f| (age(f.rank) as u32, f.holder, f.clump)));
        clumps.sort_unstable();
        let mut numbers = vec![0; clumps.iter().map(|c| c.2 as usize + 1).max().unwrap_or(0)];
        (0..)
            .zip(&clumps)
            .for_each(|(at, clump)| numbers[clump.2 as usize] = at);
        let (mut groups, mut end) = (vec![Vec::new(); AGE_GROUPS.len() + 1], 0);
        for server in clumps.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)) {
            groups[server[0].0 as usize].push(end..end + server.len());
            end += server.len();
        }
        Self {
            observations: sample
                .facts
                .iter()
                .map(|f| numbers[f.clump as usize])
                .collect(),
            groups,
            outcomes: Vec::new(),
            scored: RefCell::default(),
        }
    }

    /// How many observations there are.
    pub(crate) fn len(&self) -> usize {
        self.groups.iter().flatten().map(Range::len).sum()
    }

    /// Takes the `predicted` holder of each key. A clump is a hit only if all its keys are.
    pub(crate) fn record(&mut self, sample: &Sample, predicted: &[u32]) -> Outcomes {
        let mut outcomes = vec![HIT; self.len()];
        for ((&at, facts), &server) in self.observations.iter().zip(&sample.facts).zip(predicted) {
            let outcome = match server {
                NO_SERVER => SILENT,
                _ if server == facts.holder => HIT,
                _ => MISS,
            };
            outcomes[at as usize] = outcomes[at as usize].min(outcome);
        }
        let known = self.outcomes.iter().position(|known| *known == outcomes);
        known.unwrap_or_else(|| {
            self.outcomes.push(outcomes);
            self.outcomes.len() - 1
        })
    }

    /// Whether `other` is right wherever `one` is.
    pub(crate) fn includes(&self, other: Outcomes, one: Outcomes) -> bool {
        let mut both = self.outcomes[one].iter().zip(&self.outcomes[other]);
        both.all(|(&one, &other)| one != HIT || other == HIT)
    }

    /// The log-likelihood of the `writers` together, less the cost of their fitted shares.
    pub(crate) fn likelihood(&self, mut writers: Vec<Outcomes>) -> f64 {
        writers.sort_unstable();
        let mut scored = self.scored.borrow_mut();
        *scored.entry(writers).or_insert_with_key(|writers| {
            let groups = self
                .groups
                .iter()
                .flat_map(|servers| self.rows(writers, servers));
            groups.map(|(speakers, rows)| fitted(speakers, &rows)).sum()
        })
    }

    /// The rows of one group by age, for each set of the `writers` that have a say in them.
    fn rows(&self, writers: &[Outcomes], servers: &[Range<usize>]) -> Vec<(u32, Vec<Row>)> {
        let all: usize = servers.iter().map(Range::len).sum();
        let mut rows =
            Vec::from_iter((0..1 << writers.len()).map(|speakers| (speakers, Vec::new())));
        for server in servers {
            // The outcomes as the digits of one number.
            let mut patterns = vec![0u16; server.len()];
            for &writer in writers.iter().rev() {
                for (pattern, &outcome) in patterns
                    .iter_mut()
                    .zip(&self.outcomes[writer][server.clone()])
                {
                    *pattern = 3 * *pattern + u16::from(outcome);
                }
            }
            let mut counts = vec![0u32; 3usize.pow(writers.len() as u32)];
            patterns
                .into_iter()
                .for_each(|pattern| counts[usize::from(pattern)] += 1);
            for (pattern, count) in (0u32..).zip(counts).filter(|row| row.1 > 0) {
                let with = |least: u8| {
                    let has = |at: &u32| pattern / 3u32.pow(*at) % 3 >= u32::from(least);
                    (0..writers.len() as u32)
                        .filter(has)
                        .map(|at| 1 << at)
                        .sum::<u32>()
                };
                let (hits, chance) = (with(HIT), server.len() as f64 / all as f64);
                rows[with(MISS) as usize].1.push(Row {
                    hits,
                    chance,
                    count: count.into(),
                });
            }
        }
        rows.retain(|(speakers, rows)| *speakers != 0 && !rows.is_empty());
        rows
    }
}

/// The log-likelihood of `rows` under the best shares for the `speakers` and for strays. Each share
/// beyond the first costs half the logarithm of the number of observations, as in Schwarz's
/// criterion.
fn fitted(speakers: u32, rows: &[Row]) -> f64 {
    // How much likelier than by chance each source makes a row. The source 0 is straying.
    let sources = Vec::from_iter(
        (0..u32::BITS)
            .map(|at| 1 << at)
            .filter(|bit| speakers & bit != 0)
            .chain([0]),
    );
    let odds = |row: &Row, source: u32| match source {
        0 => 1.0,
        _ => f64::from(row.hits & source != 0) / row.chance,
    };
    let mut shares = vec![1.0 / sources.len() as f64; sources.len()];
    let mut mixed = Vec::from_iter(rows.iter().map(|row| {
        sources
            .iter()
            .map(|&s| shares[0] * odds(row, s))
            .sum::<f64>()
    }));
    // Newton's method moves some of one source's share to another. Expectation-maximisation would
    // crawl where two lists agree on nearly every key.
    let pairs =
        Vec::from_iter((0..sources.len()).flat_map(|to| (0..to).map(move |from| (from, to))));
    for &(from, to) in pairs.iter().cycle().take(FITTING_ROUNDS * pairs.len()) {
        let change = |row: &Row| odds(row, sources[to]) - odds(row, sources[from]);
        let (mut slope, mut bend) = (0.0, f64::MIN_POSITIVE);
        for (row, mixed) in rows.iter().zip(&mixed) {
            let ratio = change(row) / mixed;
            (slope, bend) = (slope + row.count * ratio, bend + row.count * ratio * ratio);
        }
        let step = (slope / bend).clamp(-LONGEST_STEP * shares[to], LONGEST_STEP * shares[from]);
        (shares[from], shares[to]) = (shares[from] - step, shares[to] + step);
        rows.iter()
            .zip(&mut mixed)
            .for_each(|(row, mixed)| *mixed += step * change(row));
    }
    let total: f64 = rows.iter().map(|row| row.count).sum();
    let likelihood: f64 = rows
        .iter()
        .zip(mixed)
        .map(|(row, mixed)| row.count * mixed.ln())
        .sum();
    let used = shares.iter().filter(|&&share| share * total >= 0.5).count();
    likelihood - used.saturating_sub(1) as f64 * total.ln() / 2.0
}
