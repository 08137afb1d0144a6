//! pylibmc: its own server syntax and behavior names, applied to libmemcached in a fixed order.

mod spec;

pub(in crate::client) use self::spec::SPEC;
use super::{Behavior, Dialect, MemcachedSt, delegate_to_memcached_st};
use crate::client::advice::Fix;
use crate::client::options::{Options, unknown_option};
use crate::client::{AddMode, Client, OptionSpec, ServerList, Version, in_behavior};
use crate::server::{DEFAULT_PORT, parse_port, parse_weight};
use crate::value::Behaviors;
use crate::{Char, Error, Result, Server, Value, sort};

/// pylibmc applies a dict in this order, whatever the dict's own.
const BEHAVIORS: &[(&str, Behavior)] = &[
    ("no_block", Behavior::NoBlock),
    ("tcp_nodelay", Behavior::TcpNodelay),
    ("tcp_keepalive", Behavior::TcpKeepalive),
    ("tcp_keepidle", Behavior::TcpKeepidle),
    ("hash", Behavior::Hash),
    ("ketama_hash", Behavior::KetamaHash),
    ("ketama", Behavior::Ketama),
    ("ketama_weighted", Behavior::KetamaWeighted),
    ("distribution", Behavior::Distribution),
    ("cas", Behavior::SupportCas),
    ("buffer_requests", Behavior::BufferRequests),
    ("verify_keys", Behavior::VerifyKey),
    ("cache_lookups", Behavior::CacheLookups),
    ("connect_timeout", Behavior::ConnectTimeout),
    ("send_timeout", Behavior::SndTimeout),
    ("receive_timeout", Behavior::RcvTimeout),
    ("num_replicas", Behavior::NumberOfReplicas),
    ("randomize_replica_read", Behavior::RandomizeReplicaRead),
    ("auto_eject", Behavior::AutoEjectHosts),
    (OLD_RETRY_TIMEOUT, Behavior::RetryTimeout),
    ("retry_timeout", Behavior::RetryTimeout),
    ("remove_failed", Behavior::RemoveFailedServers),
    ("failure_limit", Behavior::ServerFailureLimit),
    ("server_timeout_limit", Behavior::ServerTimeoutLimit),
    ("_io_msg_watermark", Behavior::IoMsgWatermark),
    ("_io_bytes_watermark", Behavior::IoBytesWatermark),
    ("_io_key_prefetch", Behavior::IoKeyPrefetch),
    ("_hash_with_prefix_key", Behavior::HashWithPrefixKey),
    ("_noreply", Behavior::Noreply),
    ("_sort_hosts", Behavior::SortHosts),
    ("_poll_timeout", Behavior::PollTimeout),
    ("_socket_send_size", Behavior::SocketSendSize),
    ("_socket_recv_size", Behavior::SocketRecvSize),
    ("dead_timeout", Behavior::DeadTimeout),
    ("namespace", Behavior::Namespace),
];

/// Still accepted, but not reported.
const OLD_RETRY_TIMEOUT: &str = "_retry_timeout";

/// The one behavior that pylibmc keeps to itself.
const PICKLE_PROTOCOL: &str = "pickle_protocol";

/// The constructor's argument that chooses the protocol.
const BINARY: &str = "binary";

/// The constructor's other arguments, which people paste beside its behaviors.
const ARGUMENTS: [OptionSpec; 2] = [
    OptionSpec::inert("username"),
    OptionSpec::secret("password"),
];

/// `_pylibmc.server_type_*`.
const TCP: i64 = 1;
const UDP: i64 = 2;
const UNIX: i64 = 4;

#[derive(Clone, Debug)]
pub(super) struct Pylibmc {
    pub(super) memcached_st: MemcachedSt,
    pickle_protocol: i64,
    arguments: Options,
}

/// A version stands for its wheel, with the libmemcached that the wheel carries.
fn create(version: Version, char: Char) -> Box<dyn Client> {
    let library = if version < Version(1, 7, 0) {
        Version(1, 0, 16)
    } else {
        Version(1, 1, 4)
    };
    Box::new(Pylibmc {
        memcached_st: MemcachedSt::new(library, char).with_unknown_protocol(),
        pickle_protocol: -1,
        arguments: Options::default(),
    })
}

pub(super) fn behavior_named(name: &str) -> Option<Behavior> {
    turn_of(name).map(|turn| BEHAVIORS[turn].1)
}

fn turn_of(name: &str) -> Option<usize> {
    BEHAVIORS
        .iter()
        .position(|(known, _)| known.eq_ignore_ascii_case(name))
}

impl Pylibmc {
    fn set(&mut self, name: &str, value: &Value, servers: &mut [Server]) -> Result<()> {
        if name.eq_ignore_ascii_case(PICKLE_PROTOCOL) {
            self.pickle_protocol = value.int().map_err(in_behavior(name))?;
            return Ok(());
        }
        if name.eq_ignore_ascii_case(BINARY) {
            let binary = value.truthy().map_err(in_behavior(name))?;
            return self
                .memcached_st
                .set(Behavior::BinaryProtocol, &binary.into(), servers);
        }
        if ARGUMENTS
            .iter()
            .any(|known| known.name.eq_ignore_ascii_case(name))
        {
            let given = [(name.to_owned(), value.clone())];
            return self
                .arguments
                .set("pylibmc", &ARGUMENTS, &given, |_, _| Ok(()));
        }
        let behavior = behavior_named(name)
            .or_else(|| Behavior::from_c_name(name))
            .ok_or_else(|| unknown_option("behavior", name, SPEC.name, &spec::options()))?;
        let memcached_st = &mut self.memcached_st;
        memcached_st
            .set(behavior, value, servers)
            .map_err(in_behavior(name))?;
        // To pylibmc, remove_failed is also the number of failures that it takes.
        if behavior == Behavior::RemoveFailedServers && value.flag()? {
            memcached_st.set(Behavior::ServerFailureLimit, value, servers)?;
        }
        Ok(())
    }
}

