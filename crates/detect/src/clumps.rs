//! Keys that went to their server together, and so are one observation.
//!
//! Under FNV and Java's hash, keys that differ only near their end have nearly the same hash value.
//! A ring that is right about `user:100` is then right about all up to `user:199`, by luck or not.

/// A difference further from the end than this is scattered by every hash that we know.
const LONGEST_END: usize = 8;

/// A number for each key, which it shares with the others of its clump.
///
/// No hypothesis has a say in this, so that all are scored on the same observations. The keys
/// themselves show how long an end can differ while the server tends to stay the same.
pub(crate) fn number(keys: &[&[u8]], holders: &[u32], servers: usize) -> Vec<u32> {
    let mut sorted: Vec<usize> = (0..keys.len()).collect();
    sorted.sort_unstable_by_key(|&at| (keys[at].len(), keys[at]));
    // How many bytes at the end of each key differ from the one before it.
    let differing = |pair: &[usize]| {
        let (before, key) = (keys[pair[0]], keys[pair[1]]);
        let end = key.len() - before.iter().zip(key).take_while(|(a, b)| a == b).count();
        (before.len() == key.len() && (1..=LONGEST_END).contains(&end)).then_some(end)
    };
    let ends: Vec<Option<usize>> = sorted.windows(2).map(differing).collect();
    let (mut pairs, mut together) = ([0.0f64; LONGEST_END + 1], [0.0; LONGEST_END + 1]);
    for (pair, end) in sorted.windows(2).zip(&ends) {
        if let Some(end) = *end {
            pairs[end] += 1.0;
            together[end] += f64::from(holders[pair[0]] == holders[pair[1]]);
        }
    }
    // Nearer to always than to chance, and by more than luck gives a few pairs.
    let halfway = (1.0 + chance_of_sharing(holders, servers)) / 2.0;
    let clumps = |end: usize| together[end] > halfway * pairs[end] + pairs[end].sqrt() / 2.0;

    let (mut numbers, mut next) = (vec![0; keys.len()], 0);
    // For each server, the last run of alike keys that it had a part of, and that part's number.
    let (mut run, mut latest) = (0, vec![(usize::MAX, 0); servers]);
    for (&at, end) in sorted.iter().zip([None].into_iter().chain(ends)) {
        run += usize::from(!end.is_some_and(clumps));
        let latest = &mut latest[holders[at] as usize];
        if latest.0 != run {
            (*latest, next) = ((run, next), next + 1);
        }
        numbers[at] = latest.1;
    }
    numbers
}

/// The chance that two of these keys, taken at random, are on one server.
pub(crate) fn chance_of_sharing(holders: &[u32], servers: usize) -> f64 {
    let mut shares = vec![0.0; servers];
    for &holder in holders {
        shares[holder as usize] += 1.0 / holders.len() as f64;
    }
    f64::min(shares.iter().map(|share| share * share).sum(), 1.0)
}
