//! The flags that list servers.

use std::collections::HashSet;
use std::ffi::OsString;
use std::path::{Path, PathBuf};

use shardhash_core::config::{at_line, culprit};
use shardhash_core::server::malformed_host::is_plainly_an_address;
use shardhash_core::server::split_list;
use shardhash_core::{Char, Cluster, Result, Server, limits};
use shardhash_live::{Access, Endpoint, RingName};
use shardhash_placement::error::quoted;

use crate::cluster_file;
use crate::failure::Failure;
use crate::render::output;

#[derive(clap::Args)]
pub(crate) struct ServerArgs {
    /// The servers as the client spells them, between commas, or @FILE; may be repeated
    #[arg(long, short, value_name = "A,B,C")]
    servers: Vec<String>,

    /// Read the servers from FILE: one a line or between commas, with # comments
    #[arg(long, value_name = "FILE", conflicts_with = "servers")]
    servers_file: Option<PathBuf>,

    /// Ask this ElastiCache or Memorystore endpoint for the servers
    #[arg(long, value_name = "ENDPOINT", conflicts_with_all = ["servers", "servers_file"])]
    discover: Option<String>,

    /// Which of a discovered node's names is hashed: host or ip [default: host]
    #[arg(long, value_name = "KIND", requires = "discover")]
    #[arg(conflicts_with_all = ["servers", "servers_file"])]
    ring_name: Option<RingName>,
}

/// Servers as they were spelled, in order.
#[derive(Default)]
pub(crate) struct GivenServers {
    pub(crate) specs: Vec<String>,
    /// The file and line of each that came from a file.
    places: Vec<Option<(String, usize)>>,
}

impl ServerArgs {
    pub(super) fn is_on_command_line(&self) -> bool {
        self.servers.iter().any(|list| !list.starts_with('@'))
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

    pub(crate) fn list(&self) -> Result<GivenServers, Failure> {
        if !self.is_given() {
            let message =
                "no servers; give --servers A,B,C, --servers-file FILE or --discover ENDPOINT";
            return Err(Failure::BadInput(message.to_owned()));
        }
        let mut list = GivenServers::of(&self.servers)?;
        if let Some(path) = &self.servers_file {
            list.add_file(path)?;
        }
        Ok(list)
    }
}

impl GivenServers {
    /// The servers in a flag's values, each of which is a list or @FILE.
    pub(crate) fn of(values: &[String]) -> Result<Self, Failure> {
        let mut list = Self::default();
        for value in values {
            match value.strip_prefix('@') {
                Some(path) => list.add_file(Path::new(path))?,
                None => {
                    if let Some(mistake) = likely_mistake(value) {
                        output::tell("warning", &format!("{} {mistake}", quoted(value)));
                    }
                    list.add(value, None)?;
                }
            }
        }
        Ok(list)
    }

    /// Calls `make` with the specs, and adds file and line to an error that one of them causes.
    pub(crate) fn build<T>(&self, make: impl Fn(&[String]) -> Result<T>) -> Result<T, Failure> {
        make(&self.specs).map_err(|error| {
            let fails_alike = |kept| make(&self.specs[..kept]).is_err_and(|e| e == error);
            match culprit(self.specs.len(), fails_alike).and_then(|at| self.places[at].as_ref()) {
                Some((name, line)) => at_line(name, *line, error).into(),
                None => error.into(),
            }
        })
    }

    fn add(&mut self, text: &str, place: Option<(String, usize)>) -> Result<()> {
        for spec in split_list(text) {
            self.specs.push(spec.to_owned());
            self.places.push(place.clone());
            limits::check("servers", self.specs.len(), limits::SERVERS)?;
        }
        Ok(())
    }

    fn add_file(&mut self, path: &Path) -> Result<(), Failure> {
        let file = cluster_file::open(path)?;
        let before = self.specs.len();
        for (line, text) in file.lines() {
            file.check_intact(line, text)?;
            // Columns are lined up with tabs and runs of spaces, where clients expect one space.
            let words: Vec<&str> = text.split_whitespace().collect();
            self.add(&words.join(" "), Some((file.name.clone(), line)))
                .map_err(|error| at_line(&file.name, line, error))?;
        }
        if self.specs.len() == before {
            let cause = "the file lists no servers; give one a line";
            return Err(Failure::BadInput(format!("{}: {cause}", file.name)));
        }
        Ok(())
    }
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
