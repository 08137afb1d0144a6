//! A server, and the forms in which a user can name one.

pub mod malformed_host;
pub(crate) mod odd_host;

use std::collections::HashSet;
use std::fmt;
use std::num::NonZeroU64;
use std::sync::Arc;

use shardhash_placement::error::quoted;

use self::odd_host::HadBrackets;
use crate::{Error, Result, Value, limits, secret};

/// memcached's own.
pub const DEFAULT_PORT: u16 = 11211;

/// One memcached server of a cluster. It prints as `host:port`, `[v6]:port` or the socket's path.
///
/// ```
/// let server = shardhash::Server::new("cache1", 11211, 2)?;
/// assert_eq!(server.to_string(), "cache1:11211");
/// # Ok::<(), shardhash::Error>(())
/// ```
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Server {
    /// Ends with a NUL, so that C can borrow it.
    host: Arc<str>,
    port: u16,
    weight: u32,
    name: Option<Arc<str>>,
    udp: bool,
    /// How many digests a ring makes of it, whatever its weight; 0 if that was not given.
    vnodes: u32,
    /// The bits of the weight as an `f64`, if it has a fraction.
    fractional: Option<NonZeroU64>,
    had_brackets: HadBrackets,
}

impl Server {
    /// A server at `host`, which is never resolved. A host that starts with `/` is a Unix socket.
    /// A `user:password@` in front of it is dropped. A cluster refuses a host that is plainly a
    /// list, a URI or a `host:port`.
    ///
    /// # Errors
    /// The host holds a NUL or is longer than [`limits::HOST_BYTES`].
    pub fn new(host: &str, port: u16, weight: u32) -> Result<Self> {
        let host = secret::without_logins(host)?;
        check_text("host", &host)?;
        Ok(Self {
            host: [&host, "\0"].concat().into(),
            port,
            weight,
            name: None,
            udp: false,
            vnodes: 0,
            fractional: None,
            had_brackets: HadBrackets::default(),
        })
    }

    /// A Unix socket, where the caller has said that `path` is one.
    #[doc(hidden)]
    pub fn socket(path: &str, weight: u32) -> Result<Self> {
        if !path.starts_with('/') {
            let path = quoted(path);
            return Err(Error::invalid(format!(
                "bad socket path {path}; start it with /"
            )));
        }
        Self::new(path, 0, weight)
    }

    /// The same server under a name, for clients that hash a name in place of the address.
    ///
    /// A named server can move to another address and keep its keys:
    ///
    /// ```
    /// use shardhash::{Cluster, Server};
    ///
    /// let pool = |host| {
    ///     let alpha = Server::new(host, 11211, 1)?.with_name("alpha")?;
    ///     let beta = Server::new("127.0.1.2", 11211, 1)?.with_name("beta")?;
    ///     Cluster::builder().client("twemproxy").servers([alpha, beta]).build()
    /// };
    /// assert_eq!(pool("127.0.1.1")?.diff(&pool("127.0.1.9")?).moved_by_name, Some(0.0));
    /// # Ok::<(), shardhash::Error>(())
    /// ```
    ///
    /// # Errors
    /// The name holds a NUL or is longer than [`limits::HOST_BYTES`].
    pub fn with_name(mut self, name: &str) -> Result<Self> {
        check_text("server name", name)?;
        self.name = Some(name.into());
        Ok(self)
    }

    /// The host name, IP address or socket path, as the client holds it.
    pub fn host(&self) -> &str {
        &self.host[..self.host.len() - 1]
    }

    /// The port; usually 0 for a Unix socket.
    pub fn port(&self) -> u16 {
        self.port
    }

    /// The weight, whether or not the placement heeds it. One with a fraction is rounded.
    pub fn weight(&self) -> u32 {
        self.weight
    }

    /// The name that stands for the address in the placement, if it was given one.
    pub fn name(&self) -> Option<&str> {
        self.name.as_deref()
    }

