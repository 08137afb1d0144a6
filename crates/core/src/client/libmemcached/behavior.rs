//! The names, numbers and defaults of libmemcached's behaviors and distributions.

use crate::client::OptionSpec;
use crate::client::spec::ValueKind;
use crate::{Error, Hash, Result, Value};

/// How a behavior's value is kept, and what it is at first.
#[derive(Clone, Copy)]
pub(super) enum Kind {
    Flag(bool),
    Signed(i32),
    Unsigned(u32),
    /// Kept in, or worked out from, the `memcached_st`'s own fields.
    Special,
}

macro_rules! behaviors {
    ($($variant:ident $name:literal $kind:expr;)*) => {
        /// In the order of `memcached_behavior_t`, then the settings that have calls of their own.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[allow(missing_docs)]
        pub enum Behavior { $($variant),* }

        const TABLE: &[(Behavior, &str, Kind)] = {
            use Kind::*;
            &[$((Behavior::$variant, $name, $kind)),*]
        };
    };
}

behaviors! {
    NoBlock "no_block" Flag(false);
    TcpNodelay "tcp_nodelay" Flag(false);
    Hash "hash" Special;
    Ketama "ketama" Special;
    SocketSendSize "socket_send_size" Signed(0);
    SocketRecvSize "socket_recv_size" Signed(0);
    CacheLookups "cache_lookups" Flag(true);
    SupportCas "support_cas" Flag(false);
    PollTimeout "poll_timeout" Signed(5000);
    Distribution "distribution" Special;
    BufferRequests "buffer_requests" Flag(false);
    UserData "user_data" Unsigned(0);
    SortHosts "sort_hosts" Flag(false);
    VerifyKey "verify_key" Flag(false);
    ConnectTimeout "connect_timeout" Signed(4000);
    RetryTimeout "retry_timeout" Signed(2);
    KetamaWeighted "ketama_weighted" Special;
    KetamaHash "ketama_hash" Unsigned(0);
    BinaryProtocol "binary_protocol" Flag(false);
    SndTimeout "snd_timeout" Signed(0);
    RcvTimeout "rcv_timeout" Signed(0);
    ServerFailureLimit "server_failure_limit" Unsigned(5);
    IoMsgWatermark "io_msg_watermark" Unsigned(500);
    IoBytesWatermark "io_bytes_watermark" Unsigned(66_560);
    IoKeyPrefetch "io_key_prefetch" Unsigned(0);
    HashWithPrefixKey "hash_with_prefix_key" Flag(false);
    Noreply "noreply" Flag(false);
    UseUdp "use_udp" Flag(false);
    AutoEjectHosts "auto_eject_hosts" Flag(false);
    NumberOfReplicas "number_of_replicas" Unsigned(0);
    RandomizeReplicaRead "randomize_replica_read" Flag(false);
    Cork "cork" Flag(true);
    TcpKeepalive "tcp_keepalive" Flag(false);
    TcpKeepidle "tcp_keepidle" Unsigned(0);
    LoadFromFile "load_from_file" Flag(false);
    RemoveFailedServers "remove_failed_servers" Special;
    DeadTimeout "dead_timeout" Signed(0);
    ServerTimeoutLimit "server_timeout_limit" Unsigned(0);
    Namespace "namespace" Special;
    BucketMap "bucket_map" Special;
}

const C_PREFIX: &str = "MEMCACHED_BEHAVIOR_";

impl Behavior {
    pub(super) const COUNT: usize = TABLE.len();

    /// How many have a number in `memcached_behavior_t`.
    const NUMBERED: usize = Self::Namespace as usize;

    pub(super) fn all() -> impl Iterator<Item = Self> {
        TABLE.iter().map(|row| row.0)
    }

    /// The behavior with this value in `memcached_behavior_t`.
    pub fn from_number(number: u32) -> Result<Self> {
        let row = TABLE[..Self::NUMBERED].get(number as usize);
        row.map(|row| row.0).ok_or_else(|| {
            let fix = format!(
                "use a SHARDHASH_BEHAVIOR_* number, below {}",
                Self::NUMBERED
            );
            Error::invalid(format!("unknown behavior {number}; {fix}"))
        })
    }

    /// Takes `sort_hosts` or `MEMCACHED_BEHAVIOR_SORT_HOSTS`, in either case.
    pub(super) fn named(name: &str) -> Option<Self> {
        let name = short_name(name);
        Self::all().find(|behavior| behavior.name().eq_ignore_ascii_case(name))
    }

