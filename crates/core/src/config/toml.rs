//! TOML.

use std::ops::Range;

use toml_edit::{Document, Item, TableLike, Value as Toml};

use super::{LineError, TextFile};
use crate::client::format::DecodedFile;
use crate::value::node::{Content, Node};

pub(super) fn parse(file: &TextFile) -> Result<Node, LineError> {
    // The error's own display would quote the line, which may hold a password.
    let document = Document::parse(file.text())
        .map_err(|error| (line(file, error.span()), error.message().to_owned()))?;
    Ok(Node::new(1, table(file, document.as_table())))
}

fn line(file: &TextFile, span: Option<Range<usize>>) -> usize {
    file.line_at(span.unwrap_or_default().start)
}

fn table(file: &TextFile, entries: &dyn TableLike) -> Content {
    let entry = |(name, item): (&str, &Item)| {
        let content = match item {
            Item::None => Content::Scalar(crate::Value::None),
            Item::Value(inner) => value(file, inner),
            Item::Table(inner) => table(file, inner),
            Item::ArrayOfTables(tables) => {
                let tables = tables.iter();
                let nodes = tables.map(|one| Node::new(line(file, one.span()), table(file, one)));
                Content::List(nodes.collect())
            }
        };
        let line = line(file, entries.key(name).and_then(|key| key.span()));
        Node::new(line, content).named(name, line)
    };
    Content::Table(entries.iter().map(entry).collect())
}

fn value(file: &TextFile, toml: &Toml) -> Content {
    Content::Scalar(match toml {
        Toml::String(text) => text.value().as_str().into(),
        Toml::Integer(number) => (*number.value()).into(),
        Toml::Float(number) => (*number.value()).into(),
        Toml::Boolean(flag) => (*flag.value()).into(),
        Toml::Datetime(time) => time.value().to_string().into(),
        Toml::InlineTable(entries) => return table(file, entries),
        Toml::Array(items) => {
            let node = |item: &Toml| Node::new(line(file, item.span()), value(file, item));
            return Content::List(items.iter().map(node).collect());
        }
    })
}
