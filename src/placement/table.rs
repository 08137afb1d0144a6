//! From hash value to server index.

use super::{NO_SERVER, Ring};

#[derive(Debug)]
pub(crate) enum Table {
    /// Every key goes to this index, which may be [`NO_SERVER`].
    Fixed(u32),
    /// The hash value modulo the number of servers.
    Modulo(Divisor),
    /// The hash value AND this mask.
    Mask(u32),
    /// The entry at the hash value AND (length − 1).
    Map(Box<[u32]>),
    Ring(Ring),
    /// Any one of this many servers, whatever the key.
    Random(u32),
}

impl Table {
    pub(crate) const EMPTY: Self = Self::Fixed(NO_SERVER);

    pub(crate) fn modulo(servers: usize) -> Self {
        match servers {
            0 => Self::EMPTY,
            _ => Self::Modulo(Divisor::new(servers as u32)),
        }
    }

    #[inline(always)]
    pub(super) fn index(&self, hash: u32) -> u32 {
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
            Self::Random(servers) => fastrand::u32(..*servers),
            Self::Ring(_) | Self::Modulo(_) => self.index(hash),
        }
    }

    /// Replaces each hash value with its server's index.
    pub(super) fn index_in_place(&self, values: &mut [u32]) {
        fn map(values: &mut [u32], index: impl Fn(u32) -> u32) {
            values.iter_mut().for_each(|value| *value = index(*value));
        }
        match self {
            Self::Ring(ring) => ring.owners_in_place(values),
            Self::Modulo(divisor) => map(values, |hash| divisor.remainder(hash)),
            _ => map(values, |hash| self.uncommon_index(hash)),
        }
    }
}

/// Takes remainders by two multiplications (Lemire, Kaser and Kurz, 2019).
#[derive(Clone, Copy, Debug)]
pub(crate) struct Divisor {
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

    #[inline]
    fn remainder(self, value: u32) -> u32 {
        let fraction = self.reciprocal.wrapping_mul(u64::from(value));
        ((u128::from(fraction) * u128::from(self.divisor)) >> 64) as u32
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn remainder_equals_division() {
        let mut random = fastrand::Rng::with_seed(1);
        for divisor in [1, 2, 3, 7, 100, 65_536, 99_999, u32::MAX - 1, u32::MAX] {
            let edges = [0, 1, divisor - 1, divisor, u32::MAX];
            for value in edges.into_iter().chain((0..1000).map(|_| random.u32(..))) {
                assert_eq!(Divisor::new(divisor).remainder(value), value % divisor);
            }
        }
    }
}
