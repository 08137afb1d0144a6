//! From an option string to the calls that it makes on a cluster.
//!
//! An option that libmemcached takes means what it does there. Any white space may part options,
//! and one that libmemcached refuses is read as `NAME=value`, with any value that the setting has.

use shardhash_placement::error::quoted;

use super::keywords::{KEYWORDS, OptionKind, Role};
use super::{Behavior, Parser, Statement};
use crate::server::{DEFAULT_PORT, parse_port, parse_weight};
use crate::{Error, Result, Server, Value, limits, secret};

/// One call that an option makes. They run from left to right.
pub(crate) enum Call {
    Add(Server),
    Set(Behavior, Value),
    /// Forgets every server and setting.
    Reset,
}

pub(crate) fn parse(text: &str) -> Result<Vec<Call>> {
    limits::check("bytes of options", text.len(), limits::FILE_BYTES)?;
    let (mut calls, mut rest) = (Vec::new(), text.trim_ascii_start());
    while !rest.is_empty() {
        let start = text.len() - rest.len();
        let length = if rest.starts_with('#')
            && matches!(text[..start].chars().last(), None | Some('\n'))
        {
            rest.find('\n').unwrap_or(rest.len())
        } else {
            let mut parser = Parser::new(text.as_bytes(), start);
            let Some(statement) = parser.next() else {
                break;
            };
            let after = text.as_bytes().get(parser.scanner.end);
            let (word, made) = match statement {
                Ok(statement) if after.is_none_or(u8::is_ascii_whitespace) => {
                    (&text[start..parser.scanner.end], calls_of(statement))
                }
                _ => first_word(rest).map(|word| (word, calls_of_word(word)))?,
            };
            calls.extend(made.map_err(|error| error.within(format!("option {}", quoted(word))))?);
            word.len()
        };
        rest = rest[length..].trim_ascii_start();
    }
    Ok(calls)
}

fn calls_of(statement: Statement) -> Result<Vec<Call>> {
    let text = String::from_utf8_lossy;
    Ok(vec![match statement {
        // As in C, a port keeps its low 16 bits.
        Statement::Server(host, port, weight) => {
            Call::Add(Server::new(&text(host), port as u16, weight)?)
        }
        Statement::Socket(path, weight) => Call::Add(Server::socket(&text(path), weight)?),
        Statement::Namespace(prefix) => Call::Set(Behavior::Namespace, (*text(prefix)).into()),
        Statement::Hash(hash) => Call::Set(Behavior::Hash, hash.into()),
        Statement::Distribution(distribution, hash) => {
            return Ok(distribute(
                distribution.name(),
                hash.map(|hash| hash.name()),
            ));
        }
        Statement::Switch(behavior) => Call::Set(behavior, true.into()),
        Statement::Number(behavior, number) => Call::Set(behavior, number.into()),
        Statement::Reset => Call::Reset,
        Statement::ConfigureFile(_) | Statement::Include(_) => return Err(unsupported()),
        Statement::PoolMin(_)
        | Statement::PoolMax(_)
        | Statement::FetchVersion
        | Statement::Ignored => return Ok(Vec::new()),
    }])
}

fn distribute(distribution: &str, hash: Option<&str>) -> Vec<Call> {
    let mut calls = vec![Call::Set(Behavior::Distribution, distribution.into())];
    calls.extend(hash.map(|hash| Call::Set(Behavior::KetamaHash, hash.into())));
    calls
}

fn unsupported() -> Error {
    Error::invalid("not supported; give the options themselves")
}

/// Up to the first white space outside double quotes, which must close on their line.
fn first_word(text: &str) -> Result<&str> {
    let (mut in_quotes, mut escaped) = (false, false);
    let end = text.find(|c: char| {
        in_quotes ^= c == '"' && !escaped;
        escaped = in_quotes && c == '\\' && !escaped;
        c == '\n' || (!in_quotes && c.is_ascii_whitespace())
    });
    let word = &text[..end.unwrap_or(text.len())];
    match in_quotes {
        true => Err(Error::invalid(format!(
            "a quote in {} is open; close it",
            quoted(word)
        ))),
        false => Ok(word),
    }
}

