//! What is kept of the keys as they stream past.

use std::sync::Mutex;
use std::time::Instant;

use shardhash_core::{Cluster, Result};
use shardhash_detect::MOST_STRAYS;
use shardhash_detect::coverage::{Coverage, Geometry, NewestKeys, StoredKey, Writes};

use super::deletion::Doomed;
use super::key_checker::{KeyChecker, KeyStatus};
use super::leftovers::{self, Ages};
use super::spool::{Chunk, Stray, StraySpool};
use super::{MisplacedKey, ServerCheck};
use crate::dump::{DumpOutcome, KeyUsage};
use crate::workers::locked;

const EXAMPLES_A_SERVER: usize = 5;

pub(super) struct KeyCounter<'a> {
    cluster: &'a Cluster,
    key_checker: &'a KeyChecker<'a>,
    started: Instant,
    servers: Vec<Mutex<ServerCounter>>,
    geometry: Geometry<'a>,
    spool: Option<Mutex<StraySpool>>,
    doomed: Option<Mutex<Doomed>>,
}

struct ServerCounter {
    check: ServerCheck,
    ages: Ages,
    newest: NewestKeys,
    writes: Writes,
}

/// What all the keys come to.
pub(super) struct Totals {
    pub(super) read: Vec<(DumpOutcome, ServerCheck)>,
    /// The seconds for which the leftovers have been unused, at least.
    pub(super) quiet_for: u32,
    /// What the keys in their place can show, if their being there says anything.
    pub(super) coverage: Option<Coverage>,
}

impl<'a> KeyCounter<'a> {
    /// With `lists`, every misplaced key is kept for [`take_strays`](Self::take_strays), and with
    /// `deletes` for [`doomed`](Self::doomed).
    pub(super) fn new(
        cluster: &'a Cluster,
        key_checker: &'a KeyChecker,
        lists: bool,
        deletes: bool,
    ) -> Self {
        let servers = cluster.servers().iter().map(|server| ServerCounter {
            check: ServerCheck::new(server),
            ages: Ages::default(),
            newest: NewestKeys::among(cluster.servers().len()),
            writes: Writes::default(),
        });
        Self {
            cluster,
            key_checker,
            started: Instant::now(),
            servers: servers.map(Mutex::new).collect(),
            geometry: Geometry::new(cluster.placement(), key_checker.servers_up()),
            spool: lists.then(Mutex::default),
            doomed: deletes.then(Mutex::default),
        }
    }

    /// Adds some `stored` keys of the server at `holder`.
    pub(super) fn add(&self, holder: usize, stored: &[&[u8]], uses: &[KeyUsage]) {
        let mut server = locked(&self.servers[holder]);
        let ServerCounter {
            check,
            ages,
            newest,
            writes,
        } = &mut *server;
        // A misplaced key must not seem older for having been read later than the others.
        let waited = self.started.elapsed().as_secs() as u32;
        let (mut stored_keys, mut strays) = (Vec::new(), Vec::new());
        let findings = self.key_checker.findings(holder, stored);
        for ((&key, finding), &KeyUsage { idle, cas, .. }) in stored.iter().zip(findings).zip(uses)
        {
            writes.add(cas);
            match finding {
                KeyStatus::Skipped => {
                    check.skipped += 1;
                    continue;
                }
                KeyStatus::Copy => {}
                KeyStatus::OnOwner(given) => {
                    idle.into_iter().for_each(|idle| ages.add_placed(idle));
                    stored_keys.push(StoredKey {
                        key: given,
                        idle,
                        cas,
                        is_in_place: true,
                    });
                }
                KeyStatus::Misplaced(owner) => {
                    check.misplaced += 1;
                    ages.add_misplaced(idle.unwrap_or(0).saturating_sub(waited));
                    strays.push(Stray { key, holder, owner });
                    stored_keys.push(StoredKey {
                        key,
                        idle,
                        cas,
                        is_in_place: false,
                    });
                }
            }
            check.checked += 1;
        }
        let examples = strays.iter().take(EXAMPLES_A_SERVER - check.examples.len());
        check.examples.extend(examples.map(|s| self.described(s)));
        newest.add(&self.geometry, &stored_keys);
        if let Some(mut doomed) = self.doomed.as_ref().map(locked) {
            for stray in &strays {
                doomed.push(stray, self.key_checker.may_delete(stray.key));
            }
        }
        if let Some(mut spool) = self.spool.as_ref().map(locked) {
            strays.iter().for_each(|stray| spool.push(stray));
        }
    }

    pub(super) fn doomed(&self) -> Option<Doomed> {
        Some(std::mem::take(&mut locked(self.doomed.as_ref()?)))
    }

    pub(super) fn take_strays(&self) -> Result<Option<Chunk>> {
        let spool = self.spool.as_ref();
        spool.map_or(Ok(None), |spool| locked(spool).take())
    }

    pub(super) fn described(&self, stray: &Stray) -> MisplacedKey {
        let servers = self.cluster.servers();
        MisplacedKey {
            key: stray.key.to_vec(),
            expected: stray.owner.map(|owner| servers[owner].clone()),
        }
    }

    pub(super) fn totals(&self, dumps: Vec<DumpOutcome>) -> Totals {
        let mut servers = Vec::from_iter(
            dumps
                .iter()
                .map(|dumped| locked(&self.servers[dumped.index])),
        );
        let newest = NewestKeys::take_all(servers.iter_mut().map(|server| &mut server.newest));
        let ages = Vec::from_iter(servers.iter().map(|server| &server.ages));
        let quiet_for = leftovers::quiet_for(&ages, &newest, &self.geometry);
        let checks = servers.iter().map(|server| ServerCheck {
            leftovers: quiet_for.map_or(0, |seconds| server.ages.leftovers(seconds)),
            ..server.check.clone()
        });
        let checks: Vec<ServerCheck> = checks.collect();
        let in_use: u64 = checks.iter().map(|c| c.checked - c.leftovers).sum();
        let misplaced: u64 = checks.iter().map(|c| c.misplaced - c.leftovers).sum();
        let mut rows = servers.iter().zip(&dumps);
        let has_turnover =
            rows.any(|(server, dumped)| server.writes.show_turnover(dumped.items_if_sampled()));
        let mut coverage = Coverage::of(&self.geometry, &newest, in_use as usize, has_turnover);
        if !self.cluster.down().is_empty() {
            coverage.allow_for_outage();
        }
        // With more misplaced, the others are in their place by chance.
        let is_telling =
            misplaced as f64 <= MOST_STRAYS * in_use as f64 && !self.key_checker.allows_anything();
        Totals {
            read: dumps.into_iter().zip(checks).collect(),
            quiet_for: quiet_for.unwrap_or(0),
            coverage: is_telling.then_some(coverage),
        }
    }
}
