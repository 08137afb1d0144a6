//! Hosts that no resolver would take, and what each is more likely to be.
//!
//! Clients hash any text, so a cluster follows them, with a warning. The command refuses the
//! kinds that are plainly something else.

use std::net::Ipv4Addr;

use shardhash_placement::error::quoted;

use super::malformed_host::{is_ipv6, is_plainly_an_address};
use super::{Server, without_brackets};
use crate::{Advice, Error, Result};

/// The most bytes between two dots of a name, and in all of it.
const LABEL_BYTES: usize = 63;
const NAME_BYTES: usize = 254;

/// So many odd servers get a warning each.
const MOST_NOTED: usize = 5;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Oddity {
    Number,
    Heading,
    Title,
    Section,
    Assignment,
    Template,
    Pattern,
    Discovery,
    Dash,
    Quoted,
    Unset,
    BadAddress,
    Unresolvable,
}

impl Oddity {
    /// What the text looks like, and the fix.
    fn words(self) -> [&'static str; 2] {
        match self {
            Self::Number => [
                "a port or a weight",
                "join it to its host as the client does, as in cache1:11211",
            ],
            Self::Heading => ["a heading in a table", "leave its row out"],
            Self::Title => ["a title", "leave it out, or in a file put # in front of it"],
            Self::Section => ["a section's heading", "give only the servers under it"],
            Self::Assignment => ["an assignment", "give only what follows the ="],
            Self::Template => [
                "a template or variable that was not filled in",
                "give the value that it has where the application runs",
            ],
            Self::Pattern => [
                "a range or wildcard that was not expanded",
                "list each server that it stands for",
            ],
            Self::Discovery => [
                "a request for DNS discovery, and shardhash resolves no names",
                "list the addresses that it finds",
            ],
            Self::Dash => ["a list's dash or a flag", "give the server alone"],
            Self::Quoted => ["a piece of a quoted string", "leave the quotes out"],
            Self::Unset => ["a value that was never set", "give the server's address"],
            Self::BadAddress => ["a mistyped IP address", "check it"],
            Self::Unresolvable => ["no name that a resolver would take", "check its spelling"],
        }
    }

    /// The words that follow the quoted text in an error.
    pub(crate) fn mistake(self) -> String {
        let [what, fix] = self.words();
        format!("looks like {what}; {fix}")
    }

    /// A ring's label may well be such text, and need not resolve.
    fn may_be_meant(self) -> bool {
        matches!(self, Self::BadAddress | Self::Unresolvable)
    }

    /// What a host or a whole entry is, if its marks give that away.
    pub(crate) fn of_marks(text: &str) -> Option<Self> {
        let first_word = text.split_whitespace().next().unwrap_or_default();
        let is_word = |word: &str| !word.is_empty() && word.chars().all(is_in_name);
        let assigned = text.split_once('=').map(|(name, _)| name.trim_end());
        let scheme = text.split_once('+').map(|(scheme, _)| scheme);
        let bare = without_brackets(text);
        Some(if is_template(text) {
            Self::Template
        } else if bare != text && is_word(bare) && bare.starts_with(char::is_alphabetic) {
            Self::Section
        } else if assigned.is_some_and(|name| is_word(name.trim_start_matches("export "))) {
            Self::Assignment
        } else if scheme.is_some_and(|scheme| scheme.starts_with("dns") && is_word(scheme)) {
            Self::Discovery
        } else if text.starts_with(['-', '•']) || (first_word == "*" && text != "*") {
            Self::Dash
        } else if is_pattern(first_word) {
            Self::Pattern
        } else if is_sentence(text) {
            Self::Title
        } else {
            return None;
        })
    }

    fn of_host(host: &str) -> Option<Self> {
        // The searches below would be a twentieth of building a ring.
        if host.parse::<Ipv4Addr>().is_ok() {
            return None;
        }
        if host.starts_with('/') {
            // A path may hold nearly anything, so angle brackets alone say too little.
            return is_template(&host.replace(['<', '>'], "")).then_some(Self::Template);
        }
        if host.chars().all(is_in_name) {
            return Self::of_name(host);
        }
        if is_ipv6(without_brackets(host)) {
            return None;
        }
        let by_marks = Self::of_marks(host);
        by_marks.or(Some(match host.contains(QUOTES) {
            true => Self::Quoted,
            false => Self::Unresolvable,
        }))
    }

    fn of_name(name: &str) -> Option<Self> {
        let is_among = |words: &[&str]| words.iter().any(|word| name.eq_ignore_ascii_case(word));
        let is_numeric = |byte: u8| byte.is_ascii_digit() || b".-".contains(&byte);
        let labels = || name.strip_suffix('.').unwrap_or(name).split('.');
        let is_label = |label: &str| (1..=LABEL_BYTES).contains(&label.len());
        Some(if has_placeholder(name) {
            Self::Template
        } else if name.starts_with('-') {
            Self::Dash
        } else if !name.is_empty() && name.bytes().all(|byte| byte.is_ascii_digit()) {
            Self::Number
        } else if name.contains('.') && name.bytes().all(is_numeric) {
            // 127.1 is a common short form.
            let is_whole = labels().count() == 4 || name == "127.1";
            let is_address = is_whole && labels().all(|label| label.parse::<u8>().is_ok());
            return (!is_address).then_some(Self::BadAddress);
        } else if is_among(&["port", "weight", "total"]) {
            Self::Heading
        } else if is_among(&["none", "null", "nil", "undefined"]) {
            Self::Unset
        } else if name.len() > NAME_BYTES || name.ends_with('-') || !labels().all(is_label) {
            Self::Unresolvable
        } else {
            return None;
        })
    }
}

