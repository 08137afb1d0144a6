//! A consistent-hashing ring with constant-time look-up.

use super::CHUNK;
use super::slots::Slots;

/// A place on the ring, and the index of the server that takes the hash values up to it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Point {
    /// The highest hash value that it takes.
    pub value: u32,
    /// The server's index.
    pub owner: u32,
}

/// Points in a section of the search index, on average and at least.
const SECTION_POINTS: usize = 4;

/// More points than nearly any section has.
const SEARCHED: usize = 4 * SECTION_POINTS;

/// Sorted points, with slots that answer nearly every look-up and an index for the rest.
#[derive(Debug)]
pub struct Ring {
    slots: Slots,
    points: Box<[Point]>,
    /// For each section of the hash values, how many points lie in lower ones.
    section_starts: Box<[u32]>,
    /// From hash value to section. They span only the values in use, which for crc are 15 bits.
    section_shift: u32,
}

impl Ring {
    /// Of equal points, the earlier in `points` wins. Gives `None` if there are none.
    pub fn new(mut points: Vec<Point>) -> Option<Self> {
        let slots = (!points.is_empty()).then(|| Slots::sorting(&mut points))?;
        let highest = points[points.len() - 1].value;

        let section_bits = (points.len() / SECTION_POINTS).max(2).ilog2();
        let section_shift = (u32::BITS - highest.leading_zeros()).saturating_sub(section_bits);
        let mut section_starts = vec![0; (highest >> section_shift) as usize + 2];
        for (count, point) in (1..).zip(&points) {
            section_starts[(point.value >> section_shift) as usize + 1] = count;
        }
        let mut below = 0;
        for start in &mut section_starts {
            below = below.max(*start);
            *start = below;
        }

        Some(Self {
            slots,
            points: points.into(),
            section_starts: section_starts.into(),
            section_shift,
        })
    }

    /// Every point, lowest first.
    pub fn points(&self) -> &[Point] {
        &self.points
    }

    /// The owner of the first point at or above `hash`, wrapping to the lowest.
    #[inline(always)]
    pub(super) fn owner(&self, hash: u32) -> u32 {
        match self.slots.owner(hash) {
            (owner, false) => owner,
            (_, true) => self.point_for(hash).owner,
        }
    }

    /// Replaces each hash value with its owner.
    pub(super) fn owners_in_place(&self, values: &mut [u32]) {
        const RUN: usize = u64::BITS as usize;
        // Searches wait until the end: a mispredicted branch would cancel the reads under way, and
        // side by side their own reads overlap.
        for values in values.chunks_mut(CHUNK) {
            let mut searches = [0; CHUNK / RUN];
            for (values, to_search) in values.chunks_mut(RUN).zip(&mut searches) {
                *to_search = self.slots.owners_in_place(values);
            }
            for (values, mut to_search) in values.chunks_mut(RUN).zip(searches) {
                while to_search != 0 {
                    let value = &mut values[to_search.trailing_zeros() as usize];
                    *value = self.point_for(*value).owner;
                    to_search &= to_search - 1;
                }
            }
        }
    }

    /// The first point at or above `hash`, wrapping to the lowest.
    #[cold]
    #[inline(never)]
    pub(super) fn point_for(&self, hash: u32) -> Point {
        let section = (hash >> self.section_shift) as usize;
        let at = match self.section_starts.get(section..section + 2) {
            Some(&[start, end]) => {
                let (start, end) = (start as usize, end as usize);
                let is_below = |point: &Point| point.value < hash;
                // A search of a fixed length has no branch to mispredict.
                start
                    + match self.points[start..].first_chunk::<SEARCHED>() {
                        Some(points) if end - start <= SEARCHED => points.partition_point(is_below),
                        _ => self.points[start..end].partition_point(is_below),
                    }
            }
            _ => 0,
        };
        *self.points.get(at).unwrap_or(&self.points[0])
    }
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;
    use crate::hash::testing::{sample, seeded};
    use crate::testing::{points_and_hashes, scan};

    proptest! {
        #![proptest_config(seeded(128))]

        #[test]
        fn look_up_equals_a_scan_however_the_points_bunch((points, hashes) in points_and_hashes()) {
            let ring = Ring::new(points.clone()).unwrap();
            let mut batch = hashes.clone();
            ring.owners_in_place(&mut batch);
            for (hash, in_batch) in hashes.into_iter().zip(batch) {
                prop_assert_eq!([ring.owner(hash), in_batch], [scan(&points, hash); 2], "{:#x}", hash);
            }
        }
    }

    #[test]
    fn a_ring_takes_at_most_24_bytes_a_point() {
        for (count, is_mapped) in [
            (100, false),
            (16_385, false),
            (1_000_000, cfg!(target_os = "linux")),
        ] {
            let values = sample(vec(any::<u32>(), count));
            let point = |(at, &value): (u32, _)| Point {
                value,
                owner: at / 100,
            };
            let mut ring = None;
            let heap = allocation_counter::measure(|| {
                ring = Ring::new((0..).zip(&values).map(point).collect());
            });
            let mapped = ring.unwrap().slots.mapped_bytes();
            assert_eq!(mapped > 0, is_mapped, "{count}");
            let used = heap.bytes_current as usize + mapped;
            // The points and their slots take 20, so less means that some memory went uncounted.
            assert!((20 * count..=24 * count).contains(&used), "{count}: {used}");
        }
    }
}
