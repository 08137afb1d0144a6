//! The flags that list servers.

use std::collections::HashSet;
use std::ffi::OsString;
use std::path::{Path, PathBuf};

use shardhash_core::config::server_list::ListedServers;
use shardhash_core::config::{at_line, culprit};
use shardhash_core::server::malformed_host::is_plainly_an_address;
use shardhash_core::{Char, Cluster, Error, Result, Server, ServerSpec, limits};
use shardhash_live::{Access, Endpoint, RingName};
use shardhash_placement::error::quoted;

use super::standard_input;
use crate::cluster_file;
use crate::failure::Failure;
use crate::render::output;

#[derive(clap::Args)]
pub(crate) struct ServerArgs {
    /// The servers as the client spells them, between commas, or @FILE; may be repeated
    #[arg(long, short, value_name = "A,B,C")]
    servers: Vec<String>,

    /// Read the servers from FILE ("-" is standard input): one a line or between commas, or rows of
    /// host,port[,weight], with # comments
    #[arg(long, value_name = "FILE", conflicts_with = "servers")]
    servers_file: Option<PathBuf>,

    /// Take every entry of a server list for a server, even one that looks like a port, a title or
    /// a template
    #[arg(long)]
    pub(crate) literal_servers: bool,

    /// Ask this ElastiCache or Memorystore endpoint for the servers
    #[arg(long, value_name = "ENDPOINT", conflicts_with_all = ["servers", "servers_file"])]
    discover: Option<String>,

    /// Which of a discovered node's names is hashed: host or ip [default: host]
    #[arg(long, value_name = "KIND", requires = "discover")]
    #[arg(conflicts_with_all = ["servers", "servers_file"])]
    ring_name: Option<RingName>,
}

/// Servers as they were spelled, in order.
pub(crate) struct GivenServers {
    pub(crate) specs: Vec<ServerSpec>,
    /// The file and line of each that came from a file.
    places: Vec<Option<(String, usize)>>,
}

impl ServerArgs {
    pub(super) fn is_on_command_line(&self) -> bool {
        self.servers.iter().any(|list| !list.starts_with('@'))
    }

    /// As [`check_are_meant`], unless the lists are to be taken literally.
    pub(crate) fn check(&self, servers: &[Server]) -> Result<()> {
        check_are_meant(servers.iter().filter(|_| !self.literal_servers))
    }

    pub(crate) fn is_given(&self) -> bool {
        !self.servers.is_empty() || self.servers_file.is_some()
    }

    /// With --discover, the endpoint's nodes as servers of `client`. `access` then leads to them.
    pub(crate) fn discovered(
        &self,
        client: &str,
        access: &mut Access,
    ) -> Result<Option<Vec<Server>>, Failure> {
        let Some(address) = &self.discover else {
            return Ok(None);
        };
        // Bad input is refused before anything is dialled.
        Cluster::empty(client, Char::NATIVE)?;
        let endpoint = Endpoint::among_others(address, access)?;
        let found = shardhash_live::discover(&endpoint)?;
        let servers = found.servers(client, self.ring_name.unwrap_or_default())?;
        *access = endpoint.access_to(&found);
        access.check_tunnels(&servers)?;
        Ok(Some(servers))
    }

    /// The list, for the client of `reader`.
    pub(crate) fn list(&self, reader: &Cluster) -> Result<GivenServers, Failure> {
        if !self.is_given() {
            let message =
                "no servers; give --servers A,B,C, --servers-file FILE or --discover ENDPOINT";
            return Err(Failure::BadInput(message.to_owned()));
        }
        let mut list = GivenServers::of(&self.servers, reader, self.literal_servers)?;
        if let Some(path) = &self.servers_file {
            list.add_file(path, reader, self.literal_servers)?;
        }
        Ok(list)
    }
}

