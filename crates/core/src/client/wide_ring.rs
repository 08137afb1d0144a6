//! A ring of whole MD5 digests.

use shardhash_placement::hash::{md5_words, md5_words_many};
use shardhash_placement::{
    CHUNK, Formula, FormulaTrace, KeyHash, NO_SERVER, OtherHash, Point, Table,
};

use crate::client::rings::{PointLabel, for_each_chunk, text_count};

/// A digest as a 128-bit number, highest word first.
pub(super) type Wide = [u32; 4];

pub(super) static TOP_WORD: OtherHash = OtherHash {
    name: "the top 32 bits of md5",
    function: |key| wide_of(key)[0],
    many: None,
};

/// How a key comes by its place on the ring.
#[derive(Debug)]
pub(super) struct KeyPlace {
    pub(super) of_many: fn(&[&[u8]], &mut [Wide]),
    /// The place's highest word.
    pub(super) top: &'static OtherHash,
    /// Which point takes the key, for people.
    pub(super) reason: &'static str,
}

pub(super) static BY_MD5: KeyPlace = KeyPlace {
    of_many: wide_of_many,
    top: &TOP_WORD,
    reason: "the first point above the hash, when all 128 bits are compared",
};

fn wide_of_many(texts: &[&[u8]], digests: &mut [Wide]) {
    md5_words_many(texts, digests);
    for words in digests {
        *words = words.map(u32::swap_bytes);
    }
}

pub(super) fn wide_of(text: &[u8]) -> Wide {
    md5_words(text).map(u32::swap_bytes)
}

/// The digest of each text with its owner, lowest first.
pub(super) fn sorted_points(point_labels: &[PointLabel]) -> Vec<(Wide, u32)> {
    let mut points = Vec::with_capacity(text_count(point_labels));
    let mut digests = [[0; 4]; CHUNK];
    for_each_chunk(point_labels, |texts, owners| {
        wide_of_many(texts, &mut digests[..texts.len()]);
        points.extend(digests.iter().copied().zip(owners.iter().copied()));
    });
    points.sort_unstable_by_key(|point| point.0);
    points
}

#[derive(Debug)]
pub(super) struct WideRing {
    /// Lowest first, each with its owner.
    points: Box<[(Wide, u32)]>,
    place: &'static KeyPlace,
    hash: KeyHash,
    /// The points' top words, unless a point leads to no server.
    outline: Option<Table>,
    /// The top words that several points have, lowest first. Most rings have none.
    shared_tops: Box<[u32]>,
}

impl WideRing {
    /// The `points` are lowest first.
    pub(super) fn new(points: Vec<(Wide, u32)>, place: &'static KeyPlace) -> Self {
        let top = |&([value, ..], owner): &(Wide, u32)| Point { value, owner };
        let is_whole = points.iter().all(|point| point.1 != NO_SERVER);
        let pairs = points.windows(2).map(|pair| (pair[0].0[0], pair[1].0[0]));
        Self {
            shared_tops: pairs.filter_map(|(a, b)| (a == b).then_some(a)).collect(),
            outline: is_whole.then(|| Table::ring(points.iter().map(top).collect())),
            hash: KeyHash::Other(place.top),
            points: points.into(),
            place,
        }
    }

    /// The owner of the first point above `hash`, wrapping to the lowest.
    fn owner(&self, hash: Wide) -> u32 {
        let mut at = self.points.partition_point(|point| point.0[0] < hash[0]);
        while self.points.get(at).is_some_and(|point| point.0 <= hash) {
            at += 1;
        }
        let point = self.points.get(at).or(self.points.first());
        point.map_or(NO_SERVER, |point| point.1)
    }

    /// [`owner`](Self::owner), given the outline's owners for the top word and for the next value.
    /// If those agree, then no one point with that very top word can matter.
    #[inline]
    fn settle(&self, hash: Wide, at_top: u32, at_next: u32) -> u32 {
        match at_top == at_next && self.shared_tops.binary_search(&hash[0]).is_err() {
            true => at_top,
            false => self.owner(hash),
        }
    }
}

impl PartialEq for WideRing {
    fn eq(&self, other: &Self) -> bool {
        self.hash == other.hash && self.points == other.points
    }
}

impl Formula for WideRing {
    fn index(&self, hashed: &[u8]) -> u32 {
        let mut place = [[0; 4]];
        (self.place.of_many)(&[hashed], &mut place);
        let [place @ [top, ..]] = place;
        match &self.outline {
            Some(ring) => self.settle(place, ring.index(top), ring.index(top.wrapping_add(1))),
            None => self.owner(place),
        }
    }

    fn index_many(&self, hashed: &[&[u8]], indexes: &mut [u32]) {
        let (mut places, mut nexts) = ([[0; 4]; CHUNK], [0; CHUNK]);
        let (places, nexts) = (&mut places[..hashed.len()], &mut nexts[..hashed.len()]);
        (self.place.of_many)(hashed, places);
        let Some(ring) = &self.outline else {
            return (indexes.iter_mut().zip(places)).for_each(|(to, at)| *to = self.owner(*at));
        };
        for ((index, next), [top, ..]) in indexes.iter_mut().zip(&mut *nexts).zip(&*places) {
            (*index, *next) = (*top, top.wrapping_add(1));
        }
        ring.index_in_place(indexes);
        ring.index_in_place(nexts);
        for ((index, next), place) in indexes.iter_mut().zip(nexts).zip(places) {
            *index = self.settle(*place, *index, *next);
        }
    }

    fn explain(&self, hashed: &[u8]) -> FormulaTrace {
        FormulaTrace {
            hash_name: self.hash.name(),
            hash: self.hash.digest(hashed),
            reason: self.place.reason.to_owned(),
        }
    }

    fn outline(&self) -> Option<(&KeyHash, &Table)> {
        Some((&self.hash, self.outline.as_ref()?))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A key is its place: its first byte says the top word, and its second the lowest.
    static SPELT: KeyPlace = KeyPlace {
        of_many: |keys, places| {
            for (key, place) in keys.iter().zip(places) {
                *place = [key[0] as i8 as u32, 0, 0, key[1].into()];
            }
        },
        ..BY_MD5
    };

    #[test]
    fn a_top_word_that_equals_a_point_is_settled_by_the_rest() {
        let points = [
            (0, 5, 0),
            (3, 5, 1),
            (4, 5, 1),
            (7, 2, 0),
            (7, 6, 1),
            (9, 5, 0),
            (-1, 5, 2),
        ];
        let points = points.map(|(top, low, owner)| ([top as u32, 0, 0, low], owner));
        let ring = WideRing::new(points.to_vec(), &SPELT);
        let keys = (-3..12).flat_map(|top: i8| (0..8).map(move |low| [top as u8, low]));
        let keys = Vec::from_iter(keys);
        let mut batch = vec![0; keys.len()];
        ring.index_many(&Vec::from_iter(keys.iter().map(|key| &key[..])), &mut batch);
        for (key, in_batch) in keys.iter().zip(batch) {
            let place = [key[0] as i8 as u32, 0, 0, key[1].into()];
            let above = points.iter().find(|point| point.0 > place);
            assert_eq!(
                [ring.index(key), in_batch],
                [above.unwrap_or(&points[0]).1; 2]
            );
        }
    }
}
