//! The name that a user may have meant.

use super::QUOTED_CHARS;

/// The one of `known` that is most like `typed`, if any is near enough to be a typo for it.
pub(super) fn nearest<'a>(typed: &str, known: &[&'a str]) -> Option<&'a str> {
    let (plain_typed, typed_host) = (plain(typed), host(typed).unwrap_or(typed));
    let score = |&name: &&'a str| {
        // Among addresses the hosts count, and the same one beats any likeness, which is at most 1.
        let hosts = host(name).map(|host| (typed_host, host));
        let same_host = hosts.is_some_and(|(a, b)| a == b);
        let is_near = hosts.is_some_and(|(a, b)| is_typo(&plain(a), &plain(b)))
            || is_typo(&plain_typed, &plain(name))
            || is_part(&plain_typed, &plain(name));
        let likeness = strsim::jaro_winkler(&plain_typed, &plain(name));
        is_near.then_some((likeness + f64::from(same_host), name))
    };
    let scored = known.iter().rev().filter_map(score);
    scored.max_by(|a, b| a.0.total_cmp(&b.0)).map(|best| best.1)
}

fn host(address: &str) -> Option<&str> {
    let (host, port) = address.rsplit_once(':')?;
    port.parse::<u16>().ok().map(|_| host)
}

/// Without case or the marks between words, and short enough to compare quickly.
fn plain(name: &str) -> String {
    let chars = name.chars().take(QUOTED_CHARS);
    String::from_iter(chars.filter(|c| !matches!(c, '_' | '-' | ' '))).to_lowercase()
}

/// A letter or, in a longer name, two are wrong, missing, added or swapped.
fn is_typo(typed: &str, name: &str) -> bool {
    let allowed = (typed.len().min(name.len()) / 3).min(2);
    typed.len().abs_diff(name.len()) <= allowed && strsim::osa_distance(typed, name) <= allowed
}

/// What was typed is one end of the name, or the name with a little more at one end.
fn is_part(typed: &str, name: &str) -> bool {
    let is_end = |part: &str, whole: &str| {
        part.len() >= 3 && (whole.starts_with(part) || whole.ends_with(part))
    };
    is_end(typed, name) || (is_end(name, typed) && 2 * name.len() > typed.len())
}
