//! Runs of hash values with one owner each, and walking along them.

use std::ops::Range;

use super::Point;

/// A run's exclusive end, and its owner.
type Run = (u64, u32);

pub(super) fn up_to(point: &Point) -> Run {
    (u64::from(point.value) + 1, point.owner)
}

/// A table's runs, which repeat after the last one ends.
///
/// A ring's are read from its points, since a list of them would be nearly as large as the ring.
#[derive(Debug)]
pub enum Arcs<'a> {
    /// Each run's end and owner.
    Listed(Vec<Run>),
    /// Those of a [`Table::Ring`](crate::Table::Ring).
    Ring(&'a [Point]),
    /// Those of a [`Table::FlippedRing`](crate::Table::FlippedRing).
    FlippedRing(&'a [Point]),
}

impl Arcs<'_> {
    /// Empty runs are dropped, and neighbours with one owner joined.
    pub(super) fn listed(runs: impl IntoIterator<Item = Run>) -> Self {
        let mut merged: Vec<Run> = Vec::new();
        for (end, owner) in runs {
            match merged.last_mut() {
                Some(last) if last.0 == end => {}
                Some(last) if last.1 == owner => last.0 = end,
                _ => merged.push((end, owner)),
            }
        }
        Self::Listed(merged)
    }

    pub(super) fn len(&self) -> usize {
        match self {
            Self::Listed(runs) => runs.len(),
            Self::Ring(points) | Self::FlippedRing(points) => points.len() + 1,
        }
    }

    /// Their ends never fall. A ring's runs can be empty, or have their neighbour's owner.
    #[inline]
    fn run(&self, at: usize) -> Run {
        const ALL: u64 = 1 << u32::BITS;
        match self {
            Self::Listed(runs) => runs[at],
            Self::Ring(points) => points.get(at).map_or((ALL, points[0].owner), up_to),
            Self::FlippedRing(points) => {
                let (lower, higher) = points.split_at(points.len() - at);
                let end = lower.last().map_or(ALL, |point| (!point.value).into());
                (end, higher.first().unwrap_or(&points[0]).owner)
            }
        }
    }

    /// Whether each hash value's owner is its remainder.
    pub(super) fn is_modulo(&self) -> bool {
        let each_value = (1..).zip(0..).take(self.len());
        matches!(self, Self::Listed(runs) if runs.iter().copied().eq(each_value))
    }

    pub(super) fn period(&self) -> u64 {
        self.run(self.len() - 1).0
    }

    pub(super) fn cursor_at(&self, value: u64) -> Cursor<'_> {
        let period = self.period();
        let (mut low, mut high) = (0, self.len() - 1);
        while low < high {
            let middle = low.midpoint(high);
            match self.run(middle).0 <= value % period {
                true => low = middle + 1,
                false => high = middle,
            }
        }
        Cursor {
            arcs: self,
            period,
            turn: value - value % period,
            at: low,
            value,
        }
    }

    /// The runs that cover `values`, cut to fit, with their owners.
    pub fn over(&self, values: Range<u64>) -> impl Iterator<Item = (Range<u64>, u32)> {
        let mut cursor = self.cursor_at(values.start);
        std::iter::from_fn(move || cursor.next_before(values.end))
    }

    /// Shows `add` owners and how many values below `end` they have. One may come up many times.
    pub fn count(&self, end: u64, add: impl FnMut(u32, u64)) {
        self.cursor_at(0).count_to(end, add);
    }
}

/// A place among the hash values, which only moves up.
pub(super) struct Cursor<'a> {
    arcs: &'a Arcs<'a>,
    period: u64,
    /// Where the present repeat of the runs began.
    turn: u64,
    /// The run that holds `value`.
    at: usize,
    value: u64,
}

impl Cursor<'_> {
    /// Passes the values below `limit` that have the next one's owner, within one repeat.
    #[inline]
    fn next_before(&mut self, limit: u64) -> Option<(Range<u64>, u32)> {
        let (start, owner) = (self.value, self.arcs.run(self.at).1);
        if start >= limit {
            return None;
        }
        loop {
            let (end, next_owner) = self.arcs.run(self.at);
            let end = self.turn + end;
            if next_owner != owner && end > self.value {
                break;
            }
            self.value = end.min(limit);
            if end > limit {
                break;
            }
            self.at += 1;
            if end == self.turn + self.period {
                (self.turn, self.at) = (end, 0);
                while self.arcs.run(self.at).0 == 0 {
                    self.at += 1;
                }
                break;
            }
        }
        Some((start..self.value, owner))
    }

    #[inline]
    pub(super) fn count_to(&mut self, end: u64, mut add: impl FnMut(u32, u64)) {
        if end - self.value >= self.period {
            let turns = (end - self.value) / self.period;
            for (run, owner) in self.arcs.over(0..self.period) {
                add(owner, (run.end - run.start) * turns);
            }
            self.turn += turns * self.period;
            self.value += turns * self.period;
        }
        while let Some((run, owner)) = self.next_before(end) {
            add(owner, run.end - run.start);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Table;

    #[test]
    fn runs_are_whole_and_not_empty_even_at_the_ends_of_a_ring() {
        let values = [0, 0, 1, 5, 5, 5, 9, 12, u32::MAX - 1, u32::MAX, u32::MAX];
        let point = |(value, owner)| Point { value, owner };
        let points = Vec::from_iter(values.into_iter().zip((0..).map(|n| n / 2 % 3)).map(point));
        for table in [Table::ring(points.clone()), Table::flipped_ring(points)] {
            let arcs = table.arcs().unwrap();
            for values in [0..20, 5..20, (1 << 32) - 5..(1 << 32) + 20] {
                let owners = Vec::from_iter(values.clone().map(|hash| table.index(hash as u32)));
                let runs = Vec::from_iter(arcs.over(values));
                let spread = runs.iter().flat_map(|run| run.0.clone().map(|_| run.1));
                assert_eq!(Vec::from_iter(spread), owners);
                assert!(runs.iter().all(|run| !run.0.is_empty()));
                assert!(runs.is_sorted_by(|a, b| a.1 != b.1 || a.0.end == 1 << 32));
            }
        }
    }
}
