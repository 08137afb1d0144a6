//! A ring of whole MD5 digests.

use shardhash_placement::hash::md5_words_many;
use shardhash_placement::{
    CHUNK, Formula, FormulaTrace, KeyHash, NO_SERVER, OtherHash, Point, Table,
};

use crate::client::rings::{PointLabel, for_each_chunk};

/// A digest as a 128-bit number, highest word first.
pub(super) type Wide = [u32; 4];

pub(super) static TOP_WORD: OtherHash = OtherHash {
    name: "the top 32 bits of md5",
    function: |key| wide_of(key)[0],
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
    let mut digest = [[0; 4]];
    wide_of_many(&[text], &mut digest);
    digest[0]
}

/// The digest of each text with its owner, lowest first.
pub(super) fn sorted_points(point_labels: &[PointLabel]) -> Vec<(Wide, u32)> {
    let mut points = Vec::with_capacity(point_labels.iter().map(|s| s.count as usize).sum());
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
}

impl WideRing {
    /// The `points` are lowest first.
    pub(super) fn new(points: Vec<(Wide, u32)>, place: &'static KeyPlace) -> Self {
        let top = |&([value, ..], owner): &(Wide, u32)| Point { value, owner };
        let is_whole = points.iter().all(|point| point.1 != NO_SERVER);
        Self {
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
        self.owner(place[0])
    }

    fn index_many(&self, hashed: &[&[u8]], indexes: &mut [u32]) {
        let mut places = [[0; 4]; CHUNK];
        (self.place.of_many)(hashed, &mut places[..hashed.len()]);
        for (index, &place) in indexes.iter_mut().zip(&places) {
            *index = self.owner(place);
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
