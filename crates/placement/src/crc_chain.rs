//! The points of a ring in nginx and Cache::Memcached::Fast.

use crate::Point;
use crate::hash::crc::shifted;

/// Each point waits for the one before, so this many servers take turns.
const AT_ONCE: usize = 4;

/// What each byte of the register becomes, once all four have been shifted out.
static SHIFTED_WORD: [[u32; 256]; 4] = {
    let mut tables = [[0; 256]; 4];
    let mut entry = 0;
    while entry < 4 * 256 {
        tables[entry / 256][entry % 256] = shifted((entry as u32 % 256) << (8 * (entry / 256)), 32);
        entry += 1;
    }
    tables
};

/// A server's points, without end. Each is the CRC-32 of a label and then of the point before it,
/// lowest byte first, starting from 0.
#[derive(Clone, Copy)]
pub struct CrcChain {
    after_label: u32,
    point: u32,
}

impl CrcChain {
    /// The chain of this label.
    pub fn new(label: &[u8]) -> Self {
        Self {
            after_label: !crc32fast::hash(label),
            point: 0,
        }
    }

    /// The points for each owner, chain and count, in that order.
    pub fn all_points(chains: &[(u32, Self, usize)]) -> Vec<Point> {
        let total = chains.iter().map(|&(.., count)| count).sum();
        let mut points = Vec::with_capacity(total);
        let (groups, rest) = chains.as_chunks::<AT_ONCE>();
        for group in groups {
            let start = points.len();
            for &(owner, _, count) in group {
                points.extend(std::iter::repeat_n(Point { value: 0, owner }, count));
            }
            let mut free = &mut points[start..];
            let runs = group.map(|(.., count)| free.split_off_mut(..count).expect("room for all"));
            side_by_side(group.map(|(_, chain, _)| chain), runs);
        }
        for &(owner, chain, count) in rest {
            points.extend(chain.take(count).map(|value| Point { value, owner }));
        }
        points
    }

    #[inline(always)]
    fn step(&mut self) -> u32 {
        let register = self.after_label ^ self.point;
        let part = |at: usize| SHIFTED_WORD[at][usize::from((register >> (8 * at)) as u8)];
        self.point = !(part(0) ^ part(1) ^ part(2) ^ part(3));
        self.point
    }
}

impl Iterator for CrcChain {
    type Item = u32;

    fn next(&mut self) -> Option<u32> {
        Some(self.step())
    }
}

fn side_by_side(mut chains: [CrcChain; AT_ONCE], mut runs: [&mut [Point]; AT_ONCE]) {
    let shared = runs
        .iter()
        .map(|run| run.len())
        .fold(usize::MAX, usize::min);
    for at in 0..shared {
        for (chain, run) in chains.iter_mut().zip(&mut runs) {
            run[at].value = chain.step();
        }
    }
    for (chain, run) in chains.into_iter().zip(runs) {
        for (point, value) in run[shared..].iter_mut().zip(chain) {
            point.value = value;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn small_chains_equal_the_crc_of_each_label_and_point() {
        let (mut chains, mut expected) = (Vec::new(), Vec::new());
        for (owner, count) in (0..).zip([7, 7, 7, 7, 3, 0, 9, 1, 5, 2, 20, 4, 6]) {
            let (label, mut value) = (format!("cache{owner}\x0011211"), 0u32);
            chains.push((owner, CrcChain::new(label.as_bytes()), count));
            for _ in 0..count {
                value = crc32fast::hash(&[label.as_bytes(), &value.to_le_bytes()].concat());
                expected.push(Point { value, owner });
            }
        }
        assert_eq!(CrcChain::all_points(&chains), expected);
    }
}
