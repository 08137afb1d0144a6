//! Passwords in what users paste: dropped from servers, and masked wherever text is shown or kept.

use std::borrow::Cow;
use std::ops::Range;

use crate::{Error, Result, Value};

pub(crate) const MASK: &str = "***";

/// A name that ends in one of these, in either case, is followed by a password.
const NAME_ENDS: [&str; 3] = ["password", "redis_auth", "key_file_pass"];

/// `user:password@`, by its place in a text.
pub(crate) struct Login {
    start: usize,
    pub(crate) password: Range<usize>,
}

fn is_separator(c: char) -> bool {
    c == ',' || c == ';' || c.is_ascii_whitespace()
}

/// The logins in a server, a URI or a list of either, from left to right.
pub(crate) fn logins(text: &str) -> Vec<Login> {
    let mut found = Vec::new();
    if !text.contains('@') {
        return found;
    }
    // A login whose password has a separator in it, and so goes on in a later piece.
    let mut open = None;
    let mut next = 0;
    for piece in text.split(is_separator) {
        let scheme = piece.find("://").map(|at| at + "://".len());
        let (start, body) = (next + scheme.unwrap_or(0), &piece[scheme.unwrap_or(0)..]);
        next += piece.len() + 1;
        if scheme.is_some() || open.is_none() {
            open = password_offset(body).map(|offset| (start, start + offset));
        }
        if let Some(((login, password), at)) = open.zip(body.rfind('@')) {
            found.push(Login {
                start: login,
                password: password..start + at,
            });
            open = None;
        }
    }
    found
}

/// Where the password starts, if `piece` starts with a login and not with an address.
fn password_offset(piece: &str) -> Option<usize> {
    let (user, rest) = piece.split_once(':')?;
    let is_numbers = |text: &str| text.bytes().all(|b| b == b':' || b.is_ascii_digit());
    let is_address = match rest.contains('@') {
        true => rest
            .split_once('?')
            .is_some_and(|(port, _)| is_numbers(port)),
        false => {
            let end = rest.rsplit(':').next().unwrap_or(rest);
            piece.contains('[') || end.split(['/', '?']).next().is_some_and(is_numbers)
        }
    };
    let is_socket = user.starts_with('/') || (user == "unix" && rest.starts_with('/'));
    (!is_address && !is_socket && !user.contains('@')).then_some(user.len() + 1)
}

/// A server or a list of them without `user:password@`, which has no say in placement.
pub(crate) fn without_logins(text: &str) -> Result<Cow<'_, str>> {
    let logins = logins(text);
    if logins.is_empty() {
        return Ok(text.into());
    }
    let (mut kept, mut from) = (String::new(), 0);
    for Login { start, password } in logins {
        if text[password.clone()].contains(is_separator) {
            return Err(Error::invalid(
                "the password has a comma, semicolon or space, so it can't be told from a list of \
                 servers; leave the login out, as it has no say in placement",
            ));
        }
        kept += &text[from..start];
        from = password.end + 1;
    }
    Ok((kept + &text[from..]).into())
}

/// `text` with `***` for each login's password, and for whatever follows `password=` on its line.
pub fn masked(text: &str) -> String {
    let (mut shown, mut from) = (String::new(), 0);
    for Login { password, .. } in logins(text) {
        shown.extend([&text[from..password.start], MASK]);
        from = password.end;
    }
    shown += &text[from..];
    shown.split_inclusive('\n').map(mask_setting).collect()
}

fn mask_setting(line: &str) -> Cow<'_, str> {
    let lower = line.to_ascii_lowercase();
    let value_start = |(at, name): (usize, &str)| {
        let rest = line[at + name.len()..].trim_start_matches(['"', '\'', ' ']);
        let value = rest.strip_prefix(['=', ':', ','])?;
        Some(line.len() - value.len())
    };
    let starts = NAME_ENDS.map(|end| lower.match_indices(end).find_map(value_start));
    match starts.into_iter().flatten().min() {
        Some(start) if line.ends_with('\n') => format!("{}{MASK}\n", &line[..start]).into(),
        Some(start) => format!("{}{MASK}", &line[..start]).into(),
        None => line.into(),
    }
}

pub(crate) fn names_a_password(name: &str) -> bool {
    let name = name.to_ascii_lowercase();
    NAME_ENDS.iter().any(|end| name.ends_with(end))
}

/// Masks a password. That none was given is no secret.
pub(crate) fn mask_whole(value: &mut Value) {
    if *value != Value::None && *value != "".into() {
        *value = MASK.into();
    }
}

/// Masks the entries of nested tables that are named as passwords, and changes nothing else.
pub(crate) fn mask_named(value: &mut Value) {
    if let Value::Map(pairs) = value {
        for (name, value) in pairs {
            match names_a_password(name) {
                true => mask_whole(value),
                false => mask_named(value),
            }
        }
    }
}

/// Masks the passwords anywhere in a value that is only kept, such as a list of spare servers.
pub(crate) fn mask_within(value: &mut Value) {
    match value {
        Value::Text(text) => *text = masked(text),
        Value::Bytes(bytes) => {
            if let Ok(text) = str::from_utf8(bytes) {
                *bytes = masked(text).into();
            }
        }
        Value::List(items) => items.iter_mut().for_each(mask_within),
        Value::Map(pairs) => {
            for (name, value) in pairs {
                match names_a_password(name) {
                    true => mask_whole(value),
                    false => mask_within(value),
                }
                *name = masked(name);
            }
        }
        _ => {}
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn logins_are_dropped_and_masked() {
        for (text, bare, shown) in [
            ("me:pw@a", "a", "me:***@a"),
            ("me:1234@a:1:2", "a:1:2", "me:***@a:1:2"),
            (":p:w/?@x@[::1]:1", "[::1]:1", ":***@[::1]:1"),
            ("a:1,me:pw@b:2 c", "a:1,b:2 c", "a:1,me:***@b:2 c"),
            ("x://a:1;x://é:é@b", "x://a:1;x://b", "x://a:1;x://é:***@b"),
            ("x://me:pw@/socket", "x:///socket", "x://me:***@/socket"),
        ] {
            assert_eq!(without_logins(text).as_deref(), Ok(bare));
            assert_eq!(masked(text), shown);
        }
    }

    #[test]
    fn other_uses_of_the_at_sign_are_kept() {
        for text in [
            "a:11211:1 shard@east",
            "/run/memcached@1.sock:2",
            "unix:/run/memcached@1.sock",
            "[::1]:1,me@b",
            "me@a:1",
            "a:1?owner=me@b",
            "pylibmc@1.6",
        ] {
            assert_eq!(without_logins(text).as_deref(), Ok(text));
            assert_eq!(masked(text), text);
        }
    }

    #[test]
    fn a_password_with_a_separator_is_masked_whole_but_not_guessed_at() {
        assert_eq!(masked("a:1,me:p,q r@b"), "a:1,me:***@b");
        assert!(without_logins("a:1,me:p,q r@b").is_err());
    }

    #[test]
    fn a_setting_is_masked_to_the_end_of_its_line() {
        let text = "a?x=1&Password=p q\n'redis_auth': r\npassword_file=s";
        let shown = "a?x=1&Password=***\n'redis_auth':***\npassword_file=s";
        assert_eq!(masked(text), shown);
    }
}
