//! The servers that a user's words stand for.

use std::collections::HashSet;

use super::Cluster;
use crate::server::malformed_host;
use crate::{Error, Result, Server, ServerSpec, limits, secret};

impl Cluster {
    #[doc(hidden)]
    pub fn parse_servers(
        &self,
        specs: impl IntoIterator<Item = impl Into<ServerSpec>>,
    ) -> Result<Vec<Server>> {
        self.parse_each(&mut specs.into_iter().map(Into::into))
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
            servers
                .into_iter()
                .map(|s| client.normalize_server(s))
                .collect()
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
