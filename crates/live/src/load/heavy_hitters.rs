//! The keys with the most requests or bytes, in fixed memory: Misra and Gries's sketch.

use foldhash::HashMap;

/// Any key with more than 4 in this many of the requests, or of the bytes, is kept.
const CAPACITY: usize = 1024;

#[derive(Default)]
pub(super) struct HeavyHitters(HashMap<Box<[u8]>, Entry>);

#[derive(Default)]
struct Entry {
    /// Requests and bytes since the key was last taken in, so never more than the true figures.
    counted: [u64; 2],
    /// What the evictions have left of those.
    credit: [u64; 2],
}

impl HeavyHitters {
    pub(super) fn add(&mut self, key: &[u8], bytes: u64) {
        let entry = match self.0.get_mut(key) {
            Some(entry) => entry,
            None => {
                if self.0.len() == CAPACITY {
                    self.evict();
                }
                self.0.entry(key.into()).or_default()
            }
        };
        for sums in [&mut entry.counted, &mut entry.credit] {
            *sums = [sums[0] + 1, sums[1].saturating_add(bytes)];
        }
    }

    /// Takes the same from every key, so that at most a quarter keep a credit of each kind.
    fn evict(&mut self) {
        let tolls = [0, 1].map(|kind| {
            let mut credits = Vec::from_iter(self.0.values().map(|entry| entry.credit[kind]));
            *credits.select_nth_unstable(CAPACITY - CAPACITY / 4).1
        });
        self.0.retain(|_, entry| {
            entry.credit = [0, 1].map(|kind| entry.credit[kind].saturating_sub(tolls[kind]));
            entry.credit != [0, 0]
        });
    }

    /// Each key, with its requests and bytes.
    pub(super) fn iter(&self) -> impl Iterator<Item = (&[u8], [u64; 2])> {
        self.0.iter().map(|(key, entry)| (&**key, entry.counted))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn heavy_keys_outlast_any_number_of_light_ones() {
        let mut sketch = HeavyHitters::default();
        for number in 0..200_000 {
            sketch.add(number.to_string().as_bytes(), 100);
            match number % 10_000 {
                0 => sketch.add(b"large", 100_000),
                rest if rest % 100 == 0 => sketch.add(b"often", 1),
                _ => {}
            }
            assert!(sketch.0.len() <= CAPACITY);
        }
        let counted = |wanted: &[u8]| sketch.iter().find(|row| row.0 == wanted).map(|row| row.1);
        assert_eq!(counted(b"large"), Some([20, 2_000_000]));
        assert_eq!(counted(b"often"), Some([1980, 1980]));
    }
}
