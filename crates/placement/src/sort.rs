//! Sorting a ring's points in linear time.

use std::ops::Range;

use super::Point;
use crate::hash::Backend;

/// A point in memory that is borrowed from a table of words.
type Spare = [u32; 2];

/// Points in a section, on average and at least.
pub(super) const SECTION_POINTS: usize = 4;

/// A section has 2 to this power of buckets, which leaves one or two points to each.
const FINER_BITS: u32 = SECTION_POINTS.ilog2();

/// A bucket of up to this many points is put in order without a branch.
const NEAR: usize = 8;

/// More points than this, with their copy, outgrow the second cache.
const MOST_IN_CACHE: usize = 1 << 15;

/// A larger ring is first split into parts of about this many, by at most so many bits.
const PART: usize = 1 << 11;
const MOST_PART_BITS: u32 = 10;

/// An index of sorted points by the top bits of their values.
#[derive(Debug)]
pub(super) struct Sections {
    /// For each section, and one more, how many points lie in lower ones.
    pub starts: Box<[u32]>,
    /// From hash value to section. They span only the values in use, which for crc are 15 bits.
    pub shift: u32,
}

/// Sorts by value, and keeps equal points in order. No value is above `highest`. It overwrites
/// `room`, and allocates less if that has three words for each point.
///
/// One counting pass leaves each hashed point in a small bucket, and vectors do the rest.
pub(super) fn by_value(
    backend: Backend,
    points: &mut [Point],
    highest: u32,
    room: &mut [u32],
) -> Sections {
    let bits = u32::BITS - highest.leading_zeros();
    let sections = Digit::below(bits, (points.len() / SECTION_POINTS).max(2).ilog2());
    let buckets = Digit::below(bits, sections.width + FINER_BITS);
    let mut own_room;
    let room = match 2 * points.len() + buckets.values() {
        needed if needed <= room.len() => room,
        needed => {
            own_room = vec![0; needed];
            &mut own_room[..]
        }
    };
    let (spare, ends) = room.split_at_mut(2 * points.len());
    let spare = spare.as_chunks_mut().0;
    let mut starts = Vec::with_capacity(sections.values() + 1);
    starts.push(0);
    let mut note_sections = |before: usize, ends: &[u32]| {
        let last_of_each = ends.chunks_exact(buckets.values() / sections.values());
        starts.extend(last_of_each.map(|ends| before as u32 + ends[ends.len() - 1]));
    };
    if points.len() <= MOST_IN_CACHE {
        let ends = buckets.fill_buckets(points, spare, ends);
        settle(backend, spare, points);
        note_sections(0, ends);
    } else {
        // Splitting the points by their top bits keeps the other passes in the cache.
        let top = Digit::below(bits, (points.len() / PART).ilog2().min(MOST_PART_BITS));
        let inner = Digit::below(top.shift, buckets.width - top.width);
        let (mut part_ends, mut in_cache, mut start) = (vec![0; top.values()], Vec::new(), 0);
        top.scatter(points, spare, &mut part_ends, |_| {});
        for end in part_ends.into_iter().map(|end| end as usize) {
            in_cache.resize(end - start, [0; 2]);
            let ends = inner.fill_buckets(&spare[start..end], &mut in_cache, ends);
            settle(backend, &in_cache, &mut points[start..end]);
            note_sections(start, ends);
            start = end;
        }
    }
    Sections {
        starts: starts.into(),
        shift: sections.shift,
    }
}

/// Copies points in order, given that no two which are out of order lie [`NEAR`] or more apart.
/// Each moves up by the lower values just after it, and down by the higher ones just before it.
fn settle(backend: Backend, from: &[Spare], to: &mut [Point]) {
    const RUN: usize = 128;
    // Vectors compare signed lanes.
    let signed = |point: &Spare| (point[0] ^ 1 << 31) as i32;
    backend.run(
        #[inline(always)]
        move || {
            let (mut values, mut places) = ([i32::MIN; NEAR + RUN + NEAR], [0; RUN]);
            for (start, run) in (0..).step_by(RUN).zip(from.chunks(RUN)) {
                let ahead = &from[start..from.len().min(start + RUN + NEAR)];
                for (value, point) in values[NEAR..].iter_mut().zip(ahead) {
                    *value = signed(point);
                }
                values[NEAR + ahead.len()..].fill(i32::MAX);
                for (at, place) in places.iter_mut().enumerate() {
                    let own = values[NEAR + at];
                    *place = (start + at) as i32;
                    for distance in 1..NEAR {
                        *place += i32::from(values[NEAR + at + distance] < own)
                            - i32::from(values[NEAR + at - distance] > own);
                    }
                }
                for (&point, place) in run.iter().zip(places) {
                    to[place as u32 as usize] = point.into();
                }
                values.copy_within(RUN..RUN + NEAR, 0);
            }
        },
    );
}

