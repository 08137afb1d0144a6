//! Where a failover route takes the keys of a server that is down.

use std::collections::HashSet;
use std::sync::Arc;

use shardhash_placement::error::quoted;
use shardhash_placement::{Formula, FormulaTrace, Placement};

use super::lists;
use crate::client::Advice;
use crate::client::advice::FAILS_OVER;
use crate::client::options::namespace;
use crate::{Result, Value, limits};

/// The most children of a failover route that are followed. A look-up may try them all.
pub(super) const MOST_TRIES: usize = 100;

/// One of the children after the first.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Try {
    /// The same pool and function.
    Salted(String),
    /// The pool's servers, from the first.
    InOrder,
    OtherPool(String),
    Unknown,
}

impl Try {
    pub(super) fn text(&self) -> String {
        match self {
            Self::Salted(salt) => format!("salt={salt}"),
            Self::InOrder => "in_order".to_owned(),
            Self::OtherPool(name) => format!("pool={name}"),
            Self::Unknown => "unknown".to_owned(),
        }
    }

    pub(super) fn is_followed(&self) -> bool {
        matches!(self, Self::Salted(_) | Self::InOrder)
    }

    pub(super) fn list(value: &Value) -> Result<Vec<Self>> {
        let read = |entry: &Value| match entry.text()?.split_once('=').ok_or(entry.text()?) {
            Ok(("salt", salt)) => Ok(Self::Salted(namespace(&salt.into())?.to_owned())),
            Ok(("pool", name)) => Ok(Self::OtherPool(name.to_owned())),
            Err("in_order") => Ok(Self::InOrder),
            Err("unknown") => Ok(Self::Unknown),
            _ => Err(entry.wrong_type("salt=TEXT, in_order, pool=NAME or unknown")),
        };
        let entries = lists::entries(value)?;
        limits::check("tries", entries.len(), MOST_TRIES)?;
        entries.iter().map(read).collect()
    }
}

/// The warning for keys that go where look-ups can't follow them.
pub(super) fn warning(tries: &[Try], down: &HashSet<String>) -> Option<Advice> {
    let last = tries.iter().find(|next| !matches!(next, Try::Salted(_)));
    let (place, fix) = match last.filter(|_| !down.is_empty())? {
        Try::OtherPool(name) => (
            format!("to pool {}", quoted(name)),
            "Look for them in that pool",
        ),
        Try::Unknown => (
            "by a rule that shardhash doesn't follow".to_owned(),
            "Ask the servers for them",
        ),
        _ => return None,
    };
    let message = format!("The keys shown on a server that is down fail over {place}");
    Some(Advice::new(FAILS_OVER, message, fix))
}

/// The first of some placements that gives a server that is up. If none does, the key stays.
#[derive(Clone, Debug)]
pub(super) struct Tries(Arc<Chain>);

#[derive(Debug)]
struct Chain {
    /// Each takes the key without its routing prefix and hash stop.
    placements: Vec<Placement>,
    down: Vec<bool>,
    /// The server that is tried after all of them.
    last: Option<u32>,
}

impl Tries {
    pub(super) fn new(placements: Vec<Placement>, down: &[bool], ends_in_order: bool) -> Self {
        let first_up = down.iter().position(|is_down| !is_down);
        Self(Arc::new(Chain {
            placements,
            down: down.to_vec(),
            last: first_up.filter(|_| ends_in_order).map(|at| at as u32),
        }))
    }
}

/// Placements can't be compared, so only a copy is known to be equal.
impl PartialEq for Tries {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl Formula for Tries {
    fn index(&self, hashed: &[u8]) -> u32 {
        let Chain {
            placements,
            down,
            last,
        } = &*self.0;
        let mut picks = placements.iter().map(|placement| placement.index(hashed));
        let up = picks.find(|&index| down.get(index as usize) == Some(&false));
        up.or(*last).unwrap_or_else(|| placements[0].index(hashed))
    }

    fn explain(&self, hashed: &[u8]) -> FormulaTrace {
        let mut first = self.0.placements[0].trace(None, hashed);
        if first.index != self.index(hashed) {
            first.reason += "; that server is down, and the route's next children lead here";
        }
        FormulaTrace {
            hash_name: first.hash_name,
            hash: first.hash,
            reason: first.reason,
        }
    }

    fn scores_a_key(&self) -> usize {
        self.0.placements.iter().map(Placement::scores_a_key).sum()
    }
}