    /// Whether [`host`](Self::host) is the path of a Unix socket.
    pub fn is_socket(&self) -> bool {
        self.host.starts_with('/')
    }

    /// The host and port to dial, without IPv6 brackets: what makes two servers the same one.
    #[doc(hidden)]
    pub fn address(&self) -> (&str, u16) {
        let port = if self.is_socket() { 0 } else { self.port };
        (without_brackets(self.host()), port)
    }

    /// The address as text. A host name in another case is hashed differently, but gives the same.
    #[doc(hidden)]
    pub fn machine(&self) -> String {
        match self.is_socket() {
            true => self.to_string(),
            false => self.to_string().to_ascii_lowercase(),
        }
    }

    /// A test for being one of `servers`. Not by equality: a client may change a socket's port.
    pub(crate) fn among(servers: &[Self]) -> impl Fn(&Self) -> bool {
        let known: HashSet<_> = servers.iter().map(|s| (s.address(), s.name())).collect();
        move |server| known.contains(&(server.address(), server.name()))
    }

    #[doc(hidden)]
    pub fn host_with_nul(&self) -> &str {
        &self.host
    }

    pub(crate) fn is_udp(&self) -> bool {
        self.udp
    }

    pub(crate) fn over_udp(self, udp: bool) -> Self {
        Self { udp, ..self }
    }

    /// Notes whether the client made it of `[name]`, where the name is no address.
    pub(crate) fn read_from(self, text: &str) -> Self {
        let name = text
            .trim()
            .strip_prefix('[')
            .and_then(|rest| rest.strip_prefix(self.host()));
        let is_name = self.host().starts_with(char::is_alphabetic) && !self.host().contains(':');
        let had_brackets = HadBrackets(is_name && name == Some("]"));
        Self {
            had_brackets,
            ..self
        }
    }

    pub(crate) fn vnodes(&self) -> u32 {
        self.vnodes
    }

    pub(crate) fn with_vnodes(self, vnodes: u32) -> Self {
        Self { vnodes, ..self }
    }

    #[doc(hidden)]
    pub fn with_weight(self, weight: u32) -> Self {
        Self {
            weight,
            fractional: None,
            ..self
        }
    }

    /// For a weight above 0 that may have a fraction. [`weight`](Self::weight) rounds it.
    pub(crate) fn with_exact_weight(self, exact: f64) -> Self {
        Self {
            weight: (exact.round() as u32).max(1),
            fractional: NonZeroU64::new(exact.to_bits()).filter(|_| exact.fract() != 0.0),
            ..self
        }
    }

    pub(crate) fn exact_weight(&self) -> f64 {
        self.fractional
            .map_or(self.weight.into(), |bits| f64::from_bits(bits.get()))
    }

    pub(crate) fn with_port(self, port: u16) -> Self {
        Self { port, ..self }
    }
}

impl fmt::Display for Server {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.address() {
            (path, _) if self.is_socket() => f.write_str(path),
            (host, port) if host.contains(':') => write!(f, "[{host}]:{port}"),
            (host, port) => write!(f, "{host}:{port}"),
        }
    }
}

impl fmt::Debug for Server {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Server")
            .field("host", &self.host())
            .field("port", &self.port)
            .field("weight", &self.weight)
            .field("name", &self.name)
            .finish()
    }
}

fn check_text(what: &str, text: &str) -> Result<()> {
    if text.contains('\0') {
        let text = quoted(text);
        return Err(Error::invalid(format!(
            "{what} {text} holds a NUL; remove it"
        )));
    }
    limits::check("bytes", text.len(), limits::HOST_BYTES)
        .map_err(|error| error.within(format!("{what} {}", quoted(text))))
}

/// An IPv6 host without the brackets round it; any other as it is.
pub fn without_brackets(host: &str) -> &str {
    host.strip_prefix('[')
        .and_then(|rest| rest.strip_suffix(']'))
        .unwrap_or(host)
}

