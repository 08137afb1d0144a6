//! The hot path: an immutable, pure function from key to server index.

use std::sync::Arc;

use smallvec::SmallVec;

use crate::hash::Measured;
use crate::{
    Copies, Failover, Formula, KeyHash, KeyType, KeyView, Rendezvous, Scratch, Table, key_view,
};

/// The index of a key that no server can take.
pub const NO_SERVER: u32 = u32::MAX;

/// The most servers that a placement may have.
pub const MOST_SERVERS: usize = 100_000;

/// Keys hashed at a time: enough to fill the vector lanes, few enough to stay in the first cache.
pub const CHUNK: usize = 256;

/// Up to this many keys, a loop beats setting a batch up.
pub const FEW: usize = 3;

/// With fewer keys, getting into vector code and out again takes longer than checking their lengths.
pub const FEWEST_FOR_VECTORS: usize = 32;

/// Which part of a key counts, and the rule that takes it to a server.
#[derive(Debug)]
pub struct Placement {
    pub(crate) view: Option<Arc<dyn KeyView>>,
    /// The view for each [`KeyType`], if the client tells them apart.
    pub(crate) views_by_type: Option<[Arc<dyn KeyView>; 2]>,
    /// The client's own view: `view` without a framework's rewrite.
    pub(crate) client_view: Option<Arc<dyn KeyView>>,
    pub(crate) rule: Rule,
    pub(crate) copies: Option<Box<dyn Copies>>,
    pub(crate) replicas: usize,
    pub(crate) gate: Option<Box<crate::gate::Gate>>,
}

#[derive(Debug)]
pub(crate) enum Rule {
    Hashed(KeyHash, Table),
    Rendezvous(Rendezvous),
    Failover(Failover),
    Formula(Box<dyn Formula>),
}

impl Placement {
    /// Hashes a key, and looks the value up in `table`.
    pub fn new(hash: KeyHash, table: Table) -> Self {
        Self::of(Rule::Hashed(hash, table))
    }

    /// Gives a key to the server that scores it highest.
    pub fn rendezvous(nodes: Rendezvous) -> Self {
        Self::of(Rule::Rendezvous(nodes))
    }

    /// As [`new`](Self::new), but tries again where a key's server is down.
    pub fn failing_over(failover: Failover) -> Self {
        Self::of(Rule::Failover(failover))
    }

    /// Leaves the whole choice to `formula`.
    pub fn by_formula(formula: impl Formula) -> Self {
        Self::of(Rule::Formula(Box::new(formula)))
    }

    fn of(rule: Rule) -> Self {
        Self {
            view: None,
            views_by_type: None,
            client_view: None,
            rule,
            copies: None,
            replicas: 0,
            gate: None,
        }
    }

    /// Hashes what `view` shows of each key, in place of the key.
    pub fn viewing(self, view: impl KeyView + 'static) -> Self {
        let view: Option<Arc<dyn KeyView>> = Some(Arc::new(view));
        Self {
            client_view: view.clone(),
            view,
            ..self
        }
    }

    /// Places what `rewrite` makes of each key, as a key of the usual type.
    pub fn behind(self, rewrite: impl KeyView) -> Self {
        Self {
            view: Some(key_view::chain(rewrite, self.view)),
            views_by_type: None,
            ..self
        }
    }

    /// [`behind`](Self::behind), with a rewrite for each type of key. Text is the usual one.
    pub fn behind_by_type<V: KeyView>(self, rewrite: impl Fn(KeyType) -> V) -> Self {
        let chained = |key_type| key_view::chain(rewrite(key_type), self.view.clone());
        let views_by_type = Some([KeyType::Text, KeyType::Bytes].map(chained));
        Self {
            views_by_type,
            ..self.behind(rewrite(KeyType::Text))
        }
    }

    /// A view for each type of key. A key that comes without its type is of the `usual` one.
    pub fn viewing_by_type(
        mut self,
        text: &'static dyn KeyView,
        bytes: &'static dyn KeyView,
        usual: KeyType,
    ) -> Self {
        self.views_by_type = Some([Arc::new(text), Arc::new(bytes)]);
        self.viewing([text, bytes][usual as usize])
    }

    /// Whether [`index_as`](Self::index_as) can depend on the key's type.
    #[inline]
    pub fn tells_text_from_bytes(&self) -> bool {
        self.views_by_type.is_some()
    }

    /// The retries, if it was made [`failing_over`](Self::failing_over).
    pub fn failover(&self) -> Option<&Failover> {
        match &self.rule {
            Rule::Failover(failover) => Some(failover),
            _ => None,
        }
    }

    /// The table, if one hash value decides a key's server.
    pub fn table(&self) -> Option<&Table> {
        Some(self.hash_and_table()?.1)
    }

