//! The kinds of placement, and the one number that says where a key falls in each.

use shardhash_placement::{Placement, Point, Table};

use super::Seen;
use super::holes::{self, Look};
use super::ring::{self, Arcs};

/// The most further servers that jump hashing is asked about.
const FURTHEST: u32 = 1 << 16;

/// The scores that made-up keys may cost: about a quarter of a second.
const MOST_SCORES: usize = 40_000_000;

/// How a placement spreads keys.
pub struct Geometry<'a> {
    placement: &'a Placement,
    kind: Kind,
    /// How many different servers take keys.
    pub(super) servers: usize,
}

/// Each says what a key's *mark* is.
enum Kind {
    /// Its place on the ring. A hash value is XORed, masked, multiplied and added to by `steps`.
    /// Where the values are few, that puts each in the middle of its stretch, to favour no end.
    Ring { points: Vec<Point>, steps: [u32; 4] },
    /// Its hash value.
    Modulo(u32),
    /// Its winning score.
    Rendezvous,
    /// How many servers would have to be appended before one took it, as under jump hashing.
    Growing,
    /// Nothing.
    Other,
}

impl<'a> Geometry<'a> {
    /// `servers` is how many different ones take keys.
    pub fn new(placement: &'a Placement, servers: usize) -> Self {
        let kind =
            Kind::by_hash(placement).unwrap_or_else(|| match placement.winning_score(b"key") {
                Some(_) => Kind::Rendezvous,
                None if placement.is_taken_by(1, b"key").is_some() => Kind::Growing,
                None => Kind::Other,
            });
        Self {
            placement,
            kind,
            servers,
        }
    }

    pub(crate) fn is_ring(&self) -> bool {
        matches!(self.kind, Kind::Ring { .. })
    }

    pub(crate) fn modulus(&self) -> Option<u32> {
        match self.kind {
            Kind::Modulo(modulus) => Some(modulus),
            _ => None,
        }
    }

    /// Takes keys as the client was given them.
    pub(crate) fn marks(&self, keys: &[&[u8]]) -> Vec<u32> {
        let hashes = || self.placement.hashes(keys).unwrap_or_default();
        let further = |key: &&[u8]| {
            let (mut low, mut high) = (0, FURTHEST);
            while high - low > 1 {
                // Most keys are taken soon, so the bounds are halved by ratio.
                let middle = (f64::from(low.max(1)) * f64::from(high)).sqrt() as u32;
                let middle = middle.max(low + 1);
                match self.placement.is_taken_by(middle, key) {
                    Some(true) => high = middle,
                    _ => low = middle,
                }
            }
            high
        };
        match self.kind {
            Kind::Ring {
                steps: [turn, mask, times, plus],
                ..
            } => hashes()
                .iter()
                .map(|hash| ((hash ^ turn) & mask) * times + plus)
                .collect(),
            Kind::Modulo(_) => hashes(),
            Kind::Rendezvous => keys
                .iter()
                .map(|key| self.placement.winning_score(key).unwrap_or(0))
                .collect(),
            Kind::Growing => keys.iter().map(further).collect(),
            Kind::Other => vec![0; keys.len()],
        }
    }

    /// The arc or slot of each key, and on a ring how far into the arc it is.
    pub(crate) fn cells(&self, keys: &[&[u8]]) -> Option<Vec<(u32, u32)>> {
        let marks = || self.marks(keys).into_iter();
        match &self.kind {
            Kind::Ring { points, .. } => Some(
                marks()
                    .map(|mark| ring::arc_and_offset(points, mark))
                    .collect(),
            ),
            Kind::Modulo(modulus) => Some(marks().map(|mark| (mark % modulus, 0)).collect()),
            _ => None,
        }
    }

    /// Keys with one place stand or fall together, as do keys that count up on one arc of a ring.
    pub fn place(&self, key: &Seen) -> u32 {
        match &self.kind {
            Kind::Ring { points, .. } => ring::arc_and_offset(points, key.mark).0,
            Kind::Modulo(_) => key.mark,
            _ => key.id,
        }
    }

