//! From a stored form, whether saved or written by hand, to its cluster.

use std::collections::HashSet;

use super::fields::{fields, pairs};
use super::{ADD, CLONE, DOWN, FORMAT, PUSH, UP, VNODES, check_format};
use crate::client::AddMode;
use crate::client::release::as_saved;
use crate::cluster::builder::DEFAULT_CLIENT;
use crate::cluster::change::require_servers;
use crate::cluster::recipe::{Step, check_steps};
use crate::server::{parse_port, parse_weight, without_brackets};
use crate::value::Behaviors;
use crate::{Char, Cluster, Error, Result, Server, ServerSpec, Value, limits};

pub(crate) const FIELDS: [&str; 9] = [
    "format",
    "client",
    "char",
    "servers",
    "behaviors",
    "then",
    "cloned",
    "down",
    "note",
];
const SERVER_FIELDS: [&str; 6] = ["host", "port", "weight", "name", "udp", VNODES];

impl Cluster {
    pub(crate) fn from_stored(stored: &Value) -> Result<Self> {
        check_format(stored, FORMAT)?;
        let [
            format,
            client,
            char,
            servers,
            behaviors,
            then,
            cloned,
            down,
            note,
        ] = fields(stored, FIELDS)?;
        note.read(Value::text)?;
        let client = client.read(Value::text)?.unwrap_or(DEFAULT_CLIENT);
        let char: Option<Char> = char.read(|value| value.text()?.parse())?;
        // What a release wrote has these three, and must open whatever that release took.
        let is_saved = format.1.is_some() && client.contains('@') && char.is_some();
        let client = if is_saved { as_saved(client) } else { client };
        let mut cluster = Self::empty(client, char.unwrap_or_default())?;
        cluster.recipe.is_being_restored = is_saved;
        cluster.set_stored_behaviors(behaviors.read(behavior_list)?.unwrap_or_default())?;
        if let Some(servers) = servers.read(|list| cluster.server_specs(list))? {
            cluster.set_servers(servers)?;
        }
        then.read(|steps| {
            let steps = steps.list().unwrap_or(std::slice::from_ref(steps));
            steps.iter().try_for_each(|step| {
                cluster.take_stored_step(step)?;
                check_steps(cluster.state.work)
            })
        })?;
        require_servers(cluster.servers())?;
        if cloned.read(Value::flag)? == Some(true) {
            cluster = cluster.client_clone();
        }
        down.read(|list| cluster.take_stored_marks(list, true))?;
        cluster.recipe.is_being_restored = false;
        Ok(cluster)
    }

    fn set_stored_behaviors(&mut self, behaviors: Behaviors) -> Result<()> {
        self.set_behaviors(match self.recipe.is_being_restored {
            true => self.recipe.client.spec.of_saved(behaviors),
            false => behaviors,
        })
    }

    fn take_stored_step(&mut self, step: &Value) -> Result<()> {
        match step {
            Value::Text(text) if text.eq_ignore_ascii_case(CLONE) => self.take_step(Step::Clone),
            Value::Text(text) if text.contains('=') => self.set_behaviors(behavior_list(step)?),
            Value::Map(pairs) => match pairs.as_slice() {
                [(name, list)] if name.eq_ignore_ascii_case(ADD) => {
                    self.append_servers(self.server_specs(list)?, AddMode::OneByOne)
                }
                [(name, list)] if name.eq_ignore_ascii_case(PUSH) => {
                    self.append_servers(self.server_specs(list)?, AddMode::AsList)
                }
                [(name, list)] if name.eq_ignore_ascii_case(DOWN) => {
                    self.take_stored_marks(list, true)
                }
                [(name, list)] if name.eq_ignore_ascii_case(UP) => {
                    self.take_stored_marks(list, false)
                }
                _ => {
                    check_steps(pairs.len().saturating_mul(self.servers().len()))?;
                    self.set_stored_behaviors(pairs.clone())
                }
            },
            _ => Err(step.wrong_type("a table of behaviors, \"name=value\" or \"clone\"")),
        }
    }

    /// Unlike `mark_up`, this counts for a server that is up: the mark before it was not kept.
    fn take_stored_marks(&mut self, list: &Value, down: bool) -> Result<()> {
        for spec in self.server_specs(list)? {
            let (found, mut seen) = (self.find_servers(spec)?, HashSet::new());
            self.state.count_work(found.len());
            check_steps(self.state.work)?;
            for server in found.iter().filter(|server| seen.insert(server.address())) {
                self.take_step(Step::Mark(server.clone(), down))?;
            }
        }
        Ok(())
    }

