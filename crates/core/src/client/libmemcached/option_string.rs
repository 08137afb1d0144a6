//! The option strings that `memcached()` takes: `--SERVER=host:port/?weight --HASH=MD5 …`.

use shardhash_placement::error::quoted;

use super::Behavior;
use crate::server::{DEFAULT_PORT, parse_port, parse_weight};
use crate::{Error, Result, Server, Value, limits, secret};

/// One call that an option makes. They run from left to right.
pub(crate) enum Call {
    Add(Server),
    Set(Behavior, Value),
}

#[derive(Clone, Copy)]
enum Form {
    Server,
    Socket,
    Distribution,
    /// Turns a behavior on.
    Switch(Behavior),
    /// Gives a behavior the value after `=`.
    Valued(Behavior),
    /// Sets up something other than the client object.
    Ignored,
    /// Reads a file or steers the parser.
    Unsupported,
}

#[rustfmt::skip]
const OPTIONS: &[(&str, Form)] = &[
    ("--SERVER", Form::Server),
    ("--SOCKET", Form::Socket),
    ("--DISTRIBUTION", Form::Distribution),
    ("--HASH", Form::Valued(Behavior::Hash)),
    ("--NAMESPACE", Form::Valued(Behavior::Namespace)),
    ("--CONNECT-TIMEOUT", Form::Valued(Behavior::ConnectTimeout)),
    ("--IO-BYTES-WATERMARK", Form::Valued(Behavior::IoBytesWatermark)),
    ("--IO-KEY-PREFETCH", Form::Valued(Behavior::IoKeyPrefetch)),
    ("--IO-MSG-WATERMARK", Form::Valued(Behavior::IoMsgWatermark)),
    ("--NUMBER-OF-REPLICAS", Form::Valued(Behavior::NumberOfReplicas)),
    ("--POLL-TIMEOUT", Form::Valued(Behavior::PollTimeout)),
    ("--RCV-TIMEOUT", Form::Valued(Behavior::RcvTimeout)),
    ("--REMOVE-FAILED-SERVERS", Form::Valued(Behavior::RemoveFailedServers)),
    ("--RETRY-TIMEOUT", Form::Valued(Behavior::RetryTimeout)),
    ("--SND-TIMEOUT", Form::Valued(Behavior::SndTimeout)),
    ("--SOCKET-RECV-SIZE", Form::Valued(Behavior::SocketRecvSize)),
    ("--SOCKET-SEND-SIZE", Form::Valued(Behavior::SocketSendSize)),
    ("--BINARY-PROTOCOL", Form::Switch(Behavior::BinaryProtocol)),
    ("--BUFFER-REQUESTS", Form::Switch(Behavior::BufferRequests)),
    ("--HASH-WITH-NAMESPACE", Form::Switch(Behavior::HashWithPrefixKey)),
    ("--NOREPLY", Form::Switch(Behavior::Noreply)),
    ("--RANDOMIZE-REPLICA-READ", Form::Switch(Behavior::RandomizeReplicaRead)),
    ("--SORT-HOSTS", Form::Switch(Behavior::SortHosts)),
    ("--SUPPORT-CAS", Form::Switch(Behavior::SupportCas)),
    ("--TCP-KEEPALIVE", Form::Switch(Behavior::TcpKeepalive)),
    ("--TCP-KEEPIDLE", Form::Switch(Behavior::TcpKeepidle)),
    ("--TCP-NODELAY", Form::Switch(Behavior::TcpNodelay)),
    ("--USE-UDP", Form::Switch(Behavior::UseUdp)),
    ("--VERIFY-KEY", Form::Switch(Behavior::VerifyKey)),
    ("--FETCH-VERSION", Form::Ignored),
    ("--POOL-MAX", Form::Ignored),
    ("--POOL-MIN", Form::Ignored),
    ("--USER-DATA", Form::Ignored),
    ("--CONFIGURE-FILE", Form::Unsupported),
    ("INCLUDE", Form::Unsupported),
    ("RESET", Form::Unsupported),
];

