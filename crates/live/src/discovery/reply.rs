//! Reading an endpoint's reply.

use std::net::IpAddr;

use shardhash_core::limits;
use shardhash_core::server::without_brackets;
use shardhash_placement::error::quoted;

use super::{Discovery, Node};
use crate::{Problem, ProblemKind};

pub(super) const END: &[u8] = b"END";

/// Whether a reply's first line announces a node list.
pub(super) fn is_header(line: &[u8]) -> bool {
    let line = line.trim_ascii();
    line.starts_with(b"CONFIG ") || line.starts_with(b"VALUE ")
}

impl Discovery {
    /// Reads a whole reply to `config get cluster` or `get AmazonElastiCache:cluster`.
    ///
    /// The length in its header is ignored: AWS's own example has it wrong, and so do its copies.
    ///
    /// ```
    /// let reply = b"CONFIG cluster 0 25\r\n12\ncache1|127.0.0.1|11211\n\r\nEND\r\n";
    /// let found = shardhash::live::Discovery::parse(reply)?;
    /// assert_eq!((found.version, found.nodes[0].port), (12, 11211));
    /// # Ok::<(), shardhash::live::Problem>(())
    /// ```
    ///
    /// # Errors
    /// The reply is malformed, too long, has no `END`, or lists no nodes.
    pub fn parse(reply: &[u8]) -> Result<Self, Problem> {
        check_length(reply.len())?;
        let reply = String::from_utf8_lossy(reply);
        let mut lines = reply.trim_ascii().lines();
        let header = lines.next().unwrap_or_default();
        if !is_header(header.as_bytes()) {
            return Err(malformed("first line", header, "CONFIG or VALUE"));
        }
        let last = lines.next_back().unwrap_or_default();
        if last.trim_ascii().as_bytes() != END {
            return Err(malformed("last line", last, "END"));
        }
        let mut words = lines.flat_map(str::split_ascii_whitespace);
        let version = words.next().unwrap_or_default();
        let version = version
            .parse()
            .map_err(|_| malformed("version", version, "a whole number"))?;
        let nodes = words
            .map(|word| node(word).ok_or_else(|| malformed("node", word, "host|ip|port")))
            .collect::<Result<Vec<_>, _>>()?;
        if nodes.is_empty() {
            let message = format!("version {version} lists no nodes; ask again once one is up");
            return Err(Problem::new(ProblemKind::Empty, message));
        }
        Ok(Self { version, nodes })
    }
}

pub(super) fn check_length(bytes: usize) -> Result<(), Problem> {
    if bytes <= limits::DISCOVERY_BYTES {
        return Ok(());
    }
    let message = format!(
        "the reply is longer than {} bytes; check the address",
        limits::DISCOVERY_BYTES
    );
    Err(Problem::new(ProblemKind::CutOff, message))
}

fn node(word: &str) -> Option<Node> {
    let (host, rest) = word.split_once('|')?;
    let (ip, port) = rest.split_once('|')?;
    let port = port.parse().ok().filter(|&port| port != 0)?;
    let is_ip = |text| without_brackets(text).parse::<IpAddr>().is_ok();
    // Nothing else gets through: a host that began with / would be dialled as a Unix socket.
    let is_name = (1..=limits::HOST_BYTES).contains(&host.len())
        && host
            .bytes()
            .all(|byte| byte.is_ascii_alphanumeric() || b".-_".contains(&byte));
    ((is_name || is_ip(host)) && (ip.is_empty() || is_ip(ip))).then(|| Node {
        host: host.to_owned(),
        ip: ip.to_owned(),
        port,
    })
}

fn malformed(what: &str, text: &str, wanted: &str) -> Problem {
    let text = quoted(text);
    let message = format!("the reply is malformed: its {what} is {text}, where {wanted} belongs");
    Problem::new(ProblemKind::CutOff, message)
}