    /// Takes only the C name, which every client built on libmemcached accepts.
    pub(crate) fn from_c_name(name: &str) -> Option<Self> {
        without_prefix(name, C_PREFIX).and_then(Self::named)
    }

    /// Such as `MEMCACHED_BEHAVIOR_SORT_HOSTS`.
    pub fn c_name(self) -> String {
        C_PREFIX.to_owned() + &self.name().to_ascii_uppercase()
    }

    pub(crate) fn name(self) -> &'static str {
        TABLE[self as usize].1
    }

    /// The behavior as an option of a client that calls it `name`.
    pub(super) fn as_option(self, name: &'static str) -> OptionSpec {
        let takes = match self {
            Self::Hash => ValueKind::OneOf(hash_names),
            Self::Distribution => ValueKind::OneOf(|| DISTRIBUTIONS.map(|row| row.1).to_vec()),
            Self::Ketama | Self::KetamaWeighted => ValueKind::Flag,
            Self::SortHosts | Self::HashWithPrefixKey => ValueKind::Flag,
            Self::NumberOfReplicas => ValueKind::Number,
            Self::BucketMap => ValueKind::Other("a server's index for each bucket"),
            Self::AutoEjectHosts | Self::RemoveFailedServers => return OptionSpec::ejects(name),
            Self::Namespace => return OptionSpec::prefix(name),
            _ => return OptionSpec::inert(name),
        };
        OptionSpec::placement(name, takes)
    }

    pub(super) fn kind(self) -> Kind {
        TABLE[self as usize].2
    }
}

/// In the order of `memcached_server_distribution_t`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Distribution {
    Modula,
    Consistent,
    Ketama,
    Random,
    Spy,
    Weighted,
    VirtualBucket,
}

const DISTRIBUTIONS: [(Distribution, &str); 7] = [
    (Distribution::Modula, "modula"),
    (Distribution::Consistent, "consistent"),
    (Distribution::Ketama, "consistent ketama"),
    (Distribution::Random, "random"),
    (Distribution::Spy, "consistent ketama spy"),
    (Distribution::Weighted, "consistent weighted"),
    (Distribution::VirtualBucket, "virtual bucket"),
];

impl Distribution {
    pub(super) fn from_value(value: &Value) -> Result<Self> {
        let names = DISTRIBUTIONS.map(|row| row.1);
        let at = choose("distribution", "MEMCACHED_DISTRIBUTION_", &names, value)?;
        Ok(DISTRIBUTIONS[at].0)
    }

    pub(super) fn name(self) -> &'static str {
        DISTRIBUTIONS[self as usize].1
    }

    pub(super) fn has_ring(self) -> bool {
        matches!(
            self,
            Self::Consistent | Self::Ketama | Self::Spy | Self::Weighted
        )
    }
}

pub(super) fn hash_from_value(value: &Value) -> Result<Hash> {
    Ok(Hash::ALL[choose("hash", "MEMCACHED_HASH_", &hash_names(), value)?])
}

pub(super) fn hash_names() -> Vec<&'static str> {
    Hash::ALL.iter().map(|hash| hash.name()).collect()
}

/// The position in `names` of a value given by number, by name or by C constant.
fn choose(what: &str, c_prefix: &str, names: &[&str], value: &Value) -> Result<usize> {
    let number = match value {
        Value::Int(_) | Value::Bool(_) | Value::Float(_) => value.int()?,
        Value::Text(text) => match text.parse() {
            Ok(number) => number,
            Err(_) => {
                let bare = without_prefix(text, c_prefix).unwrap_or(text);
                let same = |name: &&str| {
                    name.eq_ignore_ascii_case(bare)
                        || name.replace(' ', "_").eq_ignore_ascii_case(bare)
                };
                let unknown = || Error::unknown(what, text, names.iter().copied());
                return names.iter().position(same).ok_or_else(unknown);
            }
        },
        _ => return Err(value.wrong_type(&format!("the name of a {what}"))),
    };
    let known = usize::try_from(number).ok().filter(|&at| at < names.len());
    known.ok_or_else(|| {
        let fix = format!("give a name, or a number below {}", names.len());
        Error::invalid(format!("unknown {what} {number}; {fix}"))
    })
}

/// A behavior's name without the prefix that it has in C.
pub(super) fn short_name(name: &str) -> &str {
    without_prefix(name, C_PREFIX).unwrap_or(name)
}

fn without_prefix<'a>(text: &'a str, prefix: &str) -> Option<&'a str> {
    let (start, rest) = text.split_at_checked(prefix.len())?;
    start.eq_ignore_ascii_case(prefix).then_some(rest)
}
