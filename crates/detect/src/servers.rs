//! Server lists whose client is not known yet.

use shardhash_core::client::CLIENTS;
use shardhash_core::{Cluster, Error, Result, Server, ServerSpec, limits};

/// Reads each server in the syntax of the client whose form it has.
pub fn parse_servers(
    specs: impl IntoIterator<Item = impl Into<ServerSpec>>,
) -> Result<Vec<Server>> {
    let mut servers = Vec::new();
    for spec in specs {
        let spec = spec.into();
        let claims = CLIENTS.iter().find(|client| (client.claims_server)(&spec));
        let client = claims.unwrap_or(&CLIENTS[0]).name;
        let alone = Cluster::builder().client(client).servers([spec]).build()?;
        servers.extend_from_slice(alone.servers());
        limits::check("servers", servers.len(), limits::SERVERS)?;
    }
    if servers.is_empty() {
        return Err(Error::invalid("no servers; give all that the client has"));
    }
    Ok(servers)
}
