//! Random points for the tables' unit tests.

use proptest::collection::{SizeRange, vec};
use proptest::prelude::*;
use proptest::sample::select;

use super::Point;

/// The bits in which points differ: all, those of `crc`, and sets that make bunches and ties.
const MASKS: &[u32] = &[
    u32::MAX,
    0x7fff,
    0xf000_000f,
    0x8000_00ff,
    0x8000_03ff,
    0xf0f0_0003,
    3,
    0,
];

/// Points that are spread or bunched, low or high, each with the `owner` of its position.
pub(super) fn points(
    count: impl Into<SizeRange>,
    owner: fn(u32) -> u32,
) -> impl Strategy<Value = Vec<Point>> {
    let parts = (select(MASKS), any::<bool>(), vec(any::<u32>(), count));
    parts.prop_map(move |(mask, high, values)| {
        let point = |(at, value): (u32, u32)| Point {
            value: if high { value | !mask } else { value & mask },
            owner: owner(at),
        };
        (0..).zip(values).map(point).collect()
    })
}

/// A ring's points, and hash values on them, beside them and anywhere.
pub(super) fn points_and_hashes() -> impl Strategy<Value = (Vec<Point>, Vec<u32>)> {
    let owner = |at| at / 2 * 331;
    let points = prop_oneof![points(1..6, owner), points(1..=300, owner)];
    (points, vec(any::<u32>(), 0..200)).prop_map(|(points, others)| {
        let beside = |p: &Point| [p.value.wrapping_sub(1), p.value, p.value.wrapping_add(1)];
        let hashes = points.iter().flat_map(beside).chain([0, u32::MAX]);
        let hashes = hashes.chain(others).collect();
        (points, hashes)
    })
}

/// The owner of `hash`, by looking at every point.
pub(super) fn scan(points: &[Point], hash: u32) -> u32 {
    let at_or_above = points.iter().filter(|point| point.value >= hash);
    let lowest = points.iter().min_by_key(|point| point.value);
    let point = at_or_above.min_by_key(|point| point.value).or(lowest);
    point.unwrap().owner
}
