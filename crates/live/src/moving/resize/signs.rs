//! Which requests in the servers' logs no host at a given stage would have made.

use std::collections::{BTreeSet, HashMap};

use shardhash_core::{Server, Side, Stage};
use xxhash_rust::xxh3::xxh3_64;

use super::step::Step;
use crate::metadump::shown;
use crate::moving::log::{Request, RequestKind};
use crate::moving::routes::{Routes, only_side};

/// Keys past so many are not followed from one server to the other.
const MOST_KEYS: usize = 1 << 16;

/// When a line was made, as far as the rules care.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Moment {
    /// Before the window or after it. It can excuse a write, but is no sign in itself.
    Outside,
    Within,
    /// A delete that follows may come too late to be seen.
    Closing,
}

/// How one server's log ended.
#[derive(Clone, Copy)]
pub(super) struct Followed {
    /// No line is missing.
    pub(super) is_whole: bool,
    /// Of any keys, over a time that encloses the lines.
    pub(super) deletes_and_touches: u64,
}

/// One key that moves.
#[derive(Default)]
struct Balance {
    stores_on_own: u64,
    requests_on_other: u64,
    /// The key, its own server, and its other one unless the prefix hides that.
    stored: Option<(Vec<u8>, usize, Option<usize>)>,
}

pub(super) struct Signs<'a> {
    routes: &'a Routes<'a>,
    step: Step,
    /// One that a single request gives.
    pub(super) sign: Option<String>,
    /// The requests that would have shown a host at the last stage, had it made them.
    pub(super) telling: u64,
    /// By the key's hash. Nothing is taken out, so a key is followed all the time or never.
    balances: HashMap<u64, Balance>,
    /// By server, how many requests it had as a key's other one, and the last such key.
    on_other: HashMap<usize, (u64, Vec<u8>)>,
}

impl<'a> Signs<'a> {
    pub(super) fn new(routes: &'a Routes, step: Step) -> Self {
        Self {
            routes,
            step,
            sign: None,
            telling: 0,
            balances: HashMap::new(),
            on_other: HashMap::new(),
        }
    }

    /// Takes a line of the log of the server at `at`.
    pub(super) fn add(&mut self, at: usize, request: Request, moment: Moment) {
        let Some(Ok(owners)) = self.routes.owners(&[&request.key]).next() else {
            return;
        };
        let Some(side) = only_side(&owners, at) else {
            return;
        };
        let (stage, is_own) = (self.step.stage, side != self.step.other());
        let is_store = matches!(request.kind, RequestKind::Store | RequestKind::Update);
        if is_own {
            let is_telling = match Telling::at(self.step) {
                Telling::Misses => request.kind == RequestKind::Miss,
                Telling::Any => !is_store,
                Telling::Writes => is_store,
            };
            self.telling += u64::from(is_telling && moment == Moment::Within);
            if is_store
                && moment == Moment::Within
                && let Some(balance) = self.balance(side, &request.key)
            {
                let other = owners[side.other() as usize].first().copied();
                balance.stores_on_own += 1;
                balance.stored.get_or_insert((request.key, at, other));
            }
            return;
        }
        if !is_store && let Some(balance) = self.balance(side, &request.key) {
            balance.requests_on_other += 1;
        }
        if moment == Moment::Outside {
            return;
        }
        let is_foreign = match request.kind {
            RequestKind::Store => true,
            RequestKind::Update => !stage.reads_other(),
            _ => !stage.deletes_on_other(),
        };
        if is_foreign {
            let what = if is_store { "write of" } else { "request for" };
            let (server, key) = (self.server(at), shown(&request.key));
            self.sign.get_or_insert_with(|| {
                format!(
                    "{server} has just had a {what} {key}, which no host at {stage} sends there"
                )
            });
        } else if !is_store {
            let (requests, key) = self.on_other.entry(at).or_default();
            (*requests, *key) = (*requests + 1, request.key);
        }
    }

    fn balance(&mut self, side: Side, key: &[u8]) -> Option<&mut Balance> {
        let hash = xxh3_64(match self.routes.changes_prefix() {
            true => key.strip_prefix(self.routes.stored_prefix(side))?,
            false => key,
        });
        match self.balances.len() < MOST_KEYS {
            true => Some(self.balances.entry(hash).or_default()),
            false => self.balances.get_mut(&hash),
        }
    }

    /// A write that no delete followed. `others` are all the servers that could have had that.
    pub(super) fn lone_write(
        &self,
        followed: &HashMap<usize, Followed>,
        mut others: impl Iterator<Item = usize>,
    ) -> Option<String> {
        let stage = Some(self.step.stage).filter(|stage| stage.deletes_on_other())?;
        let is_whole = |at| followed.get(&at).is_some_and(|log| log.is_whole);
        let harm = match stage.reads_other() {
            true => format!(
                "; hosts may now read outdated values, so deploy read-{}, where they are removed",
                stage.side()
            ),
            false => String::new(),
        };
        let are_whole = others.all(is_whole);
        self.balances.values().find_map(|balance| {
            let (key, own, other) = balance.stored.as_ref()?;
            let is_lone = balance.stores_on_own > balance.requests_on_other;
            (is_lone && other.map_or(are_whole, is_whole)).then(|| {
                let other =
                    other.map_or("its other server".into(), |at| self.server(at).to_string());
                format!(
                    "{} was written on {} and not deleted on {other}, unlike at {stage}{harm}",
                    shown(key),
                    self.server(*own)
                )
            })
        })
    }

    /// The log doesn't tell a read from a delete, but the server's counters do.
    pub(super) fn read_of_other(&self, followed: &HashMap<usize, Followed>) -> Option<String> {
        let stage = Some(self.step.stage).filter(|stage| !stage.reads_other())?;
        self.on_other.iter().find_map(|(at, (requests, key))| {
            let allowed = followed.get(at)?.deletes_and_touches;
            (*requests > allowed).then(|| {
                format!(
                    "{} has just had {requests} requests for keys such as {}, but only {allowed} \
                     deletes and touches, which are all that a host at {stage} sends there",
                    self.server(*at),
                    shown(key)
                )
            })
        })
    }

    /// The servers whose deletes and touches of keys that stay would hide such reads.
    pub(super) fn hiding_reads(&self, followed: &HashMap<usize, Followed>) -> BTreeSet<usize> {
        let hides = |(&at, &(requests, _)): (&usize, &(u64, Vec<u8>))| {
            let is_shared = self.routes.lists(self.step.stage.side(), at);
            (is_shared && followed.get(&at)?.deletes_and_touches > requests).then_some(at)
        };
        self.on_other.iter().filter_map(hides).collect()
    }

    fn server(&self, at: usize) -> &'a Server {
        &self.routes.servers[at]
    }
}

/// The requests on a key's own server at which a host at the last stage acts differently.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Telling {
    Writes,
    Misses,
    Any,
}

impl Telling {
    pub(super) fn at(step: Step) -> Self {
        match last_stage(step) {
            None => Self::Any,
            Some(last) if last.reads_other() && !step.stage.reads_other() => Self::Misses,
            Some(_) => Self::Writes,
        }
    }

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Writes => "writes",
            Self::Misses => "misses",
            Self::Any => "requests",
        }
    }
}

/// The stage that the hosts have come from.
pub(super) fn last_stage(step: Step) -> Option<Stage> {
    step.stage.towards(step.came_towards.other())
}
