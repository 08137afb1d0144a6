//! From hash value to server index.

use super::hash::{Backend, remainders};
use super::{NO_SERVER, Point, Ring};

/// From this many values, remainders in vectors repay the division that sets them up.
const VECTORS_PAY: usize = 32;

/// A function from a hash value to a server's index.
#[derive(Debug)]
pub enum Table {
    /// Every key goes to this index, which may be [`NO_SERVER`].
    Fixed(u32),
    /// The hash value modulo the number of servers.
    Modulo(Divisor),
    /// The hash value AND this mask.
    Mask(u32),
    /// The entry at the hash value AND (length − 1).
    Map(Box<[u32]>),
    /// The hash value modulo the number of buckets, looked up among the ends of the servers' runs.
    Buckets(Option<Divisor>, Ring),
    /// The first point at or above the hash value.
    Ring(Ring),
    /// The last point at or below the hash value: a ring of the values with every bit flipped.
    FlippedRing(Ring),
    /// Any one of these servers, whatever the key. The function draws a number below its argument.
    Random(Box<[u32]>, fn(usize) -> usize),
}

impl Table {
    /// It has no server for any value.
    pub const EMPTY: Self = Self::Fixed(NO_SERVER);

    /// The hash value modulo this many servers.
    pub fn modulo(servers: usize) -> Self {
        match servers {
            0 => Self::EMPTY,
            _ => Self::Modulo(Divisor::new(servers as u32)),
        }
    }

    /// A list in which each server index stands `weight` times in a row, taken at the hash value
    /// modulo its length. The list itself is never made, so weights cost no memory.
    pub fn buckets(weights: impl IntoIterator<Item = (u32, u32)>) -> Self {
        let (mut ends, mut total) = (Vec::new(), 0u64);
        for (owner, weight) in weights.into_iter().filter(|&(_, weight)| weight > 0) {
            total += u64::from(weight);
            let value = u32::try_from(total - 1).unwrap_or(u32::MAX);
            ends.push(Point { value, owner });
        }
        if ends.iter().all(|end| end.value == end.owner) && total == ends.len() as u64 {
            return Self::modulo(ends.len());
        }
        // A list longer than any hash value needs no remainder.
        let divisor = u32::try_from(total).ok().map(Divisor::new);
        Ring::new(ends).map_or(Self::EMPTY, |ends| Self::Buckets(divisor, ends))
    }

    /// The `owner` of each value of a hash that has 15 bits.
    pub fn of_15_bits(owner: impl Fn(u32) -> u32) -> Self {
        Self::Map((0..1 << 15).map(owner).collect())
    }

    /// A key goes to the first point at or above its hash. Of equal points the earlier wins.
    pub fn ring(points: Vec<Point>) -> Self {
        Ring::new(points).map_or(Self::EMPTY, Self::Ring)
    }

    /// A key goes to the last point at or below its hash. Of equal points the earlier wins.
    pub fn flipped_ring(mut points: Vec<Point>) -> Self {
        points
            .iter_mut()
            .for_each(|point| point.value = !point.value);
        Ring::new(points).map_or(Self::EMPTY, Self::FlippedRing)
    }

    /// The ring's points, lowest first; none if there is no ring.
    pub fn points(&self) -> Vec<Point> {
        match self {
            Self::Ring(ring) => ring.points().to_vec(),
            Self::FlippedRing(ring) => {
                let flip = |point: &Point| Point {
                    value: !point.value,
                    ..*point
                };
                ring.points().iter().rev().map(flip).collect()
            }
            _ => Vec::new(),
        }
    }

    /// The value of the last of [`points`](Self::points).
    pub fn highest_point(&self) -> Option<u32> {
        match self {
            Self::Ring(ring) => Some(ring.points().last()?.value),
            Self::FlippedRing(ring) => Some(!ring.points().first()?.value),
            _ => None,
        }
    }

    /// The index for a hash value, or [`NO_SERVER`].
    #[inline(always)]
    pub fn index(&self, hash: u32) -> u32 {
        match self {
            Self::Ring(ring) => ring.owner(hash),
            Self::Modulo(divisor) => divisor.remainder(hash),
            _ => self.uncommon_index(hash),
        }
    }

