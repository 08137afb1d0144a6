//! From a cluster to a cluster file.

use std::collections::HashSet;
use std::path::Path;

use toml_edit::{Array, InlineTable, Key, Value as Toml};

use super::size;
use super::text::syntax_of_extension;
use crate::cluster::stored::fields::pairs;
use crate::cluster::stored::to_json;
use crate::value::node::Syntax;
use crate::{Cluster, Error, Result, Value, atomic, limits};

/// A dotted name is repeated for each entry below it, so a longer one gets its table on one line.
const LONGEST_DOTTED: usize = 64;

impl Cluster {
    /// Writes a cluster file, from which [`from_file`](Self::from_file) makes the very same
    /// placement: JSON if `path` ends in `.json` or `.jsonc`, and otherwise TOML.
    ///
    /// The file is replaced in one step and keeps its mode. A symbolic link is followed, and a
    /// device or pipe is written to.
    ///
    /// ```
    /// use shardhash::Cluster;
    ///
    /// # let path = std::env::temp_dir().join(format!("cluster-{}.toml", std::process::id()));
    /// let cluster = Cluster::builder().servers(["a", "b"]).behavior("ketama", true).build()?;
    /// cluster.save(&path)?;
    /// assert_eq!(Cluster::from_file(&path, None)?.diff(&cluster).moved, 0.0);
    /// # std::fs::remove_file(path)?;
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// As [`to_json`](Self::to_json), or `path` names YAML, or TOML can't hold a value, or the file
    /// can't be written ([`ErrorKind::Io`](crate::ErrorKind::Io)). The old file is then as it was.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        write(path.as_ref(), || self.to_saved(), to_toml)
    }

    /// [`save`](Self::save), with a `note` for whoever opens the file: a comment in TOML, and in
    /// JSON a field that is ignored on reading.
    #[doc(hidden)]
    pub fn save_with_note(&self, path: &Path, note: &str) -> Result<()> {
        let noted = || {
            let note = [("note".to_owned(), Value::from(note))];
            Ok(Value::Map([&note[..], pairs(&self.to_saved()?)?].concat()))
        };
        write(path, noted, |noted| {
            let (note, fields) = pairs(noted)?.split_at(1);
            let comment = note[0].1.text()?.replace(char::is_control, " ");
            Ok(format!(
                "# {comment}\n{}",
                to_toml(&Value::Map(fields.to_vec()))?
            ))
        })
    }
}

/// The text of the cluster's file in TOML.
pub fn toml_of(cluster: &Cluster) -> Result<String> {
    to_toml(&cluster.to_saved()?)
}

/// The syntax that a file of this name is saved in.
pub fn syntax_to_save(path: &Path) -> Result<Syntax> {
    match syntax_of_extension(path) {
        Some(Syntax::Json) => Ok(Syntax::Json),
        Some(Syntax::Toml) | None => Ok(Syntax::Toml),
        Some(_) => Err(Error::invalid("name the file .toml or .json")),
    }
}

/// Refuses what could not be read back, rather than put it in a good file's place.
pub(crate) fn write(
    path: &Path,
    stored: impl FnOnce() -> Result<Value>,
    to_toml: fn(&Value) -> Result<String>,
) -> Result<()> {
    let write = |syntax| {
        let stored = stored()?;
        // Whatever JSON can't store, TOML can't either.
        let json = to_json(&stored)?;
        let text = match syntax {
            Syntax::Json => json + "\n",
            _ => to_toml(&stored)?,
        };
        limits::check("bytes", text.len(), limits::FILE_BYTES)?;
        size::check(&text, syntax)?;
        atomic::write(path, text.as_bytes()).map_err(|error| Error::io(&error))
    };
    let saved = syntax_to_save(path).and_then(write);
    saved.map_err(|error| error.within(format_args!("can't write {}", path.display())))
}

/// One field, server or option a line, and a heading for each table and each step.
pub(crate) fn to_toml(stored: &Value) -> Result<String> {
    let mut text = String::new();
    push_section(&mut text, "", stored)?;
    Ok(text)
}

/// `path` is that of the section's heading, with a dot after it.
fn push_section(text: &mut String, path: &str, table: &Value) -> Result<()> {
    let is_table = |value: &Value| matches!(value, Value::Map(_));
    let is_steps = |name: &str, value: &Value| {
        name == "then" && value.list().is_ok_and(|steps| steps.iter().all(is_table))
    };
    let (headed, plain): (Vec<_>, Vec<_>) =
        (pairs(table)?.iter()).partition(|(name, value)| is_table(value) || is_steps(name, value));
    for (name, value) in plain {
        push_entry(text, name, value)?;
    }
    for (name, value) in headed {
        if let Value::List(steps) = value {
            for step in steps {
                *text += &format!("\n[[{path}{name}]]\n");
                push_entries(text, "", step)?;
            }
            continue;
        }
        *text += &format!("\n[{path}{name}]\n");
        match name.as_str() {
            "old" | "new" => push_section(text, &format!("{name}."), value)?,
            _ => push_entries(text, "", value)?,
        }
    }
    Ok(())
}