    /// The marks of the keys that are in their place, in order. Keys with one hash value, as under
    /// a hash tag, count once.
    pub(super) fn distinct(&self, seen: &[Seen]) -> Vec<u32> {
        let is_hash = matches!(
            self.kind,
            Kind::Ring {
                steps: [_, u32::MAX, ..],
                ..
            } | Kind::Modulo(_)
        );
        let whole =
            |key: &Seen| u64::from(key.mark) << 32 | u64::from(if is_hash { 0 } else { key.id });
        let mut marks = Vec::from_iter(seen.iter().filter(|key| key.is_in_place).map(whole));
        marks.sort_unstable();
        marks.dedup();
        marks.into_iter().map(|mark| (mark >> 32) as u32).collect()
    }

    /// How many random keys would test the placement as well as those with these `marks`.
    pub(super) fn worth(&self, marks: &[u32]) -> f64 {
        match &self.kind {
            Kind::Ring { points, .. } => ring::worth(points, marks),
            _ => marks.len() as f64,
        }
    }

    /// The sorted marks of made-up keys, where so many `keys` are compared with those.
    pub(super) fn usual_marks(&self, keys: usize) -> Vec<u32> {
        let Kind::Rendezvous = self.kind else {
            return Vec::new();
        };
        let count = (3 * keys).min(MOST_SCORES / self.placement.scores_a_key().max(1));
        let mut random = fastrand::Rng::with_seed(0);
        let made_up =
            (0..count).map(|_| std::array::from_fn::<_, 16, _>(|_| random.alphanumeric() as u8));
        let mut marks =
            Vec::from_iter(made_up.filter_map(|key| self.placement.winning_score(&key)));
        marks.sort_unstable();
        marks
    }

    pub(super) fn look(&self, seen: &[Seen], usual: &[u32]) -> Box<dyn Look + '_> {
        let marks = self.distinct(seen);
        match &self.kind {
            Kind::Ring { points, steps } => {
                Box::new(Arcs::new(points, &marks, self.servers, steps[2] > 2))
            }
            Kind::Modulo(modulus) => {
                Box::new(holes::Remainders::new(self.placement, *modulus, &marks))
            }
            Kind::Rendezvous => Box::new(holes::Scores::new(&marks, usual)),
            Kind::Growing => Box::new(holes::Tail::new(self.servers, marks)),
            Kind::Other => Box::new(holes::Blind),
        }
    }
}

impl Kind {
    /// `None` unless one hash value decides, and those are spread over the table.
    fn by_hash(placement: &Placement) -> Option<Self> {
        let space = placement.hash_space()?;
        if let Some(ring) = placement.ring() {
            let times = ((1 << 32) / space) as u32;
            let scaled = |point: &Point| {
                Some(Point {
                    value: point.value.checked_mul(times)? + (times - 1),
                    ..*point
                })
            };
            let points = ring.points.iter().map(scaled).collect::<Option<_>>()?;
            return Some(Self::Ring {
                points,
                steps: [ring.turn, u32::MAX, times, (times - 1) / 2],
            });
        }
        match placement.table()? {
            Table::Mask(mask) => mask
                .checked_add(1)
                .filter(|slots| slots.is_power_of_two())
                .map(Self::Modulo),
            // A list that was written out for each value of a 15-bit hash. Some move the value 0.
            Table::Map(map) if map.len() >= 1 << 15 => {
                let repeats =
                    |period: &usize| map[1..].iter().zip(&map[1 + period..]).all(|(a, b)| a == b);
                (1..map.len() / 2)
                    .find(repeats)
                    .map(|period| Self::Modulo(period as u32))
            }
            // Slots that were read off a ring. Each run is an arc.
            Table::Map(map) if map.len() > 1 && map.len().is_power_of_two() => {
                let width = ((1 << 32) / map.len() as u64) as u32;
                let ends = (0..map.len()).filter(|&at| map.get(at + 1) != Some(&map[at]));
                let point = |at: usize| Point {
                    value: at as u32 * width + (width - 1),
                    owner: map[at],
                };
                let steps = [0, map.len() as u32 - 1, width, (width - 1) / 2];
                Some(Self::Ring {
                    points: ends.map(point).collect(),
                    steps,
                })
            }
            _ => placement.modulus().map(Self::Modulo),
        }
    }
}