/// For an option that libmemcached refuses.
fn calls_of_word(word: &str) -> Result<Vec<Call>> {
    let (name, value) = word.split_once('=').unwrap_or((word, ""));
    let options = KEYWORDS
        .iter()
        .filter_map(|(spelling, token)| match token.role {
            // These words only steer the parser, so they are neither read loosely nor suggested.
            _ if ["END", "DEBUG", "CSL_ERROR"].contains(spelling) => None,
            Role::Option(kind) => Some((spelling.trim_end_matches('='), kind)),
            _ => None,
        });
    let (_, kind) = (options.clone())
        .find(|option| option.0.eq_ignore_ascii_case(name))
        .ok_or_else(|| Error::unknown("option", name, options.map(|option| option.0)))?;
    let value = || match value {
        "" => Err(Error::invalid(format!("needs a value; write {name}=VALUE"))),
        _ => Ok(value),
    };
    let set = |behavior| match value()? {
        value if value.contains('"') && unquoted(value) == value => {
            Err(Error::invalid("a stray quote; quote the whole value"))
        }
        value => Ok(vec![Call::Set(behavior, unquoted(value).into())]),
    };
    match kind {
        OptionKind::Server => Ok(vec![Call::Add(server(value()?)?)]),
        OptionKind::Socket => {
            let (path, weight) = split_weight(value()?)?;
            Ok(vec![Call::Add(Server::socket(unquoted(path), weight)?)])
        }
        OptionKind::Namespace => set(Behavior::Namespace),
        OptionKind::Hash => set(Behavior::Hash),
        OptionKind::Number(behavior) => set(behavior),
        OptionKind::Distribution => Ok(match value()?.split_once(',') {
            Some((distribution, hash)) => distribute(distribution, Some(hash)),
            None => distribute(value()?, None),
        }),
        OptionKind::Switch(_) | OptionKind::Reset | OptionKind::End | OptionKind::Error => {
            Err(Error::invalid(format!("takes no value; write {name}")))
        }
        OptionKind::ConfigureFile | OptionKind::Include => Err(unsupported()),
        OptionKind::PoolMin
        | OptionKind::PoolMax
        | OptionKind::FetchVersion
        | OptionKind::Ignored => Ok(Vec::new()),
    }
}

fn server(value: &str) -> Result<Server> {
    let value = secret::without_logins(value)?;
    let (address, weight) = split_weight(&value)?;
    let (host, port) = match address.split_once(':') {
        Some((host, port)) => (host, parse_port(port)?),
        None => (address, DEFAULT_PORT),
    };
    let in_host = |c: char| c.is_ascii_alphanumeric() || "._-".contains(c);
    if host.is_empty() || !host.chars().all(in_host) {
        return Err(Error::invalid(format!(
            "bad host {}; write --SERVER=host[:port][/?weight] for each server, without quotes",
            quoted(host)
        )));
    }
    if host.trim_matches(['.', '_', '-']) != host {
        return Err(Error::invalid(format!(
            "libmemcached refuses host {}; start and end it with a letter or digit, or give it in \
             a server list",
            quoted(host)
        )));
    }
    Server::new(host, port, weight)
}

fn split_weight(value: &str) -> Result<(&str, u32)> {
    match value.rsplit_once("/?") {
        Some((address, weight)) if !value.ends_with('"') => Ok((address, parse_weight(weight)?)),
        _ => Ok((value, 1)),
    }
}

fn unquoted(text: &str) -> &str {
    text.strip_prefix('"')
        .and_then(|rest| rest.strip_suffix('"'))
        .unwrap_or(text)
}
