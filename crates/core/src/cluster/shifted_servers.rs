//! Advice for a list that may only change at its end, as under jump hashing or mcrouter's Ch3.

use std::collections::{HashMap, HashSet};

use super::{Change, Cluster};
use crate::{Advice, Diff, Server};

const CODE: &str = "shifted_list";

impl Cluster {
    /// The advice for a change to `new` that moves keys only because servers change position.
    #[doc(hidden)]
    pub fn shifted_list(&self, new: &Self, diff: &Diff) -> Option<Advice> {
        let grows_at_end = |cluster: &Self| cluster.placement().grows_at_end();
        if self.client() != new.client() || !grows_at_end(self) || !grows_at_end(new) {
            return None;
        }
        let [before, after] = [self, new].map(|cluster| {
            HashSet::<(&str, u16)>::from_iter(cluster.servers().iter().map(Server::address))
        });
        let stays = |s: &Server| before.contains(&s.address()) && after.contains(&s.address());
        let needless = diff.moves.iter();
        let needless = needless.filter(|m| stays(&m.source) && stays(&m.target));
        let needless = needless.map(|m| m.share).reduce(|a, b| a + b)?;
        let message = format!(
            "A server's position decides its keys, and this change shifts positions: {:.0}% of \
             the keys move between servers that stay",
            100.0 * needless
        );
        if self.sorts_its_list() || new.sorts_its_list() {
            let fix = "The client sorts its list, so add or remove only servers that sort last, \
                        and give a replacement a name that sorts where the old one did";
            let is_the_list = before != after && self.behaviors() == new.behaviors();
            return is_the_list.then(|| Advice::new(CODE, message, fix));
        }
        let steady = in_old_positions(self.servers(), new.servers());
        if steady == new.servers() {
            return None;
        }
        let moved = self
            .diff(&new.changed(&Change::new().servers(steady)).ok()?)
            .moved;
        let fix = format!(
            "Keep the other servers in their positions: fill a gap with a new server or the last \
             one, and add only at the end. That would move {:.0}%",
            100.0 * moved
        );
        (moved < diff.moved).then(|| Advice::new(CODE, message, &fix))
    }
}

/// `new`, with each server where it stood in `old` if the list still reaches that far. The others
/// fill the gaps in their order.
fn in_old_positions(old: &[Server], new: &[Server]) -> Vec<Server> {
    let mut listings = HashMap::<_, Vec<usize>>::new();
    for (at, server) in new.iter().enumerate().rev() {
        listings.entry(server.address()).or_default().push(at);
    }
    let kept = |at: usize| listings.get_mut(&old.get(at)?.address())?.pop();
    let kept: Vec<Option<usize>> = (0..new.len()).map(kept).collect();
    let placed: HashSet<usize> = kept.iter().flatten().copied().collect();
    let mut others = (0..new.len()).filter(|at| !placed.contains(at));
    let filled = kept.iter().filter_map(|at| at.or_else(|| others.next()));
    filled.map(|at| new[at].clone()).collect()
}