    // Apart, so that the common tables cost two predictable branches and no jump table.
    #[inline(never)]
    fn uncommon_index(&self, hash: u32) -> u32 {
        match self {
            Self::Fixed(index) => *index,
            Self::Mask(mask) => hash & mask,
            Self::Map(map) => map[hash as usize & (map.len() - 1)],
            Self::Buckets(divisor, ends) => ends.owner(divisor.map_or(hash, |d| d.remainder(hash))),
            Self::FlippedRing(ring) => ring.owner(!hash),
            Self::Random(servers, draw) => servers[draw(servers.len())],
            Self::Ring(_) | Self::Modulo(_) => self.index(hash),
        }
    }

    /// Replaces each hash value with its server's index.
    pub fn index_in_place(&self, values: &mut [u32]) {
        fn map(values: &mut [u32], index: impl Fn(u32) -> u32) {
            values.iter_mut().for_each(|value| *value = index(*value));
        }
        match self {
            Self::Ring(ring) => ring.owners_in_place(values),
            Self::FlippedRing(ring) => {
                map(values, |hash| !hash);
                ring.owners_in_place(values);
            }
            Self::Modulo(divisor) => divisor.remainders_in_place(values),
            Self::Buckets(divisor, ends) => {
                divisor.inspect(|divisor| divisor.remainders_in_place(values));
                ends.owners_in_place(values);
            }
            Self::Map(entries) => map(values, |hash| entries[hash as usize & (entries.len() - 1)]),
            _ => map(values, |hash| self.uncommon_index(hash)),
        }
    }
}

/// Takes remainders by two multiplications (Lemire, Kaser and Kurz, 2019).
#[derive(Clone, Copy, Debug)]
pub struct Divisor {
    divisor: u32,
    reciprocal: u64,
}

impl Divisor {
    fn new(divisor: u32) -> Self {
        Self {
            divisor,
            reciprocal: (u64::MAX / u64::from(divisor)).wrapping_add(1),
        }
    }

    pub(super) fn get(self) -> u32 {
        self.divisor
    }

    #[inline]
    fn remainder(self, value: u32) -> u32 {
        let fraction = self.reciprocal.wrapping_mul(u64::from(value));
        ((u128::from(fraction) * u128::from(self.divisor)) >> 64) as u32
    }

    fn remainders_in_place(self, values: &mut [u32]) {
        match values.len() < VECTORS_PAY {
            true => (values.iter_mut()).for_each(|value| *value = self.remainder(*value)),
            false => remainders(Backend::chosen(), values, self.divisor),
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::hash::testing::seeded;

    proptest! {
        #![proptest_config(seeded(1000))]

        #[test]
        fn remainder_equals_division(divisor in 1u32.., value in any::<u32>()) {
            for divisor in [divisor, 1, 2, 3, 7, 100, 65_536, 99_999, u32::MAX - 1, u32::MAX] {
                for value in [value, 0, 1, divisor - 1, divisor, u32::MAX] {
                    prop_assert_eq!(Divisor::new(divisor).remainder(value), value % divisor);
                }
            }
        }
    }

    #[test]
    fn buckets_equal_the_list_that_they_stand_for() {
        for weights in [&[1, 1, 1][..], &[0, 1, 1], &[0, 2], &[3, 0, 1, 70], &[1]] {
            let table = Table::buckets((0..).zip(weights.iter().copied()));
            let runs = (0..)
                .zip(weights)
                .map(|(owner, &weight)| vec![owner; weight as usize]);
            let list: Vec<u32> = runs.flatten().collect();
            for hash in (0..500).chain(u32::MAX - 500..=u32::MAX) {
                assert_eq!(table.index(hash), list[hash as usize % list.len()]);
            }
        }
        let huge = Table::buckets([(0, u32::MAX), (1, u32::MAX), (2, 1)]);
        assert_eq!(
            [u32::MAX - 1, u32::MAX].map(|hash| huge.index(hash)),
            [0, 1]
        );
    }
}
