//! How to reach servers.

use std::collections::{HashMap, HashSet};
use std::time::Duration;

use shardhash_core::server::{parse_address, without_brackets};
use shardhash_core::{Error, Result, Server, secret};

use super::Node;
use super::login::Login;
use super::tls::{Connector, Tls};

const LONGEST_TIMEOUT: Duration = Duration::from_secs(24 * 60 * 60);

/// How to reach servers: tunnels, TLS, a login and a time-out. The default is plain TCP to each server's
/// own address.
///
/// ```
/// use std::time::Duration;
/// use shardhash::live::{Access, VerifyOptions, verify};
///
/// // Keys are placed by the server's own name, but it is dialled through a tunnel.
/// let access = Access::new()
///     .connect("127.0.1.1:11211", "127.0.0.1:21211")?
///     .timeout(Duration::from_secs(30))?;
/// # mod docs { include!(concat!(env!("CARGO_MANIFEST_DIR"), "/../../tests/docs/servers.rs")); }
/// # let access = docs::stand_ins(access, [1]);
/// let found = verify(&shardhash::Cluster::new(["127.0.1.1"])?, &access, VerifyOptions::new())?;
/// assert_eq!(found.servers[0].server.to_string(), "127.0.1.1:11211");
/// assert_eq!(found.servers[0].problem, None);
/// # Ok::<(), shardhash::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Access {
    tunnels: Vec<Tunnel>,
    /// The position of the last tunnel to each name, and to each address that a name can be read as.
    tunnels_by_name: HashMap<String, usize>,
    tunnels_by_address: HashMap<(String, u16), usize>,
    /// The discovery endpoint that named the servers, and its nodes, each under its host name and
    /// under its IP address.
    endpoint: Option<Server>,
    reported: HashMap<(String, u16), Reported>,
    pub(super) timeout: Duration,
    pub(super) tls: Option<Connector>,
    pub(super) login: Option<Login>,
    /// Servers that are not to be dialled.
    down: HashSet<Server>,
}

#[derive(Clone, Debug)]
struct Tunnel {
    name: String,
    address: Server,
}

#[derive(Clone, Debug)]
struct Reported {
    node: Node,
    at: Server,
}

fn owned_address(server: &Server) -> (String, u16) {
    let (host, port) = server.address();
    (host.to_owned(), port)
}

impl Default for Access {
    fn default() -> Self {
        Self::new()
    }
}

impl Access {
    /// The time-out, unless [`timeout`](Self::timeout) sets another.
    pub const DEFAULT_TIMEOUT: Duration = Duration::from_secs(10);

    /// Plain TCP to each server's own address.
    pub fn new() -> Self {
        Self {
            tunnels: Vec::new(),
            tunnels_by_name: HashMap::new(),
            tunnels_by_address: HashMap::new(),
            endpoint: None,
            reported: HashMap::new(),
            timeout: Self::DEFAULT_TIMEOUT,
            tls: None,
            login: None,
            down: HashSet::new(),
        }
    }

    /// Reaches the server `name` at `address`, as through a tunnel. `name` is still what is hashed
    /// and what a certificate must show, and it is never resolved.
    ///
    /// Each is `host`, `host:port`, `[v6]:port` or a socket's path, and the port is 11211 unless
    /// given. `name` can also be a [`Server::name`]. A later call for the same server wins.
    ///
    /// # Errors
    /// `address` has none of those forms.
    pub fn connect(mut self, name: &str, address: &str) -> Result<Self> {
        let name = secret::without_logins(name.trim())?.into_owned();
        let (address, at) = (parse_address(address)?, self.tunnels.len());
        if let Ok(named) = parse_address(&name) {
            self.tunnels_by_address.insert(owned_address(&named), at);
        }
        self.tunnels_by_name.insert(name.clone(), at);
        self.tunnels.push(Tunnel { name, address });
        Ok(self)
    }

    /// Bounds each wait: for a connection, for a line of a reply, and for a busy server.
    ///
    /// # Errors
    /// It is zero or longer than a day.
    pub fn timeout(self, timeout: Duration) -> Result<Self> {
        if timeout.is_zero() || timeout > LONGEST_TIMEOUT {
            return Err(Error::invalid(format!(
                "bad time-out {timeout:?}; give more than 0 seconds and at most a day"
            )));
        }
        Ok(Self { timeout, ..self })
    }

