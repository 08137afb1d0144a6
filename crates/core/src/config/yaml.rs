//! YAML, in which every scalar is text: its reader knows which are numbers.

use std::collections::{HashMap, HashSet};

use saphyr_parser::{Event, Parser, ScalarStyle, StrInput};
use shardhash_placement::error::quoted;

use super::LineError;
use crate::value::node::{Content, Node};
use crate::{Value, limits};

const DEEPEST: usize = 16;
const NULLS: [&str; 5] = ["", "~", "null", "Null", "NULL"];
const MERGE: &str = "<<";

pub(super) fn parse(text: &str) -> Result<Node, LineError> {
    let mut reader = Reader {
        events: Parser::new_from_str(text),
        anchors: HashMap::new(),
        copied_bytes: 0,
    };
    let root = reader.node(0)?;
    if let Some(second) = reader.node(0)?.filter(|second| !is_null(second)) {
        return Err((second.line, "a second document starts; keep one".to_owned()));
    }
    Ok(root.unwrap_or(Node::new(1, Content::Table(Vec::new()))))
}

fn is_null(node: &Node) -> bool {
    matches!(node.content, Content::Scalar(Value::None))
}

struct Reader<'a> {
    events: Parser<'a, StrInput<'a>>,
    anchors: HashMap<usize, Node>,
    copied_bytes: usize,
}

impl Reader<'_> {
    /// The next node, or none at the end of a list, a table or the file.
    fn node(&mut self, depth: usize) -> Result<Option<Node>, LineError> {
        let frames = |event: &Event| {
            use Event::{DocumentEnd, DocumentStart, StreamStart};
            matches!(event, StreamStart | DocumentStart(_) | DocumentEnd)
        };
        let mut events = self.events.by_ref();
        let next = Iterator::find(&mut events, |next| !matches!(next, Ok((e, _)) if frames(e)));
        let next = next.transpose();
        let next = next.map_err(|error| (error.marker().line(), error.info().to_owned()))?;
        let Some((event, span)) = next else {
            return Ok(None);
        };
        let line = span.start.line();
        check_depth(depth, line)?;
        let (anchor, content) = match event {
            Event::Scalar(text, ScalarStyle::Plain, anchor, _) if NULLS.contains(&&*text) => {
                (anchor, Content::Scalar(Value::None))
            }
            Event::Scalar(text, _, anchor, _) => (anchor, Content::Scalar(text.as_ref().into())),
            Event::SequenceStart(anchor, _) => {
                let items = std::iter::from_fn(|| self.node(depth + 1).transpose());
                (anchor, Content::List(items.collect::<Result<_, _>>()?))
            }
            Event::MappingStart(anchor, _) => (anchor, Content::Table(self.entries(depth + 1)?)),
            Event::Alias(anchor) => {
                let node = self.anchors.get(&anchor);
                let node = node.ok_or((line, "an alias refers to itself".to_owned()))?;
                check_depth(depth + height(node), line)?;
                return copy(node, &mut self.copied_bytes, line).map(Some);
            }
            _ => return Ok(None),
        };
        let node = Node::new(line, content);
        if anchor != 0 {
            let copy = copy(&node, &mut self.copied_bytes, line)?;
            self.anchors.insert(anchor, copy);
        }
        Ok(Some(node))
    }

    fn entries(&mut self, depth: usize) -> Result<Vec<Node>, LineError> {
        let (mut entries, mut merged, mut names) = (Vec::new(), Vec::new(), HashSet::new());
        while let Some(key) = self.node(depth)? {
            let (Some(name), Some(value)) = (key.text(), self.node(depth)?) else {
                return Err((key.line, "write name: value".to_owned()));
            };
            match value.content {
                Content::Table(table) if name == MERGE => merged.extend(table),
                Content::List(tables) if name == MERGE => {
                    merged.extend(tables.iter().flat_map(Node::children).cloned());
                }
                _ if names.insert(name.to_owned()) => entries.push(value.named(name, key.line)),
                _ => return Err((key.line, format!("{} is given twice", quoted(name)))),
            }
        }
        merged.retain(|entry| names.insert(entry.name.clone()));
        merged.extend(entries);
        Ok(merged)
    }
}

/// Counts what aliases expand to, since a few lines of them can stand for gigabytes.
fn copy(node: &Node, copied_bytes: &mut usize, line: usize) -> Result<Node, LineError> {
    let size = |node: &Node| size_of::<Node>() + node.name.len() + node.text().map_or(0, str::len);
    *copied_bytes += node.descendants().map(size).sum::<usize>();
    if *copied_bytes > limits::FILE_BYTES {
        let most = limits::FILE_BYTES;
        let cause = format!("aliases expand to more than {most} bytes; use fewer");
        return Err((line, cause));
    }
    Ok(node.clone())
}

fn height(node: &Node) -> usize {
    let below = node.children().iter().map(height).max();
    below.map_or(0, |below| below + 1)
}

fn check_depth(depth: usize, line: usize) -> Result<(), LineError> {
    if depth > DEEPEST {
        return Err((line, format!("nested more than {DEEPEST} deep")));
    }
    Ok(())
}