    pub(crate) fn hash_and_table(&self) -> Option<(&KeyHash, &Table)> {
        match &self.rule {
            Rule::Hashed(hash, table) => Some((hash, table)),
            Rule::Formula(formula) => formula.outline(),
            Rule::Rendezvous(_) | Rule::Failover(_) => None,
        }
    }

    /// The index of the key's server, or [`NO_SERVER`].
    #[inline]
    pub fn index(&self, key: &[u8]) -> u32 {
        match (&self.view, &self.rule) {
            (None, Rule::Hashed(hash, table)) => table.index(hash.digest(key)),
            (None, Rule::Formula(formula)) => formula.index(key),
            (Some(view), Rule::Formula(formula)) => self.index_by(&**formula, &**view, key),
            (view, _) => self.index_through(view.as_deref(), key),
        }
    }

    /// [`index`](Self::index) for a key of a known type.
    pub fn index_as(&self, key_type: KeyType, key: &[u8]) -> u32 {
        match &self.views_by_type {
            Some(views) => self.index_through(Some(&*views[key_type as usize]), key),
            None => self.index(key),
        }
    }

    /// Writes the index of each key to `indexes`, which is as long as `keys`.
    pub fn index_many(&self, keys: &[&[u8]], indexes: &mut [u32]) {
        self.index_many_through(self.view.as_deref(), keys, indexes);
    }

    /// [`index_many`](Self::index_many) for keys that are measured already, and may be of a known type.
    pub fn index_measured(&self, key_type: Option<KeyType>, keys: Measured, indexes: &mut [u32]) {
        let view = match (key_type, &self.views_by_type) {
            (Some(key_type), Some(views)) => Some(&*views[key_type as usize]),
            _ => self.view.as_deref(),
        };
        let view = view.filter(|&view| !(view.keeps_ascii() && key_view::are_ascii(keys.iter())));
        let indexes = &mut indexes[..keys.count()];
        match (view, &self.rule) {
            (None, Rule::Hashed(hash, table)) => {
                hash.digest_measured(keys, indexes);
                table.index_in_place(indexes);
            }
            _ => {
                let mut slices = SmallVec::<[&[u8]; CHUNK]>::new();
                slices.extend(keys.iter());
                self.index_many_through(view, &slices, indexes);
            }
        }
    }

    #[inline]
    fn index_many_through(&self, view: Option<&dyn KeyView>, keys: &[&[u8]], indexes: &mut [u32]) {
        let Rule::Hashed(hash, table) = &self.rule else {
            return self.index_many_without_table(view, keys, indexes);
        };
        for (keys, indexes) in keys.chunks(CHUNK).zip(indexes.chunks_mut(CHUNK)) {
            match view {
                None => hash.digest_many(keys, indexes),
                Some(view) => key_view::digest_many(view, hash, keys, indexes),
            }
            table.index_in_place(indexes);
        }
    }

    fn index_many_without_table(
        &self,
        view: Option<&dyn KeyView>,
        keys: &[&[u8]],
        indexes: &mut [u32],
    ) {
        let Rule::Formula(formula) = &self.rule else {
            // One key's rendezvous scores already fill the vector lanes.
            for (key, index) in keys.iter().zip(indexes) {
                *index = self.index_through(view, key);
            }
            return;
        };
        for (keys, indexes) in keys.chunks(CHUNK).zip(indexes.chunks_mut(CHUNK)) {
            match view {
                None => formula.index_many(keys, indexes),
                Some(view) => key_view::for_each_run(view, keys, indexes, |viewed, _, indexes| {
                    formula.index_many(viewed, indexes);
                }),
            }
        }
    }

    /// A loop is quicker than a batch of fewer keys than this.
    #[inline]
    pub fn fewest_for_batch(&self) -> usize {
        match &self.rule {
            Rule::Hashed(KeyHash::Library { hash, .. }, _) => hash.fewest_for_batch(),
            _ => FEW + 1,
        }
    }

    /// The index of each key, which may be [`NO_SERVER`].
    pub fn indexes(&self, keys: &[&[u8]]) -> Vec<u32> {
        let mut indexes = vec![0; keys.len()];
        self.index_many(keys, &mut indexes);
        indexes
    }

    /// [`index`](Self::index) for a key that a framework has already rewritten.
    pub fn index_of_rewritten(&self, key: &[u8]) -> u32 {
        self.index_through(self.client_view.as_deref(), key)
    }

    /// [`indexes`](Self::indexes) for keys that a framework has already rewritten.
    pub fn indexes_of_rewritten(&self, keys: &[&[u8]]) -> Vec<u32> {
        let mut indexes = vec![0; keys.len()];
        self.index_many_through(self.client_view.as_deref(), keys, &mut indexes);
        indexes
    }

