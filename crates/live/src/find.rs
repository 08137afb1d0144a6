//! Why is this value stale? Every copy of one key, and the one that the client gets.

use std::collections::HashMap;
use std::fmt;
use std::ops::ControlFlow;
use std::sync::atomic::AtomicBool;

use shardhash_core::{Cluster, Error, Result, Server};

use crate::metadump::shown;
use crate::moving::copies::Holder;
use crate::progress::OnProgress;
use crate::{Access, Problem, Progress, workers};

/// How [`find`] takes its key, and what it does with the copies.
#[derive(Default)]
pub struct FindOptions<'a> {
    is_stored: bool,
    deletes_strays: bool,
    watch: OnProgress<'a>,
}

impl<'a> FindOptions<'a> {
    /// The key is the application's, and nothing is changed.
    pub fn new() -> Self {
        Self::default()
    }

    /// The key is as the servers show it, prefix and all.
    #[must_use]
    pub fn stored(mut self) -> Self {
        self.is_stored = true;
        self
    }

    /// **Deletes** the copies that the client would never read.
    #[must_use]
    pub fn delete_strays(mut self) -> Self {
        self.deletes_strays = true;
        self
    }

    /// Calls `watch` on the calling thread many times a second. `Break` cancels the work.
    #[must_use]
    pub fn watch(mut self, watch: impl FnMut(Progress) -> ControlFlow<()> + 'a) -> Self {
        self.watch = OnProgress(Box::new(watch));
        self
    }
}

impl fmt::Debug for FindOptions<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("FindOptions")
            .field("is_stored", &self.is_stored)
            .field("deletes_strays", &self.deletes_strays)
            .finish_non_exhaustive()
    }
}

/// What [`find`] found. It prints as a sentence, and holds no value.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
#[must_use]
pub struct Finding {
    /// The key as it is stored.
    #[serde(flatten, serialize_with = "shardhash_core::report::key")]
    pub key: Vec<u8>,
    /// The server that the client asks for it.
    pub owner: Server,
    /// One for each server that has it, in the cluster's order.
    pub copies: Vec<KeyCopy>,
    /// Whether all the copies have one value; `None` with fewer than two.
    pub equal: Option<bool>,
    /// The servers that could not be asked, or would not delete.
    pub problems: Vec<ServerFailure>,
    /// What weakens the result.
    pub warnings: Vec<String>,
}

/// One server's copy of a key.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct KeyCopy {
    /// The server that has it.
    pub server: Server,
    /// Whether this is the copy that the client gets.
    pub is_owner: bool,
    /// Whether the client neither reads nor updates it, as it would a replica.
    pub is_stray: bool,
    /// The length of its value.
    pub bytes: u64,
    /// The seconds that it has left; `None` if it never expires.
    pub ttl: Option<u64>,
    /// The seconds since it was last read or written, at most, if the server tells.
    pub idle: Option<u64>,
    /// Copies with equal values and flags have the same number. They count from 1.
    pub variant: usize,
    /// Whether it has now been deleted.
    pub deleted: bool,
}

/// A server that failed, and why.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct ServerFailure {
    /// The server, as the cluster names it.
    pub server: Server,
    /// The cause and the fix.
    pub problem: Problem,
}

/// Asks every server of the cluster for one key, without making it look used. A server that is
/// marked down is skipped, with a warning.
///
/// ```no_run
/// use shardhash::live::{Access, FindOptions, find};
///
/// let cluster = shardhash::Cluster::new(["127.0.1.1", "127.0.1.2", "127.0.1.3"])?;
/// let found = find(&cluster, &Access::new(), "user:1", FindOptions::new())?;
/// println!("{} copies: {found}", found.copies.len());
/// # Ok::<(), shardhash::Error>(())
/// ```
///
/// # Errors
/// The cluster has no place for the key, it looks like another client's, no server could store it,
/// or the work was cancelled. A server that can't be asked is not an error: see
/// [`Finding::problems`].
pub fn find(
    cluster: &Cluster,
    access: &Access,
    key: impl AsRef<[u8]>,
    options: FindOptions,
) -> Result<Finding> {
    find_bytes(cluster, access, key.as_ref(), options)
}

