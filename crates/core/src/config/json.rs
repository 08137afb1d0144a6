//! JSON, with comments and trailing commas.

use jsonc_parser::ast::{ObjectProp, Value as Json};
use jsonc_parser::common::Ranged;
use jsonc_parser::{CollectOptions, ParseOptions, parse_to_ast};

use super::{LineError, TextFile};
use crate::Value;
use crate::client::format::DecodedFile;
use crate::value::node::{Content, Node};

pub(super) fn parse(file: &TextFile) -> Result<Node, LineError> {
    let options = ParseOptions {
        allow_missing_commas: false,
        ..ParseOptions::default()
    };
    let text = blank_hash_comments(file.text());
    let parsed = parse_to_ast(&text, &CollectOptions::default(), &options)
        .map_err(|error| (file.line_at(error.range().start), error.kind().to_string()))?;
    let root = parsed.value.ok_or((1, "the file is empty".to_owned()))?;
    Ok(node(file, &root))
}

/// The parser knows `//` and `/* */`. Offsets stay as they were.
fn blank_hash_comments(text: &str) -> String {
    let mut blanked = String::with_capacity(text.len());
    for line in text.split('\n') {
        let (mut quote, mut escaped) = (None, false);
        let comment = line.find(|c| {
            match (quote, c) {
                _ if escaped => escaped = false,
                (Some(_), '\\') => escaped = true,
                (None, '"' | '\'') => quote = Some(c),
                (Some(open), _) if open == c => quote = None,
                _ => {}
            }
            quote.is_none() && c == '#'
        });
        let comment = comment.filter(|&at| !line[at..].contains("*/"));
        let (code, comment) = line.split_at(comment.unwrap_or(line.len()));
        blanked.extend([code, &" ".repeat(comment.len()), "\n"]);
    }
    blanked
}

fn node(file: &TextFile, json: &Json) -> Node {
    let entry = |entry: &ObjectProp| {
        node(file, &entry.value).named(entry.name.as_str(), file.line_at(entry.start()))
    };
    let content = match json {
        Json::Object(table) => Content::Table(table.properties.iter().map(entry).collect()),
        Json::Array(list) => Content::List(list.elements.iter().map(|i| node(file, i)).collect()),
        Json::StringLit(text) => Content::Scalar(text.value.as_ref().into()),
        Json::BooleanLit(flag) => Content::Scalar(flag.value.into()),
        Json::NullKeyword(_) => Content::Scalar(Value::None),
        Json::NumberLit(number) => {
            let digits = number.value;
            let whole = digits.parse().map(Value::Int);
            let number = whole.or_else(|_| digits.parse().map(Value::Float));
            Content::Scalar(number.unwrap_or_else(|_| digits.into()))
        }
    };
    Node::new(file.line_at(json.start()), content)
}
