//! What keys that are in their place can show about a placement. `detect` and `verify` both ask.
//!
//! Agreement alone can't show that a list is whole: a ring explains the other servers' keys just as
//! well without one of them. Nor does it say anything of the hash values that no key has.

mod geometry;
mod holes;
mod newest;
mod ring;

pub use self::geometry::Geometry;
pub use self::newest::{NewestKeys, StoredKey};
use crate::recency::RECENT;
pub use crate::recency::{CLEARLY_OLDER, Writes};
use crate::{DECISIVE, MOST_STRAYS, MOST_WRONG};

/// A fault that so many keys should have met escapes them all 1 time in 1,000.
const KEYS_A_FAULT: f64 = 7.0;

/// Fewer keys than these show no holes under any placement.
const FEWEST_KEYS: usize = 32;

/// Keys that were all written within so many seconds, with no pause and none replaced, are one
/// fill, and equally recent.
const LONGEST_FILL: u32 = 10;

/// Keys that are worth fewer than these let a wrong weight through 1 time in 20.
const HANDFUL: f64 = 20.0;

/// A key, as far as these tests need it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Seen {
    /// The seconds since it was last used, if the server said.
    pub idle: Option<u32>,
    /// Whether it is on its own server.
    pub is_in_place: bool,
    pub(crate) mark: u32,
    /// Tells it from other keys with that mark.
    pub(crate) id: u32,
}

/// Whether a server is missing from the list.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Missing {
    /// Unlisted servers hold this share of the keys.
    Shown(f64),
    /// One more server of the usual size would have shown, even among the most recent keys.
    RuledOut,
    /// The smallest shares that would have shown, if any would.
    Unknown {
        /// Among all the keys.
        overall: Option<f64>,
        /// Among the most recent.
        lately: Option<f64>,
    },
}

impl Missing {
    pub(crate) const NO_TELLING: Self = Self::Unknown {
        overall: None,
        lately: None,
    };

    /// As the reports give it.
    pub fn share(self) -> Option<f64> {
        match self {
            Self::Shown(share) => Some(share),
            Self::RuledOut => Some(0.0),
            Self::Unknown { .. } => None,
        }
    }
}

/// How much a set of keys can show.
#[derive(Clone, Copy, Debug)]
pub struct Coverage {
    /// How many of them are in their place, and have different hash values.
    pub keys: usize,
    /// How many random keys would test the placement as well.
    pub worth: f64,
    /// A configuration that they agree with could still be noticeably wrong.
    pub leaves_doubt: bool,
    /// What they show of unlisted servers.
    pub missing: Missing,
}

impl Coverage {
    /// `seen` are the most recently used of `total` keys, newest first. `has_turnover` is whether
    /// any server's [`Writes`] show that.
    pub fn of(geometry: &Geometry, seen: &[Seen], total: usize, has_turnover: bool) -> Self {
        let all = geometry.distinct(seen);
        let recent = &seen[..recent_keys(geometry, seen, total, has_turnover).min(seen.len())];
        let worth = geometry.worth(&all);
        Self {
            keys: all.len(),
            worth,
            leaves_doubt: match geometry.is_ring() {
                // Weights can move any share of a ring, however small.
                true => worth < KEYS_A_FAULT / MOST_WRONG,
                false => worth < Self::needed(geometry.servers, false),
            },
            missing: missing(geometry, seen, recent),
        }
    }

    /// The share of the keys that a placement could have elsewhere, without these showing it.
    pub(crate) fn unseen_share(&self) -> f64 {
        (KEYS_A_FAULT / self.worth).min(1.0)
    }

    /// The number of random keys that would show the smallest of the usual faults. A wrong name or
    /// position moves a server's share of the keys, and on a ring a digest or two more for each
    /// server moves 3%.
    pub(crate) fn needed(servers: usize, is_ring: bool) -> f64 {
        KEYS_A_FAULT / (1.0 / servers as f64).clamp(MOST_WRONG, if is_ring { 0.03 } else { 1.0 })
    }

    /// Whether the keys tell far less than their number suggests.
    pub(crate) fn is_clumped(&self) -> bool {
        3.0 * self.worth < self.keys as f64
    }

    /// Whether they are many, and yet tell next to nothing.
    pub fn is_deceptive(&self) -> bool {
        self.is_clumped() && self.worth < HANDFUL
    }

    /// An ejected server leaves the holes of a missing one, until its keys are written again.
    pub fn allow_for_outage(&mut self) {
        if let Missing::Shown(_) = self.missing {
            self.missing = Missing::NO_TELLING;
        }
    }
}

/// How many of the newest keys count as the most recent.
fn recent_keys(geometry: &Geometry, seen: &[Seen], total: usize, has_turnover: bool) -> usize {
    let times: Option<Vec<u32>> = seen.iter().map(|key| key.idle).collect();
    let Some(mut times) = times else {
        // Under a modulo, a longer list would show as misplaced keys, whichever are the newest.
        return if geometry.modulus().is_some() {
            total
        } else {
            0
        };
    };
    times.sort_unstable();
    let goes_on =
        |pair: &&[u32]| pair[1] - pair[0] < CLEARLY_OLDER && pair[1] - times[0] <= LONGEST_FILL;
    let fill = if has_turnover {
        0
    } else {
        1 + times.windows(2).take_while(goes_on).count()
    };
    ((RECENT * total as f64) as usize).max(fill)
}

/// Older keys fill the holes of a server that was added, and keep those of one that is gone. So
/// ever more of the newest are looked at, and holes count unless newer keys have ruled them out.
fn missing(geometry: &Geometry, seen: &[Seen], recent: &[Seen]) -> Missing {
    let halves = std::iter::successors(Some(seen.len()), |&keys| {
        (keys >= 2 * FEWEST_KEYS).then_some(keys / 2)
    });
    let (sizes, usual) = (Vec::from_iter(halves), geometry.usual_marks(seen.len()));
    // Each look is another chance of a false alarm.
    let (mut strongest, mut shown) = (DECISIVE + (sizes.len() as f64).ln(), None);
    let mut newer: Vec<Box<dyn holes::Look>> = Vec::new();
    for &size in sizes.iter().rev() {
        let look = geometry.look(&seen[..size], &usual);
        if let Some((evidence, share)) = look.holes(strongest)
            && !newer.iter().any(|newer| newer.rules_out(share))
        {
            (strongest, shown) = (evidence, Some(share));
        }
        newer.push(look);
    }
    if let Some(share) = shown {
        return Missing::Shown(share);
    }
    let strays = recent.iter().filter(|key| !key.is_in_place).count();
    let lately =
        (strays as f64 <= MOST_STRAYS * recent.len() as f64).then(|| geometry.look(recent, &usual));
    let one_more = 1.0 / (geometry.servers + 1) as f64;
    if lately.as_ref().is_some_and(|look| look.rules_out(one_more)) {
        return Missing::RuledOut;
    }
    let smallest = |look: &dyn holes::Look| {
        let shares = std::iter::successors(Some(one_more / 8.0), |share| Some(share * 1.2));
        shares
            .take_while(|&share| share < 0.9)
            .find(|&share| look.rules_out(share))
    };
    Missing::Unknown {
        overall: newer.last().and_then(|all| smallest(&**all)),
        lately: lately.and_then(|look| smallest(&*look)),
    }
}
