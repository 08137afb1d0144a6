use std::cmp::Reverse;

use super::*;

/// One score, by the `murmur3` crate and C's rules for widening a `char`.
fn reference(scoring: Scoring, label: &[u8], key: &[u8]) -> u32 {
    let Scoring::LabelLast(char) = scoring else {
        return murmur3::murmur3_32(&mut &[label, key].concat()[..], 0).unwrap();
    };
    let digest = murmur3::murmur3_x64_128(&mut &[key, label].concat()[..], 0).unwrap();
    let widened = digest.to_le_bytes().map(|byte| match char {
        Char::Signed => byte as i8 as u32,
        Char::Unsigned => byte.into(),
    });
    (0..4).fold(0, |score, at| score | widened[at] & u32::MAX << (8 * at))
}

#[test]
fn every_back_end_equals_the_scalar_reference() {
    let mut random = fastrand::Rng::with_seed(5);
    let mut bytes = |length| (0..length).map(|_| random.u8(..)).collect::<Vec<_>>();
    let scorings = [
        Scoring::LabelFirst,
        Scoring::LabelLast(Char::Signed),
        Scoring::LabelLast(Char::Unsigned),
    ];
    for (count, lengths) in [(1, 1), (3, 3), (17, 1), (50, 50), (150, 4)] {
        let labels: Vec<_> = (0..count)
            .map(|n| bytes((count + n % lengths) % 50))
            .collect();
        let labels: Vec<&[u8]> = labels.iter().map(Vec::as_slice).collect();
        for scoring in scorings {
            let scorer = Scorer::new(scoring, &labels);
            for key in (0..70).chain([250, 1100]).map(&mut bytes) {
                let score = |label: &&[u8]| reference(scoring, label, &key);
                let scores: Vec<u32> = labels.iter().map(score).collect();
                assert_eq!(scorer.scores(&key), scores, "{scoring:?}");
                let best = (0..count).min_by_key(|&at| Reverse(scores[at])).unwrap();
                for (name, backend) in Backend::available() {
                    assert_eq!(scorer.best_by(backend, &key), best, "{scoring:?}, {name}");
                }
            }
        }
    }
}
