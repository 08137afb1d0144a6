//! Sorting a ring's points in linear time.

use super::Point;

/// A point in memory that is borrowed from a table of words.
type Spare = [u32; 2];

const MOST_DIGIT_BITS: u32 = 10;
const DIGITS: usize = 1 << MOST_DIGIT_BITS;

/// Below this, clearing the counts costs more than comparing.
const FEWEST_TO_COUNT: usize = 100;

/// More points than this, with their copy, outgrow the second cache.
const MOST_IN_CACHE: usize = 1 << 15;

/// A larger ring is first split into parts of about this many.
const PART: usize = 1 << 11;

/// Sorts by value, and keeps equal points in order. No value is above `highest`. It overwrites
/// `room`, and allocates less if that has two words for each point.
///
/// Two counting passes order enough of the top bits that few hashed points share them. That takes
/// half the time of a general radix sort, and the sort is the largest part of building a ring.
pub(super) fn by_value(points: &mut [Point], highest: u32, room: &mut [u32]) {
    if points.len() < FEWEST_TO_COUNT {
        return points.sort_by_key(|point| point.value);
    }
    let mut own_room;
    let spare = match room.as_chunks_mut().0.get_mut(..points.len()) {
        Some(spare) => spare,
        None => {
            own_room = vec![[0; 2]; points.len()];
            &mut own_room[..]
        }
    };
    let bits = u32::BITS - highest.leading_zeros();
    if points.len() > MOST_IN_CACHE {
        return in_parts(points, spare, bits);
    }
    let unsorted_bits = by_two_digits(points, spare, bits);
    finish(points, unsorted_bits);
}

/// Splits the points by their top bits, so that the other passes stay in the cache.
fn in_parts(points: &mut [Point], spare: &mut [Spare], bits: u32) {
    let top = Digit::below(bits, (points.len() / PART).ilog2());
    let mut ends = [0; DIGITS];
    for point in &*points {
        ends[top.of(*point)] += 1;
    }
    let mut in_cache = vec![[0; 2]; ends.into_iter().fold(0, u32::max) as usize];
    top.scatter(points, spare, &mut ends);
    let mut start = 0;
    for end in ends[..top.values()].iter().map(|&end| end as usize) {
        let (from, to) = (&mut spare[start..end], &mut points[start..end]);
        let unsorted_bits = by_two_digits(from, &mut in_cache[..end - start], top.shift);
        for (to, from) in to.iter_mut().zip(from) {
            *to = (*from).into();
        }
        finish(to, unsorted_bits);
        start = end;
    }
}

/// Orders points that differ only in their low `bits` by the top ones of those, and says how many
/// bits are left.
fn by_two_digits<P>(points: &mut [P], spare: &mut [Spare], bits: u32) -> u32
where
    P: Copy + Into<Point> + From<Point>,
{
    // Over eight times as many pairs of digits as points.
    let width = (points.len().max(1).ilog2() + 5) / 2;
    let high = Digit::below(bits, width);
    let low = Digit::below(high.shift, width);
    let (mut highs, mut lows) = ([0; DIGITS], [0; DIGITS]);
    for &point in &*points {
        highs[high.of(point.into())] += 1;
        lows[low.of(point.into())] += 1;
    }
    low.scatter(points, spare, &mut lows);
    high.scatter(spare, points, &mut highs);
    low.shift
}

/// Sorts points that are in order but for their low `bits`.
fn finish(points: &mut [Point], bits: u32) {
    let is_fall = |pair: &[Point]| pair[0].value > pair[1].value;
    let mut at = 0;
    while let Some(fall) = points[at..].windows(2).position(is_fall) {
        at += fall;
        let value = points[at + 1].value;
        if at == 0 || points[at - 1].value <= value {
            points.swap(at, at + 1);
            continue;
        }
        let is_alike = |point: &&Point| (point.value ^ value) >> bits == 0;
        let start = at - points[..at].iter().rev().take_while(is_alike).count();
        at += points[at..].iter().take_while(is_alike).count();
        points[start..at].sort_by_key(|point| point.value);
    }
}

/// Some neighbouring bits of a point's value.
#[derive(Clone, Copy)]
struct Digit {
    shift: u32,
    mask: u32,
}

impl Digit {
    /// At most `width` bits, the top ones of the low `bits`.
    fn below(bits: u32, width: u32) -> Self {
        let width = width.min(MOST_DIGIT_BITS).min(bits);
        Self {
            shift: bits - width,
            mask: (1 << width) - 1,
        }
    }

    fn values(self) -> usize {
        self.mask as usize + 1
    }

    #[inline(always)]
    fn of(self, point: Point) -> usize {
        (point.value >> self.shift & self.mask) as usize % DIGITS
    }

    /// Copies the points in order of this digit. Each digit's count becomes where its points end.
    fn scatter<A, B>(self, from: &[A], to: &mut [B], counts: &mut [u32; DIGITS])
    where
        A: Copy + Into<Point>,
        B: From<Point>,
    {
        let mut below = 0;
        for count in &mut counts[..self.values()] {
            below += std::mem::replace(count, below);
        }
        for &point in from {
            let point = point.into();
            let next = &mut counts[self.of(point)];
            let at = *next;
            *next = at + 1;
            to[at as usize] = point.into();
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
        fn equals_a_stable_sort(words_a_point in 1..=3usize, mut points in prop_oneof![
            points(FEWEST_TO_COUNT - 1..=FEWEST_TO_COUNT + 1, |at| at),
            points(0..=MOST_IN_CACHE, |at| at),
            points(MOST_IN_CACHE..=2 * MOST_IN_CACHE, |at| at),
        ]) {
            let mut expected = points.clone();
            expected.sort_by_key(|point| point.value);
            let highest = expected.last().map_or(0, |point| point.value);
            by_value(&mut points, highest, &mut vec![7; words_a_point * expected.len()]);
            prop_assert!(points == expected);
        }
    }
}
