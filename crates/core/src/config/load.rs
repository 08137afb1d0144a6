//! From a cluster file, or a pool of a client's own file, to a cluster.

use std::path::Path;

use super::wording::{self, Wording};
use super::{TextFile, at_line, culprit, foreign};
use crate::client::ClientId;
use crate::client::format::{ConfigFormat, DecodedFile, FilePool, Recognition};
use crate::cluster::stored::read::FIELDS;
use crate::value::node::{Content, Node};
use crate::value::table_or_bytes;
use crate::{Cluster, Error, ErrorKind, Result, Value, limits, sort};

impl Cluster {
    /// Reads any file that the command's `--config` does: a cluster file in TOML, JSON or YAML,
    /// or a client's own configuration. `pool` chooses among the pools of one that has several.
    ///
    /// ```
    /// # let path = std::env::temp_dir().join(format!("nutcracker-{}.yml", std::process::id()));
    /// std::fs::write(&path, "
    /// sessions:
    ///   listen: 127.0.0.1:22121
    ///   servers: [127.0.1.1:11211:1, 127.0.1.2:11211:1]
    /// ")?;
    /// let cluster = shardhash::Cluster::from_file(&path, Some("sessions"))?;
    /// assert_eq!((cluster.client().as_str(), cluster.servers().len()), ("twemproxy", 2));
    /// # std::fs::remove_file(path)?;
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// The file can't be read ([`ErrorKind::Io`]), or describes no valid cluster. The message names
    /// the file, and the line if one is to blame.
    pub fn from_file(path: impl AsRef<Path>, pool: Option<&str>) -> Result<Self> {
        from_file(path.as_ref(), pool, &wording::RUST)
    }

    /// [`from_file`](Self::from_file), with Python's names in its errors.
    #[doc(hidden)]
    pub fn from_file_for_python(path: &Path, pool: Option<&str>) -> Result<Self> {
        from_file(path, pool, &wording::PYTHON)
    }
}

/// [`Cluster::from_file`], with a face's words in its errors.
pub fn from_file(path: &Path, pool: Option<&str>, wording: &'static Wording) -> Result<Cluster> {
    let mut file = TextFile::read(path)?;
    file.wording = wording;
    cluster(&file, pool)
}

/// The client whose own file this is, and its format.
type Format = (&'static str, &'static ConfigFormat);

/// The format that takes the file, and why. A cluster file has none, whatever its name.
pub fn format_of(file: &TextFile) -> Option<(Recognition, Format)> {
    let claims = ClientId::formats()
        .filter_map(|(client, format)| Some(((format.recognise)(file)?, (client, format))));
    // Among equals, the first in the registry.
    let strongest = claims.min_by_key(|claim| std::cmp::Reverse(claim.0));
    let is_cluster_file = || (file.parse(file.syntax())).is_ok_and(|root| is_cluster(&root));
    strongest.filter(|claim| claim.0 == Recognition::Content || !is_cluster_file())
}

pub(super) fn is_field(name: &str) -> bool {
    FIELDS.iter().any(|field| field.eq_ignore_ascii_case(name))
}

/// Whether a parsed file was meant as a cluster file, however faulty.
pub(super) fn is_cluster(root: &Node) -> bool {
    let tells = |node: &Node| match node.name.to_ascii_lowercase().as_str() {
        "servers" | "behaviors" | "then" => true,
        "client" => node.text().is_some(),
        _ => false,
    };
    root.children().iter().any(tells)
}

/// The cluster in a file of any known format. `pool` chooses among several.
pub fn cluster(file: &TextFile, pool: Option<&str>) -> Result<Cluster> {
    let (recognition, format) = format_of(file).unzip();
    read(file, format, pool).map_err(|error| match recognition {
        Some(Recognition::Content) => error,
        _ => foreign::explained(file, error, recognition.is_some()),
    })
}

fn read(file: &TextFile, format: Option<Format>, pool: Option<&str>) -> Result<Cluster> {
    let (line, fields, doubt) = match format {
        Some((client, format)) => {
            let FilePool {
                line,
                fields,
                doubt,
                ..
            } = choose(file, (format.pools)(file)?, pool)?;
            let mut fields = fields?;
            if !fields.iter().any(|field| field.name == "client") {
                fields.push(Node::new(line, Content::Scalar(client.into())).named("client", line));
            }
            (line, fields, doubt)
        }
        None => {
            let root = file.parse(file.syntax())?;
            let Content::Table(fields) = root.content else {
                return Err(file.error_at(root.line, "the file has no named fields"));
            };
            if pool.is_some() {
                let cause = format!(
                    "a cluster file has no pools; leave {} out",
                    file.wording.pool
                );
                return Err(Error::invalid(cause).within(&file.name));
            }
            (root.line, fields, None)
        }
    };
    Ok(of_fields(file, line, fields)?.doubting(doubt))
}

