//! What is kept of the keys as they stream past.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use shardhash_core::{Cluster, Result};
use shardhash_detect::missing_servers::HoleFinder;

use super::key_checker::{KeyChecker, KeyStatus};
use super::leftovers::{self, Ages};
use super::newest::{self, Newest, RecentKey};
use super::spool::{Chunk, Stray, StraySpool};
use super::{MisplacedKey, ServerCheck};
use crate::dump::{DumpOutcome, KeyUsage};

const EXAMPLES_A_SERVER: usize = 5;

/// Over 100 to each arc of a usual ring. More would cost time and show no more holes.
const HOLE_KEYS_A_SERVER: usize = 20_000;

/// With more keys than this misplaced and in use, the others are in their place by chance.
const MOST_MISPLACED: f64 = 0.05;

pub(super) struct KeyCounter<'a> {
    cluster: &'a Cluster,
    key_checker: &'a KeyChecker<'a>,
    started: Instant,
    servers: Vec<Mutex<ServerCounter>>,
    holes: Mutex<HoleFinder<'a>>,
    spool: Option<Mutex<StraySpool>>,
}

struct ServerCounter {
    check: ServerCheck,
    ages: Ages,
    newest: Newest,
    hole_keys: usize,
}

/// What all the keys come to.
pub(super) struct Totals {
    pub(super) read: Vec<(DumpOutcome, ServerCheck)>,
    /// The seconds for which the leftovers have been unused, at least.
    pub(super) quiet_for: u32,
    pub(super) missing_share: Option<f64>,
    /// These keys would look the same with a server missing from the list.
    pub(super) could_hide_a_server: bool,
}

impl<'a> KeyCounter<'a> {
    /// With `lists`, every misplaced key is kept for [`take_strays`](Self::take_strays).
    pub(super) fn new(cluster: &'a Cluster, key_checker: &'a KeyChecker, lists: bool) -> Self {
        let servers = cluster.servers().iter().map(|server| ServerCounter {
            check: ServerCheck::new(server),
            ages: Ages::default(),
            newest: Newest::among(cluster.servers().len()),
            hole_keys: 0,
        });
        Self {
            cluster,
            key_checker,
            started: Instant::now(),
            servers: servers.map(Mutex::new).collect(),
            holes: Mutex::new(HoleFinder::new(
                cluster.placement(),
                key_checker.servers_up(),
            )),
            spool: lists.then(Mutex::default),
        }
    }

    /// Adds some `stored` keys of the server at `holder`.
    pub(super) fn add(&self, holder: usize, stored: &[&[u8]], uses: &[KeyUsage]) {
        let mut server = lock(&self.servers[holder]);
        let ServerCounter {
            check,
            ages,
            newest,
            hole_keys,
        } = &mut *server;
        // A misplaced key must not seem older for having been read later than the others.
        let waited = self.started.elapsed().as_secs() as u32;
        let (mut on_owner, mut strays) = (Vec::new(), Vec::new());
        let findings = self.key_checker.findings(holder, stored);
        for ((&key, finding), KeyUsage { idle, .. }) in stored.iter().zip(findings).zip(uses) {
            match finding {
                KeyStatus::Skipped => {
                    check.skipped += 1;
                    continue;
                }
                KeyStatus::Copy => {}
                KeyStatus::OnOwner(given) => {
                    if let Some(idle) = *idle {
                        ages.add_placed(idle);
                        newest.add(idle, given);
                    }
                    if *hole_keys < HOLE_KEYS_A_SERVER {
                        *hole_keys += 1;
                        on_owner.push(given);
                    }
                }
                KeyStatus::Misplaced(owner) => {
                    check.misplaced += 1;
                    ages.add_misplaced(idle.unwrap_or(0).saturating_sub(waited));
                    strays.push(Stray { key, holder, owner });
                }
            }
            check.checked += 1;
        }
        let examples = strays.iter().take(EXAMPLES_A_SERVER - check.examples.len());
        check.examples.extend(examples.map(|s| self.described(s)));
        if !on_owner.is_empty() {
            lock(&self.holes).add(&on_owner);
        }
        if let Some(mut spool) = self.spool.as_ref().map(lock) {
            strays.iter().for_each(|stray| spool.push(stray));
        }
    }

    pub(super) fn take_strays(&self) -> Result<Option<Chunk>> {
        let spool = self.spool.as_ref();
        spool.map_or(Ok(None), |spool| lock(spool).take())
    }

    pub(super) fn described(&self, stray: &Stray) -> MisplacedKey {
        let servers = self.cluster.servers();
        MisplacedKey {
            key: stray.key.to_vec(),
            expected: stray.owner.map(|owner| servers[owner].clone()),
        }
    }

    pub(super) fn totals(&self, dumps: Vec<DumpOutcome>) -> Totals {
        let servers = Vec::from_iter(dumps.iter().map(|dumped| lock(&self.servers[dumped.index])));
        let ages = Vec::from_iter(servers.iter().map(|server| &server.ages));
        let newest = Newest::of_all(servers.iter().map(|server| &server.newest));
        let quiet_for = leftovers::quiet_for(&ages, &newest, self.cluster.placement());
        let checks = servers.iter().map(|server| ServerCheck {
            leftovers: quiet_for.map_or(0, |seconds| server.ages.leftovers(seconds)),
            ..server.check.clone()
        });
        let checks: Vec<ServerCheck> = checks.collect();
        let holes = lock(&self.holes);
        let missing_share = self.missing_share(&holes, &newest, &checks);
        Totals {
            read: dumps.into_iter().zip(checks).collect(),
            quiet_for: quiet_for.unwrap_or(0),
            missing_share,
            could_hide_a_server: missing_share.is_none() && holes.could_hide_a_server(),
        }
    }

    fn missing_share(
        &self,
        holes: &HoleFinder,
        newest: &[&RecentKey],
        checks: &[ServerCheck],
    ) -> Option<f64> {
        let in_use: u64 = checks.iter().map(|c| c.checked - c.leftovers).sum();
        let misplaced: u64 = checks.iter().map(|c| c.misplaced - c.leftovers).sum();
        if misplaced as f64 > MOST_MISPLACED * in_use as f64 {
            return None;
        }
        let of_all = holes.missing_share();
        let of_newest = || {
            let holes = HoleFinder::new(self.cluster.placement(), self.key_checker.servers_up());
            newest::missing_share(newest, holes)
        };
        let beyond_chance = of_all.filter(|&share| share > 0.0).or_else(of_newest);
        beyond_chance.or(of_all).filter(|&share| match share > 0.0 {
            // An ejected server leaves the same holes, until its keys have been written again.
            true => self.cluster.down().is_empty(),
            false => !self.key_checker.allows_anything(),
        })
    }
}

/// A custom hash can unwind, which ends the whole check.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
