//! `weights` and `tags`, which have an entry for each server.

use super::{Function, Mcrouter};
use crate::client::ServerOption;
use crate::{Error, Result, Value, limits};

/// The entries of a list, or of text such as `1,0.5` or `["a", "b"]`, as a flag gives one.
pub(super) fn entries(value: &Value) -> Result<Vec<Value>> {
    let entries = match value {
        Value::Text(text) => {
            let text = text.trim();
            let inner = text.strip_prefix('[').and_then(|t| t.strip_suffix(']'));
            // The brackets of `[::1]:1,[::2]` are no list's.
            let inner =
                inner.filter(|t| t.trim_start().starts_with(['"', '\'']) || !t.contains(']'));
            let entries = inner.unwrap_or(text).split(',').take(limits::SERVERS + 1);
            let entry = |entry: &str| entry.trim().trim_matches(['"', '\'']).into();
            entries.map(entry).collect()
        }
        _ => value.list()?.to_vec(),
    };
    limits::check("entries", entries.len(), limits::SERVERS)?;
    Ok(entries)
}

pub(super) fn weights(value: &Value) -> Result<Vec<f64>> {
    let weight = |entry: &Value| {
        let number = match entry {
            Value::Int(number) => Some(*number as f64),
            Value::Float(number) => Some(*number),
            Value::Text(text) => text.parse().ok(),
            _ => None,
        };
        let number = number.filter(|number| number.is_finite());
        number.ok_or_else(|| entry.wrong_type("a number for each server, such as 1 or 0.5"))
    };
    entries(value)?.iter().map(weight).collect()
}

pub(super) fn tags(value: &Value) -> Result<Vec<String>> {
    let tag = |entry: &Value| entry.text().map(str::to_owned);
    entries(value)?.iter().map(tag).collect()
}

impl Mcrouter {
    /// Refuses what mcrouter does for so many `servers`, of which the first were `checked` before.
    pub(super) fn check_lists(&self, checked: usize, servers: usize) -> Result<()> {
        // With one server it consults no function.
        if servers < 2 {
            return Ok(());
        }
        let function = self.function;
        let need = |name: &str, given: Option<usize>| match given {
            Some(count) if count == servers || function == Function::WeightedCh3 => Ok(()),
            _ => Err(Error::invalid(format!(
                "{function:?} needs {name}, one for each of the {servers} servers, and has {}; \
                 give the whole list and its {name} together",
                given.unwrap_or(0)
            ))),
        };
        if function.has_tags() {
            need("tags", self.tags.as_ref().map(Vec::len))?;
        }
        if function.has_weights() {
            need("weights", self.weights.as_ref().map(Vec::len))?;
        }
        let checked = if checked < 2 { 0 } else { checked };
        let mut new = self.weights.iter().flatten().take(servers).skip(checked);
        match new.find(|weight| !(0.0..=1.0).contains(*weight)) {
            Some(weight) if function == Function::WeightedCh3 => Err(Error::invalid(format!(
                "bad weight {weight}; WeightedCh3 takes 0 to 1, so divide each by the largest"
            ))),
            _ => Ok(()),
        }
    }

    pub(super) fn lists(&self) -> Vec<ServerOption> {
        fn list<T: Clone + Into<Value>>(entries: &Option<Vec<T>>) -> Option<Vec<Value>> {
            Some(entries.as_ref()?.iter().cloned().map(T::into).collect())
        }
        vec![
            ServerOption {
                name: "weights",
                entries: list(&self.weights),
            },
            ServerOption {
                name: "tags",
                entries: list(&self.tags),
            },
        ]
    }
}