impl GivenServers {
    /// The servers in a flag's values, each of which is a list or @FILE.
    pub(crate) fn of(
        values: &[String],
        reader: &Cluster,
        is_literal: bool,
    ) -> Result<Self, Failure> {
        let mut list = Self {
            specs: Vec::new(),
            places: Vec::new(),
        };
        for value in values {
            match value.strip_prefix('@') {
                Some(path) => list.add_file(Path::new(path), reader, is_literal)?,
                None => {
                    if let Some(mistake) = likely_mistake(value) {
                        output::tell("warning", &format!("{} {mistake}", quoted(value)));
                    }
                    entries(value, reader).try_for_each(|spec| list.add(spec.into(), None))?;
                }
            }
        }
        Ok(list)
    }

    /// Calls `make` with the specs, and adds file and line to an error that one of them causes.
    pub(crate) fn build<T>(&self, make: impl Fn(&[ServerSpec]) -> Result<T>) -> Result<T, Failure> {
        make(&self.specs).map_err(|error| {
            let fails_alike = |kept| make(&self.specs[..kept]).is_err_and(|e| e == error);
            match culprit(self.specs.len(), fails_alike).and_then(|at| self.places[at].as_ref()) {
                Some((name, line)) => at_line(name, *line, error).into(),
                None => error.into(),
            }
        })
    }

    fn add(&mut self, spec: ServerSpec, place: Option<(String, usize)>) -> Result<()> {
        self.specs.push(spec);
        self.places.push(place);
        limits::check("servers", self.specs.len(), limits::SERVERS)
    }

    fn add_file(&mut self, path: &Path, reader: &Cluster, is_literal: bool) -> Result<(), Failure> {
        let file = match path == Path::new("-") {
            true => cluster_file::of_input(standard_input::take("the servers")?)?,
            false => cluster_file::open(path)?,
        };
        let listed = ListedServers::read(&file, reader, is_literal)?;
        for (line, warning) in listed.warnings {
            output::tell("warning", &format!("{}:{line}: {warning}", file.name));
        }
        for (line, spec) in listed.servers {
            self.add(spec, Some((file.name.clone(), line)))
                .map_err(|error| at_line(&file.name, line, error))?;
        }
        Ok(())
    }
}

/// The entries of a flag's value, for the client of `reader`.
pub(super) fn entries<'a>(
    value: &'a str,
    reader: &Cluster,
) -> impl Iterator<Item = &'a str> + use<'a> {
    if let Some(doubt) = reader.doubt_of_list(value) {
        output::tell("warning", &doubt);
    }
    reader.split_list(value)
}

/// Refuses a server that is plainly something else, such as a port or a template.
pub(super) fn check_are_meant<'a>(mut servers: impl Iterator<Item = &'a Server>) -> Result<()> {
    servers
        .try_for_each(Server::check_is_meant)
        .map_err(|error| {
            Error::invalid(format!(
                "{error}. If the client really has it, add --literal-servers"
            ))
        })
}

/// Warns of `keys` that were meant as more servers, but had spaces before them in place of commas.
pub(super) fn warn_of_servers_among(keys: &[OsString], servers: &[Server]) {
    // cache2 beside cache1
    let stem = |host: &str| host.replace(|c: char| c.is_ascii_digit(), "");
    let stems: HashSet<String> = servers.iter().map(|server| stem(server.host())).collect();
    let is_sibling = |key: &str| stems.contains(&stem(key)) && key.contains(char::is_alphabetic);
    let keys = keys.iter().filter_map(|key| key.to_str());
    let mut suspects = keys.filter(|key| is_plainly_an_address(key) || is_sibling(key));
    let Some(first) = suspects.next().map(quoted) else {
        return;
    };
    let mistake = match suspects.count() {
        0 => format!("the key {first} looks like a server; if it is one"),
        more => format!(
            "{} of the keys look like servers, such as {first}; if they are",
            more + 1
        ),
    };
    output::tell(
        "warning",
        &format!("{mistake}, put commas between the servers, and no spaces"),
    );
}

/// Clients take nearly any text as a host, so a mistyped list would give an answer and no error.
fn likely_mistake(list: &str) -> Option<&'static str> {
    if list.trim_end().ends_with(',') {
        Some("ends with a comma; if more servers follow, leave out the spaces between them")
    } else if list.contains(['.', '/']) && Path::new(list).is_file() {
        Some("is taken as a server; to read the file, put @ in front")
    } else {
        None
    }
}