fn find_bytes(
    cluster: &Cluster,
    access: &Access,
    key: &[u8],
    options: FindOptions,
) -> Result<Finding> {
    let (servers, storage) = (cluster.servers(), cluster.storage());
    let (owner, key) = match options.is_stored {
        true => (cluster.index_stored(key)?, key.to_vec()),
        false => (
            cluster.index(key)?,
            storage.stored(cluster.placement(), key),
        ),
    };
    if options.is_stored && storage.lacks_version(&key) {
        let (key, start) = (shown(&key), storage.required_start().unwrap_or_default());
        return Err(Error::invalid(format!(
            "{key} doesn't start with {start}, so it is another client's; give the settings that \
             stored it"
        )));
    }
    if options.is_stored && options.deletes_strays && !storage.is_surely_own(&key) {
        let (key, prefix) = (shown(&key), shown(&storage.whole_prefix()));
        return Err(Error::invalid(format!(
            "{key} doesn't start with {prefix}, so it may be another client's; to delete its \
             strays, give the settings that stored it"
        )));
    }
    if !(1..=250).contains(&key.len()) {
        let (length, key) = (key.len(), shown(&key));
        return Err(Error::invalid(format!(
            "{key} has {length} bytes as stored, so no server can have it; give one of 1 to 250"
        )));
    }
    if cluster.is_random() {
        return Err(Error::invalid(
            "the random distribution puts a key on any server, so no copy is the owner's; give \
             the distribution that the keys should follow",
        ));
    }
    let given = key.strip_prefix(&storage.prefix[..]).unwrap_or(&key);
    let holders = Vec::from_iter(cluster.holder_indexes(given, owner));
    let (access, mut warnings) = access.skipping(&cluster.down());
    warnings.extend(cluster.key_warning(&[given]));
    let (distinct, cancelled) = (workers::distinct(servers, &access)?, AtomicBool::new(false));
    let mut watch = options.watch.0;
    let mut progress = |finished| watch(Progress::of_servers(finished, distinct.len()));
    let holder = |index: usize| Holder::new(&access, &servers[index], &cancelled);
    let items = workers::each(
        &distinct,
        &cancelled,
        |index| holder(index).inspect(&key),
        &mut progress,
    )?;

    let (mut copies, mut problems, mut digests) = (Vec::new(), Vec::new(), HashMap::new());
    let rows = distinct
        .iter()
        .map(|&index| servers[index].address())
        .zip(&items);
    let by_address = HashMap::<_, _>::from_iter(rows);
    let cas_at = |index: usize| {
        let item = by_address.get(&servers[index].address())?;
        Some(item.as_ref().ok()?.as_ref()?.cas)
    };
    for (&index, item) in distinct.iter().zip(&items) {
        let server = servers[index].clone();
        // A server under a second address shows its one copy twice.
        let is_at = |&other: &usize| {
            servers[other].machine() == server.machine()
                || (cas_at(other) == cas_at(index) && holder(other).may_be(&holder(index)))
        };
        let item = match item.clone() {
            Ok(Some(item)) => item,
            Ok(None) => continue,
            Err(problem) => {
                problems.push(ServerFailure { server, problem });
                continue;
            }
        };
        let next = digests.len() + 1;
        let variant = *digests.entry(item.digest).or_insert(next);
        let is_stray = !holders.iter().any(is_at);
        let deleted = (is_stray && options.deletes_strays).then(|| holder(index).delete(&[&key]));
        copies.push(KeyCopy {
            server: server.clone(),
            is_owner: is_at(&owner),
            is_stray,
            bytes: item.bytes as u64,
            ttl: item.lifetime,
            idle: item.idle,
            variant,
            deleted: deleted == Some(Ok(())),
        });
        problems.extend(
            deleted
                .and_then(Result::err)
                .map(|problem| ServerFailure { server, problem }),
        );
    }
    Ok(Finding {
        key,
        owner: servers[owner].clone(),
        equal: (copies.len() > 1).then_some(digests.len() == 1),
        copies,
        problems,
        warnings,
    })
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (key, owner) = (shown(&self.key), &self.owner);
        let own = self.copies.iter().find(|copy| copy.is_owner);
        let is_unasked = self
            .problems
            .iter()
            .any(|one| one.server.address() == owner.address());
        match own {
            Some(_) => write!(f, "the client gets {key} from {owner}"),
            None if is_unasked => write!(f, "the client looks for {key} on {owner}"),
            None => write!(f, "the client misses {key}, which {owner} doesn't have"),
        }?;
        let strays = self.copies.iter().filter(|copy| copy.is_stray);
        let differs = |copy: &&KeyCopy| own.is_some_and(|own| own.variant != copy.variant);
        let (count, different) = (
            strays.clone().count(),
            strays.clone().filter(differs).count(),
        );
        match count {
            0 if self.problems.is_empty() => write!(f, "; no server has a stray copy"),
            0 => Ok(()),
            1 => write!(f, "; 1 other server has a stray copy"),
            _ => write!(f, "; {count} other servers have stray copies"),
        }?;
        match (count, different) {
            _ if own.is_none() => Ok(()),
            (0, _) => Ok(()),
            (_, 0) => write!(f, " of the same value"),
            _ if count == different => write!(f, " of another value"),
            _ => write!(f, ", {different} of another value"),
        }?;
        match strays.filter(|copy| copy.deleted).count() {
            0 if count > 0 => write!(f, ", which a client with another configuration would get"),
            0 => Ok(()),
            deleted if deleted == count => write!(f, ", now deleted"),
            deleted => write!(f, ", {deleted} now deleted"),
        }?;
        if self
            .copies
            .iter()
            .filter(|copy| !copy.is_stray)
            .any(|copy| differs(&copy))
        {
            write!(f, "; a replica has another value")?;
        }
        match self.problems.len() {
            0 => Ok(()),
            failed => write!(f, "; {failed} of the servers failed"),
        }
    }
}
