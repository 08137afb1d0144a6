//! The known answers that a back end must give before it is used.

use crate::hash::{Backend, KeyBuffer, remainders};
use crate::slots::Slots;
use crate::{Char, Hash, Point};

const TEXT: &str = "café:0123456789:ABCDEFGHIJKLMNOPQRSTUVWXYZ:naïve:abcdefgh";

/// The keys are these starts of [`TEXT`]. Each three are loaded into lanes in a way of their own.
const LENGTHS: [usize; 6] = [16, 29, 47, 3, 10, 55];

/// What libhashkit 1.1.4 gives for them on x86-64.
type Answers = [(Hash, [u32; LENGTHS.len()]); 4];

/// Between them, these hashes use every instruction that the others do.
static ANSWERS: Answers = [
    (
        Hash::Default,
        [
            2157255549, 3232697152, 595226526, 1650222178, 727926093, 1047035164,
        ],
    ),
    (
        Hash::Md5,
        [
            3135830526, 2049124069, 3422865697, 1962754464, 1514199194, 2594558250,
        ],
    ),
    (Hash::Crc, [14673, 11777, 15333, 28135, 11155, 20814]),
    (
        Hash::Murmur3,
        [
            3001569995, 2216253494, 4133360979, 1413853634, 3456020898, 124252768,
        ],
    ),
];

/// Keys at a time: a whole number of registers on every back end.
const KEYS: usize = 16;

pub(crate) fn passes(backend: Backend) -> bool {
    hashes_pass(backend, &ANSWERS) && tables_pass(backend)
}

fn hashes_pass(backend: Backend, answers: &Answers) -> bool {
    [0, 3].into_iter().all(|first| {
        let key = |lane: usize| &TEXT.as_bytes()[..LENGTHS[first + lane % 3]];
        let mut buffer = KeyBuffer::default();
        let keys = buffer.measure_on(backend, (0..KEYS).map(key));
        answers.iter().all(|(hash, known)| {
            let mut digests = [0; KEYS];
            hash.digest_on(backend, keys, Char::Signed, &mut digests);
            (0..KEYS).all(|lane| digests[lane] == known[first + lane % 3])
        })
    })
}

fn tables_pass(backend: Backend) -> bool {
    /// Each of three servers has a third of the hash values.
    const THIRD: u32 = u32::MAX / 3;
    let values: [u32; 4 * KEYS] = std::array::from_fn(|at| (at as u32).wrapping_mul(0x9e37_79b9));
    let (mut rests, mut owners) = (values, values);
    remainders(backend, &mut rests, 7);
    let mut points = [2, 0, 1].map(|owner| Point {
        value: THIRD * (owner + 1),
        owner,
    });
    Slots::sorting(backend, &mut points)
        .0
        .owners_in_place(backend, &mut owners)
        == 0
        && rests == values.map(|value| value % 7)
        && owners == values.map(|value| value / THIRD)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_back_end_of_this_cpu_passes() {
        for (name, backend) in Backend::to_test() {
            assert!(passes(backend), "{name}");
        }
    }

    #[test]
    fn any_one_wrong_answer_fails() {
        for (name, backend) in Backend::to_test() {
            for at in 0..ANSWERS.len() * LENGTHS.len() {
                let mut wrong = ANSWERS;
                wrong[at / LENGTHS.len()].1[at % LENGTHS.len()] ^= 1;
                assert!(!hashes_pass(backend, &wrong), "{name}, {at}");
            }
        }
    }
}
