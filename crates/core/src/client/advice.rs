//! A trap in a configuration.

use std::fmt;

use super::ClientSpec;
use super::spec::{OptionRole, ValueKind};
use crate::{Server, Value};

/// An option's name and value, as `-b` takes them.
pub(crate) type Setting = (String, String);

/// Settings that together may end a trap. A fix is offered only once it has been tried and works.
pub(crate) type Fix = Vec<Setting>;

/// The code of the advice that an ejection ends while the server is still down.
pub const EJECTION_LAPSES: &str = "ejection_lapses";

/// The code of the warning that a down server's keys go somewhere outside the cluster.
pub(crate) const FAILS_OVER: &str = "fails_over";

/// The code of the warning that a router chooses the pool by the pool's own hash.
pub(crate) const SAME_HASH_TWICE: &str = "same_hash_twice";

/// An ejection of at least this many seconds is taken to hold: the few calls that fail when the
/// client tries the server again are then the price of noticing its return.
pub(super) const LASTING_SECONDS: u32 = 30;

/// What the advice that any client can get needs a setting for.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Goal {
    /// A hash of 32 good bits, which is the same on every machine.
    SoundHash,
    Ring,
    /// Keys leave a server that is down, and stay away.
    Ejection,
}

/// A trap in a configuration and the way out, from [`Cluster::advice`](crate::Cluster::advice).
///
/// ```
/// let cluster = shardhash::Cluster::new(["127.0.1.1:11211:1", "127.0.1.2:11211:3"])?;
/// let advice = &cluster.advice()[0];
/// assert_eq!(advice.code, "ignored_weights");
/// assert!(advice.mend.contains("ketama_weighted=true"));
/// # Ok::<(), shardhash::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "json", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Advice {
    /// For programs, such as `ignored_weights` or `ejection_lapses`. docs/balance.md lists them
    /// all, and later releases may add more.
    pub code: &'static str,
    /// What is wrong.
    pub message: String,
    /// What to do about it. Each setting in it is written `name=value`, as the client takes it.
    pub mend: String,
    /// The best first.
    #[cfg_attr(feature = "json", serde(skip))]
    pub(crate) fixes: Vec<Fix>,
    /// The sentence if one of them works, with `{}` for its settings.
    #[cfg_attr(feature = "json", serde(skip))]
    pub(crate) fix_template: &'static str,
    /// Keys that are ASCII are safe from the trap.
    #[cfg_attr(feature = "json", serde(skip))]
    #[doc(hidden)]
    pub spares_ascii: bool,
}

impl Advice {
    /// Neither sentence should name an option, since a framework may spell it otherwise.
    pub(crate) fn new(code: &'static str, message: impl Into<String>, fix: &str) -> Self {
        Self {
            code,
            message: message.into(),
            mend: fix.to_owned(),
            fixes: Vec::new(),
            fix_template: "",
            spares_ascii: false,
        }
    }

    pub(crate) fn fixed_by(self, fixes: Vec<Fix>, fix_template: &'static str) -> Self {
        Self {
            fixes,
            fix_template,
            ..self
        }
    }

    /// For a client that chooses among `servers` by chance. `fixes` give it a ring.
    pub(super) fn of_chance(servers: &[Server], fixes: Vec<Fix>) -> Option<Self> {
        let message = "The random distribution ignores the key, so a key has no server of its own \
            and most reads miss";
        let advice = Self::new("random", message, "Choose another distribution");
        (servers.len() > 1).then(|| advice.fixed_by(fixes, "Set {}"))
    }

    /// For an ejection that ends while the server is still down.
    pub(super) fn lapse(message: String, fixes: Vec<Fix>) -> Self {
        let fix = "Take a dead server off the list at once";
        Self::new(EJECTION_LAPSES, message, fix).fixed_by(fixes, "Set {}")
    }

    /// For a client that tries an ejected server with its user's calls, every so many `seconds`.
    pub(super) fn brief_ejection(seconds: f64, fixes: Vec<Fix>) -> Option<Self> {
        (seconds < f64::from(LASTING_SECONDS)).then(|| {
            let message = format!(
                "An ejection lasts only about {seconds} s: each time it ends, keys go back to \
                 the dead server, and fail until it is ejected again"
            );
            Self::lapse(message, fixes)
        })
    }

    /// [`brief_ejection`](Self::brief_ejection), where the option `name` says how long.
    pub(super) fn of_retry_timer(name: &str, given: &Value, per_second: u32) -> Option<Self> {
        let time = match given {
            Value::Float(time) => *time,
            _ => given.digits().ok()?.trim().parse().ok()?,
        };
        let lasting = (name.to_owned(), (LASTING_SECONDS * per_second).to_string());
        Self::brief_ejection(time / f64::from(per_second), vec![vec![lasting]])
    }
}

impl ClientSpec {
    /// The fixes for `goal` that the options' roles and choices hint at.
    pub(crate) fn likely_fixes(&self, goal: Goal) -> Vec<Fix> {
        let (role, hints): (_, &[&str]) = match goal {
            Goal::SoundHash => (OptionRole::Placement, &["md5"]),
            Goal::Ring => (OptionRole::Placement, &["ketama", "consistent"]),
            Goal::Ejection => (OptionRole::Ejects, &[""]),
        };
        let mut fixes = Vec::new();
        for option in (self.options)().into_iter().filter(|o| o.role == role) {
            let mut values = match option.takes {
                ValueKind::OneOf(choices) => choices(),
                ValueKind::Flag => vec!["true"],
                _ => continue,
            };
            values.retain(|value| hints.iter().any(|hint| value.to_lowercase().contains(hint)));
            let fix = |value: &str| vec![(option.name.to_owned(), value.to_owned())];
            fixes.extend(values.into_iter().map(fix));
        }
        fixes
    }
}

impl fmt::Display for Advice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}. {}.", self.message, self.mend)
    }
}
