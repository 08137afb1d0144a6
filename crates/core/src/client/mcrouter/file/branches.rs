//! What the routes above a pool say of the requests that get to it.

use crate::value::node::Node;

/// One child of a route that has several.
#[derive(Clone, Copy)]
pub(super) struct Branch<'a> {
    /// `None` in the short form.
    pub(super) route: Option<&'a Node>,
    /// Tells one route from another.
    pub(super) id: usize,
    pub(super) position: usize,
    pub(super) children: usize,
}

/// A child of a HashRoute whose children are routes.
#[derive(Clone, Copy)]
pub(super) struct Level<'a> {
    pub(super) branch: Branch<'a>,
    /// The number of the next level up.
    pub(super) above: Option<usize>,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(super) struct Traffic {
    /// The same request may go to another pool too.
    pub(super) is_shared: bool,
    /// It may have been to that one first.
    pub(super) may_follow: bool,
    /// It comes only after an error or a miss.
    pub(super) is_fallback: bool,
    /// It is a `set` never, as under `operation_policies.get`.
    pub(super) is_without_sets: bool,
    /// A route above chooses by something other than the key.
    pub(super) is_by_chance: bool,
    /// An error may lead to a route other than the next child of the nearest failover route.
    pub(super) has_other_failover: bool,
}

impl Traffic {
    /// The paths of the lowest rank say where a pool's keys are while all its servers are up.
    pub(super) fn rank(self) -> (bool, bool, bool) {
        (self.is_fallback, self.is_without_sets, self.is_by_chance)
    }
}
