//! Which key under one configuration is which under another.
//!
//! Two configurations may describe one deployment at different depths: Django's settings take the
//! application's keys, and those of the pylibmc under it take what Django has made of them. Such a
//! pair is compared on the keys as they are stored. Any other is given the same keys, and may
//! store them under different names.

use shardhash_placement::error::quoted_bytes;

use super::{Cluster, KeyBatch};
use crate::Advice;

/// Ordinary keys, which no client shortens or escapes.
const PROBES: [&[u8]; 3] = [b"key", b"user_1234", b"A0.b1-c2"];

/// memcached takes no longer key, so a client that sends one stores nothing.
const LONGEST_STORED: usize = 250;

/// Every client that shortens keys has begun to by this length.
const LONGEST_PROBE: usize = 300;

/// A letter that is not ASCII, and how many bytes an escape adds to it.
const ODD_LETTER: &str = "é";
const ESCAPE_BYTES: usize = 4;

/// What the caller does to each key before the cluster gets it.
pub type Rewrite<'a> = &'a (dyn Fn(&[u8]) -> Vec<u8> + Sync);

/// One side of a comparison.
#[derive(Clone, Copy)]
pub struct Compared<'a> {
    /// What places the keys.
    pub cluster: &'a Cluster,
    /// For a framework that the cluster doesn't know of.
    pub rewrite: Option<Rewrite<'a>>,
}

impl<'a> From<&'a Cluster> for Compared<'a> {
    fn from(cluster: &'a Cluster) -> Self {
        let rewrite = None;
        Self { cluster, rewrite }
    }
}

impl Compared<'_> {
    /// What a server shows for a key of the application's.
    pub(super) fn stored(&self, key: &[u8]) -> Vec<u8> {
        let rewritten = self.rewrite.map(|rewrite| rewrite(key));
        self.cluster
            .stored_name(rewritten.as_deref().unwrap_or(key))
    }

    pub(super) fn indexes(&self, batch: KeyBatch) -> Vec<u32> {
        let Some(rewrite) = self.rewrite.filter(|_| !batch.is_stored) else {
            return batch.indexes(self.cluster);
        };
        let keys = Vec::from_iter(batch.keys.iter().map(|key| rewrite(key)));
        let keys = Vec::from_iter(keys.iter().map(Vec::as_slice));
        KeyBatch::of(&keys).indexes(self.cluster)
    }

    fn is_framework(&self) -> bool {
        self.rewrite.is_some() || self.cluster.is_framework()
    }

    /// Whether some key of its own is stored as each of `names`.
    fn could_store(&self, names: &[Vec<u8>]) -> bool {
        let prefix = self.cluster.compiled().storage.whole_prefix();
        let own = |name: &[u8]| Some(self.stored(name.strip_prefix(&prefix[..])?));
        names.iter().all(|name| own(name).as_ref() == Some(name))
    }
}

/// How the keys of two sides go together.
#[derive(Clone, Debug)]
pub(super) struct Pairing {
    /// The side that adds more to a key, if the other is taken to get the keys with that added.
    pub(super) outer: Option<usize>,
    /// Whether ordinary keys are stored under other names afterwards.
    pub(super) renames: bool,
    /// If those keep their names: which other keys don't, in words.
    pub(super) also_renames: Option<String>,
    /// How each side stores the first probe.
    names: [Vec<u8>; 2],
}

impl Pairing {
    /// `are_keys_same` says that both sides are known to be given the same keys.
    pub(super) fn of(sides: [Compared; 2], are_keys_same: bool) -> Self {
        let names = sides.map(|side| PROBES.map(|key| side.stored(key)));
        let differ = names[0] != names[1];
        let is_around = |&outer: &usize| differ && sides[1 - outer].could_store(&names[outer]);
        let outer = (0..2).find(is_around).filter(|_| !are_keys_same);
        // A client that could have been given the other's prefix, and wasn't, may really lack it.
        let is_one_deployment = outer.is_some_and(|outer| {
            let (outer, inner) = (sides[outer], sides[1 - outer]);
            !inner.is_framework()
                && (outer.is_framework() || inner.cluster.prefix_options().is_empty())
        });
        // A prefix that isn't hashed would have to be known to both.
        let is_hashed = |&outer: &usize| {
            let storage = &sides[outer].cluster.compiled().storage;
            storage.prefix_is_hashed || sides[outer].is_framework()
        };
        Self {
            outer: outer.filter(|outer| is_one_deployment || is_hashed(outer)),
            renames: differ && !is_one_deployment,
            also_renames: (!differ).then(|| unusual_renamed(sides)).flatten(),
            names: names.map(|[first, ..]| first),
        }
    }

    /// What was assumed of the two sides' keys, if they are not stored alike.
    pub(super) fn advice(&self) -> Option<Advice> {
        let [key, old, new] = [PROBES[0], &self.names[0], &self.names[1]].map(quoted_bytes);
        if self.renames {
            return Some(Advice::new(
                "renamed_keys",
                format!(
                    "Every key goes cold, since {key} is stored as {old} before and as {new} after"
                ),
                "If that is not meant, give both sides the same prefix",
            ));
        }
        if let Some(keys) = &self.also_renames {
            return Some(Advice::new(
                "some_keys_renamed",
                format!("Keys {keys} are stored under other names afterwards, and go cold"),
                "If you have any, count them with --keys",
            ));
        }
        let (outer, inner, name) = match self.outer? {
            0 => ("old", "new", old),
            _ => ("new", "old", new),
        };
        Some(Advice::new(
            "compared_as_stored",
            format!(
                "The {outer} side stores {key} as {name}, and the {inner} one is taken to get its keys in that form"
            ),
            "If it doesn't, every key goes cold; describe both sides with their prefixes",
        ))
    }
}

/// The keys that the two sides shorten or escape differently, in words that follow "keys".
fn unusual_renamed(sides: [Compared; 2]) -> Option<String> {
    // The caller's own function may refuse a long key.
    if sides.iter().any(|side| side.rewrite.is_some()) {
        return None;
    }
    let shortest = |start: &str| {
        let key = [start.as_bytes(), &[b'a'; LONGEST_PROBE]].concat();
        (start.len()..LONGEST_PROBE).find(|&length| {
            let [old, new] = sides.map(|side| side.stored(&key[..length]));
            old != new && old.len().max(new.len()) <= LONGEST_STORED
        })
    };
    let plain = shortest("a");
    let odd = shortest(ODD_LETTER).filter(|odd| plain.is_none_or(|at| odd + ESCAPE_BYTES < at));
    let over = |length: usize| format!("of more than {} bytes", length - 1);
    let odd = odd.map(|length| match length == ODD_LETTER.len() {
        true => "that are not plain ASCII".to_owned(),
        false => format!("{} that are not plain ASCII", over(length)),
    });
    let kinds = plain.map(over).into_iter().chain(odd);
    kinds.reduce(|plain, odd| format!("{plain} and those {odd}"))
}