/// The entries of a list with commas or line ends between them.
pub fn split_list(text: &str) -> impl Iterator<Item = &str> {
    let entries = text.lines().flat_map(|line| {
        // A comma in a password splits nothing, or an error would show the pieces unmasked.
        let logins = shardhash_placement::error::passwords::logins(line);
        let in_password = move |at: usize| {
            let login = logins.partition_point(|login| login.password.end <= at);
            logins.get(login).is_some_and(|l| l.password.start <= at)
        };
        let commas = memchr::memchr_iter(b',', line.as_bytes());
        let ends = commas.filter(move |&at| !in_password(at));
        ends.chain([line.len()]).scan(0, move |start, end| {
            Some(line[std::mem::replace(start, end + 1)..end].trim())
        })
    });
    entries.filter(|entry| !entry.is_empty())
}

/// Reads `host`, `host:port`, `v6`, `[v6]`, `[v6]:port` or a socket's path.
pub fn parse_address(text: &str) -> Result<Server> {
    let text = &*secret::without_logins(text.trim())?;
    if text.starts_with('/') {
        return Server::socket(text, 1);
    }
    let (host, port) = match text.rsplit_once(':') {
        Some((host, port)) if host.ends_with(']') || !host.contains(':') => {
            (host, parse_port(port)?)
        }
        _ => (text, DEFAULT_PORT),
    };
    if host.is_empty() {
        return Err(Error::invalid(format!(
            "bad address {}; give host:port or a socket's path",
            quoted(text)
        )));
    }
    Server::new(host, port, 1)
}

/// A port number, or an error that quotes the text.
pub fn parse_port(text: &str) -> Result<u16> {
    text.trim().parse().map_err(|_| {
        let fix = "use a whole number up to 65535";
        Error::invalid(format!("bad port {}; {fix}", quoted(text)))
    })
}

pub(crate) fn parse_weight(text: &str) -> Result<u32> {
    text.trim().parse().map_err(|_| {
        let fix = "use a whole number from 0 to 4294967295";
        Error::invalid(format!("bad weight {}; {fix}", quoted(text)))
    })
}

/// A server as a user gives it. Strings and [`Server`]s convert into one.
///
/// Name it only to mix the kinds in one list:
///
/// ```
/// use shardhash::{Cluster, Server, ServerSpec};
///
/// let parsed = Server::new("127.0.1.2", 11212, 1)?;
/// let cluster = Cluster::new([ServerSpec::from("127.0.1.1:11211"), parsed.clone().into()])?;
/// assert_eq!(cluster.servers()[1], parsed);
/// # Ok::<(), shardhash::Error>(())
/// ```
#[derive(Clone)]
#[non_exhaustive]
pub enum ServerSpec {
    /// In the client's own syntax, such as pylibmc's `host:port:weight`.
    Text(String),
    /// As the fields of a tuple that the client takes, such as pylibmc's `(1, host, port)`.
    Fields(Vec<Value>),
    /// Already parsed.
    Server(Server),
}

impl fmt::Display for ServerSpec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Text(text) => f.write_str(&quoted(text)),
            Self::Fields(fields) => Value::List(fields.clone()).fmt(f),
            Self::Server(server) => f.write_str(&quoted(&server.to_string())),
        }
    }
}

/// As it is displayed, which masks a password.
impl fmt::Debug for ServerSpec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl From<&str> for ServerSpec {
    fn from(text: &str) -> Self {
        Self::Text(text.to_owned())
    }
}

impl From<String> for ServerSpec {
    fn from(text: String) -> Self {
        Self::Text(text)
    }
}

impl From<Server> for ServerSpec {
    fn from(server: Server) -> Self {
        Self::Server(server)
    }
}

impl<T: Clone + Into<ServerSpec>> From<&T> for ServerSpec {
    fn from(spec: &T) -> Self {
        spec.clone().into()
    }
}
