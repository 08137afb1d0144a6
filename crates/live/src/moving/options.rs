//! What a caller can choose.

use std::fmt;
use std::ops::ControlFlow;
use std::path::PathBuf;

use crate::Progress;
use crate::progress::OnProgress;

/// How [`warm`](super::warm), [`finish_warm`](super::finish_warm) and [`sweep`](super::sweep)
/// work. The default is a dry run over every key.
///
/// ```
/// use shardhash::live::{Access, MoveOptions, warm};
///
/// let access = Access::new();
/// # mod docs { include!(concat!(env!("CARGO_MANIFEST_DIR"), "/../../tests/docs/servers.rs")); }
/// # let access = docs::stand_ins(access, 1..=4);
/// let builder = shardhash::Cluster::builder().servers(["127.0.1.1", "127.0.1.2", "127.0.1.3"]);
/// let old = builder.behavior("ketama_weighted", true).build()?;
/// let new = old.changed(&shardhash::Change::new().add_server("127.0.1.4"))?;
/// // Only one application's keys, and gently. Without `apply`, nothing is written.
/// let options = MoveOptions::new().prefix("session:").byte_rate(20_000_000);
/// let plan = warm(&old, &new, &access, options)?;
/// assert_eq!((plan.applied, plan.copied, plan.skipped), (false, 0, 300));
/// # Ok::<(), shardhash::Error>(())
/// ```
#[derive(Default)]
pub struct MoveOptions<'a> {
    pub(super) apply: bool,
    pub(super) force: bool,
    pub(super) journal: Option<PathBuf>,
    pub(super) prefix: Option<Vec<u8>>,
    pub(super) rate: Option<u64>,
    pub(super) byte_rate: Option<u64>,
    pub(super) watch: OnProgress<'a>,
}

impl<'a> MoveOptions<'a> {
    /// A dry run over every key.
    pub fn new() -> Self {
        Self::default()
    }

    /// Whether to write to the servers and the journal.
    #[must_use]
    pub fn apply(mut self, apply: bool) -> Self {
        self.apply = apply;
        self
    }

    /// Whether a sweep goes on although its keys are still in use. A warm has no use for it.
    #[must_use]
    pub fn force(mut self, force: bool) -> Self {
        self.force = force;
        self
    }

    /// The file that accounts for the copies. A sweep checks them once more, and is recorded in it.
    #[must_use]
    pub fn journal(mut self, path: impl Into<PathBuf>) -> Self {
        self.journal = Some(path.into());
        self
    }

    /// Leaves alone every key that doesn't start with this, as the servers show it. Under a
    /// Django `KEY_FUNCTION`, nothing is written without one; an empty one takes every key.
    #[must_use]
    pub fn prefix(mut self, prefix: impl AsRef<[u8]>) -> Self {
        self.prefix = Some(prefix.as_ref().to_vec());
        self
    }

    /// The most keys to work on in a second, over all servers.
    #[must_use]
    pub fn rate(mut self, keys: u64) -> Self {
        self.rate = Some(keys);
        self
    }

    /// The most bytes to copy in a second, over all servers.
    #[must_use]
    pub fn byte_rate(mut self, bytes: u64) -> Self {
        self.byte_rate = Some(bytes);
        self
    }

    /// Calls `watch` on the calling thread many times a second. `Break` cancels the work. Its
    /// counts start again at each stage.
    #[must_use]
    pub fn watch(mut self, watch: impl FnMut(Progress) -> ControlFlow<()> + 'a) -> Self {
        self.watch = OnProgress(Box::new(watch));
        self
    }

    pub(super) fn wanted_prefix(&self) -> &[u8] {
        self.prefix.as_deref().unwrap_or_default()
    }
}

impl fmt::Debug for MoveOptions<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("MoveOptions")
            .field("apply", &self.apply)
            .field("force", &self.force)
            .field("journal", &self.journal)
            .field("prefix", &self.prefix)
            .finish_non_exhaustive()
    }
}
