//! A ring of whole MD5 digests.

use shardhash_placement::hash::md5_words_many;
use shardhash_placement::{
    CHUNK, Formula, FormulaTrace, KeyHash, NO_SERVER, OtherHash, Point, Table,
};

use crate::client::rings::{PointLabel, for_each_chunk};

/// A digest as a 128-bit number, highest word first.
type Wide = [u32; 4];

pub(super) static TOP_WORD: OtherHash = OtherHash {
    name: "the top 32 bits of md5",
    function: |key| wide_of(key)[0],
};

fn wide(words: [u32; 4]) -> Wide {
    words.map(u32::swap_bytes)
}

fn wide_of(text: &[u8]) -> Wide {
    let mut words = [[0; 4]];
    md5_words_many(&[text], &mut words);
    wide(words[0])
}

#[derive(Debug)]
pub(super) struct WideRing {
    /// Lowest first, each with its owner.
    points: Box<[(Wide, u32)]>,
    hash: KeyHash,
    /// The points' top words.
    outline: Table,
}

impl WideRing {
    pub(super) fn new(point_labels: &[PointLabel]) -> Self {
        let mut points = Vec::with_capacity(point_labels.iter().map(|s| s.count as usize).sum());
        let mut digests = [[0; 4]; CHUNK];
        for_each_chunk(point_labels, |texts, owners| {
            md5_words_many(texts, &mut digests[..texts.len()]);
            let pairs = digests.iter().zip(owners);
            points.extend(pairs.map(|(&words, &owner)| (wide(words), owner)));
        });
        points.sort_unstable_by_key(|point| point.0);
        let top = |&([value, ..], owner): &(Wide, u32)| Point { value, owner };
        Self {
            outline: Table::ring(points.iter().map(top).collect()),
            hash: KeyHash::Other(&TOP_WORD),
            points: points.into(),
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
        self.points == other.points
    }
}

impl Formula for WideRing {
    fn index(&self, hashed: &[u8]) -> u32 {
        self.owner(wide_of(hashed))
    }

    fn index_many(&self, hashed: &[&[u8]], indexes: &mut [u32]) {
        let mut digests = [[0; 4]; CHUNK];
        md5_words_many(hashed, &mut digests[..hashed.len()]);
        for (index, &words) in indexes.iter_mut().zip(&digests) {
            *index = self.owner(wide(words));
        }
    }

    fn explain(&self, hashed: &[u8]) -> FormulaTrace {
        FormulaTrace {
            hash_name: TOP_WORD.name,
            hash: wide_of(hashed)[0],
            reason: "the first point above the hash, when all 128 bits are compared".to_owned(),
        }
    }

    fn outline(&self) -> Option<(&KeyHash, &Table)> {
        Some((&self.hash, &self.outline))
    }
}
