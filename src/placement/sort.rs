//! Sorting a ring's points in linear time.

use super::Point;

const DIGIT_BITS: u32 = 11;
const DIGITS: usize = 1 << DIGIT_BITS;

/// Below this, clearing the counts costs more than comparing.
const FEWEST_TO_COUNT: usize = 200;

/// Sorts by value, and keeps equal points in order.
///
/// Two counting passes order the top 22 bits in use, which few hashed points share. That takes
/// half the time of a general radix sort, and the sort is the largest part of building a ring.
pub(super) fn by_value(points: &mut [Point]) {
    if points.len() < FEWEST_TO_COUNT {
        return points.sort_by_key(|point| point.value);
    }
    let bits_in_use = points.iter().fold(0, |bits, point| bits | point.value);
    let shift = (u32::BITS - bits_in_use.leading_zeros()).saturating_sub(2 * DIGIT_BITS);
    let mut spare = vec![Point { value: 0, owner: 0 }; points.len()];
    by_digit(points, &mut spare, shift);
    by_digit(&spare, points, shift + DIGIT_BITS);
    let alike = |a: &Point, b: &Point| (a.value ^ b.value) >> shift == 0;
    for run in points.chunk_by_mut(alike).filter(|run| run.len() > 1) {
        run.sort_by_key(|point| point.value);
    }
}

fn by_digit(from: &[Point], to: &mut [Point], shift: u32) {
    let digit = |point: &Point| (point.value >> shift) as usize % DIGITS;
    let mut next = [0u32; DIGITS];
    for point in from {
        next[digit(point)] += 1;
    }
    let mut below = 0;
    for count in &mut next {
        below += std::mem::replace(count, below);
    }
    for point in from {
        let at = &mut next[digit(point)];
        to[*at as usize] = *point;
        *at += 1;
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::hash::testing::seeded;
    use crate::placement::testing::points;

    proptest! {
        #![proptest_config(seeded(64))]

        #[test]
        fn equals_a_stable_sort(mut points in prop_oneof![
            points(FEWEST_TO_COUNT - 1..=FEWEST_TO_COUNT + 1, |at| at),
            points(0..=50_000, |at| at),
        ]) {
            let mut expected = points.clone();
            expected.sort_by_key(|point| point.value);
            by_value(&mut points);
            prop_assert!(points == expected);
        }
    }
}