impl Dialect for Pylibmc {
    fn spell(&self, behavior: Behavior, value: &str) -> Option<Fix> {
        let name = match behavior {
            Behavior::BinaryProtocol => BINARY,
            _ => BEHAVIORS.iter().find(|row| row.1 == behavior)?.0,
        };
        Some(vec![(name.to_owned(), value.to_owned())])
    }
}

impl Client for Pylibmc {
    fn parse_servers(&self, spec: &str) -> Result<Vec<Server>> {
        if spec.starts_with('/') {
            return Ok(vec![Server::socket(spec, 1)?]);
        }
        let address = spec.strip_prefix("udp:");
        let server = parse_address(address.unwrap_or(spec))?;
        Ok(vec![server.over_udp(address.is_some())])
    }

    fn parse_fields(&self, fields: &[Value]) -> Result<Server> {
        match fields {
            [Value::Int(UNIX), path, Value::Int(0)] => Server::socket(path.text()?, 1),
            [Value::Int(transport @ (TCP | UDP)), host, port] => {
                let server = Server::new(host.text()?, port_or_usual(&port.digits()?)?, 1)?;
                Ok(server.over_udp(*transport == UDP))
            }
            _ => Err(Value::List(fields.to_vec())
                .wrong_type("\"host:port:weight\", or pylibmc's (type, host, port)")),
        }
    }

    fn normalize_server(&self, server: Server) -> Result<Server> {
        // pylibmc passes the weight on as an unsigned short.
        let weight = server.weight() as u16;
        super::normalize_server(server.with_weight(weight.into()))
    }

    fn add_servers(&mut self, new: &[Server], how: AddMode, all: &mut ServerList) -> Result<()> {
        let transport = |server: &Server| (server.is_socket(), server.is_udp());
        if let Some(first) = all.in_any_order().first().or(new.first())
            && let Some(other) = new.iter().find(|s| transport(s) != transport(first))
        {
            return Err(Error::invalid(format!(
                "pylibmc can't mix the transports of {first} and {other}; \
                 use only TCP, only UDP or only Unix sockets"
            )));
        }
        self.memcached_st.add_servers(new, how, all);
        Ok(())
    }

    fn set_behaviors(&mut self, list: &[(String, Value)], servers: &mut [Server]) -> Result<()> {
        let mut in_turn: Vec<_> = list.iter().collect();
        sort::by_key(&mut in_turn, |(name, _)| turn_of(name));
        in_turn
            .into_iter()
            .try_for_each(|(name, value)| self.set(name, value, servers))
    }

    fn behaviors(&self) -> Behaviors {
        let read = |&(name, behavior): &(&str, Behavior)| {
            let value = match behavior {
                Behavior::RemoveFailedServers => {
                    self.memcached_st.get(Behavior::ServerFailureLimit)
                }
                _ => self.memcached_st.get(behavior),
            };
            Some((name.to_owned(), value?))
        };
        let reported = BEHAVIORS.iter().filter(|row| row.0 != OLD_RETRY_TIMEOUT);
        let own = (PICKLE_PROTOCOL.to_owned(), self.pickle_protocol.into());
        let arguments = self.arguments.read_back(&[]);
        reported
            .filter_map(read)
            .chain([own])
            .chain(arguments)
            .collect()
    }

    fn become_clone(&mut self, servers: &mut [Server]) {
        self.memcached_st.become_clone(servers);
    }

    delegate_to_memcached_st!(memcached_st);
}

/// Reads `host[:port[:weight]]`. An IPv6 host comes in brackets, which are dropped.
fn parse_address(address: &str) -> Result<Server> {
    let syntax = || Error::invalid("write host[:port[:weight]], [IPv6]:port or /path/to/socket");
    let (host, numbers) = match address.strip_prefix('[') {
        Some(rest) => match rest.strip_suffix(']') {
            Some(host) => (host, None),
            None => rest
                .rsplit_once("]:")
                .map(|(h, n)| (h, Some(n)))
                .ok_or_else(syntax)?,
        },
        None if address.contains("::") || address.starts_with("unix:/") => return Err(syntax()),
        None => address
            .split_once(':')
            .map_or((address, None), |(h, n)| (h, Some(n))),
    };
    let Some(numbers) = numbers else {
        return Server::new(host, DEFAULT_PORT, 1);
    };
    let (port, weight) = numbers.split_once(':').unwrap_or((numbers, "1"));
    Server::new(host, port_or_usual(port)?, parse_weight(weight)?)
}

/// Port 0 is 11211 even where the host is a path, which is then labelled without a socket's `:0`.
fn port_or_usual(text: &str) -> Result<u16> {
    parse_port(text).map(|port| if port == 0 { DEFAULT_PORT } else { port })
}
