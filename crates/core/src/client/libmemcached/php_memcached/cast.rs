//! How PHP makes a number of other values.

use crate::{Result, Value};

/// What C's `atoi` reads: the sign and digits at the start of `text`, if there are any.
pub(super) fn leading_whole(text: &str) -> Option<i64> {
    let text = text.trim_ascii_start();
    let sign = usize::from(text.starts_with(['+', '-']));
    let digits = text[sign..].bytes().take_while(u8::is_ascii_digit).count();
    text[..sign + digits].parse().ok()
}

/// PHP's `(int)` of a string, which is 0 for any word, `"true"` among them.
pub(in crate::client) fn int_of_string(text: &str) -> i64 {
    let text = text.trim_ascii_start();
    let is_numeric = |byte: &u8| byte.is_ascii_digit() || b"+-.eE".contains(byte);
    // More digits than these add nothing to a double.
    let longest = text.bytes().take(64).take_while(is_numeric).count();
    let mut starts = (1..=longest).rev().map(|end| &text[..end]);
    starts.find_map(decimal).unwrap_or(0)
}

fn decimal(text: &str) -> Option<i64> {
    let cut = || text.parse().ok().filter(|n: &f64| n.is_finite());
    text.parse().ok().or_else(|| Some(cut()? as i64))
}

fn is_nothing(text: &str) -> bool {
    let is_it = |word: &&str| word.eq_ignore_ascii_case(text.trim());
    ["", "null", "none"].iter().any(is_it)
}

/// An argument of `setOption`, as a value or as a program would spell it.
pub(super) fn argument(value: &Value) -> Result<i64> {
    value.int().or_else(|error| match value {
        Value::None => Ok(0),
        Value::Float(number) if number.is_finite() => Ok(*number as i64),
        Value::Text(text) if is_nothing(text) => Ok(0),
        Value::Text(text) if text.trim() == "PHP_INT_MAX" => Ok(i64::MAX),
        Value::Text(text) => {
            let literal = text.trim().replace('_', "");
            let hex = || i64::from_str_radix(literal.strip_prefix("0x")?, 16).ok();
            decimal(&literal).or_else(hex).ok_or(error)
        }
        _ => Err(error),
    })
}

/// An INI setting. PHP reports one that is `Off` as empty, and reads `1e9` as 1.
pub(super) fn setting(value: &Value) -> Result<i64> {
    match value {
        Value::Text(text) => leading_whole(text).map_or_else(|| argument(value), Ok),
        _ => argument(value),
    }
}
