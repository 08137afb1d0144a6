//! Option names and values as Ruby spells them.

use crate::client::OptionSpec;
use crate::client::options::namespace;
use crate::value::Behaviors;
use crate::{Error, Result, Value};

/// `given`, with `:name` and `name:` as `name`.
pub(in crate::client) fn plain_names(given: &[(String, Value)]) -> Behaviors {
    let plain = |(name, value): &(String, Value)| (name.trim_matches(':').into(), value.clone());
    given.iter().map(plain).collect()
}

pub(in crate::client) fn is_nil(value: &Value) -> bool {
    matches!(value, Value::None) || matches!(value, Value::Text(text) if text == "nil")
}

/// Whether the value is `nil` or `false`, which Ruby takes for "no".
pub(in crate::client) fn is_falsy(value: &Value) -> bool {
    let is_false = matches!(value, Value::Text(text) if text == "false");
    is_nil(value) || is_false || *value == Value::Bool(false)
}

/// For an option that only `false` turns off. 0 and `off` stand for that, as with any client.
pub(super) fn is_not_false(value: &Value) -> Result<bool> {
    match value {
        Value::Float(_) => Ok(true),
        Value::Text(text) if symbol(text).is_some() => Ok(true),
        _ => Ok(is_nil(value) || value.flag()?),
    }
}

/// A whole number, which may have underscores between its digits.
pub(in crate::client) fn integer(value: &Value) -> Result<i64> {
    match value {
        Value::Int(number) => Some(*number),
        Value::Text(text) => text.replace('_', "").parse().ok(),
        _ => None,
    }
    .ok_or_else(|| value.wrong_type("a whole number"))
}

/// The text that Ruby makes of a value; `None` for `nil` and `false`. Bytes are taken as they are.
pub(in crate::client) fn string(value: &Value) -> Result<Option<String>> {
    Ok(Some(match value {
        _ if is_falsy(value) => return Ok(None),
        Value::Bool(_) | Value::Int(_) => value.to_string(),
        // Ruby and Rust write a number alike only where neither uses an exponent.
        Value::Float(number) if (1e-4..1e15).contains(&number.abs()) => value.to_string(),
        Value::Hash(_) => return Err(computed(value)),
        Value::Text(_) => {
            let text = namespace(value)?;
            if is_code(text) {
                return Err(computed(value));
            }
            symbol(text).or(unquoted(text)).unwrap_or(text).to_owned()
        }
        _ => namespace(value)?.to_owned(),
    }))
}

/// The option `namespace`. `false` stands for none, since TOML can hold that.
pub(in crate::client) const NAMESPACE: OptionSpec = OptionSpec::prefix("namespace")
    .read_by(|value| Ok(string(value)?.map_or(false.into(), Value::from)));

fn computed(value: &Value) -> Error {
    Error::invalid(format!(
        "got {value}, which only the application can run; give the text that it returns, one \
         configuration for each text if that varies, and in 'single quotes' if it looks like code"
    ))
}

fn is_code(text: &str) -> bool {
    const STARTS: [&str; 6] = ["->", "Proc.new", "#<Proc", "ENV[", "ENV.", "Rails."];
    let opens_block = |word: &str| {
        let rest = text.strip_prefix(word).unwrap_or_default();
        rest.trim_start().starts_with(['{', '(']) || rest.starts_with(" do")
    };
    let interpolates = text.contains("#{") && !text.starts_with('\'');
    interpolates
        || STARTS.iter().any(|start| text.starts_with(start))
        || ["lambda", "proc"].into_iter().any(opens_block)
}

/// The name in `:name` or `:"any name"`.
fn symbol(text: &str) -> Option<&str> {
    let name = text.strip_prefix(':')?;
    let is_word = name.starts_with(|c: char| c.is_alphabetic() || c == '_')
        && name.chars().all(|c| c.is_alphanumeric() || c == '_');
    unquoted(name).or(is_word.then_some(name))
}

fn unquoted(text: &str) -> Option<&str> {
    let between = |quote| text.strip_prefix(quote)?.strip_suffix(quote);
    between('"').or(between('\''))
}
