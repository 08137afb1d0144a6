//! Whether two writers take turns within an arc, as two real ones do.
//!
//! Several rings can be pieced together into a third that none of them is: each is then right about
//! whole ranges of hash values. The likelihood takes the choice of writer to be chance, and would
//! reward that patchwork.

use crate::coverage::Geometry;
use crate::sample::Sample;
use crate::writer::Writer;

/// The first writer has at least a third of the keys that the two disagree on. So of this many
/// keys, chance gives it one or none 1 time in 300.
const TELLING: usize = 20;

/// For each key, the one just below it in its arc or slot under the writer with the most keys.
pub(crate) struct Neighbours {
    /// Positions in the sample. A clump counts once.
    pairs: Vec<[u32; 2]>,
    /// The keys without that writer's prefix, which are no patch of its.
    foreign: Vec<u32>,
}

/// How often a further writer's keys have a neighbour, and how often the first explains that.
#[derive(Clone, Copy)]
pub(crate) struct Turns {
    keys: usize,
    turns: usize,
}

impl Neighbours {
    pub(crate) fn under(first: &Writer, sample: &Sample) -> Self {
        let independent = sample.clump_firsts().map(|at| at as u32);
        let (own, foreign): (Vec<u32>, _) =
            independent.partition(|&at| sample.keys[at as usize].starts_with(first.prefix()));
        let keys = Vec::from_iter(
            own.iter()
                .map(|&at| &sample.keys[at as usize][first.prefix().len()..]),
        );
        let cells = Geometry::new(first.placement(), first.holders().len()).cells(&keys);
        let mut rows = Vec::from_iter(
            cells
                .unwrap_or_else(|| vec![(0, 0); keys.len()])
                .into_iter()
                .zip(own),
        );
        rows.sort_unstable();
        let pairs = rows.windows(2).filter(|pair| pair[0].0.0 == pair[1].0.0);
        Self {
            pairs: pairs.map(|pair| [pair[0].1, pair[1].1]).collect(),
            foreign,
        }
    }

    /// `first` says which keys the first writer explains, and `only` which the further one alone does.
    pub(crate) fn turns(&self, first: &[bool], only: impl Fn(usize) -> bool) -> Turns {
        let foreign = self.foreign.iter().filter(|&&at| only(at as usize)).count();
        let pairs = self.pairs.iter().filter(|pair| only(pair[1] as usize));
        let turns = pairs.clone().filter(|pair| first[pair[0] as usize]).count();
        Turns {
            keys: foreign + pairs.count(),
            turns: foreign + turns,
        }
    }
}

impl Turns {
    pub(crate) fn show_a_patch(self) -> bool {
        self.keys >= TELLING && self.turns * TELLING <= self.keys
    }

    /// A stray or two can look like a turn.
    pub(crate) fn show_two_writers(self) -> bool {
        self.turns > 2 && !self.show_a_patch()
    }
}