pub(crate) fn parse(text: &str) -> Result<Vec<Call>> {
    limits::check("bytes of options", text.len(), limits::FILE_BYTES)?;
    let mut calls = Vec::new();
    for word in words(text)? {
        if word.eq_ignore_ascii_case("END") {
            break;
        }
        parse_option(word, &mut calls).map_err(|e| e.within(format!("option {}", quoted(word))))?;
    }
    Ok(calls)
}

/// Splits at white space outside double quotes, and drops lines that start with `#`.
fn words(text: &str) -> Result<Vec<&str>> {
    let mut words = Vec::new();
    for line in text.lines().filter(|line| !line.starts_with('#')) {
        let (mut in_quotes, mut escaped) = (false, false);
        let parts = line.split(|c: char| {
            in_quotes ^= c == '"' && !escaped;
            escaped = in_quotes && c == '\\' && !escaped;
            !in_quotes && c.is_ascii_whitespace()
        });
        words.extend(parts.filter(|word| !word.is_empty()));
        if in_quotes {
            let line = quoted(line);
            return Err(Error::invalid(format!(
                "a quote in {line} is open; close it"
            )));
        }
    }
    Ok(words)
}

fn parse_option(word: &str, calls: &mut Vec<Call>) -> Result<()> {
    let (name, argument) = word.split_once('=').unwrap_or((word, ""));
    let (_, form) = OPTIONS
        .iter()
        .find(|option| option.0.eq_ignore_ascii_case(name))
        .ok_or_else(|| Error::unknown("option", name, OPTIONS.iter().map(|option| option.0)))?;
    match *form {
        Form::Ignored => {}
        Form::Unsupported => {
            return Err(Error::invalid("not supported; give the options themselves"));
        }
        Form::Switch(behavior) if name == word => calls.push(Call::Set(behavior, true.into())),
        Form::Switch(_) => return Err(Error::invalid(format!("takes no value; write {name}"))),
        _ if argument.is_empty() => {
            return Err(Error::invalid(format!("needs a value; write {name}=VALUE")));
        }
        Form::Valued(_) if argument.contains('"') && unquoted(argument) == argument => {
            return Err(Error::invalid("a stray quote; quote the whole value"));
        }
        Form::Valued(behavior) => calls.push(Call::Set(behavior, unquoted(argument).into())),
        Form::Distribution => {
            let (distribution, hash) = argument.split_once(',').unzip();
            let distribution = distribution.unwrap_or(argument);
            calls.push(Call::Set(Behavior::Distribution, distribution.into()));
            calls.extend(hash.map(|hash| Call::Set(Behavior::KetamaHash, hash.into())));
        }
        Form::Server => {
            let argument = secret::without_logins(argument)?;
            let (address, weight) = split_weight(&argument)?;
            let (host, port) = match address.split_once(':') {
                Some((host, port)) => (host, parse_port(port)?),
                None => (address, DEFAULT_PORT),
            };
            let in_host = |c: char| c.is_ascii_alphanumeric() || "._-".contains(c);
            if host.is_empty() || !host.chars().all(in_host) {
                return Err(Error::invalid(format!(
                    "bad host {}; write --SERVER=host[:port][/?weight] for each server, without \
                     quotes",
                    quoted(host)
                )));
            }
            if host.trim_matches(['.', '_', '-']) != host {
                return Err(Error::invalid(format!(
                    "libmemcached refuses host {}; start and end it with a letter or digit, or \
                     give it in a server list",
                    quoted(host)
                )));
            }
            calls.push(Call::Add(Server::new(host, port, weight)?));
        }
        Form::Socket => {
            let (path, weight) = split_weight(argument)?;
            calls.push(Call::Add(Server::socket(unquoted(path), weight)?));
        }
    }
    Ok(())
}

fn split_weight(argument: &str) -> Result<(&str, u32)> {
    match argument.rsplit_once("/?") {
        Some((address, weight)) if !argument.ends_with('"') => Ok((address, parse_weight(weight)?)),
        _ => Ok((argument, 1)),
    }
}

fn unquoted(text: &str) -> &str {
    text.strip_prefix('"')
        .and_then(|rest| rest.strip_suffix('"'))
        .unwrap_or(text)
}
