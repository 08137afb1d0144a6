//! What a server's statistics say: which process it is, its clock, its room, and whether it will do.

use std::collections::HashMap;
use std::io;
use std::time::Instant;

use crate::connection::{Connection, Protocol};
use crate::hang_up::{ServerVersion, parse_release};
use crate::metadump::{number, shown};
use crate::problem::refused;
use crate::{Problem, ProblemKind};

/// Before it, `md` ignores its CAS value, and `ms` returns a wrong one.
const OLDEST_RELEASE: ServerVersion = [1, 6, 13];
/// Before it, the slab mover gives a new CAS value to each item that it moves.
const MOVER_KEEPS_CAS: ServerVersion = [1, 6, 24];
/// Besides `evictions`, the counts of items that the slab mover has dropped. Releases differ in them.
const MOVER_LOSSES: [&str; 3] = [
    "slab_reassign_evictions_nomem",
    "slab_reassign_busy_deletes",
    "slab_reassign_busy_nomem",
];
/// `stats slabs` has 16 lines for each of 64 classes.
pub(super) const MOST_STATS: usize = 5000;
/// A server's own clock starts this many seconds before its uptime does.
const CLOCK_LEAD: u64 = 60;
/// A smaller expiry is taken to count from now.
const THIRTY_DAYS: u64 = 30 * 24 * 60 * 60;
const PAGE_BYTES: u64 = 1 << 20;

/// What to do about a server whose keys can't be listed or moved.
pub(super) const WITHOUT_LISTING: &str = "switch with no warm and no sweep, and empty the servers \
    before any switch back, since they keep outdated values";

/// One run of memcached. CAS values mean nothing outside it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Process {
    pub(super) id: u64,
    pub(super) started: u64,
}

/// What moves a page of memory to another size of item. The items that it saves look newly written.
#[derive(Clone, Copy)]
pub(super) struct SlabMover {
    /// Without those of the page that it is working on.
    pub(super) moved_items: u64,
    is_running: bool,
    keeps_cas: bool,
}

impl SlabMover {
    /// Whether a time of last access may be its doing.
    pub(super) fn renews_times(self) -> bool {
        self.moved_items > 0 || self.is_running
    }

    /// Whether a CAS value may be its doing.
    pub(super) fn renews_cas(self) -> bool {
        self.renews_times() && !self.keeps_cas
    }

    /// What it has done since it had moved so many items.
    pub(super) fn since(self, moved_items: u64) -> Self {
        Self {
            moved_items: self.moved_items.saturating_sub(moved_items),
            ..self
        }
    }
}

#[derive(Clone, Copy)]
pub(super) struct ServerStats {
    pub(super) process: Process,
    /// When the last `flush_all` took effect, or will, on the server's own clock.
    pub(super) flushed: u64,
    pub(super) will_flush: bool,
    pub(super) evictions: u64,
    pub(super) mover: SlabMover,
    pub(super) largest_item: u64,
    free_bytes: u64,
    /// The part of `free_bytes` that is not set aside for items of one size.
    open_bytes: u64,
    /// In seconds since 1970, when it was asked.
    pub(super) time: u64,
    read_at: Instant,
}

