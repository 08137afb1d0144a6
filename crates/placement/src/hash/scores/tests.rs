use std::cmp::Reverse;

use proptest::collection::vec;
use proptest::prelude::*;

use super::*;
use crate::hash::testing::seeded;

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

fn assert_back_ends_match(labels: &[Vec<u8>], text: &[u8]) {
    let labels: Vec<&[u8]> = labels.iter().map(Vec::as_slice).collect();
    for scoring in [
        Scoring::LabelFirst,
        Scoring::LabelLast(Char::Signed),
        Scoring::LabelLast(Char::Unsigned),
    ] {
        let scorer = Scorer::new(scoring, &labels);
        for key in (0..70)
            .chain([250, 1100])
            .map(|length| &text[text.len() - length..])
        {
            let score = |label: &&[u8]| reference(scoring, label, key);
            let scores: Vec<u32> = labels.iter().map(score).collect();
            assert_eq!(scorer.scores(key), scores, "{scoring:?}");
            let best = (0..labels.len()).min_by_key(|&at| Reverse(scores[at]));
            for (name, backend) in Backend::to_test() {
                assert_eq!(
                    Some(scorer.best_by(backend, key)),
                    best,
                    "{scoring:?}, {name}"
                );
            }
        }
    }
}

#[test]
fn each_back_end_of_this_cpu_equals_the_scalar_reference() {
    for (count, lengths) in [(1, 1), (3, 3), (17, 1), (50, 50), (150, 4)] {
        let label = |n: usize| vec(any::<u8>(), (count + n % lengths) % 50);
        let labels: Vec<_> = (0..count).map(label).collect();
        proptest!(seeded(2), |(labels in labels, text in vec(any::<u8>(), 1100))| {
            assert_back_ends_match(&labels, &text);
        });
    }
}
