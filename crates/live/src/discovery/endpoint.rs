//! Asking an endpoint, within one time-out.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Instant;
use std::{fmt, io, panic, thread};

use shardhash_core::server::parse_address;
use shardhash_core::{Result, Server, limits};

use super::Discovery;
use super::reply::{END, check_length, is_header};
use crate::connection::{Connection, Protocol, TICK};
use crate::metadump::shown;
use crate::problem::refused;
use crate::{Access, Problem, ProblemKind, login};

/// Engines before 1.4.14 know only the second.
const REQUESTS: [&[u8]; 2] = [
    b"config get cluster\r\n",
    b"get AmazonElastiCache:cluster\r\n",
];

/// A discovery endpoint, and how to reach it.
///
/// ```
/// use std::time::Duration;
/// use shardhash::live::{Access, Endpoint};
///
/// let access = Access::new().timeout(Duration::from_secs(2))?;
/// assert_eq!(Endpoint::new("127.0.1.100", &access)?.to_string(), "127.0.1.100:11211");
/// # Ok::<(), shardhash::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Endpoint {
    address: Server,
    access: Access,
}

impl Endpoint {
    /// The endpoint at `host`, `host:port` or `[v6]:port`. Nothing is dialled yet.
    ///
    /// # Errors
    /// `address` has none of those forms, or `access` has a tunnel to something else.
    pub fn new(address: &str, access: &Access) -> Result<Self> {
        let endpoint = Self::among_others(address, access)?;
        access.check_tunnels(std::slice::from_ref(&endpoint.address))?;
        Ok(endpoint)
    }

    /// For an `access` that may have tunnels to the nodes too.
    #[doc(hidden)]
    pub fn among_others(address: &str, access: &Access) -> Result<Self> {
        let address = parse_address(address).map_err(|error| error.within("endpoint"))?;
        let access = access.clone();
        Ok(Self { address, access })
    }

    /// The access to the nodes that this endpoint has listed. Each is dialled at its reported IP
    /// address, unless a tunnel leads to it; its host name is still what a certificate must show.
    pub fn access_to(&self, found: &Discovery) -> Access {
        self.access.clone().discovered(&self.address, &found.nodes)
    }

    /// `problem`, with this endpoint named in its message.
    pub(super) fn blame(&self, problem: Problem) -> Problem {
        Problem::new(problem.kind, format!("{self}: {problem}"))
    }

    fn exchange(&self, cancelled: &AtomicBool) -> Result<Discovery, Problem> {
        ask_nodes(Connection::open(&self.access, &self.address, cancelled)?)
    }
}

impl fmt::Display for Endpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.address.fmt(f)
    }
}

pub(crate) fn ask_nodes(mut connection: Connection) -> Result<Discovery, Problem> {
    if connection.protocol == Protocol::Binary {
        let message = "it speaks only the binary protocol, in which no node list is asked for; \
                           list the servers yourself";
        return Err(refused(message));
    }
    connection.allow_lines_of(limits::DISCOVERY_BYTES);
    for request in REQUESTS {
        connection.send(request).map_err(unanswered)?;
        let first = connection.line().map_err(unanswered)?.trim_ascii().to_vec();
        if is_header(&first) {
            return Discovery::parse(&read_to_end(&mut connection, first)?);
        }
        if login::is_demand(&first) {
            return Err(refused(login::WANTED));
        }
        if !(first == END || first.starts_with(b"ERROR") || first.starts_with(b"CLIENT_ERROR")) {
            let answer = shown(&first);
            let message = format!("it answered {answer}, not a node list; check the address");
            return Err(refused(message));
        }
    }
    let message = "this is not a discovery endpoint: it answers as a plain memcached does; \
                       give the cluster's configuration endpoint, or list the servers yourself";
    Err(refused(message))
}

fn read_to_end(connection: &mut Connection, mut reply: Vec<u8>) -> Result<Vec<u8>, Problem> {
    loop {
        let line = connection.line().map_err(|cause| {
            let message = format!("the reply was cut off before its END: {cause}");
            Problem::new(ProblemKind::CutOff, message)
        })?;
        reply.push(b'\n');
        reply.extend_from_slice(line);
        check_length(reply.len())?;
        if line.trim_ascii() == END {
            return Ok(reply);
        }
    }
}

fn unanswered(cause: io::Error) -> Problem {
    let message = format!("no reply: {cause}; check the address, and whether it needs TLS");
    Problem::new(ProblemKind::CutOff, message)
}

/// Asks an endpoint for its nodes. The time-out of its [`Access`] bounds the whole exchange.
///
/// ```
/// use shardhash::live::{Access, Endpoint, RingName, discover};
///
/// let access = Access::new();
/// # mod docs { include!(concat!(env!("CARGO_MANIFEST_DIR"), "/../../tests/docs/servers.rs")); }
/// # let access = docs::stand_ins(access, [100]);
/// let found = discover(&Endpoint::new("127.0.1.100:11211", &access)?)?;
/// let cluster = shardhash::Cluster::new(found.servers("pylibmc", RingName::Ip)?)?;
/// assert_eq!(cluster.locate("user:1")?.host(), "127.0.1.3");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
/// It is unreachable or not a discovery endpoint, or its reply is late, malformed or empty.
pub fn discover(endpoint: &Endpoint) -> Result<Discovery, Problem> {
    discover_while(endpoint, || true)
}

/// [`discover`], given up once `wanted` is false. That is called on this thread many times a second.
///
/// ```
/// use std::sync::atomic::{AtomicBool, Ordering};
/// use shardhash::live::{Access, Endpoint, discover_while};
///
/// let access = Access::new();
/// # mod docs { include!(concat!(env!("CARGO_MANIFEST_DIR"), "/../../tests/docs/servers.rs")); }
/// # let access = docs::stand_ins(access, [100]);
/// let running = AtomicBool::new(true); // Another thread clears it to shut down.
/// let endpoint = Endpoint::new("127.0.1.100", &access)?;
/// let found = discover_while(&endpoint, || running.load(Ordering::Relaxed))?;
/// assert_eq!(found.nodes.len(), 3);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
/// As [`discover`], or it was given up.
pub fn discover_while(
    endpoint: &Endpoint,
    mut wanted: impl FnMut() -> bool,
) -> Result<Discovery, Problem> {
    let timeout = endpoint.access.timeout;
    let deadline = Instant::now() + timeout;
    let cancelled = &AtomicBool::new(false);
    let outcome = thread::scope(|scope| {
        let (alive, ended) = mpsc::channel::<()>();
        let asking = thread::Builder::new().spawn_scoped(scope, move || {
            let _alive = alive;
            endpoint.exchange(cancelled)
        });
        let asking = asking.map_err(|cause| {
            Problem::new(ProblemKind::Unreachable, format!("no thread: {cause}"))
        })?;
        while ended.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout) {
            if Instant::now() >= deadline || !wanted() {
                cancelled.store(true, Ordering::Relaxed);
                break;
            }
        }
        asking
            .join()
            .unwrap_or_else(|why| panic::resume_unwind(why))
    });
    outcome.map_err(|mut problem| {
        if Instant::now() >= deadline {
            problem.message = format!(
                "timed out: no whole reply within {timeout:?}; check the address and whether it \
                 needs TLS or a login, or allow more time"
            );
        }
        endpoint.blame(problem)
    })
}
