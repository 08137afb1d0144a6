//! The stored form of a cluster, as cluster files and pickles hold it.
//!
//! What a release wrote must open in every later one: see docs/cluster-files.md.

pub(crate) mod fields;
pub(crate) mod read;
mod write;

use super::Cluster;
use super::recipe::{Step, check_steps};
use crate::value::Plain;
use crate::{Error, Result, Value};

const FORMAT: i64 = 1;

const VNODES: &str = "vnodes";

/// The steps in `then` that are not tables of behaviors.
const CLONE: &str = "clone";
const ADD: &str = "add_servers";
const PUSH: &str = "push_servers";
const DOWN: &str = "mark_down";
const UP: &str = "mark_up";

impl Cluster {
    /// The cluster as a JSON cluster file, from which [`from_json`](Self::from_json) makes the
    /// very same placement.
    ///
    /// ```
    /// use shardhash::Cluster;
    ///
    /// let cluster = Cluster::new(["a", "b"])?;
    /// assert_eq!(Cluster::from_json(&cluster.to_json()?)?.servers(), cluster.servers());
    /// # Ok::<(), shardhash::Error>(())
    /// ```
    ///
    /// # Errors
    /// The cluster has been given a [`CustomHash`](crate::CustomHash), or its steps are past
    /// [`limits::STEPS`](crate::limits::STEPS).
    pub fn to_json(&self) -> Result<String> {
        to_json(&self.to_checked()?)
    }

    /// The stored form, unless it has more steps than can be read back.
    fn to_checked(&self) -> Result<Value> {
        let is_mark = |step: &&Step| matches!(step, Step::Mark(..));
        let marks = self.recipe.steps.iter().filter(is_mark).count();
        check_steps(self.state.work.saturating_add(marks))?;
        Ok(self.to_stored())
    }

    /// The stored form for a file, which must have a server.
    #[cfg(feature = "config")]
    pub(crate) fn to_saved(&self) -> Result<Value> {
        match self.servers() {
            [] => Err(self.no_server()),
            _ => self.to_checked(),
        }
    }

    /// Reads a JSON cluster file.
    ///
    /// ```
    /// let cluster = shardhash::Cluster::from_json(r#"{
    ///     "servers": ["127.0.1.1", "127.0.1.2", "127.0.1.3"],
    ///     "behaviors": {"hash": "crc"}
    /// }"#)?;
    /// assert_eq!(cluster.locate("foo")?.host(), "127.0.1.2");
    /// # Ok::<(), shardhash::Error>(())
    /// ```
    ///
    /// # Errors
    /// The text is not JSON, is in a newer format, or describes no valid cluster.
    pub fn from_json(json: &str) -> Result<Self> {
        let Plain(stored) = serde_json::from_str(json)
            .map_err(|error| Error::invalid(format!("not valid JSON: {error}")))?;
        Self::from_stored(&stored)
    }
}

pub(crate) fn to_json(stored: &Value) -> Result<String> {
    serde_json::to_string_pretty(&Plain(stored)).map_err(|error| Error::invalid(error.to_string()))
}

/// Comes first, since a newer format may have fields that this release would call unknown.
pub(crate) fn check_format(stored: &Value, known: i64) -> Result<()> {
    let format = fields::pairs(stored)?
        .iter()
        .find(|(name, _)| name.eq_ignore_ascii_case("format"));
    match format {
        Some((_, format)) if format.int() != Ok(known) => Err(Error::invalid(format!(
            "unknown format {format}; this release reads format {known}, so upgrade shardhash"
        ))),
        _ => Ok(()),
    }
}
