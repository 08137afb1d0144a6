//! Cluster files in TOML or JSON, and twemproxy's YAML.

use std::path::{Path, PathBuf};

use toml_edit::{Array, DocumentMut, InlineTable, Value as Toml};

use super::failure::Failure;
use super::input::{Content, Node, Syntax, TextFile, at_line, culprit};
use crate::{Cluster, Error, ErrorKind, Result, Value, limits};

/// The cluster in the file at `path`. `pool` chooses among a twemproxy file's pools.
pub(super) fn read(path: &Path, pool: Option<&str>) -> Result<Cluster, Failure> {
    parse(&TextFile::read(path)?, path, pool)
}

pub(super) fn parse(file: &TextFile, path: &Path, pool: Option<&str>) -> Result<Cluster, Failure> {
    let syntax = Syntax::of_extension(path).unwrap_or_else(|| file.syntax_of_content());
    let root = file.parse(syntax)?;
    let Content::Table(mut fields) = root.content else {
        let cause = "not a cluster file; give a list of servers with --servers-file";
        return Err(at_line(&file.name, root.line, cause));
    };
    if syntax == Syntax::Yaml {
        fields = pool_fields(&file.name, choose_pool(&file.name, &fields, pool)?)?;
    } else if pool.is_some() {
        let cause = "only a twemproxy YAML has pools; leave --pool out";
        return Err(Failure::BadInput(format!("{}: {cause}", file.name)));
    }
    // All else is read in the client's terms, so no part of the file can be tried without it.
    fields.sort_by_key(|field| !field.name.eq_ignore_ascii_case("client"));
    build(&file.name, &Node::new(root.line, Content::Table(fields)))
}

fn build(name: &str, root: &Node) -> Result<Cluster, Failure> {
    let up_to = |mut leaves: usize| Cluster::from_stored(&root.value_up_to(&mut leaves));
    let leaves = root.leaves().count();
    up_to(leaves).map_err(|error| {
        // The search reads the file twenty times over, and no one line makes it too large.
        if error.kind() == ErrorKind::LimitExceeded && leaves > limits::SERVERS {
            return error.within(name).into();
        }
        let at = culprit(leaves, |kept| up_to(kept).is_err_and(|e| e == error));
        match at.and_then(|at| root.leaves().nth(at)) {
            Some(leaf) => at_line(name, leaf.line, error),
            None => error.within(name).into(),
        }
    })
}

fn choose_pool<'a>(
    name: &str,
    pools: &'a [Node],
    wanted: Option<&str>,
) -> Result<&'a Node, Failure> {
    if let Some(stray) = pools
        .iter()
        .find(|p| !matches!(p.content, Content::Table(_)))
    {
        let cause = "not a twemproxy pool; write a pool's name, and indent its settings below it";
        return Err(at_line(name, stray.line, cause));
    }
    let names: Vec<&str> = pools.iter().map(|pool| pool.name.as_str()).collect();
    let chosen = match (wanted, pools) {
        (_, []) => Err(Error::invalid("the file has no pool; add one")),
        (None, [only]) => Ok(only),
        (None, _) => Err(Error::invalid(format!(
            "the file has {} pools; choose one with --pool: {}",
            names.len(),
            names.join(", ")
        ))),
        (Some(wanted), _) => (pools.iter().find(|pool| pool.name == wanted))
            .ok_or_else(|| Error::unknown("pool", wanted, names)),
    };
    Ok(chosen.map_err(|error| error.within(name))?)
}

/// A pool as the fields of a cluster file.
fn pool_fields(name: &str, pool: &Node) -> Result<Vec<Node>, Failure> {
    let settings = pool.children().iter().cloned();
    let (mut fields, behaviors): (Vec<Node>, _) =
        settings.partition(|setting| setting.name.eq_ignore_ascii_case("servers"));
    if fields.is_empty() {
        let cause = "the pool has no \"servers\"; add them";
        return Err(at_line(name, pool.line, cause));
    }
    let field = |name, content| Node::new(pool.line, content).named(name, pool.line);
    fields.push(field("client", Content::Scalar("twemproxy".into())));
    fields.push(field("behaviors", Content::Table(behaviors)));
    Ok(fields)
}

/// A flag's value as a path for [`write()`], so that a bad one is refused before any work is done.
pub(super) fn path_to_write(path: PathBuf) -> Result<PathBuf, &'static str> {
    match Syntax::of_extension(&path) {
        Some(Syntax::Yaml) => Err("name the file .toml or .json"),
        _ => Ok(path),
    }
}

/// Writes a file that [`read`] makes the very same placement of: JSON if `path` says so, else TOML.
pub(super) fn write(path: &Path, cluster: &Cluster) -> Result<(), Failure> {
    let text = match Syntax::of_extension(path) {
        Some(Syntax::Json) => cluster.to_json().map(|json| json + "\n"),
        _ => to_toml(&cluster.to_stored()),
    };
    let place = format!("can't write {}", path.display());
    let text = text.map_err(|error| error.within(&place))?;
    std::fs::write(path, text).map_err(|error| Failure::BadInput(format!("{place}: {error}")))
}

pub(super) fn to_toml(stored: &Value) -> Result<String> {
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
        write(&path, cluster).ok()?;
        let read = read(&path, None).ok();
        std::fs::remove_file(path).unwrap();
        read
    }

    #[test]
    fn a_written_file_reads_back_exactly() -> Result<()> {
        let mut late = Cluster::builder()
            .servers(["Cache1:11211:3", "café #\"b"])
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
