//! The constants of PHP's `Memcached` class.

use super::cast;
use crate::client::libmemcached::Behavior;
use crate::{Error, Result, Value};

/// What an `OPT_*` constant stands for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::client) enum Opt {
    Library(Behavior),
    /// One that the extension keeps to itself, or that only AWS's build has, by number. None has a
    /// say in placement.
    Own(i64),
}

use Opt::{Library, Own};

#[rustfmt::skip]
pub(super) const OPTIONS: &[(&str, Opt)] = &[
    ("OPT_COMPRESSION", Own(-1001)),
    ("OPT_SERIALIZER", Own(-1003)),
    ("OPT_COMPRESSION_TYPE", Own(-1004)),
    ("OPT_STORE_RETRY_COUNT", Own(-1005)),
    ("OPT_USER_FLAGS", Own(-1006)),
    ("OPT_COMPRESSION_LEVEL", Own(-1007)),
    ("OPT_ITEM_SIZE_LIMIT", Own(-1008)),
    ("OPT_CLIENT_MODE", Own(38)),
    ("OPT_DYNAMIC_POLLING_INTERVAL_SECS", Own(39)),
    ("OPT_USE_TLS", Own(40)),
    ("OPT_PREFIX_KEY", Library(Behavior::Namespace)),
    ("OPT_HASH", Library(Behavior::Hash)),
    ("OPT_DISTRIBUTION", Library(Behavior::Distribution)),
    ("OPT_LIBKETAMA_COMPATIBLE", Library(Behavior::KetamaWeighted)),
    ("OPT_LIBKETAMA_HASH", Library(Behavior::KetamaHash)),
    ("OPT_TCP_KEEPALIVE", Library(Behavior::TcpKeepalive)),
    ("OPT_BUFFER_WRITES", Library(Behavior::BufferRequests)),
    ("OPT_BINARY_PROTOCOL", Library(Behavior::BinaryProtocol)),
    ("OPT_NO_BLOCK", Library(Behavior::NoBlock)),
    ("OPT_TCP_NODELAY", Library(Behavior::TcpNodelay)),
    ("OPT_SOCKET_SEND_SIZE", Library(Behavior::SocketSendSize)),
    ("OPT_SOCKET_RECV_SIZE", Library(Behavior::SocketRecvSize)),
    ("OPT_CONNECT_TIMEOUT", Library(Behavior::ConnectTimeout)),
    ("OPT_RETRY_TIMEOUT", Library(Behavior::RetryTimeout)),
    ("OPT_DEAD_TIMEOUT", Library(Behavior::DeadTimeout)),
    ("OPT_SEND_TIMEOUT", Library(Behavior::SndTimeout)),
    ("OPT_RECV_TIMEOUT", Library(Behavior::RcvTimeout)),
    ("OPT_POLL_TIMEOUT", Library(Behavior::PollTimeout)),
    ("OPT_CACHE_LOOKUPS", Library(Behavior::CacheLookups)),
    ("OPT_SERVER_FAILURE_LIMIT", Library(Behavior::ServerFailureLimit)),
    ("OPT_AUTO_EJECT_HOSTS", Library(Behavior::AutoEjectHosts)),
    ("OPT_HASH_WITH_PREFIX_KEY", Library(Behavior::HashWithPrefixKey)),
    ("OPT_NOREPLY", Library(Behavior::Noreply)),
    ("OPT_SORT_HOSTS", Library(Behavior::SortHosts)),
    ("OPT_VERIFY_KEY", Library(Behavior::VerifyKey)),
    ("OPT_USE_UDP", Library(Behavior::UseUdp)),
    ("OPT_NUMBER_OF_REPLICAS", Library(Behavior::NumberOfReplicas)),
    ("OPT_RANDOMIZE_REPLICA_READ", Library(Behavior::RandomizeReplicaRead)),
    ("OPT_REMOVE_FAILED_SERVERS", Library(Behavior::RemoveFailedServers)),
    ("OPT_SERVER_TIMEOUT_LIMIT", Library(Behavior::ServerTimeoutLimit)),
];

