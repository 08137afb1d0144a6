//! INI as PHP reads it: a table of sections, the first without a name, each a table of settings.
//!
//! A name may come twice. A value is text, or none if PHP would work it out from a `${variable}` or
//! an operator.

use super::{LineError, TextFile};
use crate::Value;
use crate::client::format::DecodedFile;
use crate::value::node::{Content, Node};

const OPERATORS: [char; 7] = ['&', '|', '^', '~', '!', '(', ')'];

pub(super) fn parse(file: &TextFile) -> Result<Node, LineError> {
    let (mut sections, mut settings) = (Vec::new(), Vec::new());
    let mut header = ("", 1);
    let mut close = |(name, line), settings| {
        sections.push(Node::new(line, Content::Table(settings)).named(name, line));
    };
    let mut rest = file.text().trim_start();
    while !rest.is_empty() {
        let line = file.line_at(file.text().len() - rest.len());
        let (text, mut after) = rest.split_once('\n').unwrap_or((rest, ""));
        let text = text.split(';').next().unwrap_or(text);
        if let Some(opened) = text.strip_prefix('[') {
            let unclosed = || (line, "a section's name has no ]; add it".to_owned());
            let (name, _) = opened.split_once(']').ok_or_else(unclosed)?;
            close(header, std::mem::take(&mut settings));
            header = (name, line);
        } else if let Some((name, _)) = text.split_once('=').filter(|_| !text.starts_with('#')) {
            let read = value(&rest[name.len() + 1..]).map_err(|cause| (line, cause.to_owned()))?;
            settings.push(Node::new(line, Content::Scalar(read.0)).named(name, line));
            after = read.1;
        }
        rest = after.trim_start();
    }
    close(header, settings);
    Ok(Node::new(1, Content::Table(sections)))
}

/// The value that `rest` starts with, and what follows its last line. Its pieces, bare or in
/// quotes, are joined without the space between them.
fn value(mut rest: &str) -> Result<(Value, &str), &'static str> {
    let (mut text, mut has_quotes, mut is_computed) = (String::new(), false, false);
    loop {
        let end = rest.find(['"', '\'', ';', '\n', '=']).unwrap_or(rest.len());
        let bare = rest[..end].trim_ascii();
        is_computed |= bare.contains(OPERATORS) || bare.contains("${");
        text += bare;
        rest = &rest[end..];
        match rest.chars().next() {
            Some('=') => {
                return Err("PHP stops reading at an = in a value; put the value in quotes");
            }
            Some(quote @ ('"' | '\'')) => {
                let start = text.len();
                let unclosed = "a quote is not closed; close it";
                rest = unquote(&rest[1..], quote, &mut text).ok_or(unclosed)?;
                is_computed |= quote == '"' && text[start..].contains("${");
                has_quotes = true;
            }
            _ => break,
        }
    }
    let value = match text.to_ascii_lowercase().as_str() {
        _ if is_computed => Value::None,
        "on" | "yes" | "true" if !has_quotes => "1".into(),
        "off" | "no" | "false" | "none" | "null" if !has_quotes => "".into(),
        _ => text.into(),
    };
    Ok((value, rest.split_once('\n').map_or("", |(_, after)| after)))
}

/// Appends what stands before the closing `quote`, and returns what follows it.
fn unquote<'a>(text: &'a str, quote: char, to: &mut String) -> Option<&'a str> {
    let mut chars = text.chars();
    loop {
        let (c, rest) = (chars.next()?, chars.as_str());
        // A Windows folder may end in a backslash, as in "C:\php\".
        let escapes =
            || rest.starts_with(['\\', '"']) && !(rest == "\"" || rest.starts_with("\"\n"));
        match c {
            _ if c == quote => return Some(rest),
            '\\' if quote == '"' && escapes() => to.extend(chars.next()),
            _ => to.push(c),
        }
    }
}
