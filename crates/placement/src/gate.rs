//! For a pool that a router gives only some of the keys, by a hash of its own.

use super::Placement;

/// The router's choice among its children, and those of them that lead to the pool.
#[derive(Debug)]
pub(crate) struct Gate {
    choice: Placement,
    /// In ascending order.
    children: Vec<u32>,
}

impl Placement {
    /// Only the keys for which `choice` gives one of `children` get here. Look-ups still place any
    /// key, but shares count only those.
    pub fn gated_by(self, choice: Self, mut children: Vec<u32>) -> Self {
        children.sort_unstable();
        let gate = Some(Box::new(Gate { choice, children }));
        Self { gate, ..self }
    }

    /// Whether some keys may not get past a [gate](Self::gated_by).
    pub fn has_gate(&self) -> bool {
        self.gate.is_some()
    }

    /// Whether `key` gets past any [gate](Self::gated_by).
    #[inline]
    pub fn receives(&self, key: &[u8]) -> bool {
        let passes = |gate: &Gate| gate.children.binary_search(&gate.choice.index(key)).is_ok();
        self.gate.as_deref().is_none_or(passes)
    }
}