const PREFIX_KEY_NUMBER: i64 = -1002;

const VALUES: &[(&str, i64)] = &[
    ("HASH_DEFAULT", 0),
    ("HASH_MD5", 1),
    ("HASH_CRC", 2),
    ("HASH_FNV1_64", 3),
    ("HASH_FNV1A_64", 4),
    ("HASH_FNV1_32", 5),
    ("HASH_FNV1A_32", 6),
    ("HASH_HSIEH", 7),
    ("HASH_MURMUR", 8),
    ("DISTRIBUTION_MODULA", 0),
    ("DISTRIBUTION_CONSISTENT", 1),
    ("DISTRIBUTION_VIRTUAL_BUCKET", 6),
    ("SERIALIZER_PHP", 1),
    ("SERIALIZER_IGBINARY", 2),
    ("SERIALIZER_JSON", 3),
    ("SERIALIZER_JSON_ARRAY", 4),
    ("SERIALIZER_MSGPACK", 5),
    ("COMPRESSION_ZLIB", 1),
    ("COMPRESSION_FASTLZ", 2),
    ("COMPRESSION_ZSTD", 3),
    ("STATIC_CLIENT_MODE", 0),
    ("DYNAMIC_CLIENT_MODE", 1),
];

impl Opt {
    /// By constant, or by number: PHP passes on every number that libmemcached has.
    pub(in crate::client) fn named(name: &str) -> Option<Self> {
        match name.parse() {
            Ok(PREFIX_KEY_NUMBER) => Some(Library(Behavior::Namespace)),
            Ok(number) => match u32::try_from(number) {
                Ok(number) => Behavior::from_number(number).ok().map(Library),
                Err(_) => OPTIONS.iter().map(|row| row.1).find(|&o| o == Own(number)),
            },
            Err(_) => find(OPTIONS, name).or_else(|| Behavior::from_c_name(name).map(Library)),
        }
    }

    /// Its constant, or libmemcached's where PHP has none.
    pub(in crate::client) fn name(self) -> String {
        match (OPTIONS.iter().find(|row| row.1 == self), self) {
            (Some((name, _)), _) => (*name).to_owned(),
            (None, Library(behavior)) => behavior.c_name(),
            (None, Own(number)) => number.to_string(),
        }
    }

    /// The constants that are meant for its value.
    pub(in crate::client) fn choices(self) -> Vec<&'static str> {
        let word = match self.name().as_str() {
            "OPT_HASH" | "OPT_LIBKETAMA_HASH" => "HASH_",
            "OPT_DISTRIBUTION" => "DISTRIBUTION_",
            "OPT_SERIALIZER" => "SERIALIZER_",
            "OPT_COMPRESSION_TYPE" => "COMPRESSION_",
            "OPT_CLIENT_MODE" => "_CLIENT_MODE",
            _ => return Vec::new(),
        };
        let names = VALUES.iter().map(|row| row.0);
        names.filter(|name| name.contains(word)).collect()
    }

    /// A value for it. As in PHP, any constant is just a number.
    pub(in crate::client) fn number(self, value: &Value) -> Result<i64> {
        cast::argument(value).or_else(|error| {
            let Value::Text(name) = value else {
                return Err(error);
            };
            find(VALUES, name).ok_or_else(|| match self.choices() {
                choices if choices.is_empty() => error,
                choices => Error::unknown("constant", name, choices),
            })
        })
    }
}

fn find<T: Copy>(constants: &[(&str, T)], name: &str) -> Option<T> {
    let bare = match name.trim_start_matches('\\').split_once("::") {
        Some((class, bare)) if class.eq_ignore_ascii_case("Memcached") => bare,
        _ => name,
    };
    let found = constants.iter().find(|c| c.0.eq_ignore_ascii_case(bare));
    found.map(|constant| constant.1)
}
