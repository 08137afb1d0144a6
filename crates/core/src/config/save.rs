//! From a cluster to a cluster file.

use std::path::Path;

use toml_edit::{Array, DocumentMut, InlineTable, Value as Toml};

use super::size;
use super::text::syntax_of_extension;
use crate::cluster::stored::fields::pairs;
use crate::cluster::stored::to_json;
use crate::value::node::Syntax;
use crate::{Cluster, Error, Result, Value, atomic, limits};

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

/// Each table in `stored` gets a heading. They must come after its other fields.
pub(crate) fn to_toml_sections(stored: &Value) -> Result<String> {
    let section = |(name, value): &(String, Value)| match value {
        Value::Map(_) => Ok(format!("\n[{name}]\n{}", to_toml(value)?)),
        _ => Ok(format!("{name} = {}\n", toml_value(value)?)),
    };
    pairs(stored)?.iter().map(section).collect()
}

pub(crate) fn to_toml(stored: &Value) -> Result<String> {
    let mut document = DocumentMut::new();
    let fields = toml_value(stored)?;
    for (name, field) in fields.as_inline_table().into_iter().flatten() {
        let mut field = field.clone();
        if let Toml::Array(items) = &mut field {
            for item in items.iter_mut() {
                item.decor_mut().set_prefix("\n  ");
            }
            items.set_trailing_comma(true);
            items.set_trailing("\n");
        }
        document.insert(name, field.into());
    }
    Ok(document.to_string())
}

fn toml_value(value: &Value) -> Result<Toml> {
    let only_json =
        |what: &str| Error::invalid(format!("TOML can't hold {what}; name the file .json"));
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
