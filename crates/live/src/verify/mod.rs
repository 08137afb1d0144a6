//! Is every key on the running servers where the configuration puts it?

mod counter;
mod deletion;
mod key_checker;
mod leftovers;
mod report;
mod spool;

use std::fmt;
use std::ops::ControlFlow;

use counter::KeyCounter;
use deletion::Deletion;
use key_checker::KeyChecker;
use report::Leniency;
pub use report::{MisplacedKey, ServerCheck, Verdict, Verification};
use shardhash_core::{Cluster, Error, Result, Server};

use super::key_list::KeySource;
use super::ownership::{TAKES_OTHERS_KEYS, takes_others_keys};
use super::{Access, Progress};
use crate::progress::OnProgress;

type OnMisplaced<'a> = Box<dyn FnMut(&Server, MisplacedKey) -> ControlFlow<()> + 'a>;

/// What [`verify`] reads. The default is every key, behind the configuration's own prefix.
///
/// A sample is enough to catch a wrong setting, and is quick on full servers:
///
/// ```
/// use shardhash::live::{Access, VerifyOptions, verify};
///
/// let access = Access::new();
/// # mod docs { include!(concat!(env!("CARGO_MANIFEST_DIR"), "/../../tests/docs/servers.rs")); }
/// # let access = docs::stand_ins(access, 1..=3);
/// let builder = shardhash::Cluster::builder().servers(["127.0.1.1", "127.0.1.2", "127.0.1.3"]);
/// let cluster = builder.behavior("ketama_weighted", true).build()?;
/// let found = verify(&cluster, &access, VerifyOptions::new().sample(50))?;
/// assert_eq!(found.checked, 3 * 50);
/// # Ok::<(), shardhash::Error>(())
/// ```
#[derive(Default)]
pub struct VerifyOptions<'a> {
    sample: Option<u64>,
    prefix: Option<Vec<u8>>,
    source: KeySource<'a>,
    keys_are_stored: bool,
    max_misplaced: Option<f64>,
    deletes_strays: bool,
    force: bool,
    is_dry_run: bool,
    watch: OnProgress<'a>,
    on_misplaced: Option<OnMisplaced<'a>>,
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
        (self.source, self.keys_are_stored) = (KeySource::list(keys), false);
        self
    }

    /// As [`keys`](Self::keys), for keys that are as the servers show them.
    #[must_use]
    pub fn stored_keys(mut self, keys: impl IntoIterator<Item: AsRef<[u8]>, IntoIter: 'a>) -> Self {
        (self.source, self.keys_are_stored) = (KeySource::list(keys), true);
        self
    }

    /// Passes while at most this fraction of the keys is misplaced, from 0 to 1. An empty server is
    /// then only a warning, since its keys would be misplaced elsewhere if no client used it.
    #[must_use]
    pub fn max_misplaced(mut self, share: f64) -> Self {
        self.max_misplaced = Some(share);
        self
    }

    /// **Deletes** the misplaced keys, once all are read. It refuses if so many of them are the copy
    /// in use that the configuration looks wrong, unless it is given `force`.
    #[must_use]
    pub fn delete_strays(mut self, force: bool) -> Self {
        (self.deletes_strays, self.force) = (true, force);
        self
    }

    /// Only finds out what [`delete_strays`](Self::delete_strays) would do.
    #[doc(hidden)]
    #[must_use]
    pub fn dry_run(mut self, is_dry_run: bool) -> Self {
        self.is_dry_run = is_dry_run;
        self
    }

    /// Calls `watch` on the calling thread many times a second. `Break` cancels the check.
    #[must_use]
    pub fn watch(mut self, watch: impl FnMut(Progress) -> ControlFlow<()> + 'a) -> Self {
        self.watch = OnProgress(Box::new(watch));
        self
    }

    /// Calls `take` on the calling thread with every misplaced key, and the server that has it.
    /// `Break` cancels the check. The reading never waits for it: keys that it has not taken yet
    /// are kept in a temporary file.
    ///
    /// ```
    /// use std::ops::ControlFlow;
    /// use shardhash::live::{Access, VerifyOptions, verify};
    ///
    /// let access = Access::new();
    /// # mod docs { include!(concat!(env!("CARGO_MANIFEST_DIR"), "/../../tests/docs/servers.rs")); }
    /// # let access = docs::stand_ins(access, 1..=3);
    /// // The servers were filled with `ketama_weighted`, and this leaves it out.
    /// let cluster = shardhash::Cluster::new(["127.0.1.1", "127.0.1.2", "127.0.1.3"])?;
    /// let mut keys = Vec::new();
    /// let options = VerifyOptions::new().on_misplaced(|_server, misplaced| {
    ///     keys.push(misplaced.key);
    ///     ControlFlow::Continue(())
    /// });
    /// assert_eq!(verify(&cluster, &access, options)?.misplaced, keys.len() as u64);
    /// assert!(keys.contains(&b"user:1".to_vec()));
    /// # Ok::<(), shardhash::Error>(())
    /// ```
    #[must_use]
    pub fn on_misplaced(
        mut self,
        take: impl FnMut(&Server, MisplacedKey) -> ControlFlow<()> + 'a,
    ) -> Self {
        self.on_misplaced = Some(Box::new(take));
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
/// ```
/// use shardhash::live::{Access, Verdict, VerifyOptions, verify};
///
/// let access = Access::new();
/// # mod docs { include!(concat!(env!("CARGO_MANIFEST_DIR"), "/../../tests/docs/servers.rs")); }
/// # let access = docs::stand_ins(access, 1..=3);
/// let builder = shardhash::Cluster::builder().servers(["127.0.1.1", "127.0.1.2", "127.0.1.3"]);
/// let cluster = builder.behavior("ketama_weighted", true).build()?;
/// let found = verify(&cluster, &access, VerifyOptions::new())?;
/// assert_eq!(found.verdict, Verdict::Pass, "{found}");
/// # Ok::<(), shardhash::Error>(())
/// ```
///
/// # Errors
/// The cluster has no server up or places keys at random, an option doesn't fit it, the temporary
/// file can't be written, or the check was cancelled. A server that can't be read is not an error:
/// see [`ServerCheck::problem`].
pub fn verify(cluster: &Cluster, access: &Access, options: VerifyOptions) -> Result<Verification> {
    if let Some(share) = options
        .max_misplaced
        .filter(|share| !(0.0..=1.0).contains(share))
    {
        let message = format!("bad max_misplaced {share}; give a fraction from 0 to 1");
        return Err(Error::invalid(message));
    }
    let key_checker = KeyChecker::new(cluster, options.prefix)?;
    let (access, skipped) = &access.skipping(&cluster.down());
    let servers = cluster.servers();
    let mut on_misplaced = options.on_misplaced;
    let counter = KeyCounter::new(
        cluster,
        &key_checker,
        on_misplaced.is_some(),
        options.deletes_strays,
    );
    let mut watch = options.watch.0;
    let mut failure = None;
    // It is called once more after the last server's last key, so none is left behind.
    let mut list_and_watch = |progress| {
        if let Some(take) = &mut on_misplaced {
            let next = || {
                counter.take_strays().unwrap_or_else(|error| {
                    failure = Some(error);
                    None
                })
            };
            for chunk in std::iter::from_fn(next) {
                for stray in chunk.strays() {
                    take(&servers[stray.holder], counter.described(&stray))?;
                }
                watch(progress)?;
            }
        }
        match failure {
            Some(_) => ControlFlow::Break(()),
            None => watch(progress),
        }
    };
    let count = |index, keys: &[&[u8]], uses: &[_]| counter.add(index, keys, uses);
    if options.source.is_list() && !options.keys_are_stored {
        cluster.check_takes_keys()?;
    }
    let stored = |key: Vec<u8>| match options.keys_are_stored {
        true => key,
        false => key_checker.stored(&key),
    };
    let (source, sample) = (options.source, options.sample);
    let read = source.read(
        &stored,
        servers,
        access,
        sample,
        &mut list_and_watch,
        &count,
    );
    let (dumps, notes) = failure.map_or(read, Err)?;
    let mut totals = counter.totals(dumps);
    let mut leniency = Leniency {
        max_misplaced: options.max_misplaced,
        ..Leniency::default()
    };
    if let Some(doomed) = counter.doomed() {
        let job = Deletion {
            servers,
            access,
            key_checker: &key_checker,
            force: options.force,
            is_dry_run: options.is_dry_run,
        };
        leniency.deletion = job.run(doomed, &mut totals, &mut watch)?;
    }
    let mut found = Verification::new(&key_checker, access, totals, leniency);
    found.warnings.extend_from_slice(skipped);
    found.warnings.extend(notes);
    if options.deletes_strays && takes_others_keys(cluster) {
        found.warnings.push(TAKES_OTHERS_KEYS.to_owned());
    }
    found.warnings.extend(cluster.key_warning(&[]));
    Ok(found)
}
