//! A table as runs of hash values, from which shares and movement are counted exactly.

use std::collections::HashMap;
use std::hash::BuildHasher;

use super::runs::{Arcs, up_to};
use super::{Placement, Table};

/// Steps that counting the movement may take: about a second's worth.
const MOST_STEPS: u64 = 20_000_000;

/// Pairs of servers that it may keep count of.
const MOST_PAIRS: usize = 2_000_000;

/// A count for each pair of indexes. Choose a quick hasher: the standard one would take most of the
/// time.
pub type PairCounts<S> = HashMap<(u32, u32), u64, S>;

impl Placement {
    /// How many hash values there are, if keys spread evenly over them.
    pub fn hash_space(&self) -> Option<u64> {
        self.hash_and_table()?.0.space()
    }

    /// The owners of the hash values, and how many values there are; if those decide a key's server.
    pub fn arcs(&self) -> Option<(Arcs<'_>, u64)> {
        let space = self.hash_space().filter(|_| self.gate.is_none())?;
        Some((self.table()?.arcs()?, space))
    }

    /// Whether every key has the same hash value under both.
    pub fn hashes_like(&self, other: &Self) -> bool {
        let both = self.hash_and_table().zip(other.hash_and_table());
        self.views_like(other) && both.is_some_and(|(ours, theirs)| ours.0 == theirs.0)
    }

    /// Whether both hash the same bytes for every key.
    pub fn views_like(&self, other: &Self) -> bool {
        self.view == other.view
    }

    /// How many hash values each pair of an index here and one in `other` has, if that can be
    /// counted.
    pub fn overlaps<S: BuildHasher + Default>(&self, other: &Self) -> Option<PairCounts<S>> {
        let (arcs, space) = self.hashes_like(other).then(|| self.arcs())??;
        arcs.overlaps(&other.arcs()?.0, space)
    }
}

impl Table {
    pub(super) fn arcs(&self) -> Option<Arcs<'_>> {
        let each_value =
            |period: u64| Arcs::listed((0..period).map(|hash| (hash + 1, self.index(hash as u32))));
        Some(match self {
            Self::Random(..) => return None,
            Self::Fixed(_) => each_value(1),
            Self::Modulo(divisor) => each_value(divisor.get().into()),
            Self::Mask(mask) => each_value((u64::from(*mask) + 1).next_power_of_two()),
            Self::Map(map) => each_value(map.len().next_power_of_two() as u64),
            Self::Buckets(_, ends) => Arcs::listed(ends.points().iter().map(up_to)),
            Self::Ring(ring) => Arcs::Ring(ring.points()),
            Self::FlippedRing(ring) => Arcs::FlippedRing(ring.points()),
        })
    }
}

impl Arcs<'_> {
    /// How many of the values below `space` each pair of an owner here and one in `other` has;
    /// `None` if that would take too long.
    pub(super) fn overlaps<S: BuildHasher + Default>(
        &self,
        other: &Self,
        space: u64,
    ) -> Option<PairCounts<S>> {
        // Walk the one with the longer runs, and count the other's within each.
        let mean_run = |arcs: &Self| arcs.period() as f64 / arcs.len() as f64;
        let swapped = mean_run(self) < mean_run(other);
        let (coarse, fine) = if swapped {
            (other, self)
        } else {
            (self, other)
        };
        let (a, b) = (self.period(), other.period());
        let period = (a / gcd(a, b)).saturating_mul(b).min(space);

        // Where each value has an owner of its own, as under modula, each has a pair of its own.
        if period > MOST_PAIRS as u64 && self.is_modulo() && other.is_modulo() {
            return None;
        }

        let mut pairs = PairCounts::default();
        let mut steps = 0;
        for (end, times) in [(period, space / period), (space % period, 1)] {
            let mut fine = fine.cursor_at(0);
            for (run, outer) in coarse.over(0..end) {
                fine.count_to(run.end, |inner, count| {
                    let pair = if swapped {
                        (inner, outer)
                    } else {
                        (outer, inner)
                    };
                    *pairs.entry(pair).or_default() += count * times;
                    steps += 1;
                });
                if steps > MOST_STEPS || pairs.len() > MOST_PAIRS {
                    return None;
                }
            }
        }
        Some(pairs)
    }
}

fn gcd(a: u64, b: u64) -> u64 {
    if b == 0 { a } else { gcd(b, a % b) }
}

#[cfg(test)]
mod tests {
    use std::fmt;

    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;
    use crate::hash::testing::seeded;
    use crate::{CRC32, KeyHash, KeyView, OtherHash, Point, Scratch};

    const SPACE: u32 = 1 << 12;

    fn points() -> impl Strategy<Value = Vec<Point>> {
        let point = (0..SPACE / 8, 0..5u32).prop_map(|(step, owner)| Point {
            value: step * 7,
            owner,
        });
        vec(point, 1..=200)
    }

    proptest! {
        #![proptest_config(seeded(4))]

        #[test]
        fn counts_equal_looking_every_value_up(ring in points(), flipped in points()) {
            let tables = [
                Table::Fixed(2),
                Table::modulo(6),
                Table::modulo(97),
                Table::Mask(5),
                Table::Map([3, 1, 4, 1, 5, 9].into()),
                Table::buckets([(0, 3), (1, 0), (2, 40)]),
                Table::buckets([(0, 3000), (1, u32::MAX)]),
                Table::ring(ring),
                Table::flipped_ring(flipped),
            ];
            for (old, new) in tables.iter().flat_map(|a| tables.iter().map(move |b| (a, b))) {
                let mut expected = HashMap::new();
                for hash in 0..SPACE {
                    *expected.entry((old.index(hash), new.index(hash))).or_default() += 1;
                }
                let counted = old.arcs().unwrap().overlaps(&new.arcs().unwrap(), SPACE.into());
                prop_assert_eq!(counted, Some(expected), "{:?} {:?}", old, new);
            }
        }
    }

    /// Adds a byte to the key `TIMES` times, and prints neither.
    #[derive(PartialEq)]
    struct Suffix<const TIMES: usize>(u8);

    impl<const TIMES: usize> fmt::Debug for Suffix<TIMES> {
        fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            f.write_str("Suffix")
        }
    }

    impl<const TIMES: usize> KeyView for Suffix<TIMES> {
        fn write(&self, key: &[u8], to: &mut Scratch) -> bool {
            to.extend(key.iter().copied().chain([self.0; TIMES]));
            true
        }
    }

    #[test]
    fn placements_hash_alike_only_with_equal_views_and_the_same_hash() {
        static NAMESAKE: OtherHash = OtherHash {
            name: CRC32.name,
            function: |key| key.len() as u32,
            many: None,
        };
        let all = || {
            let with = |hash| Placement::new(KeyHash::Other(hash), Table::modulo(3));
            [
                with(&CRC32),
                with(&NAMESAKE),
                with(&CRC32).viewing(Suffix::<1>(b'a')),
                with(&CRC32).viewing(Suffix::<1>(b'b')),
                with(&CRC32).viewing(Suffix::<2>(b'a')),
            ]
        };
        for (row, one) in all().iter().enumerate() {
            for (column, other) in all().iter().enumerate() {
                assert_eq!(one.hashes_like(other), row == column, "{row}, {column}");
            }
        }
    }
}