/// The cluster whose fields start on `line`.
pub(crate) fn of_fields(file: &TextFile, line: usize, mut fields: Vec<Node>) -> Result<Cluster> {
    // All else is read in the client's terms, so no part of the file can be tried without it.
    sort::by_key(&mut fields, |field| {
        !field.name.eq_ignore_ascii_case("client")
    });
    let root = Node::new(line, Content::Table(fields));
    for node in root.descendants() {
        file.check_intact(node.line, &node.name)?;
        file.check_intact(node.line, node.text().unwrap_or_default())?;
    }
    build(&file.name, &root)
}

fn choose(file: &TextFile, mut pools: Vec<FilePool>, wanted: Option<&str>) -> Result<FilePool> {
    let names: Vec<&str> = pools.iter().map(|pool| pool.name.as_str()).collect();
    let chosen = match (wanted, names.len()) {
        (_, 0) => Err(Error::invalid("the file has no pool; add one")),
        (None, 1) => Ok(0),
        (None, count) => Err(Error::invalid(format!(
            "the file has {count} pools; choose one with {}: {}",
            file.wording.pool,
            names.join(", ")
        ))),
        (Some(wanted), _) => (names.iter().position(|&name| name == wanted))
            .ok_or_else(|| Error::unknown("pool", wanted, names)),
    };
    Ok(pools.swap_remove(chosen.map_err(|error| error.within(&file.name))?))
}

fn build(name: &str, root: &Node) -> Result<Cluster> {
    let up_to = |mut leaves: usize| Cluster::from_stored(&value_up_to(root, &mut leaves));
    let leaves = root.leaves().count();
    up_to(leaves).map_err(|error| {
        // The search reads the file twenty times over, and no one line makes it too large.
        if error.kind() == ErrorKind::LimitExceeded && leaves > limits::SERVERS {
            return error.within(name);
        }
        let at = culprit(leaves, |kept| up_to(kept).is_err_and(|e| e == error));
        match at.and_then(|at| root.leaves().nth(at)) {
            Some(leaf) => at_line(name, leaf.line, error),
            None => error.within(name),
        }
    })
}

pub(crate) fn value(node: &Node) -> Value {
    value_up_to(node, &mut { usize::MAX })
}

/// The node's value, as if the file ended after its first `leaves`, which are counted off.
fn value_up_to(node: &Node, leaves: &mut usize) -> Value {
    if node.children().is_empty() {
        *leaves = leaves.saturating_sub(1);
    }
    let kept = node.children().iter();
    let kept = kept.map_while(|child| (*leaves > 0).then(|| (child, value_up_to(child, leaves))));
    match &node.content {
        Content::Scalar(value) => value.clone(),
        Content::List(_) => Value::List(kept.map(|(_, value)| value).collect()),
        Content::Table(_) => {
            let pairs = kept.map(|(child, value)| (child.name.clone(), value));
            table_or_bytes(pairs.collect())
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pool_is_read_in_utf16_and_its_fault_has_a_line() {
        let text = "\u{feff}good:\n  servers: [a:1:2]\nbad:\n  servers:\n  - a:1:1\n  - b\n";
        let path = std::env::temp_dir().join(format!("shardhash-{}.yml", std::process::id()));
        let bytes = Vec::from_iter(text.encode_utf16().flat_map(u16::to_be_bytes));
        std::fs::write(&path, bytes).unwrap();
        let [good, bad] = ["good", "bad"].map(|pool| Cluster::from_file(&path, Some(pool)));
        std::fs::remove_file(&path).unwrap();
        assert_eq!(good.unwrap().servers()[0].weight(), 2);
        let place = format!("{}:6: ", path.display());
        assert!(bad.unwrap_err().to_string().starts_with(&place));
    }

    #[test]
    fn a_missing_file_has_the_systems_error() {
        let error = Cluster::from_file("no-such-file.toml", None).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Io);
        assert_eq!(error.raw_os_error(), Some(libc::ENOENT));
    }
}
