//! The functions under which every server's tag scores the key.

use shardhash_placement::hash::{furc, murmur64};
use shardhash_placement::{Formula, FormulaTrace};

const KEY_SEED: u64 = 2_718_281_828;

/// How scores are compared.
#[derive(Debug, PartialEq)]
pub(super) enum Comparison {
    /// As they are; the earlier server wins a tie.
    Whole,
    /// Rounded to `f64`; the later server wins a tie.
    Rounded,
    /// Stretched by these weights; the earlier server wins a tie.
    Weighted(Vec<f64>),
}

#[derive(Debug, PartialEq)]
pub(super) struct Rendezvous {
    /// The hash value of each server's tag.
    tags: Box<[u64]>,
    comparison: Comparison,
}

#[inline]
fn score(tag: u64, key: u64) -> u64 {
    const MULTIPLIER: u64 = 0x9ddf_ea08_eb38_2d69;
    let stir = |value: u64| {
        let product = (value ^ tag).wrapping_mul(MULTIPLIER);
        product ^ (product >> 47)
    };
    stir(stir(key)).wrapping_mul(MULTIPLIER)
}

impl Rendezvous {
    pub(super) fn new(tags: &[String], comparison: Comparison) -> Self {
        let hash = |tag: &String| murmur64(tag.as_bytes(), furc::SEED);
        let tags = tags.iter().map(hash).collect();
        Self { tags, comparison }
    }
}

impl Formula for Rendezvous {
    fn index(&self, hashed: &[u8]) -> u32 {
        let key = murmur64(hashed, KEY_SEED);
        let scores = (0..).zip(self.tags.iter().map(|&tag| score(tag, key)));
        let winner = match &self.comparison {
            Comparison::Whole => scores.min_by_key(|&(_, score)| !score),
            // Floats that aren't negative are ordered as their bits are.
            Comparison::Rounded => scores.max_by_key(|&(_, score)| (score as f64).to_bits()),
            Comparison::Weighted(weights) => return weighted_winner(scores, weights),
        };
        winner.map_or(0, |(index, _)| index)
    }

    fn explain(&self, hashed: &[u8]) -> FormulaTrace {
        let tag = self.tags[self.index(hashed) as usize];
        let kind = match self.comparison {
            Comparison::Weighted(_) => "weighted scores",
            _ => "scores",
        };
        FormulaTrace {
            hash_name: "rendezvous",
            hash: score(tag, murmur64(hashed, KEY_SEED)) as u32,
            reason: format!("the highest of {} tags' {kind}", self.tags.len()),
        }
    }

    fn scores_a_key(&self) -> usize {
        self.tags.len()
    }
}

fn weighted_winner(scores: impl Iterator<Item = (u32, u64)>, weights: &[f64]) -> u32 {
    const ONE: u64 = 1 << f64::MANTISSA_DIGITS;
    /// Far more than rounding can take from a product.
    const MARGIN: f64 = 1.0 - 1e-9;
    let (mut winner, mut best) = (0, 0.0);
    for ((index, score), &weight) in scores.zip(weights) {
        let uniform = (score % ONE) as f64 / ONE as f64;
        // −ln u is at least 1 − u, which rules most servers out without a logarithm.
        if weight < best * (1.0 - uniform) * MARGIN {
            continue;
        }
        let stretched = weight * (1.0 / -uniform.ln());
        if stretched > best {
            (winner, best) = (index, stretched);
        }
    }
    winner
}
