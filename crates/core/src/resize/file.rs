//! The resize file: a stage, and the two clusters as cluster files have them.

use std::path::Path;

use super::{Resize, Side};
use crate::client::format::DecodedFile;
use crate::cluster::stored::check_format;
use crate::cluster::stored::fields::{fields, pairs};
use crate::config::{TextFile, at_line, culprit, load, save};
use crate::value::node::{Content, Node};
use crate::{Error, Result, Value};

const FORMAT: i64 = 1;
const FIELDS: [&str; 6] = [
    "format",
    "stage",
    "old",
    "new",
    "old_addresses",
    "new_addresses",
];

impl Resize {
    /// Reads a resize file in TOML, JSON or YAML.
    ///
    /// ```
    /// # let path = std::env::temp_dir().join(format!("resize-{}.toml", std::process::id()));
    /// std::fs::write(&path, r#"
    /// stage = "read-old"
    /// old.servers = ["cache1", "cache2"]
    /// new.servers = ["cache1", "cache2", "cache3"]
    /// "#)?;
    /// assert_eq!(shardhash::Resize::from_file(&path)?.servers().len(), 3);
    /// # std::fs::remove_file(path)?;
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// As [`Cluster::from_file`](crate::Cluster::from_file) and [`new`](Self::new).
    pub fn from_file(path: impl AsRef<Path>) -> Result<Self> {
        let file = TextFile::read(path.as_ref())?;
        Self::from_tree(&file, &file.parse(file.syntax())?)
    }

    /// The resize in the bytes of a file, or the cluster in those of any other that is known.
    #[doc(hidden)]
    pub fn from_any_file(name: &str, bytes: &[u8]) -> Result<Self> {
        let file = TextFile::from_reader(name.to_owned(), bytes)?;
        let is_stage =
            |node: &Node| node.name.eq_ignore_ascii_case("stage") && node.text().is_some();
        match file.parse(file.syntax()) {
            Ok(root) if root.children().iter().any(is_stage) => Self::from_tree(&file, &root),
            _ => Ok(Self::of_one(&load::cluster(&file, None)?)),
        }
    }

    fn from_tree(file: &TextFile, root: &Node) -> Result<Self> {
        let child =
            |name| (root.children().iter()).find(|node| node.name.eq_ignore_ascii_case(name));
        let blame =
            |name| move |error| at_line(&file.name, child(name).unwrap_or(root).line, error);
        let missing = |name| {
            let fix = "a resize file has a stage, and the clusters as the tables old and new";
            blame(name)(Error::invalid(format!("{name} is missing; {fix}")))
        };
        let stored = load::value(root);
        check_format(&stored, FORMAT).map_err(blame("format"))?;
        let [_, stage, _, _, old_addresses, new_addresses] = fields(&stored, FIELDS)
            .map_err(|error| at_entry(file, root, error, |first| fields(first, FIELDS).err()))?;
        let stage = stage.read(|stage| stage.text()?.parse());
        let stage = stage
            .map_err(blame("stage"))?
            .ok_or_else(|| missing("stage"))?;
        let [old, new] =
            ["old", "new"].map(|name| match child(name).map(|n| (n.line, &n.content)) {
                Some((line, Content::Table(fields))) => load::of_fields(file, line, fields.clone()),
                Some(_) => Err(blame(name)(Error::invalid(format!(
                    "{name} is no cluster; give a table with its servers, as in a cluster file"
                )))),
                None => Err(missing(name)),
            });
        let mut resize = Self::new(&old?, &new?, stage).map_err(|e| e.within(&file.name))?;
        for (side, name, addresses) in [
            (Side::Old, FIELDS[4], old_addresses),
            (Side::New, FIELDS[5], new_addresses),
        ] {
            let give = |table: &Value| {
                let texts = pairs(table)?
                    .iter()
                    .map(|(name, at)| Ok((name, at.text()?)));
                (resize.clone()).with_addresses(side, texts.collect::<Result<Vec<_>>>()?)
            };
            let given = addresses.read(give).map_err(|error| {
                let fault = |first: &Value| Some(give(first).err()?.within(name));
                at_entry(file, child(name).unwrap_or(root), error, fault)
            });
            resize = given?.unwrap_or(resize);
        }
        Ok(resize)
    }

    /// Writes a resize file, in the way that [`Cluster::save`](crate::Cluster::save) writes its own.
    ///
    /// ```
    /// use shardhash::{Cluster, Resize, Stage};
    ///
    /// # let path = std::env::temp_dir().join(format!("resize-{}.json", std::process::id()));
    /// Resize::new(&Cluster::new(["a"])?, &Cluster::new(["b"])?, Stage::ReadOld)?.save(&path)?;
    /// assert_eq!(Resize::from_file(&path)?.stage(), Stage::ReadOld);
    /// # std::fs::remove_file(path)?;
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// As [`Cluster::save`](crate::Cluster::save).
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        save::write(path.as_ref(), || self.to_stored(), save::to_toml)
    }

    /// The text of a JSON resize file.
    #[doc(hidden)]
    pub fn to_json(&self) -> Result<String> {
        crate::cluster::stored::to_json(&self.to_stored()?)
    }

    fn to_stored(&self) -> Result<Value> {
        let mut values = vec![FORMAT.into(), self.stage.name().into()];
        for side in &self.sides {
            values.push(side.cluster.to_saved()?);
        }
        for side in &self.sides {
            let pairs =
                (side.addresses.iter()).map(|(name, at)| (name.clone(), at.to_string().into()));
            values.push(Value::Map(pairs.collect()));
        }
        let fields = FIELDS.map(str::to_owned).into_iter().zip(values);
        let is_set = |(_, value): &(_, Value)| *value != Value::Map(Vec::new());
        Ok(Value::Map(fields.filter(is_set).collect()))
    }
}

/// Puts before `error` the line of the entry to blame. `fault` tries the table's first entries.
fn at_entry(
    file: &TextFile,
    table: &Node,
    error: Error,
    fault: impl Fn(&Value) -> Option<Error>,
) -> Error {
    let entries = table.children();
    let fails_alike = |count: usize| {
        let first = (entries[..count].iter()).map(|entry| (entry.name.clone(), load::value(entry)));
        fault(&Value::Map(first.collect())).as_ref() == Some(&error)
    };
    let at = culprit(entries.len(), fails_alike);
    at_line(&file.name, at.map_or(table, |at| &entries[at]).line, error)
}
