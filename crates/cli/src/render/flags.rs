//! Settings as flags that a shell hands back unchanged, and that give the very same placement.

use std::iter;

use shardhash_core::config::wording::shell_word;
use shardhash_core::server::split_list;
use shardhash_core::{Char, Cluster, Result, Server, Value};
use shardhash_live::Settings;

use super::escape::is_unprintable;
use super::prose::COLUMNS;
use super::verdict::Destination;

/// Well below what Linux allows one argument.
const LONGEST_ARGUMENT: usize = 100_000;

/// Keys on which the flags are tried before they are shown.
const TRIALS: usize = 300;

/// The values of the flags that describe a cluster.
pub(crate) struct Flags {
    client: String,
    servers: Vec<String>,
    behaviors: Vec<(String, String)>,
    then: Vec<(String, String)>,
    cloned: bool,
    down: Vec<String>,
    char: Char,
}

impl Flags {
    /// The error names what no flag can say.
    pub(super) fn of(settings: &Settings) -> Result<Self, String> {
        let (behaviors, then) = (&settings.behaviors, &settings.then);
        Self::of_calls(&settings.cluster, behaviors, then, settings.cloned)
    }

    /// For a cluster that got `behaviors` before its servers, and `then` after them.
    pub(crate) fn of_calls(
        cluster: &Cluster,
        behaviors: &[(String, Value)],
        then: &[(String, Value)],
        cloned: bool,
    ) -> Result<Self, String> {
        let flags = Self {
            client: cluster.client(),
            servers: server_specs(cluster)?,
            behaviors: as_text(behaviors)?,
            then: as_text(then)?,
            cloned,
            down: cluster.down().iter().map(ToString::to_string).collect(),
            char: cluster.char(),
        };
        match flags.cluster().is_ok_and(|made| are_alike(&made, cluster)) {
            true => Ok(flags),
            false => Err("these settings".to_owned()),
        }
    }

    /// One line for a pipe. For a terminal, lines that fit and end with a backslash.
    pub(crate) fn text(&self, indent: &str, destination: Destination) -> String {
        let room = match destination {
            Destination::Terminal => COLUMNS - indent.len() - "   \\".len(),
            Destination::Pipe => usize::MAX,
        };
        let longest_list = (room - "-s ''".len()).min(LONGEST_ARGUMENT);
        let flag = |name: &str, value: &str| format!("{name} {}", shell_word(value));
        let mut flags = vec![flag("--client", &self.client)];
        let lists = packed(&self.servers, ",", longest_list);
        flags.extend(lists.iter().map(|list| flag("-s", list)));
        for (kind, pairs) in [("-b", &self.behaviors), ("--then", &self.then)] {
            flags.extend(pairs.iter().map(|(n, v)| flag(kind, &format!("{n}={v}"))));
        }
        flags.extend(self.cloned.then(|| "--cloned".to_owned()));
        flags.extend(self.down.iter().map(|server| flag("--down", server)));
        flags.extend((self.char != Char::NATIVE).then(|| format!("--char {}", self.char)));
        let lines = packed(&flags, " ", room).join(&format!(" \\\n{indent}  "));
        format!("{indent}{lines}\n")
    }

    /// What a command makes of them.
    fn cluster(&self) -> Result<Cluster> {
        let builder = Cluster::builder().client(&self.client).char(self.char);
        let builder = builder.behaviors(self.behaviors.iter().cloned());
        let mut cluster = builder.servers(&self.servers).build()?;
        for (name, value) in &self.then {
            cluster.set_behavior(name, value.as_str())?;
        }
        if self.cloned {
            cluster = cluster.client_clone();
        }
        self.down.iter().try_for_each(|s| cluster.mark_down(s))?;
        Ok(cluster)
    }
}

fn are_alike(one: &Cluster, other: &Cluster) -> bool {
    let [ours, theirs] = [one, other].map(|cluster| {
        let keys = (0..TRIALS).map(|n| format!("{n}:{{{}}}:é{n}", n * 7919));
        let places = keys.map(|key| cluster.locate(key).ok().map(Server::address));
        (cluster.storage().whole_prefix(), Vec::from_iter(places))
    });
    ours == theirs
}

fn server_specs(cluster: &Cluster) -> Result<Vec<String>, String> {
    let mut specs = Vec::new();
    for server in cluster.servers() {
        // A client with no syntax for a weight may take a server as many times over.
        let repeated = || {
            let once = spelling(cluster, &server.clone().with_weight(1))?;
            let times = u8::try_from(server.weight()).ok()?;
            Some(iter::repeat_n(once, times.into()))
        };
        let found = spelling(cluster, server).map(|spec| iter::repeat_n(spec, 1));
        let found = found.or_else(repeated);
        specs.extend(found.ok_or_else(|| format!("the server {server} as this client has it"))?);
    }
    Ok(specs)
}

/// The plainest text that the cluster's client reads as this server, weight and name included.
fn spelling(cluster: &Cluster, server: &Server) -> Option<String> {
    let (host, port, weight) = (server.host(), server.port(), server.weight());
    let name = server.name().unwrap_or_default();
    let forms = |address: String| {
        [
            address.clone(),
            format!("{address}:{weight}"),
            format!("{address}:{weight} {name}"),
            format!("{name}/{address}"),
            format!("unix:{address}"),
            format!("inet6:{address}"),
            format!("{address} weight={weight}"),
        ]
    };
    let is_same = |read: &Server| {
        (read.host(), read.address(), read.name()) == (host, server.address(), server.name())
            && read.weight().max(1) == weight.max(1)
    };
    let addresses = [server.to_string(), format!("{host}:{port}")];
    addresses.into_iter().flat_map(forms).find(|spec| {
        let read = cluster.parse_servers([spec]);
        is_carried(spec)
            && !spec.starts_with(['@', '-'])
            && split_list(spec).eq([spec.as_str()])
            && read.is_ok_and(|read| matches!(&read[..], [one] if is_same(one)))
    })
}

fn as_text(behaviors: &[(String, Value)]) -> Result<Vec<(String, String)>, String> {
    let pair = |(name, value): &(String, Value)| {
        let text = match value {
            Value::Bool(_) | Value::Int(_) => Some(value.to_string()),
            _ => value.text().ok().map(str::to_owned),
        };
        let text = text.filter(|text| is_carried(text));
        Ok((name.clone(), text.ok_or_else(|| format!("this {name}"))?))
    };
    behaviors.iter().map(pair).collect()
}

/// A flag's value is trimmed, and a control character can't be shown.
fn is_carried(text: &str) -> bool {
    text.trim() == text && !text.contains(is_unprintable)
}

/// `parts` joined into as few runs as keep within `room`. A part is never broken.
fn packed(parts: &[String], separator: &str, room: usize) -> Vec<String> {
    let mut runs: Vec<String> = Vec::new();
    for part in parts {
        match runs.last_mut() {
            Some(run) if run.len() + separator.len() + part.len() <= room => {
                run.extend([separator, part]);
            }
            _ => runs.push(part.clone()),
        }
    }
    runs
}
