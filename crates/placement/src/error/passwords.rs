//! Finding the passwords in a text, so that no message shows one.

use std::borrow::Cow;
use std::ops::Range;

/// What is shown in place of a password.
pub const MASK: &str = "***";

/// A name that ends in one of these, in either case, is followed by a password.
const NAME_ENDS: [&str; 3] = ["password", "redis_auth", "key_file_pass"];

/// `user:password@`, by its place in a text.
pub struct LoginSpan {
    /// Where the user's name starts.
    pub start: usize,
    /// The `@` comes right after it.
    pub password: Range<usize>,
}

/// Whether `c` parts the entries of a list of servers.
pub fn is_separator(c: char) -> bool {
    c == ',' || c == ';' || c.is_ascii_whitespace()
}

/// The logins in a server, a URI or a list of either, from left to right.
pub fn logins(text: &str) -> Vec<LoginSpan> {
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
            found.push(LoginSpan {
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

/// `text` with `***` for each login's password, and for whatever follows `password=` on its line.
pub fn masked(text: &str) -> String {
    let (mut shown, mut from) = (String::new(), 0);
    for LoginSpan { password, .. } in logins(text) {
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

/// Whether a setting of this name holds a password.
pub fn names_a_password(name: &str) -> bool {
    let name = name.to_ascii_lowercase();
    NAME_ENDS.iter().any(|end| name.ends_with(end))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_setting_is_masked_to_the_end_of_its_line() {
        let text = "a?x=1&Password=p q\n'redis_auth': r\npassword_file=s";
        let shown = "a?x=1&Password=***\n'redis_auth':***\npassword_file=s";
        assert_eq!(masked(text), shown);
    }
}
