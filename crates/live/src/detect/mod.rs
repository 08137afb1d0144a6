//! Which client and settings put the keys where they are?

mod report;

use std::fmt;
use std::ops::ControlFlow;
use std::sync::Mutex;

pub use report::{Detection, ServerSample};
use shardhash_core::{Error, ErrorKind, Result, Server, ServerSpec};
use shardhash_detect::{Aliases, Findings, Held, ServerKeys, infer, parse_servers};

use super::dump::{DumpOutcome, KeyUsage};
use super::key_list::KeySource;
use super::progress::OnProgress;
use super::workers::locked;
use super::{Access, Progress};

/// What [`detect`] reads.
///
/// ```
/// use shardhash::live::{Access, DetectOptions, detect};
///
/// let access = Access::new();
/// # mod docs { include!(concat!(env!("CARGO_MANIFEST_DIR"), "/../../tests/docs/servers.rs")); }
/// # let access = docs::stand_ins(access, 1..=3);
/// let servers = ["127.0.1.1", "127.0.1.2", "127.0.1.3"];
/// let found = detect(servers, &access, DetectOptions::new().sample(80))?;
/// assert_eq!(found.checked, 3 * 80);
/// # Ok::<(), shardhash::Error>(())
/// ```
pub struct DetectOptions<'a> {
    sample: u64,
    down: Vec<String>,
    source: KeySource<'a>,
    watch: OnProgress<'a>,
}

impl<'a> DetectOptions<'a> {
    /// The most keys read from each server, unless [`sample`](Self::sample) sets another number.
    pub const DEFAULT_SAMPLE: u64 = shardhash_detect::DEFAULT_SAMPLE;

    /// The default sample, and no watcher.
    pub fn new() -> Self {
        Self {
            sample: Self::DEFAULT_SAMPLE,
            down: Vec::new(),
            source: KeySource::default(),
            watch: OnProgress::default(),
        }
    }

    /// Reads at most this many keys from each server. They are all kept in memory.
    #[must_use]
    pub fn sample(mut self, keys: u64) -> Self {
        self.sample = keys;
        self
    }

    /// Names one of the servers as given up on by the client. It is not read, and the servers must
    /// then be in the client's order.
    #[must_use]
    pub fn down(mut self, server: impl Into<String>) -> Self {
        self.down.push(server.into());
        self
    }

    /// Asks every server about these keys, in place of listing its own. They are as the servers
    /// store them, with any prefix.
    #[must_use]
    pub fn keys(mut self, keys: impl IntoIterator<Item: AsRef<[u8]>, IntoIter: 'a>) -> Self {
        self.source = KeySource::list(keys);
        self
    }

    /// Calls `watch` on the calling thread many times a second. `Break` cancels the work.
    #[must_use]
    pub fn watch(mut self, watch: impl FnMut(Progress) -> ControlFlow<()> + 'a) -> Self {
        self.watch = OnProgress(Box::new(watch));
        self
    }
}

impl Default for DetectOptions<'_> {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for DetectOptions<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("DetectOptions")
            .field("sample", &self.sample)
            .field("down", &self.down)
            .finish_non_exhaustive()
    }
}

