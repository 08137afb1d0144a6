//! Is every key on the running servers where the configuration puts it?

mod judge;
mod report;

use std::fmt;
use std::ops::ControlFlow;
use std::sync::{Mutex, PoisonError};

use judge::Judge;
pub use report::{MisplacedKey, ServerCheck, Verdict, Verification};

use super::key_list::Source;
use super::{Access, Progress};
use crate::{Cluster, Result};

/// What [`verify`] reads. The default is every key, behind the configuration's own prefix.
#[derive(Default)]
pub struct VerifyOptions<'a> {
    sample: Option<u64>,
    prefix: Option<Vec<u8>>,
    source: Source<'a>,
    watch: Option<Box<dyn FnMut(Progress) -> ControlFlow<()> + 'a>>,
}

impl<'a> VerifyOptions<'a> {
    /// Every key, behind the configuration's own prefix.
    pub fn new() -> Self {
        Self::default()
    }

    /// Checks at most this many keys from each server.
    #[must_use]
    pub fn sample(mut self, keys: u64) -> Self {
        self.sample = Some(keys);
        self
    }

    /// What is stored before each key but not hashed, in place of the configuration's prefix.
    #[must_use]
    pub fn prefix(mut self, prefix: impl AsRef<[u8]>) -> Self {
        self.prefix = Some(prefix.as_ref().to_vec());
        self
    }

    /// Asks every server about these keys, in place of listing its own. They are the
    /// application's: the prefix and a framework's rewrite are applied to each.
    #[must_use]
    pub fn keys(mut self, keys: impl IntoIterator<Item: AsRef<[u8]>, IntoIter: 'a>) -> Self {
        self.source = Source::list(keys);
        self
    }

    /// Calls `watch` on the calling thread many times a second. `Break` cancels the check.
    #[must_use]
    pub fn watch(mut self, watch: impl FnMut(Progress) -> ControlFlow<()> + 'a) -> Self {
        self.watch = Some(Box::new(watch));
        self
    }
}

impl fmt::Debug for VerifyOptions<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("VerifyOptions")
            .field("sample", &self.sample)
            .field("prefix", &self.prefix)
            .finish_non_exhaustive()
    }
}

/// Lists the keys of all the cluster's servers, in parallel and changing nothing, and counts those
/// that are not where the cluster puts them. A server that is marked down is skipped, with a warning.
///
/// ```no_run
/// use shardhash::live::{Access, Verdict, VerifyOptions, verify};
///
/// let cluster = shardhash::Cluster::new(["127.0.0.1:11211", "127.0.0.1:11212"])?;
/// let found = verify(&cluster, &Access::new(), VerifyOptions::new().sample(10_000))?;
/// assert_eq!(found.verdict, Verdict::Pass, "{found}");
/// # Ok::<(), shardhash::Error>(())
/// ```
///
/// # Errors
/// The cluster has no server up or places keys at random, an option doesn't fit it, or the check
/// was cancelled. A server that can't be read is not an error: see [`ServerCheck::problem`].
pub fn verify(cluster: &Cluster, access: &Access, options: VerifyOptions) -> Result<Verification> {
    let judge = Judge::new(cluster, options.prefix)?;
    let (access, skipped) = &access.skipping(&cluster.down());
    let servers = cluster.servers();
    let checks = servers.iter().map(ServerCheck::new).map(Mutex::new);
    let checks: Vec<_> = checks.collect();
    let lock = |index: usize| checks[index].lock().unwrap_or_else(PoisonError::into_inner);
    let unwatched = Box::new(|_| ControlFlow::Continue(()));
    let mut watch = options.watch.unwrap_or(unwatched);
    let count = |index, keys: &[&[u8]], _: &[_]| judge.count(index, keys, &mut lock(index));
    let stored = |key: Vec<u8>| judge.stored(&key);
    let (dumps, notes) =
        options
            .source
            .read(&stored, servers, access, options.sample, &mut watch, &count)?;
    let read = dumps.into_iter().map(|dumped| {
        let check = lock(dumped.index).clone();
        (dumped, check)
    });
    let mut found = Verification::new(&judge, access, read.collect());
    found.warnings.extend_from_slice(skipped);
    found.warnings.extend(notes);
    Ok(found)
}
