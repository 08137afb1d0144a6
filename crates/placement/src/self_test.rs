//! The tests that a back end must pass before it is used.
//!
//! Bringing code into memory takes longer than running it. So only the basics are tested when a back
//! end is chosen, and each kernel when it is first needed.

use crate::hash::{self, Backend, KeyBuffer, Measured, furc, remainders};
use crate::slots::Slots;
use crate::{Char, Hash, Point};

/// Every key is a start of this text.
const TEXT: &[u8] = "café:0123456789:ABCDEFGHIJKLMNOPQRSTUVWXYZ:naïve:abcdefgh\
    ijklmnopqrstuvwxyz:9876543210:ZYXWVUTSRQPONMLKJIHGFEDCBA:déjà-vu"
    .as_bytes();

/// Three lengths, and libhashkit 1.1.4's default hash of each on x86-64.
type Answers = [(usize, u32); 3];
const ANSWERS: Answers = [(16, 2157255549), (29, 3232697152), (47, 595226526)];

/// The lengths that are loaded into lanes in each way. With so many keys, they fill vectors of
/// each width between them.
const SHAPES: [([usize; 3], usize); 4] = [
    ([16, 29, 47], 112),
    ([3, 10, 55], 104),
    ([8, 13, 15], 56),
    ([64, 90, 119], 56),
];
const MOST_KEYS: usize = 112;

/// What is tested at one time.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Part {
    /// Known answers for a hash and for remainders.
    Basics,
    /// Like that of the scores, its test allocates, and so is run before any look-up.
    Ring,
    Hash(Hash, Char),
    WholeMd5,
    Scores,
    Jump,
    Furc,
}

impl Part {
    #[inline(always)]
    pub(crate) fn bit(self) -> u32 {
        1 << match self {
            Self::Basics => 0,
            Self::WholeMd5 => 1,
            Self::Scores => 2,
            Self::Jump => 3,
            Self::Furc => 4,
            Self::Ring => 5,
            Self::Hash(hash, char) => 6 + 2 * hash.number() + char as u32,
        }
    }

    /// A hash kernel is compared with the code for one key.
    pub(crate) fn passes(self, backend: Backend) -> bool {
        match self {
            Self::Basics => gives(backend, &ANSWERS) && remainders_pass(backend),
            Self::Ring => ring_passes(backend),
            Self::Hash(hash, char) => agree(backend, hash.function(char), |keys, digests| {
                hash.digest_on(backend, keys, char, digests);
            }),
            Self::WholeMd5 => agree(backend, hash::md5_words, |keys, words| {
                hash::md5_words_on(backend, keys, words);
            }),
            Self::Scores => hash::scores_pass(backend, TEXT),
            Self::Jump => {
                let hashes: [u64; 32] = std::array::from_fn(|at| u64::from(spread(at)) << 21);
                let mut found = [0; 32];
                hash::jump_on(backend, &hashes, 1000, &mut found);
                hashes.map(|value| hash::jump(value, 1000)) == found
            }
            Self::Furc => {
                let keys: [&[u8]; 32] = std::array::from_fn(|at| &TEXT[..at]);
                let mut found = [0; 32];
                furc::index_on(backend, &keys, 75, &mut found);
                keys.map(|key| furc::index(key, 75)) == found
            }
        }
    }
}

fn spread(at: usize) -> u32 {
    (at as u32).wrapping_mul(0x9e37_79b9)
}

/// The keys of these `lengths` in turn, `count` in all.
fn keys(backend: Backend, lengths: [usize; 3], count: usize, to: &mut KeyBuffer) -> Measured<'_> {
    to.measure_on(backend, (0..count).map(|lane| &TEXT[..lengths[lane % 3]]))
}

fn gives(backend: Backend, answers: &Answers) -> bool {
    let (mut buffer, mut digests) = (KeyBuffer::default(), [0; 16]);
    let keys = keys(
        backend,
        answers.map(|known| known.0),
        digests.len(),
        &mut buffer,
    );
    Hash::Default.digest_on(backend, keys, Char::Signed, &mut digests);
    (digests.iter().zip(answers.iter().cycle())).all(|(&digest, known)| digest == known.1)
}

fn agree<D: Copy + Default + PartialEq>(
    backend: Backend,
    one: fn(&[u8]) -> D,
    many: impl Fn(Measured, &mut [D]),
) -> bool {
    SHAPES.iter().all(|&(lengths, count)| {
        let (mut buffer, digests) = (
            KeyBuffer::default(),
            &mut [D::default(); MOST_KEYS][..count],
        );
        many(keys(backend, lengths, count, &mut buffer), digests);
        let expected = lengths.map(|length| one(&TEXT[..length]));
        digests.iter().eq(expected.iter().cycle().take(count))
    })
}

fn remainders_pass(backend: Backend) -> bool {
    let mut rests: [u32; 64] = std::array::from_fn(spread);
    remainders(backend, &mut rests, 7);
    (0..).zip(rests).all(|(at, rest)| rest == spread(at) % 7)
}

fn ring_passes(backend: Backend) -> bool {
    /// Each of three servers has a third of the hash values.
    const THIRD: u32 = u32::MAX / 3;
    let mut owners: [u32; 64] = std::array::from_fn(spread);
    let mut points = [2, 0, 1].map(|owner| Point {
        value: THIRD * (owner + 1),
        owner,
    });
    let (slots, _) = Slots::sorting(backend, &mut points);
    slots.owners_in_place(backend, &mut owners) == 0
        && (0..)
            .zip(owners)
            .all(|(at, owner)| owner == spread(at) / THIRD)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parts() -> Vec<Part> {
        let both = |&hash| [Char::Signed, Char::Unsigned].map(|char| Part::Hash(hash, char));
        let others = [
            Part::Basics,
            Part::Ring,
            Part::WholeMd5,
            Part::Scores,
            Part::Jump,
            Part::Furc,
        ];
        Hash::ALL.iter().flat_map(both).chain(others).collect()
    }

    #[test]
    fn every_back_end_of_this_cpu_passes() {
        for (name, backend) in Backend::to_test() {
            for part in parts() {
                assert!(part.passes(backend), "{name}, {part:?}");
            }
        }
    }

    #[test]
    fn each_part_has_a_bit_of_its_own_with_three_to_spare() {
        let bits = parts().iter().fold(0, |bits, part| bits | part.bit());
        assert_eq!(bits.count_ones() as usize, parts().len());
        assert!(bits.leading_zeros() >= 3);
    }

    #[test]
    fn any_one_wrong_answer_fails() {
        let (backend, hash) = (Backend::chosen(), Hash::Md5);
        for at in 0..ANSWERS.len() {
            let mut wrong = ANSWERS;
            wrong[at].1 ^= 1;
            assert!(!gives(backend, &wrong));
        }
        for lane in 0..MOST_KEYS {
            let faulty = |keys: Measured, digests: &mut [u32]| {
                hash.digest_on(backend, keys, Char::Signed, digests);
                digests
                    .iter_mut()
                    .skip(lane)
                    .take(1)
                    .for_each(|digest| *digest ^= 1);
            };
            assert!(!agree(backend, hash.function(Char::Signed), faulty));
        }
    }
}