    /// Speaks TLS to every server but those that are Unix sockets.
    ///
    /// # Errors
    /// A file that `tls` names can't be used, or there is no certificate to trust.
    pub fn tls(self, tls: &Tls) -> Result<Self> {
        let tls = Some(Connector::new(tls)?);
        Ok(Self { tls, ..self })
    }

    /// Logs in to each server that asks for it, by memcached's text login (`-Y`) or by SASL PLAIN
    /// (`-S`). No other server is sent the password. Without [`tls`](Self::tls), it travels in clear.
    ///
    /// # Errors
    /// Either is empty or too long, or has a line end or a NUL.
    pub fn login(self, username: &str, password: impl AsRef<[u8]>) -> Result<Self> {
        let login = Some(Login::new(username, password.as_ref())?);
        Ok(Self { login, ..self })
    }

    /// The same, but leaving the servers that are `down` alone, with a warning for each.
    pub(super) fn skipping(&self, down: &[&Server]) -> (Self, Vec<String>) {
        let mut access = self.clone();
        access.down = down.iter().copied().cloned().collect();
        let warn = |server| format!("{server} was skipped, since it is marked down");
        (access, down.iter().map(warn).collect())
    }

    pub(super) fn skips(&self, server: &Server) -> bool {
        self.down.contains(server)
    }

    /// For the `nodes` that `endpoint` listed.
    pub(super) fn discovered(mut self, endpoint: &Server, nodes: &[Node]) -> Self {
        self.endpoint = Some(endpoint.clone());
        self.reported.clear();
        for node in nodes {
            let named = |host: &str| {
                Server::new(host, node.port, 1)
                    .ok()
                    .filter(|_| !host.is_empty())
            };
            let Some((by_host, at)) = named(&node.host).zip(named(&node.ip)) else {
                continue;
            };
            for address in [&by_host, &at].map(owned_address) {
                let (node, at) = (node.clone(), at.clone());
                let reported = Reported { node, at };
                self.reported.insert(address, reported);
            }
        }
        self
    }

    fn reported(&self, server: &Server) -> Option<&Reported> {
        self.reported.get(&owned_address(server))
    }

    /// The discovered node that `server` is, by either of its names, if it has both.
    pub(crate) fn node(&self, server: &Server) -> Option<&Node> {
        self.reported(server).map(|reported| &reported.node)
    }

    /// What the certificate of `server` must show.
    pub(super) fn certified_name<'a>(&'a self, server: &'a Server) -> &'a str {
        let node = self.node(server);
        node.map_or(server.address().0, |node| without_brackets(&node.host))
    }

    /// The near end of the tunnel to `server`.
    pub(super) fn tunnel(&self, server: &Server) -> Option<&Server> {
        let by_name = server
            .name()
            .and_then(|name| self.tunnels_by_name.get(name));
        let by_address = self.tunnels_by_address.get(&owned_address(server));
        by_name.max(by_address).map(|&at| &self.tunnels[at].address)
    }

    /// Where to dial for `server`.
    pub(crate) fn route<'a>(&'a self, server: &'a Server) -> &'a Server {
        let reported = || self.reported(server).map(|reported| &reported.at);
        self.tunnel(server).or_else(reported).unwrap_or(server)
    }

    /// Refuses a tunnel to none of `servers`: after a typo, the real name would be dialled.
    #[doc(hidden)]
    pub fn check_tunnels(&self, servers: &[Server]) -> Result<()> {
        let reachable = servers.iter().chain(&self.endpoint);
        let names = HashSet::<_>::from_iter(reachable.clone().filter_map(Server::name));
        let addresses = HashSet::<_>::from_iter(reachable.map(Server::address));
        let is_address = |name| parse_address(name).is_ok_and(|a| addresses.contains(&a.address()));
        let mut given = self.tunnels.iter().map(|tunnel| tunnel.name.as_str());
        let Some(unused) = given.find(|name| !names.contains(name) && !is_address(name)) else {
            return Ok(());
        };
        let known: Vec<String> = servers.iter().map(Server::to_string).collect();
        let known = known.iter().map(String::as_str);
        Err(Error::unknown("server", unused, known).within("connect"))
    }
}
