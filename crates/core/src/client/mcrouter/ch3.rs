//! The functions that are built on furc.

use arrayvec::ArrayVec;
use shardhash_placement::hash::{furc, murmur64, spooky32};
use shardhash_placement::{CHUNK, Formula, FormulaTrace, Scratch};

/// How many picks WeightedCh3 makes before it takes the last, whatever its weight.
pub(super) const ATTEMPTS: u8 = 32;

const SPOOKY_SEED: u32 = 0xface_2014;

fn trace(hashed: &[u8], reason: String) -> FormulaTrace {
    FormulaTrace {
        hash_name: "murmur64a",
        hash: murmur64(hashed, furc::SEED) as u32,
        reason,
    }
}

/// Over so many servers.
#[derive(Debug, PartialEq)]
pub(super) struct Ch3(pub(super) u32);

impl Formula for Ch3 {
    fn index(&self, hashed: &[u8]) -> u32 {
        furc::index(hashed, self.0)
    }

    fn index_many(&self, hashed: &[&[u8]], indexes: &mut [u32]) {
        furc::index_many(hashed, self.0, indexes);
    }

    fn explain(&self, hashed: &[u8]) -> FormulaTrace {
        let (index, servers) = (self.index(hashed), self.0);
        trace(hashed, format!("Ch3 picks index {index} among {servers}"))
    }

    fn is_taken_by(&self, more: u32, hashed: &[u8]) -> Option<bool> {
        Some(furc::index(hashed, self.0 + more) >= self.0)
    }
}

/// Ch3, unless the key names its server by number, as `user:7:name` does.
#[derive(Debug, PartialEq)]
pub(super) struct ConstShard(pub(super) Ch3);

impl ConstShard {
    fn shard(&self, hashed: &[u8]) -> Option<u32> {
        let rest = &hashed[memchr::memchr(b':', hashed)? + 1..];
        let digits = &rest[..memchr::memchr(b':', rest)?];
        let shard = digits.iter().try_fold(0, |number: u32, &digit| {
            let digit = char::from(digit).to_digit(10)?;
            Some(10 * number + digit).filter(|&number| number < self.0.0)
        });
        shard.filter(|_| !digits.is_empty())
    }
}

impl Formula for ConstShard {
    fn index(&self, hashed: &[u8]) -> u32 {
        self.shard(hashed).unwrap_or_else(|| self.0.index(hashed))
    }

    fn index_many(&self, hashed: &[&[u8]], indexes: &mut [u32]) {
        self.0.index_many(hashed, indexes);
        for (key, index) in hashed.iter().zip(indexes) {
            *index = self.shard(key).unwrap_or(*index);
        }
    }

    fn explain(&self, hashed: &[u8]) -> FormulaTrace {
        match self.shard(hashed) {
            Some(shard) => trace(hashed, format!("the key names shard {shard}")),
            None => self.0.explain(hashed),
        }
    }

    fn grows_at_end(&self) -> bool {
        true
    }
}

/// Ch3, whose pick stands with the chance of that server's weight.
#[derive(Debug, PartialEq)]
pub(super) struct WeightedCh3 {
    /// A pick stands if the text's SpookyHash is below its server's bound.
    bounds: Box<[u32]>,
}

impl WeightedCh3 {
    pub(super) fn new(weights: &[f64]) -> Self {
        let bound = |weight: &f64| (weight * f64::from(u32::MAX)) as u32;
        let bounds = weights.iter().map(bound).collect();
        Self { bounds }
    }

    fn servers(&self) -> u32 {
        self.bounds.len() as u32
    }

    fn stands(&self, text: &[u8], index: u32) -> bool {
        spooky32(text, SPOOKY_SEED) < self.bounds[index as usize]
    }

    /// The index, and how many picks were turned down.
    fn pick(&self, hashed: &[u8]) -> (u32, u8) {
        let mut index = furc::index(hashed, self.servers());
        if self.stands(hashed, index) {
            return (index, 0);
        }
        let mut text = Scratch::new();
        for attempt in 1..ATTEMPTS {
            text.clear();
            write_retry(hashed, attempt, &mut text);
            index = furc::index(&text, self.servers());
            if self.stands(&text, index) {
                return (index, attempt);
            }
        }
        (index, ATTEMPTS)
    }

    /// Makes one more attempt for the keys at the positions `open`, and keeps those turned down.
    fn retry(&self, hashed: &[&[u8]], attempt: u8, open: &mut Unplaced, indexes: &mut [u32]) {
        for run in std::mem::take(open).chunks(RETRIED_TOGETHER) {
            let (mut scratch, mut ends) = (Scratch::new(), [0; RETRIED_TOGETHER + 1]);
            for (&at, end) in run.iter().zip(&mut ends[1..]) {
                write_retry(hashed[at], attempt, &mut scratch);
                *end = scratch.len();
            }
            let spans = ends[..=run.len()].windows(2);
            let texts: ArrayVec<_, RETRIED_TOGETHER> =
                spans.map(|span| &scratch[span[0]..span[1]]).collect();
            let picks = &mut [0; RETRIED_TOGETHER][..run.len()];
            furc::index_many(&texts, self.servers(), picks);
            for ((&at, text), &pick) in run.iter().zip(texts).zip(&*picks) {
                indexes[at] = pick;
                open.extend((!self.stands(text, pick)).then_some(at));
            }
        }
    }
}

/// The positions in a batch of the keys whose pick was turned down.
type Unplaced = ArrayVec<usize, CHUNK>;

/// So many keys of the longest kind fit in a [`Scratch`].
const RETRIED_TOGETHER: usize = 32;
const LONGEST_RETRIED: usize = 254;

/// With fewer keys left, a batch costs more than it saves.
const FEWEST_RETRIED: usize = 16;

/// The key, and a counter from 0 with its last digit first.
fn write_retry(hashed: &[u8], attempt: u8, to: &mut Scratch) {
    let counter = attempt - 1;
    to.extend_from_slice(hashed);
    to.push(b'0' + counter % 10);
    to.extend((counter >= 10).then_some(b'0' + counter / 10));
}

impl Formula for WeightedCh3 {
    fn index(&self, hashed: &[u8]) -> u32 {
        self.pick(hashed).0
    }

    fn index_many(&self, hashed: &[&[u8]], indexes: &mut [u32]) {
        furc::index_many(hashed, self.servers(), indexes);
        let is_open = |&at: &usize| !self.stands(hashed[at], indexes[at]);
        let mut open: Unplaced = (0..hashed.len()).filter(is_open).collect();
        let all_fit = open.iter().all(|&at| hashed[at].len() <= LONGEST_RETRIED);
        for attempt in 1..ATTEMPTS {
            if open.len() < FEWEST_RETRIED || !all_fit {
                for at in open {
                    indexes[at] = self.index(hashed[at]);
                }
                return;
            }
            self.retry(hashed, attempt, &mut open, indexes);
        }
    }

    fn explain(&self, hashed: &[u8]) -> FormulaTrace {
        let reason = match self.pick(hashed) {
            (index, 0) => format!("Ch3 picks index {index}, and its weight lets that stand"),
            (index, ATTEMPTS) => {
                format!("the weights turn down all {ATTEMPTS} picks, so the last stands: {index}")
            }
            (index, refused) => {
                format!("the weights turn down {refused} of Ch3's picks, and let {index} stand")
            }
        };
        trace(hashed, reason)
    }

    fn grows_at_end(&self) -> bool {
        true
    }
}
