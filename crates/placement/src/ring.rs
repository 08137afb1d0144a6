//! A consistent-hashing ring with constant-time look-up.

use super::CHUNK;
use super::hash::Backend;
use super::self_test::Part;
use super::slots::Slots;
use super::sort::{SECTION_POINTS, Sections};

/// A place on the ring, and the index of the server that takes the hash values up to it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Point {
    /// The highest hash value that it takes.
    pub value: u32,
    /// The server's index.
    pub owner: u32,
}

/// More points than nearly any section has.
const SEARCHED: usize = 4 * SECTION_POINTS;

/// Sorted points, with slots that answer nearly every look-up and an index for the rest.
#[derive(Debug)]
pub struct Ring {
    slots: Slots,
    points: Box<[Point]>,
    sections: Sections,
}

impl Ring {
    /// Of equal points, the earlier in `points` wins. Gives `None` if there are none.
    pub fn new(mut points: Vec<Point>) -> Option<Self> {
        let backend = Backend::proven_for(Part::Ring);
        let (slots, sections) =
            (!points.is_empty()).then(|| Slots::sorting(backend, &mut points))?;
        Some(Self {
            slots,
            points: points.into(),
            sections,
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
                *to_search = self.slots.owners_in_place(Backend::chosen(), values);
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
        let section = (hash >> self.sections.shift) as usize;
        let at = match self.sections.starts.get(section..section + 2) {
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