/// A table within gets dotted names. A heading would put it last, and the order of options counts.
fn push_entries(text: &mut String, path: &str, table: &Value) -> Result<()> {
    let mut seen = HashSet::new();
    for (name, value) in pairs(table)? {
        if !seen.insert(name) {
            return Err(only_json(&format!("{name} twice")));
        }
        let name = format!("{path}{}", Key::new(name).display_repr());
        match value {
            Value::Map(entries) if !entries.is_empty() && name.len() <= LONGEST_DOTTED => {
                push_entries(text, &format!("{name}."), value)?;
            }
            _ => push_entry(text, &name, value)?,
        }
    }
    Ok(())
}

fn push_entry(text: &mut String, name: &str, value: &Value) -> Result<()> {
    let mut toml = toml_value(value)?;
    // A list of numbers, such as a bucket map, can have many thousands.
    let is_of_numbers = |items: &Array| items.iter().all(|i| i.is_integer() || i.is_float());
    if let Some(items) = toml.as_array_mut().filter(|items| !is_of_numbers(items)) {
        for item in items.iter_mut() {
            item.decor_mut().set_prefix("\n  ");
        }
        items.set_trailing_comma(true);
        items.set_trailing("\n");
    }
    *text += &format!("{name} = {toml}\n");
    Ok(())
}

fn only_json(what: &str) -> Error {
    Error::invalid(format!("TOML can't hold {what}; name the file .json"))
}

fn toml_value(value: &Value) -> Result<Toml> {
    Ok(match value {
        Value::Bool(flag) => (*flag).into(),
        Value::Int(number) => (*number).into(),
        Value::Float(number) => (*number).into(),
        Value::Text(text) => text.into(),
        Value::Bytes(bytes) => value.text().map(Toml::from).unwrap_or_else(|_| {
            let numbers: Array = bytes.iter().copied().map(i64::from).collect();
            InlineTable::from_iter([(crate::value::BYTES, numbers)]).into()
        }),
        Value::List(items) => Toml::Array(items.iter().map(toml_value).collect::<Result<_>>()?),
        Value::Map(pairs) => {
            let mut table = InlineTable::new();
            for (name, value) in pairs {
                if table.insert(name, toml_value(value)?).is_some() {
                    return Err(only_json(&format!("{name} twice")));
                }
            }
            table.into()
        }
        Value::None | Value::Hash(_) => return Err(only_json(&format!("the value {value}"))),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn written_and_read(cluster: &Cluster, name: &str) -> Option<Cluster> {
        let path = std::env::temp_dir().join(format!("shardhash-{}-{name}", std::process::id()));
        cluster.save(&path).ok()?;
        let read = Cluster::from_file(&path, None).ok();
        std::fs::remove_file(path).unwrap();
        read
    }

    #[test]
    fn a_written_file_reads_back_exactly() -> Result<()> {
        let mut late = Cluster::builder()
            .servers(["Cache1:11211:3", "café#\"b"])
            .behaviors([("ketama", true), ("ketama_weighted", false)])
            .build()?;
        late.set_behavior("hash", "md5")?;
        let mut options = Cluster::from_options("--SERVER=a --HASH=CRC --SERVER=b/?2")?;
        options.set_behavior("namespace", "app#")?;
        let pool = Cluster::builder().client("twemproxy");
        let pool = pool
            .servers(["a:1:2 b"])
            .behavior("hash_tag", &b" \xff"[..]);
        for cluster in [late.client_clone(), options, pool.build()?] {
            for name in ["exact.toml", "exact.json", "exact"] {
                let read = written_and_read(&cluster, name).expect(name);
                assert_eq!(read.to_stored(), cluster.to_stored());
            }
        }
        Ok(())
    }

    #[test]
    fn only_json_holds_none() -> Result<()> {
        let dalli = Cluster::builder().client("dalli").servers(["a"]);
        let dalli = dalli.behavior("namespace", Value::None).build()?;
        assert!(written_and_read(&dalli, "none.toml").is_none());
        assert!(written_and_read(&dalli, "none.json").is_some());
        Ok(())
    }
}
