//! Whether a running host may go from one resize or cluster straight to another.

use std::collections::HashSet;

use super::{Resize, Side, Stage};
use crate::{Error, Result, Server};

/// Two placements that are built differently disagree on far more than one key in so many.
const PROBES: u32 = 1 << 16;

/// Some settings move only keys of one kind, and may leave any one such key where it was.
const UNUSUAL_PROBES: u32 = 64;

/// One of a resize's clusters.
type End<'a> = (&'a Resize, Side);

impl Resize {
    /// Refuses `next` unless hosts that have it can run beside those that still have this.
    #[doc(hidden)]
    pub fn check_next(&self, next: &Self) -> Result<()> {
        let (from, to) = (self.stage, next.stage);
        let is_kept = |side| are_alike((self, side), (next, side), true);
        let is_same_change = is_kept(Side::Old) && is_kept(Side::New);
        if is_same_change && from.is_beside(to) || self.shares_an_end_with(next) {
            return Ok(());
        }
        let way = if to > from { Side::New } else { Side::Old };
        Err(Error::invalid(match from.towards(way) {
            Some(due) if is_same_change => {
                format!(
                    "stage {to} skips a stage, since this host is at {from}; deploy {due} first"
                )
            }
            _ if self.is_of_one() => "it puts keys elsewhere than this host does; change to it \
                through the stages of a resize, or restart the host"
                .to_owned(),
            _ => format!(
                "it has other clusters than the resize in which this host is at {from}; take that \
                 to stage old or new first"
            ),
        }))
    }

    /// Between changes, a host uses one cluster, and the step after that only adds deletes.
    fn shares_an_end_with(&self, next: &Self) -> bool {
        let (here, there) = ((self, self.stage.side()), (next, next.stage.side()));
        // A plain cluster's names lead to the old hardware until the resize has ended.
        let by_name = match (self.is_of_one(), next.is_of_one()) {
            (true, _) => there.1 == Side::Old,
            (_, true) => here.1 == Side::Old || self.stage == Stage::New,
            _ => false,
        };
        self.stage.steps_from_end() + next.stage.steps_from_end() <= 1
            && are_alike(here, there, !by_name)
    }

    fn is_of_one(&self) -> bool {
        self.stage == Stage::Old && are_alike((self, Side::Old), (self, Side::New), true)
    }
}

/// Whether both store each key under one name on one server: by its address, or else by its name.
fn are_alike(one: End, other: End, by_address: bool) -> bool {
    let [one, other] = [one, other].map(|(resize, side)| &resize.sides[side as usize]);
    let [machines, others] = [one, other].map(|layout| match by_address {
        true => Vec::from_iter(layout.dialled().map(Server::machine)),
        false => Vec::from_iter(layout.cluster.servers().iter().map(Server::machine)),
    });
    // Among very many servers, the probes could miss one that was replaced.
    let [listed, others_listed] = [&machines, &others].map(HashSet::<_>::from_iter);
    if one.prefix != other.prefix || listed != others_listed {
        return false;
    }
    let keys = (0..PROBES).map(|n| format!("{n}:{:x}", n.wrapping_mul(0x9e37_79b9)));
    let keys = Vec::from_iter(keys.chain((0..UNUSUAL_PROBES).flat_map(unusual_keys)));
    let keys = Vec::from_iter(keys.iter().map(String::as_bytes));
    let [here, there] = [one, other].map(|layout| layout.cluster.placement().indexes(&keys));
    let is_same = |(&a, &b): (&u32, &u32)| machines.get(a as usize) == others.get(b as usize);
    here.iter().zip(&there).all(is_same)
}

/// A key that isn't ASCII, and one with a hash tag between any two punctuation marks.
fn unusual_keys(n: u32) -> [String; 2] {
    let marks = (b'!'..=b'~').filter(u8::is_ascii_punctuation);
    let marked = String::from_iter(marks.map(|mark| format!("{}{n}", char::from(mark))));
    [format!("clé-{n}-日本"), marked.repeat(2)]
}
