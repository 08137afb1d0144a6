//! One key hashed together with each of many labels, a label in each vector lane.
//!
//! The kernels are plain loops over arrays, which the compiler vectorises once for each back end.

mod label_first;
mod label_last;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;

use self::label_first::LabelFirst;
use self::label_last::LabelLast;
use super::Char;
use super::batch::Backend;
use crate::self_test::Part;

/// How a label and a key become a score.
#[derive(Clone, Copy, Debug)]
pub enum Scoring {
    /// MurmurHash3 x86_32 of the label and then the key, as in pymemcache.
    LabelFirst,
    /// What emcache keeps of MurmurHash3 x64_128 of the key and then the label.
    LabelLast(Char),
}

/// Labels, prepared for scoring.
#[derive(Debug)]
pub struct Scorer {
    lanes: Layout,
    count: usize,
}

#[derive(Debug)]
enum Layout {
    LabelFirst(LabelFirst),
    LabelLast(LabelLast),
}

impl Scorer {
    /// Does the work that depends on the labels alone.
    pub fn new(scoring: Scoring, labels: &[&[u8]]) -> Self {
        // Now, since the test allocates and a look-up must not.
        Backend::proven_for(Part::Scores);
        Self::untested(scoring, labels)
    }

    fn untested(scoring: Scoring, labels: &[&[u8]]) -> Self {
        let lanes = match scoring {
            Scoring::LabelFirst => Layout::LabelFirst(LabelFirst::new(labels)),
            Scoring::LabelLast(char) => Layout::LabelLast(LabelLast::new(labels, char)),
        };
        let count = labels.len();
        Self { lanes, count }
    }

    /// The position of the first label with the highest score; past the end if there are none.
    pub(crate) fn best(&self, key: &[u8]) -> usize {
        self.best_by(Backend::chosen(), key)
    }

    /// Each label's score.
    pub fn scores(&self, key: &[u8]) -> Vec<u32> {
        let mut scores = vec![0; self.count];
        match &self.lanes {
            Layout::LabelFirst(labels) => labels.score(key, &mut scores),
            Layout::LabelLast(labels) => labels.score(key, &mut scores),
        }
        scores
    }

    fn best_by(&self, backend: Backend, key: &[u8]) -> usize {
        match &self.lanes {
            Layout::LabelFirst(labels) => best_of(backend, labels, key),
            Layout::LabelLast(labels) => best_of(backend, labels, key),
        }
    }
}

/// Whether `backend` chooses as the portable one does, for labels and keys that are cut from `text`.
pub(crate) fn scores_pass(backend: Backend, text: &[u8]) -> bool {
    let labels: [&[u8]; 8] = std::array::from_fn(|at| &text[at..at + 13 + at % 2]);
    let scorings = [Scoring::LabelFirst, Scoring::LabelLast(Char::Signed)];
    scorings.into_iter().all(|scoring| {
        let scorer = Scorer::untested(scoring, &labels);
        let best = |backend| [3, 18, 37].map(|length| scorer.best_by(backend, &text[..length]));
        best(backend) == best(Backend::PORTABLE)
    })
}

/// Labels in blocks of `N`.
trait Blocks<const N: usize> {
    fn score(&self, key: &[u8], sink: &mut impl ScoreSink<N>);
}

/// Takes one block's scores after another.
trait ScoreSink<const N: usize> {
    fn take(&mut self, positions: &[u32; N], scores: [u32; N]);
}

impl<const N: usize> ScoreSink<N> for Vec<u32> {
    fn take(&mut self, positions: &[u32; N], scores: [u32; N]) {
        for (&position, score) in positions.iter().zip(scores) {
            self[position as usize] = score;
        }
    }
}

/// Each lane's best score so far, above its position inverted: so the earlier label wins a tie.
struct BestInLanes<const N: usize>([u64; N]);

impl<const N: usize> ScoreSink<N> for BestInLanes<N> {
    #[inline(always)]
    fn take(&mut self, positions: &[u32; N], scores: [u32; N]) {
        for lane in 0..N {
            let entry = u64::from(scores[lane]) << 32 | u64::from(!positions[lane]);
            self.0[lane] = self.0[lane].max(entry);
        }
    }
}

#[inline(always)]
fn best_of<const N: usize>(backend: Backend, labels: &impl Blocks<N>, key: &[u8]) -> usize {
    backend.run(
        #[inline(always)]
        move || {
            let mut best_in_lanes = BestInLanes([0; N]);
            labels.score(key, &mut best_in_lanes);
            !(best_in_lanes.0.into_iter().fold(0, u64::max) as u32) as usize
        },
    )
}

/// The labels' positions in blocks, by the `shape` of their lengths. A block that would be short
/// repeats a label, which changes no outcome.
fn blocks_by<const N: usize>(
    labels: &[&[u8]],
    shape: fn(usize) -> usize,
) -> impl Iterator<Item = (usize, Vec<[u32; N]>)> {
    let mut groups = BTreeMap::<usize, Vec<u32>>::new();
    for (position, label) in (0..).zip(labels) {
        groups.entry(shape(label.len())).or_default().push(position);
    }
    let filled = |some: &[u32]| std::array::from_fn(|lane| some[lane.min(some.len() - 1)]);
    groups
        .into_iter()
        .map(move |(shape, all)| (shape, all.chunks(N).map(filled).collect()))
}