/// Some neighbouring bits of a point's value.
#[derive(Clone, Copy)]
struct Digit {
    shift: u32,
    width: u32,
}

impl Digit {
    /// At most `width` bits, the top ones of the low `bits`.
    fn below(bits: u32, width: u32) -> Self {
        let width = width.min(bits);
        Self {
            shift: bits - width,
            width,
        }
    }

    fn values(self) -> usize {
        1 << self.width
    }

    /// Copies the points in order of this digit, and sorts any bucket that is too full to [`settle`].
    /// Returns the part of `room` that says where each bucket ends.
    fn fill_buckets<'a>(
        self,
        from: &[impl Copy + Into<Point>],
        to: &mut [Spare],
        room: &'a mut [u32],
    ) -> &'a [u32] {
        let (ends, mut full) = (&mut room[..self.values()], Vec::new());
        ends.fill(0);
        self.scatter(from, to, ends, |bucket| full.push(bucket));
        for bucket in full {
            to[bucket].sort_by_key(|&point| Point::from(point).value);
        }
        ends
    }

    /// Copies the points in order of this digit, and shows `is_full` each run of more than [`NEAR`].
    /// `ends` has a zero for each of the digit's values, which becomes where its points end.
    #[inline(always)]
    fn scatter(
        self,
        from: &[impl Copy + Into<Point>],
        to: &mut [Spare],
        ends: &mut [u32],
        mut is_full: impl FnMut(Range<usize>),
    ) {
        let mask = ends.len().checked_sub(1).expect("a power of two");
        let digit = |point: Point| (point.value >> self.shift) as usize & mask;
        for &point in from {
            ends[digit(point.into())] += 1;
        }
        let mut below = 0;
        for end in &mut *ends {
            let count = std::mem::replace(end, below);
            if count as usize > NEAR {
                is_full(below as usize..(below + count) as usize);
            }
            below += count;
        }
        for &point in from {
            let next = &mut ends[digit(point.into())];
            let at = *next;
            *next = at + 1;
            to[at as usize] = point.into().into();
        }
    }
}

impl From<Spare> for Point {
    #[inline(always)]
    fn from([value, owner]: Spare) -> Self {
        Self { value, owner }
    }
}

impl From<Point> for Spare {
    #[inline(always)]
    fn from(point: Point) -> Self {
        [point.value, point.owner]
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::hash::testing::seeded;
    use crate::testing::points;

    proptest! {
        #![proptest_config(seeded(96))]

        #[test]
        fn equals_a_stable_sort(words_a_point in 1..=3usize, points in prop_oneof![
            points(0..300, |at| at),
            points(0..=MOST_IN_CACHE, |at| at),
            points(MOST_IN_CACHE..=2 * MOST_IN_CACHE, |at| at),
        ]) {
            let mut expected = points.clone();
            expected.sort_by_key(|point| point.value);
            let highest = expected.last().map_or(0, |point| point.value);
            for (name, backend) in Backend::to_test() {
                let (mut sorted, mut room) = (points.clone(), vec![7; words_a_point * points.len()]);
                let Sections { starts, shift } = by_value(backend, &mut sorted, highest, &mut room);
                prop_assert!(sorted == expected, "{}", name);
                prop_assert!(starts.len() > (highest >> shift) as usize + 1);
                let below = |section| sorted.partition_point(|p| p.value >> shift < section) as u32;
                prop_assert!((0..).zip(starts).all(|(section, start)| start == below(section)));
            }
        }
    }
}