    fn server_specs(&self, list: &Value) -> Result<Vec<ServerSpec>> {
        let spec = |entry: &Value| match entry {
            Value::List(fields) => Ok(ServerSpec::Fields(fields.clone())),
            Value::Map(_) => server_from_table(entry).map(ServerSpec::Server),
            _ => {
                let text = entry.text()?.trim();
                let saved = with_syntax_in_host(text).filter(|_| self.recipe.is_being_restored);
                Ok(saved.map_or_else(|| text.into(), Into::into))
            }
        };
        match list {
            Value::Text(text) => {
                if let Some(doubt) = self.doubt_of_list(text) {
                    return Err(Error::invalid(doubt));
                }
                let entries = self.split_list(text).take(limits::SERVERS + 1);
                Ok(entries.map(Into::into).collect())
            }
            Value::Map(weights) => weights.iter().map(|pair| self.weighted(pair)).collect(),
            _ => list.list()?.iter().map(spec).collect(),
        }
    }

    /// An entry of a table of weights: `address = 2`, or node-memcached's `address = {weight = 2}`.
    fn weighted(&self, (address, weight): &(String, Value)) -> Result<ServerSpec> {
        let weight = match weight {
            Value::Map(pairs) if pairs.iter().any(|pair| pair.0.eq_ignore_ascii_case(VNODES)) => {
                let fields = vec![address.trim().into(), weight.clone()];
                return Ok(ServerSpec::Fields(fields));
            }
            Value::Map(pairs) => match pairs.as_slice() {
                [(name, weight)] if name.eq_ignore_ascii_case("weight") => weight.digits(),
                _ => Err(weight.wrong_type("a weight, and put an address with dots in quotes")),
            },
            _ => weight.digits(),
        };
        let spec = ServerSpec::from(address.trim());
        let in_server = |error: Error| error.within(format!("server {spec}"));
        let weight = weight
            .and_then(|digits| parse_weight(&digits))
            .map_err(in_server)?;
        match self.parse_servers([&spec])?.as_slice() {
            [server] if server.weight() <= 1 => Ok(server.clone().with_weight(weight).into()),
            _ => Err(in_server(Error::invalid(
                "give one address, without a weight of its own",
            ))),
        }
    }
}

/// A table of behaviors, or `name=value` as on the command line, or a list of either.
fn behavior_list(given: &Value) -> Result<Behaviors> {
    match given {
        Value::Text(text) => match text.split_once('=') {
            Some((name, value)) => Ok(vec![(name.trim().to_owned(), value.trim().into())]),
            None => Err(given.wrong_type("\"name=value\"")),
        },
        Value::List(items) => {
            let lists: Result<Vec<Behaviors>> = items.iter().map(behavior_list).collect();
            Ok(lists?.concat())
        }
        _ => pairs(given).cloned(),
    }
}

/// A server as it is printed, if its host has marks that were plain text when it was saved.
fn with_syntax_in_host(text: &str) -> Option<Server> {
    let server = match text.starts_with('/') {
        true => Server::socket(text, 1).ok()?,
        false => {
            let (host, port) = text.rsplit_once(':')?;
            Server::new(without_brackets(host), parse_port(port).ok()?, 1).ok()?
        }
    };
    let has_syntax = text.contains(['?', '=']) || text.contains("://");
    (has_syntax && !text.contains(',') && server.to_string() == text).then_some(server)
}

fn server_from_table(entry: &Value) -> Result<Server> {
    let [host, port, weight, name, udp, vnodes] = fields(entry, SERVER_FIELDS)?;
    let host = host.read(Value::text)?;
    let host = host.ok_or_else(|| Error::invalid("a server has no host; add one"))?;
    let usual_port = if host.starts_with('/') {
        0
    } else {
        crate::server::DEFAULT_PORT
    };
    let port = port.read(|port| parse_port(&port.digits()?))?;
    let weight = weight.read(|weight| parse_weight(&weight.digits()?))?;
    let vnodes = vnodes.read(|count| parse_weight(&count.digits()?))?;
    let server = Server::new(host, port.unwrap_or(usual_port), weight.unwrap_or(1))?
        .with_vnodes(vnodes.unwrap_or(0))
        .over_udp(udp.read(Value::flag)? == Some(true));
    match name.read(Value::text)? {
        Some(name) => server.with_name(name),
        None => Ok(server),
    }
}