impl ServerStats {
    /// Fails for a server that can't be written to safely.
    pub(super) fn ask(connection: &mut Connection) -> Result<Self, Problem> {
        if connection.protocol == Protocol::Binary {
            return Err(Problem::lasting(
                "the server speaks only the binary protocol, as with SASL, so it has no meta \
                 commands and lists no keys",
                WITHOUT_LISTING,
            ));
        }
        let mut stats = HashMap::new();
        read_stats(connection, b"stats\r\n", &mut stats)?;
        let read_at = Instant::now();
        let version = stats.get(&b"version"[..]).cloned().unwrap_or_default();
        let (release, version) = (parse_release(&version), shown(&version));
        let release = release.ok_or_else(|| not_memcached(&format!("has version {version}")))?;
        if release < OLDEST_RELEASE {
            return Err(Problem::lasting(
                &format!("version {version} lacks the meta commands that make writing safe"),
                &format!("upgrade to memcached 1.6.13 or later, or {WITHOUT_LISTING}"),
            ));
        }
        read_stats(connection, b"stats settings\r\n", &mut stats)?;
        read_stats(connection, b"stats slabs\r\n", &mut stats)?;
        let reply = connection.exchange(b"mn\r\n").map_err(|e| lost(&e))?;
        if reply != b"MN" {
            return Err(not_memcached(&format!(
                "answered {} to a meta command",
                shown(reply)
            )));
        }
        if stats
            .get(&b"cas_enabled"[..])
            .is_some_and(|on| on != b"yes")
        {
            return Err(Problem::lasting(
                "CAS is off, so a copy can't be told from a client's write",
                "start memcached without -C (--disable-cas)",
            ));
        }
        let optional = |name: &str| stats.get(name.as_bytes()).and_then(|text| number(text));
        let stat = |name| optional(name).ok_or_else(|| not_memcached(&format!("has no {name}")));
        let (time, uptime, flushed) = (stat("time")?, stat("uptime")?, stat("oldest")?);
        if !(THIRTY_DAYS + 1..i32::MAX as u64).contains(&time) {
            let message = format!("its clock says {time}, which no expiry can follow; set it");
            return Err(refused(message));
        }
        let limit = stat("limit_maxbytes")?;
        let pooled = optional("slab_global_page_pool").unwrap_or(0);
        let unclaimed = limit.saturating_sub(optional("total_malloced").unwrap_or(limit));
        let losses = MOVER_LOSSES.into_iter().filter_map(optional);
        Ok(Self {
            process: Process {
                id: stat("pid")?,
                started: time.saturating_sub(uptime),
            },
            flushed,
            will_flush: flushed > uptime.saturating_add(CLOCK_LEAD),
            evictions: losses.fold(stat("evictions")?, u64::saturating_add),
            mover: SlabMover {
                moved_items: optional("slab_reassign_rescues").unwrap_or(0),
                is_running: optional("slab_reassign_running") == Some(1),
                keeps_cas: release >= MOVER_KEEPS_CAS,
            },
            largest_item: stat("item_size_max")?,
            free_bytes: limit.saturating_sub(stat("bytes")?),
            open_bytes: unclaimed.saturating_add(pooled.saturating_mul(PAGE_BYTES)),
            time,
            read_at,
        })
    }

    /// The server's time in seconds since 1970, or up to two less.
    pub(super) fn now(&self) -> u64 {
        self.time + self.read_at.elapsed().as_secs()
    }

    /// Whether items of so many bytes fit without evicting. `None` if that depends on their sizes.
    pub(super) fn has_room(&self, bytes: u64) -> Option<bool> {
        // An item takes a chunk that is up to a quarter larger.
        let surely = bytes.saturating_add(bytes / 4) <= self.open_bytes;
        (surely || bytes > self.free_bytes).then_some(surely)
    }
}

pub(super) fn read_stats(
    connection: &mut Connection,
    request: &[u8],
    stats: &mut HashMap<Vec<u8>, Vec<u8>>,
) -> Result<(), Problem> {
    connection.send(request).map_err(|e| lost(&e))?;
    for _ in 0..MOST_STATS {
        let line = connection.line().map_err(|e| lost(&e))?;
        let mut words = line.split(|&byte| byte == b' ');
        match [words.next(), words.next(), words.next()] {
            [Some(b"END"), ..] => return Ok(()),
            // `evictions` is a count first, and then a setting.
            [Some(b"STAT"), Some(name), value] if line.len() < 200 => {
                let value = value.unwrap_or_default();
                stats.entry(name.to_vec()).or_insert(value.to_vec());
            }
            [Some(b"STAT"), ..] => {}
            _ => return Err(not_memcached(&format!("answered {} to stats", shown(line)))),
        }
    }
    Err(not_memcached("has statistics without end"))
}

pub(super) fn not_memcached(fault: &str) -> Problem {
    refused(format!(
        "the server {fault}; only memcached 1.6.13 or later has the meta commands that this \
         needs, so if it is a proxy, give the servers behind it"
    ))
}

pub(super) fn lost(cause: &io::Error) -> Problem {
    let message = format!("{cause}; check that this is memcached and still runs, and run again");
    Problem::new(ProblemKind::CutOff, message)
}
