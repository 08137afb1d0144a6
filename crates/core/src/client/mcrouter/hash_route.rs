//! A HashRoute above the pool, which decides which keys get to it.

use shardhash_placement::Placement;

use super::{Function, Mcrouter};
use crate::client::advice::SAME_HASH_TWICE;
use crate::client::options::within;
use crate::client::{Advice, Client};
use crate::{Error, Result, Value, limits};

#[derive(Clone, Debug)]
pub(super) struct HashRoute {
    /// Its hash, as that of a pool with a server for each child.
    hash: Box<Mcrouter>,
    children: usize,
    /// The positions of the children that lead to the pool.
    chosen: Vec<u32>,
}

impl HashRoute {
    /// `plain` has no settings yet.
    pub(super) fn read(value: &Value, mut plain: Mcrouter) -> Result<Self> {
        let expected =
            "a table of children, chosen and the route's hash_func, salt, weights or tags";
        let Value::Map(fields) = value else {
            return Err(value.wrong_type(expected));
        };
        let (mut children, mut chosen) = (0, Vec::new());
        for field @ (name, given) in fields {
            match name.as_str() {
                "children" => children = within(given, 1..=limits::SERVERS as u32)?,
                "chosen" => {
                    let positions = given.list()?.iter().map(|at| within(at, 0..=u32::MAX));
                    chosen = positions.collect::<Result<_>>()?;
                }
                "hash_func" | "salt" | "weights" | "tags" => {
                    plain.set_behaviors(std::slice::from_ref(field), &mut [])?;
                }
                _ => return Err(value.wrong_type(expected)),
            }
        }
        if chosen.is_empty() || chosen.iter().any(|&at| at >= children) {
            return Err(Error::invalid(format!(
                "the route has {children} children; give their number, and as chosen the \
                 positions from 0 of those that lead to this pool"
            )));
        }
        plain.check_lists(0, children as usize)?;
        Ok(Self {
            hash: Box::new(plain),
            children: children as usize,
            chosen,
        })
    }

    pub(super) fn gate(&self, pool: Placement) -> Placement {
        let choice = self
            .hash
            .viewed(self.hash.picks(self.children), &self.hash.salt);
        pool.gated_by(choice, self.chosen.clone())
    }

    pub(super) fn warning(&self, pool: &Mcrouter, servers: usize) -> Option<Advice> {
        let is_alike = self.hash.salt == pool.salt && self.hash.function.is_kin_of(pool.function);
        let divides_both =
            |factor: usize| servers.is_multiple_of(factor) && self.children.is_multiple_of(factor);
        // Remainders by two numbers with no common factor say nothing of each other.
        let is_tied = || pool.function != Function::Crc32 || (2..=self.children).any(divides_both);
        let message = "A HashRoute chooses this pool by the hash that the pool uses too. Both \
            levels take the same index or related ones, so some servers get few keys or none";
        let fix = "Give one of the two levels a salt, which moves keys";
        (servers > 1 && is_alike && is_tied()).then(|| Advice::new(SAME_HASH_TWICE, message, fix))
    }
}
