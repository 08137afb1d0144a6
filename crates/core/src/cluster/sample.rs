//! Made-up keys, for the questions that can't be answered by counting hash values.

use shardhash_placement::Placement;

const MOST_KEYS: usize = 1_000_000;
const BATCH_KEYS: usize = 10_000;

/// Rendezvous scores that a sample may cost, since each key needs one from every server.
const MOST_SCORES: usize = 500_000_000;

/// Calls `take` with batches of the same random ASCII keys every time, as many as `placements`
/// look up in about a second.
pub(super) fn for_each_batch(placements: &[&Placement], mut take: impl FnMut(&[&[u8]])) {
    let scores = placements.iter().map(|placement| placement.scores_a_key());
    let keys = (MOST_SCORES / scores.sum::<usize>().max(1)).clamp(BATCH_KEYS, MOST_KEYS);
    let mut random = fastrand::Rng::with_seed(0);
    let mut letters = vec![[0; 32]; BATCH_KEYS];
    for _ in 0..keys / BATCH_KEYS {
        letters
            .as_flattened_mut()
            .fill_with(|| random.alphanumeric() as u8);
        let keys: Vec<&[u8]> = letters
            .iter()
            .map(|key| &key[random.usize(..24)..])
            .filter(|key| placements.iter().all(|placement| placement.receives(key)))
            .collect();
        take(&keys);
    }
}
