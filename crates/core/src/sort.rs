//! Stable sorts that share one copy of the algorithm.
//!
//! The standard library's are compiled anew for each type and comparison, at several kilobytes a
//! time. Use these wherever the sort is not the bulk of the work.

use std::cmp::Ordering;

/// As `slice::sort_by`.
pub fn by<T>(items: &mut [T], mut compare: impl FnMut(&T, &T) -> Ordering) {
    let mut sources = sorted_positions(items.len(), &mut |a, b| compare(&items[a], &items[b]));
    // Each swap puts one item in its place, along the cycles of the permutation.
    for start in 0..items.len() {
        let mut at = start;
        loop {
            let source = std::mem::replace(&mut sources[at], at);
            if source == start || source == at {
                break;
            }
            items.swap(at, source);
            at = source;
        }
    }
}

/// As `slice::sort_by_key`.
pub fn by_key<T, K: Ord>(items: &mut [T], mut key: impl FnMut(&T) -> K) {
    by(items, |a, b| key(a).cmp(&key(b)));
}

/// As `slice::sort_by_cached_key`.
pub fn by_cached_key<T, K: Ord>(items: &mut Vec<T>, mut key: impl FnMut(&T) -> K) {
    let mut keyed = Vec::from_iter(items.drain(..).map(|item| (key(&item), item)));
    by(&mut keyed, |a, b| a.0.cmp(&b.0));
    items.extend(keyed.into_iter().map(|(_, item)| item));
}

#[inline(never)]
fn sorted_positions(count: usize, compare: &mut dyn FnMut(usize, usize) -> Ordering) -> Vec<usize> {
    let mut positions = Vec::from_iter(0..count);
    positions.sort_by(|&a, &b| compare(a, b));
    positions
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_order_is_the_standard_librarys() {
        let mut random = fastrand::Rng::with_seed(1);
        for count in (0..40).chain([1000]) {
            let items = Vec::from_iter((0..count).map(|at| (random.u8(..9), at)));
            let [mut expected, mut found, mut cached] = [(); 3].map(|()| items.clone());
            expected.sort_by_key(|item| item.0);
            super::by_key(&mut found, |item| item.0);
            super::by_cached_key(&mut cached, |item| item.0);
            assert_eq!([&found, &cached], [&expected; 2]);
        }
    }
}