const QUOTES: [char; 7] = ['"', '\'', '`', '“', '”', '‘', '’'];

/// Docker's names have underscores, and some resolvers encode letters that are not ASCII.
fn is_in_name(c: char) -> bool {
    c.is_ascii_alphanumeric() || matches!(c, '.' | '-' | '_') || c.is_alphanumeric()
}

/// Several words that start as a sentence does, of which none is an address or nginx's parameter.
fn is_sentence(text: &str) -> bool {
    let (first, rest) = text.split_once(' ').unwrap_or_default();
    let first = first.trim_end_matches([':', ',']);
    first.starts_with(char::is_uppercase)
        && first.chars().all(char::is_alphabetic)
        && !["down", "backup"].contains(&rest)
        && !rest.contains('=')
        && !rest.split([' ', ',', ';']).any(is_plainly_an_address)
}

fn is_template(text: &str) -> bool {
    let is_enclosed = |open: char, close: char| {
        let inside = text.split_once(open).and_then(|x| x.1.split_once(close));
        let is_name = |name: &str| name.chars().all(|c| is_in_name(c) || c == ' ');
        inside.is_some_and(|(name, _)| is_name(name) && !name.contains(".."))
    };
    let marks = ["$", "{{", "}}", "{%", "<%", "%>", "#{", "%{", "%(", "%env("];
    marks.iter().any(|mark| text.contains(mark))
        || has_placeholder(text)
        || [('{', '}'), ('<', '>'), ('%', '%'), ('@', '@')]
            .into_iter()
            .any(|(open, close)| is_enclosed(open, close))
}

/// `__HOST__` or `mc-__ENV__`, but not a name whose parts are joined so, as in `app__cache__1`.
fn has_placeholder(text: &str) -> bool {
    let Some((before, rest)) = text.contains('_').then(|| text.split_once("__")).flatten() else {
        return false;
    };
    rest.split_once("__").is_some_and(|(name, _)| {
        let is_joint = before.ends_with(char::is_alphanumeric) && name.contains(char::is_lowercase);
        name.contains(char::is_alphabetic) && name.chars().all(is_in_name) && !is_joint
    })
}

/// `mc-*`, `mc-{0..5}` or `mc[01:05]`, or a piece of `mc-{a,b}` that a comma has cut off.
fn is_pattern(word: &str) -> bool {
    let is_range = |inside: &str| {
        inside
            .chars()
            .all(|c| c.is_ascii_digit() || "-:,.".contains(c))
    };
    let range = word.split_once('[').filter(|(stem, rest)| {
        stem.ends_with(is_in_name) && is_range(rest.split(']').next().unwrap_or(rest))
    });
    let has_braces = word.contains(['{', '}']) && !word.contains(QUOTES);
    word.contains('*') || has_braces || range.is_some()
}

impl Server {
    /// What is odd about it, and the text that is.
    fn oddity(&self) -> Option<(Oddity, String)> {
        let host = self.host();
        if self.had_brackets.0 {
            return Some((
                Oddity::Section,
                format!("host {}", quoted(&format!("[{host}]"))),
            ));
        }
        if let Some(oddity) = Oddity::of_host(host) {
            return Some((oddity, format!("host {}", quoted(host))));
        }
        // A name is only hashed, so nearly any text will do.
        let name = self.name().filter(|name| is_template(name))?;
        Some((Oddity::Template, format!("server name {}", quoted(name))))
    }

    /// Refuses a server that is plainly something else. It is for the command's lists.
    #[doc(hidden)]
    pub fn check_is_meant(&self) -> Result<()> {
        match self.oddity().filter(|found| !found.0.may_be_meant()) {
            Some((oddity, text)) => Err(Error::invalid(format!("the {text} {}", oddity.mistake()))),
            None => Ok(()),
        }
    }
}

/// The warnings for the first few odd servers of a list and the latest, kept as the list grows.
#[derive(Clone, Debug, Default)]
pub(crate) struct OddHosts(Vec<Advice>);

impl OddHosts {
    pub(crate) fn note(&mut self, new: &[Server]) {
        for (oddity, text) in new.iter().filter_map(Server::oddity) {
            let [what, fix] = oddity.words();
            let message = format!("The {text} is taken for a server's, but looks like {what}");
            let fix = format!("Unless the client really has it, {fix}");
            let advice = Advice::new("odd_host", message, &fix);
            if !self.0.contains(&advice) {
                self.0.truncate(MOST_NOTED - 1);
                self.0.push(advice);
            }
        }
    }

    pub(crate) fn warnings(&self) -> Vec<Advice> {
        self.0.clone()
    }
}

/// Whether a server was given as `[name]` to a client that drops the brackets. It is the same
/// server either way, so all values are equal.
#[derive(Clone, Copy, Default, Eq)]
pub(super) struct HadBrackets(pub(super) bool);

impl PartialEq for HadBrackets {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl std::hash::Hash for HadBrackets {
    fn hash<H: std::hash::Hasher>(&self, _: &mut H) {}
}
