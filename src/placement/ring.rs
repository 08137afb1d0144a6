//! A consistent-hashing ring with constant-time look-up.

/// A place on the ring, and the index of the server that takes the hash values up to it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Point {
    pub(crate) value: u32,
    pub(crate) owner: u32,
}

/// Points compared without a branch. A slot holds at most one on average, so more are rare.
const WINDOW: usize = 4;

/// Sorted points, and a table on the hash's top bits that says where among them to look.
#[derive(Debug)]
pub(crate) struct Ring {
    /// Ends with [`WINDOW`] copies of the first point at `u32::MAX`, which make the ring wrap.
    points: Box<[Point]>,
    /// For each slot, how many points lie in lower slots. The last slot is past every point.
    starts: Box<[u32]>,
    /// From hash value to slot. Slots span only the values in use, which for crc are 15 bits.
    shift: u32,
}

impl Ring {
    /// Of equal points, the earlier in `points` wins. Gives `None` if there are none.
    pub(crate) fn new(mut points: Vec<Point>) -> Option<Self> {
        radsort::sort_by_key(&mut points, |point| point.value);
        let (first, last) = (*points.first()?, *points.last()?);

        let slot_bits = points.len().next_power_of_two().ilog2().max(1);
        let shift = (u32::BITS - last.value.leading_zeros()).saturating_sub(slot_bits);
        let mut starts = vec![0u32; (last.value >> shift) as usize + 2];
        for point in &points {
            starts[(point.value >> shift) as usize + 1] += 1;
        }
        let mut below = 0;
        for start in &mut starts {
            below += *start;
            *start = below;
        }

        let wrap = Point {
            value: u32::MAX,
            owner: first.owner,
        };
        points.reserve_exact(WINDOW);
        points.extend([wrap; WINDOW]);
        Some(Self {
            points: points.into(),
            starts: starts.into(),
            shift,
        })
    }

    /// Every point, lowest first.
    pub(crate) fn points(&self) -> &[Point] {
        &self.points[..self.points.len() - WINDOW]
    }

    /// The owner of the first point at or above `hash`, wrapping to the lowest.
    #[inline(always)]
    pub(super) fn owner(&self, hash: u32) -> u32 {
        let slot = ((hash >> self.shift) as usize).min(self.starts.len() - 1);
        let start = self.starts[slot] as usize;
        let window = &self.points[start..start + WINDOW];
        if window[WINDOW - 1].value < hash {
            return self.owner_in_crowded_slot(slot, hash);
        }
        let is_below = |at: usize| usize::from(window[at].value < hash);
        window[is_below(0) + is_below(1) + is_below(2)].owner
    }

    #[cold]
    #[inline(never)]
    fn owner_in_crowded_slot(&self, slot: usize, hash: u32) -> u32 {
        let (start, end) = (self.starts[slot] as usize, self.starts[slot + 1] as usize);
        let below = self.points[start..end].partition_point(|point| point.value < hash);
        self.points[start + below].owner
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn scan(points: &[Point], hash: u32) -> u32 {
        let at_or_above = points.iter().filter(|point| point.value >= hash);
        let lowest = points.iter().min_by_key(|point| point.value);
        let point = at_or_above.min_by_key(|point| point.value).or(lowest);
        point.unwrap().owner
    }

    #[test]
    fn look_up_equals_a_scan_however_the_points_bunch() {
        let mut random = fastrand::Rng::with_seed(2);
        let masks = [u32::MAX, 0x7fff, 0xf000_000f, 0x8000_00ff, 3, 0];
        for (mask, count) in masks
            .iter()
            .flat_map(|m| [1, 2, 5, 64, 300].map(|n| (m, n)))
        {
            for high_bits in [0, !mask] {
                let point = |owner| Point {
                    value: random.u32(..) & mask | high_bits,
                    owner,
                };
                let points: Vec<Point> = (0..count).map(point).collect();
                let ring = Ring::new(points.clone()).unwrap();
                let beside =
                    |p: &Point| [p.value.wrapping_sub(1), p.value, p.value.wrapping_add(1)];
                let others = (0..100).map(|_| random.u32(..)).chain([0, u32::MAX]);
                for hash in points.iter().flat_map(beside).chain(others) {
                    assert_eq!(ring.owner(hash), scan(&points, hash), "{mask:x} {hash:x}");
                }
            }
        }
    }
}