/// Samples the servers' keys, changing nothing, and works out which client and settings put them
/// there.
///
/// The servers may come in any order, but under the host names that the client has. Each is
/// `host[:port[:weight]]`, a socket's path, twemproxy's `host:port:weight name` or spymemcached's
/// `host/ip:port`.
///
/// ```
/// use shardhash::live::{Access, DetectOptions, detect};
///
/// let access = Access::new();
/// # mod docs { include!(concat!(env!("CARGO_MANIFEST_DIR"), "/../../tests/docs/servers.rs")); }
/// # let access = docs::stand_ins(access, 1..=3);
/// let found = detect(["127.0.1.1", "127.0.1.2", "127.0.1.3"], &access, DetectOptions::new())?;
/// // The best match has a cluster that places keys as the unknown client does.
/// let cluster = &found.matches[0].settings.cluster;
/// assert_eq!(cluster.locate("foo")?.host(), "127.0.1.2");
/// # Ok::<(), shardhash::Error>(())
/// ```
///
/// # Errors
/// There are no servers, a server or an option is malformed, or the work was cancelled. A server
/// that can't be read is not an error: see [`ServerSample::problem`].
pub fn detect(
    servers: impl IntoIterator<Item = impl Into<ServerSpec>>,
    access: &Access,
    options: DetectOptions,
) -> Result<Detection> {
    let servers = parse_servers(servers)?;
    let DetectOptions {
        sample,
        down,
        source,
        watch: OnProgress(mut watch),
    } = options;
    let down = find_down(&servers, &down)?;
    let (access, skipped) = &access.skipping(&down.iter().collect::<Vec<_>>());
    let held = Mutex::new(vec![ServerKeys::default(); servers.len()]);
    let keep = |index: usize, keys: &[&[u8]], uses: &[KeyUsage]| {
        let mut held = locked(&held);
        held[index]
            .keys
            .extend(keys.iter().zip(uses).map(|(&key, used)| Held {
                key: key.into(),
                idle: used.idle,
                cas: used.cas,
            }));
    };
    let (dumps, notes) = source.read(
        &|key| key,
        &servers,
        access,
        Some(sample),
        &mut watch,
        &keep,
    )?;
    let mut held = locked(&held);
    // `metadump all` can list a key twice, which is no second piece of evidence.
    for dumped in &dumps {
        let own = &mut held[dumped.index];
        own.keys.sort_unstable();
        own.keys.dedup_by(|a, b| a.key == b.key);
        own.aliases = aliases(&servers[dumped.index], dumped, access);
        own.items = dumped.items_if_sampled();
    }
    let read = Progress {
        keys: held.iter().map(|own| own.keys.len() as u64).sum(),
        finished: dumps.len(),
        servers: dumps.len(),
        expected: None,
    };
    let mut check_cancelled = || match watch(read) {
        ControlFlow::Continue(()) => Ok(()),
        ControlFlow::Break(()) => Err(Error::new(ErrorKind::Cancelled, "cancelled")),
    };
    let mut found = Detection::new(if dumps.iter().any(|dumped| dumped.problem.is_some()) {
        Findings::unchecked()
    } else {
        infer(&servers, &down, &held, &mut check_cancelled)?
    });
    found.checked = read.keys;
    found.warnings.extend_from_slice(skipped);
    found.warnings.extend(notes);
    for dumped in dumps {
        let server = servers[dumped.index].clone();
        found.warnings.extend(dumped.warning(&server));
        found.servers.push(ServerSample {
            server,
            checked: held[dumped.index].keys.len() as u64,
            sampled: dumped.sampled,
            problem: dumped.problem,
        });
    }
    Ok(found)
}

/// What discovery and connecting have shown of a server's host.
fn aliases(server: &Server, dumped: &DumpOutcome, access: &Access) -> Aliases {
    let node = access.node(server);
    let reached = || dumped.reached.map(|ip| ip.to_string());
    Aliases {
        name: node.map(|node| node.host.clone()),
        ip: node.map(|node| node.ip.clone()).or_else(reached),
    }
}

/// Those of `servers` at the addresses that `specs` give.
fn find_down(servers: &[Server], specs: &[String]) -> Result<Vec<Server>> {
    let mut down = Vec::new();
    for spec in specs {
        for wanted in parse_servers([spec])? {
            let here = |server: &&Server| server.address() == wanted.address();
            if !servers.iter().any(|server| here(&server)) {
                return Err(Error::invalid(format!(
                    "{wanted} is given as down but is not among the servers; list it there too"
                )));
            }
            down.extend(servers.iter().filter(here).cloned());
        }
    }
    if servers.iter().all(|server| down.contains(server)) {
        return Err(Error::invalid("every server is down; mark one up"));
    }
    Ok(down)
}
