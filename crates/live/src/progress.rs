//! Telling the caller how far the work has come, and letting it cancel.

use std::ops::ControlFlow;

/// How far the reading of the servers has come.
///
/// A watcher can draw a bar, or give the work up:
///
/// ```
/// use std::ops::ControlFlow;
/// use shardhash::live::{Access, Progress, VerifyOptions, verify};
///
/// let access = Access::new();
/// # mod docs { include!(concat!(env!("CARGO_MANIFEST_DIR"), "/../../tests/docs/servers.rs")); }
/// # let access = docs::stand_ins(access, 1..=3);
/// let builder = shardhash::Cluster::builder().servers(["127.0.1.1", "127.0.1.2", "127.0.1.3"]);
/// let cluster = builder.behavior("ketama_weighted", true).build()?;
/// let watch = |progress: Progress| {
///     eprintln!("{} keys, {} of {} servers", progress.keys, progress.finished, progress.servers);
///     match progress.keys {
///         ..1_000_000 => ControlFlow::Continue(()),
///         _ => ControlFlow::Break(()),
///     }
/// };
/// assert_eq!(verify(&cluster, &access, VerifyOptions::new().watch(watch))?.checked, 300);
/// # Ok::<(), shardhash::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// Keys read so far.
    pub keys: u64,
    /// Servers that are done with.
    pub finished: usize,
    /// Servers in all.
    pub servers: usize,
    /// About how many keys there are to read in all, once a server has told its count.
    pub expected: Option<u64>,
}

impl Progress {
    /// For work that reads no list of keys.
    pub(crate) fn of_servers(finished: usize, servers: usize) -> Self {
        Self {
            keys: 0,
            finished,
            servers,
            expected: None,
        }
    }
}

/// Called on the caller's own thread, many times a second. `Break` cancels the work.
pub(crate) type Watch<'a> = &'a mut dyn FnMut(Progress) -> ControlFlow<()>;

/// A [`Watch`] as options keep it. The default never cancels.
pub(crate) struct OnProgress<'a>(pub(crate) Box<dyn FnMut(Progress) -> ControlFlow<()> + 'a>);

impl Default for OnProgress<'_> {
    fn default() -> Self {
        Self(Box::new(|_| ControlFlow::Continue(())))
    }
}
