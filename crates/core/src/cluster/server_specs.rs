//! The servers that a user's words stand for.

use std::collections::HashSet;

use super::Cluster;
use crate::server::{malformed_host, split_list};
use crate::{Error, Result, Server, ServerSpec, limits, secret};

impl Cluster {
    #[doc(hidden)]
    pub fn parse_servers(
        &self,
        specs: impl IntoIterator<Item = impl Into<ServerSpec>>,
    ) -> Result<Vec<Server>> {
        self.parse_each(&mut specs.into_iter().map(Into::into))
    }

    /// The entries of a list with commas or line ends between them. A line such as `A,B C,D` stays
    /// whole for a client in whose own lists a comma brings a standby.
    #[doc(hidden)]
    pub fn split_list<'a>(&self, text: &'a str) -> impl Iterator<Item = &'a str> + use<'a> {
        let has_standbys = self.state.client.uses_standbys().is_some();
        text.lines().flat_map(move |line| {
            let is_own = has_standbys && split_list(line).any(|e| e.contains(char::is_whitespace));
            let whole = is_own.then(|| line.trim());
            whole
                .into_iter()
                .chain(split_list(if is_own { "" } else { line }))
        })
    }

    /// Why [`split_list`](Self::split_list) may misread `text`, if it has a line such as `A,B`.
    #[doc(hidden)]
    pub fn doubt_of_list(&self, text: &str) -> Option<String> {
        self.state
            .client
            .uses_standbys()
            .filter(|&is_used| is_used)?;
        let is_pair = |line: &&str| {
            !line.contains(char::is_whitespace) && split_list(line).take(3).count() == 2
        };
        let pair = text.lines().map(str::trim).find(is_pair)?;
        Some(format!(
            "{} is taken for two servers, but may be a server and its standby; put a space \
             between two servers, or list the first alone and set standbys to the pair",
            shardhash_placement::error::quoted(pair)
        ))
    }

    // Not generic, so that it is compiled once.
    fn parse_each(&self, specs: &mut dyn Iterator<Item = ServerSpec>) -> Result<Vec<Server>> {
        let client = &self.state.client;
        let parse = |spec: &ServerSpec| -> Result<Vec<Server>> {
            let servers = match spec {
                ServerSpec::Text(text) => {
                    let text = secret::without_logins(text)?;
                    let parses = |entry: &str| client.parse_servers(entry).is_ok();
                    let parsed = client.parse_servers(&text);
                    parsed.map_err(|refusal| malformed_host::explain(&text, refusal, parses))?
                }
                ServerSpec::Fields(fields) => vec![client.parse_fields(fields)?],
                ServerSpec::Server(server) => vec![server.clone()],
            };
            if !self.recipe.is_being_restored {
                servers.iter().try_for_each(Server::check_host)?;
            }
            let normalized = |server| match (client.normalize_server(server)?, spec) {
                (server, ServerSpec::Text(text)) => Ok(server.read_from(text)),
                (server, _) => Ok(server),
            };
            servers.into_iter().map(normalized).collect()
        };
        let mut servers = Vec::new();
        for spec in specs {
            let explain = |error: Error| error.within(format!("server {spec}"));
            servers.extend(parse(&spec).map_err(explain)?);
            limits::check("servers", servers.len(), limits::SERVERS)?;
        }
        Ok(servers)
    }

    /// The servers that have `spec`'s address, or have it as their name. There is at least one.
    pub(super) fn find_servers(&self, spec: ServerSpec) -> Result<Vec<Server>> {
        let server_lookup = self.state.server_lookup();
        if let ServerSpec::Text(text) = &spec
            && let found @ [_, ..] = server_lookup.called(text)
        {
            return Ok(found.to_vec());
        }
        let (mut found, mut seen) = (Vec::new(), HashSet::new());
        for wanted in self.parse_servers([spec])? {
            let address = wanted.to_string();
            if !seen.insert(address.clone()) {
                continue;
            }
            let mut here = server_lookup.called(&address).to_vec();
            here.retain(|server| server.address() == wanted.address());
            if here.is_empty() {
                let known: Vec<String> = self.servers().iter().map(Server::to_string).collect();
                let known = known.iter().map(String::as_str);
                return Err(Error::unknown("server", &address, known));
            }
            found.extend(here);
        }
        Ok(found)
    }
}
