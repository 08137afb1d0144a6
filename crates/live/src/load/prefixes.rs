//! Keys and bytes by prefix, in fixed memory.
//!
//! A key counts under its words up to the first that looks like an identifier. Where that makes too
//! many prefixes, the small ones are added to their parents, so every key still counts once.

use foldhash::HashMap;

const CAPACITY: usize = 2048;

/// A word with this many digits, or one longer than any name, is an identifier.
const ID_DIGITS: usize = 3;
const LONGEST_WORD: usize = 24;
const MOST_WORDS: usize = 6;

/// More numbers than this after one parent are identifiers too, and not versions.
const MOST_VERSIONS: usize = 3;
/// Among more words than this after one parent, only those with a [`NOTABLE`] share stand alone.
const MOST_SIBLINGS: usize = 8;
const NOTABLE: f64 = 0.02;

/// Keys, and bytes.
pub(super) type Sums = [u64; 2];

#[derive(Default)]
pub(super) struct Prefixes(HashMap<Box<[u8]>, Sums>);

fn is_separator(byte: &u8) -> bool {
    matches!(byte, b':' | b'.' | b'_' | b'/' | b'|' | b'-')
}

/// `own` is what the configuration puts before every key, whatever its words look like.
fn prefix_of<'k>(own: &[u8], key: &'k [u8]) -> &'k [u8] {
    let mut end = if key.starts_with(own) { own.len() } else { 0 };
    let (mut digits, mut words) = (0, 0);
    for (at, byte) in key.iter().enumerate().skip(end) {
        digits += usize::from(byte.is_ascii_digit());
        if digits == ID_DIGITS || at - end > LONGEST_WORD || words == MOST_WORDS {
            break;
        }
        if is_separator(byte) {
            (end, digits, words) = (at + 1, 0, words + 1);
        }
    }
    &key[..end]
}

fn parent(prefix: &[u8]) -> &[u8] {
    let words = &prefix[..prefix.len().saturating_sub(1)];
    &prefix[..words.iter().rposition(is_separator).map_or(0, |at| at + 1)]
}

/// `prefix`, its parent, and so on to the empty one.
fn ancestry(prefix: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::successors(Some(prefix), |one| (!one.is_empty()).then(|| parent(one)))
}

fn add_to(sums: &mut Sums, more: Sums) {
    *sums = [sums[0] + more[0], sums[1] + more[1]];
}

impl Prefixes {
    pub(super) fn add(&mut self, own: &[u8], key: &[u8], bytes: u64) {
        self.count(prefix_of(own, key), [1, bytes]);
        while self.0.len() > CAPACITY {
            self.fold_the_small();
        }
    }

    fn count(&mut self, prefix: &[u8], more: Sums) {
        match self.0.get_mut(prefix) {
            Some(sums) => add_to(sums, more),
            None => drop(self.0.insert(prefix.into(), more)),
        }
    }

    fn fold_the_small(&mut self) {
        let bars = [0, 1].map(|kind| {
            let mut sums = Vec::from_iter(self.0.values().map(|sums| sums[kind]));
            *sums.select_nth_unstable(self.0.len() - CAPACITY / 8).1
        });
        let is_small = |sums: &Sums| sums[0] <= bars[0] && sums[1] <= bars[1];
        for (prefix, sums) in Vec::from_iter(self.0.extract_if(|_, sums| is_small(sums))) {
            self.count(parent(&prefix), sums);
        }
    }

    /// For each prefix that is worth a row, the sums on each of the `servers`, by its position.
    pub(super) fn merged<'a>(
        servers: &[(usize, &'a Self)],
    ) -> HashMap<&'a [u8], Vec<(usize, Sums)>> {
        let mut under: HashMap<&[u8], Sums> = HashMap::default();
        for (prefix, &sums) in servers.iter().flat_map(|server| &server.1.0) {
            ancestry(prefix).for_each(|one| add_to(under.entry(one).or_default(), sums));
        }
        let has_digit = |prefix: &[u8]| {
            prefix[parent(prefix).len()..]
                .iter()
                .any(u8::is_ascii_digit)
        };
        let mut children: HashMap<&[u8], [usize; 2]> = HashMap::default();
        for prefix in under.keys().filter(|prefix| !prefix.is_empty()) {
            let [all, numbers] = children.entry(parent(prefix)).or_default();
            (*all, *numbers) = (*all + 1, *numbers + usize::from(has_digit(prefix)));
        }
        let is_identifier = |prefix: &&[u8]| {
            let [all, numbers] = children[parent(prefix)];
            let is_notable =
                |kind: usize| under[prefix][kind] as f64 >= NOTABLE * under[&b""[..]][kind] as f64;
            let is_small = !is_notable(0) && !is_notable(1);
            (has_digit(prefix) && numbers > MOST_VERSIONS) || (all > MOST_SIBLINGS && is_small)
        };
        let mut rows: HashMap<_, Vec<(usize, Sums)>> = HashMap::default();
        for &(at, server) in servers {
            for (prefix, &sums) in &server.0 {
                let identifiers = ancestry(prefix)
                    .filter(|one| !one.is_empty())
                    .filter(is_identifier);
                let row = rows
                    .entry(identifiers.last().map_or(&**prefix, parent))
                    .or_default();
                match row.last_mut().filter(|last| last.0 == at) {
                    Some(last) => add_to(&mut last.1, sums),
                    None => row.push((at, sums)),
                }
            }
        }
        rows
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn identifiers_of_any_kind_fold_into_their_prefix() {
        let (mut prefixes, mut random) = (Prefixes::default(), fastrand::Rng::with_seed(1));
        for number in 0..30_000 {
            let name = String::from_iter((0..8).map(|_| random.lowercase()));
            for key in [
                format!("shop:1:user:{number}:profile"),
                format!("shop:1:page:{name}:{name}/x"),
                name,
            ] {
                prefixes.add(b"", key.as_bytes(), 10);
            }
            assert!(prefixes.0.len() <= CAPACITY);
        }
        let mut rows = Vec::from_iter(Prefixes::merged(&[(7, &prefixes)]));
        rows.sort();
        let row = |prefix: &'static str| (prefix.as_bytes(), vec![(7, [30_000, 300_000])]);
        assert_eq!(rows, [row(""), row("shop:1:page:"), row("shop:1:user:")]);
    }
}
