//! A look-up that says what it did.

use super::key_view::viewed;
use super::{FormulaTrace, KeyHash, KeyType, KeyView, NO_SERVER, Placement, Rule, Scratch, Table};

/// The steps from a key to its server.
pub struct Trace {
    /// The server's index, or [`NO_SERVER`].
    pub index: u32,
    /// The bytes that were hashed.
    pub hashed: Vec<u8>,
    /// Such as `md5`.
    pub hash_name: &'static str,
    /// The hash value, or the winning score.
    pub hash: u32,
    /// The ring's point that took it.
    pub point: Option<u32>,
    /// How that leads to the server, for people.
    pub reason: String,
}

impl Placement {
    /// Looks a key up, and says how.
    pub fn trace(&self, key_type: Option<KeyType>, key: &[u8]) -> Trace {
        let by_type = self.views_by_type.as_ref().zip(key_type);
        let view = by_type.map(|(views, key_type)| &*views[key_type as usize]);
        self.trace_through(view.or(self.view.as_deref()), key)
    }

    /// For a key that a framework has already rewritten.
    pub fn trace_rewritten(&self, key: &[u8]) -> Trace {
        self.trace_through(self.client_view.as_deref(), key)
    }

    fn trace_through(&self, view: Option<&dyn KeyView>, key: &[u8]) -> Trace {
        let mut scratch = Scratch::new();
        let viewed = viewed(view, key, &mut scratch);
        let hashed = viewed.unwrap_or_default().to_vec();
        match &self.rule {
            Rule::Hashed(function, table) => through(function, table, viewed),
            Rule::Failover(failover) => {
                let mut trace = through(&failover.hash, &failover.table, viewed);
                let index = failover.index(&hashed);
                if index != trace.index {
                    trace.reason += "; that server is down, and the client's retries lead here";
                }
                Trace { index, ..trace }
            }
            Rule::Formula(formula) => {
                let FormulaTrace {
                    hash_name,
                    hash,
                    reason,
                } = formula.explain(&hashed);
                let index = formula.index(&hashed);
                let point = formula
                    .outline()
                    .and_then(|(_, table)| explain(table, hash, index).0);
                Trace {
                    index,
                    hashed,
                    hash_name,
                    hash,
                    point,
                    reason,
                }
            }
            Rule::Rendezvous(nodes) => {
                let scores: Vec<(u32, u32)> = nodes.scores(&hashed).collect();
                let best = scores.iter().map(|&(_, score)| score).max().unwrap_or(0);
                let mut winners = scores.iter().filter(|&&(_, score)| score == best);
                let index = winners.next().map_or(NO_SERVER, |&(owner, _)| owner);
                let reason = match (scores.len(), winners.count()) {
                    (all, 0) => format!("the highest of {all} servers' scores"),
                    (all, tied) => {
                        format!("the highest of {all} servers' scores, winning a tie with {tied}")
                    }
                };
                Trace {
                    index,
                    hashed,
                    hash_name: "rendezvous",
                    hash: best,
                    point: None,
                    reason,
                }
            }
        }
    }
}

fn through(function: &KeyHash, table: &Table, viewed: Option<&[u8]>) -> Trace {
    let hash = viewed.map_or(0, |key| function.digest(key));
    let index = table.index(hash);
    let (point, mut reason) = explain(table, hash, index);
    if viewed.is_none() {
        reason.insert_str(0, "the client takes this key's hash to be 0; ");
    }
    let hashed = viewed.unwrap_or_default().to_vec();
    Trace {
        index,
        hashed,
        hash_name: function.name(),
        hash,
        point,
        reason,
    }
}

/// The point that takes `hash`, and how `table` gets from there to `index`.
fn explain(table: &Table, hash: u32, index: u32) -> (Option<u32>, String) {
    let on_ring = |point: u32, wrapped: bool, [which, side, end]: [&str; 3]| {
        let reason = if wrapped {
            format!("no point is at or {side} the hash, so the ring wraps to its {end}")
        } else {
            format!("the {which} point at or {side} the hash")
        };
        (Some(point), reason)
    };
    let reason = match table {
        Table::Ring(ring) => {
            let point = ring.point_for(hash).value;
            return on_ring(point, point < hash, ["first", "above", "lowest"]);
        }
        Table::FlippedRing(ring) => {
            let point = !ring.point_for(!hash).value;
            return on_ring(point, point > hash, ["last", "below", "highest"]);
        }
        Table::Fixed(_) => "every key goes to this server".to_owned(),
        Table::Modulo(divisor) => format!("{hash} mod {} = {index}", divisor.get()),
        Table::Mask(mask) => format!("{hash} AND {mask} = {index}"),
        Table::Map(map) => format!(
            "bucket {} of {}",
            hash as usize & (map.len() - 1),
            map.len()
        ),
        Table::Buckets(Some(count), _) => {
            format!("bucket {} of {}", hash % count.get(), count.get())
        }
        Table::Buckets(None, _) => format!("bucket {hash}"),
        Table::Random(..) => "chosen at random, whatever the key".to_owned(),
    };
    (None, reason)
}