    /// What a framework makes of `key`, and what its client hashes for that.
    pub fn rewritten_and_hashed(&self, key: &[u8]) -> [Vec<u8>; 2] {
        let through = |view, key: &[u8]| {
            let mut scratch = Scratch::new();
            key_view::viewed(view, key, &mut scratch)
                .unwrap_or(key)
                .to_vec()
        };
        let rewrite = match self.client_view {
            Some(_) => self.view.as_deref().and_then(KeyView::first),
            None => self.view.as_deref(),
        };
        let rewritten = through(rewrite, key);
        let hashed = through(self.client_view.as_deref(), &rewritten);
        [rewritten, hashed]
    }

    /// See [`Formula::grows_at_end`].
    pub fn grows_at_end(&self) -> bool {
        matches!(&self.rule, Rule::Formula(formula) if formula.grows_at_end())
    }

    /// How many servers' scores a look-up takes.
    pub fn scores_a_key(&self) -> usize {
        match &self.rule {
            Rule::Hashed(..) | Rule::Failover(_) => 0,
            Rule::Rendezvous(nodes) => nodes.len(),
            Rule::Formula(formula) => formula.scores_a_key(),
        }
    }

    #[inline(never)]
    fn index_by(&self, formula: &dyn Formula, view: &dyn KeyView, mut key: &[u8]) -> u32 {
        if !view.only_cuts() {
            return self.index_through(Some(view), key);
        }
        view.cut(std::slice::from_mut(&mut key));
        formula.index(key)
    }

    // Out of line, so that the common look-up doesn't pay for the scratch space.
    #[inline(never)]
    fn index_through(&self, view: Option<&dyn KeyView>, key: &[u8]) -> u32 {
        let mut scratch = Scratch::new();
        let viewed = key_view::viewed(view, key, &mut scratch);
        match &self.rule {
            Rule::Hashed(hash, table) => table.index(viewed.map_or(0, |key| hash.digest(key))),
            Rule::Rendezvous(nodes) => nodes.index(viewed.unwrap_or_default()),
            Rule::Failover(failover) => failover.index(viewed.unwrap_or_default()),
            Rule::Formula(formula) => formula.index(viewed.unwrap_or_default()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::hash::{Scoring, furc};
    use crate::testing::scan;
    use crate::{CRC32, Char, Hash, Jump, Point, RendezvousNode, WideHash};

    #[derive(Debug, PartialEq)]
    struct Prefixed;

    impl KeyView for Prefixed {
        fn write(&self, key: &[u8], to: &mut Scratch) -> bool {
            to.extend(b"app:".iter().chain(key).copied());
            true
        }
    }

    fn keys() -> Vec<Vec<u8>> {
        (0..40)
            .map(|n| format!("{n}{}", "é".repeat(n % 9)).into())
            .collect()
    }

    /// Enough for the counting sort.
    fn points() -> Vec<Point> {
        let point = |n: u32| Point {
            value: n.wrapping_mul(0x9e37_79b9),
            owner: n % 5,
        };
        (0..120).map(point).collect()
    }

    #[test]
    fn small_rings_equal_a_scan() {
        let (points, table) = (points(), Table::ring(points()));
        for hash in (0..40u32).map(|n| n.wrapping_mul(0x0777_7777)) {
            assert_eq!(table.index(hash), scan(&points, hash));
        }
    }

    #[test]
    fn small_batches_equal_single_look_ups_under_every_rule() {
        let hashed = |table| Placement::new(KeyHash::library(Hash::Jenkins, Char::Signed), table);
        let nodes = Vec::from_iter((0..5).map(|owner| RendezvousNode {
            owner,
            label: vec![b'a' + owner as u8; 3 + owner as usize],
        }));
        let scored = |scoring| Placement::rendezvous(Rendezvous::new(scoring, &nodes));
        let jump = |hash| Jump {
            hash,
            owners: vec![4, 3, 2, 1, 0],
        };
        let keys = keys();
        let keys = Vec::from_iter(keys.iter().map(Vec::as_slice));
        for placement in [
            hashed(Table::modulo(5)),
            hashed(Table::buckets([(0, 3), (1, 1), (4, 2)])),
            hashed(Table::ring(points())),
            hashed(Table::flipped_ring(points())).viewing(Prefixed),
            Placement::new(KeyHash::Other(&CRC32), Table::Mask(3)),
            scored(Scoring::LabelFirst),
            scored(Scoring::LabelLast(Char::Signed)),
            Placement::by_formula(jump(WideHash::Xxh3(1))),
            Placement::by_formula(jump(WideHash::Xxh64)).viewing(Prefixed),
        ] {
            let single = Vec::from_iter(keys.iter().map(|key| placement.index(key)));
            assert_eq!(placement.indexes(&keys), single, "{placement:?}");
            assert!(single.iter().all(|&index| index < 5));
            assert!(single.iter().any(|&index| index != single[0]));
        }
        let mut batch = vec![0; keys.len()];
        furc::index_many(&keys, 5, &mut batch);
        assert!(keys.iter().map(|key| furc::index(key, 5)).eq(batch));
    }
}
