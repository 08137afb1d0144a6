//! Passwords in what users paste: dropped from servers, and masked wherever text is shown or kept.

use std::borrow::Cow;

use shardhash_placement::error::passwords::{
    LoginSpan, MASK, is_separator, logins, masked, names_a_password,
};

use crate::{Error, Result, Value};

/// A server or a list of them without `user:password@`, which has no say in placement.
pub fn without_logins(text: &str) -> Result<Cow<'_, str>> {
    let found = logins(text);
    if found.is_empty() {
        return Ok(text.into());
    }
    let (mut kept, mut from) = (String::new(), 0);
    for LoginSpan { start, password } in found {
        if text[password.clone()].contains(is_separator) {
            return Err(Error::invalid(
                "the password has a comma, semicolon or space, so it can't be told from a list of \
                 servers; leave the login out, as it has no say in placement",
            ));
        }
        kept += &text[from..start];
        from = password.end + 1;
    }
    kept += &text[from..];
    // Kept, it could be a password, and a saved cluster would not read back the same.
    if !logins(&kept).is_empty() {
        return Err(Error::invalid(
            "what is left without the login looks like another; leave every login out, as it has no \
             say in placement",
        ));
    }
    Ok(kept.into())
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
}
