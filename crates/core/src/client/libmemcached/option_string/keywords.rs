//! The tokens of an option string, and what each one is for.

use super::super::behavior::{Behavior, Distribution};
use crate::Hash;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Role {
    /// It has no place in an option string.
    Misplaced,
    EndOfText,
    Space,
    Comma,
    Number,
    Port,
    Weight,
    Host,
    Text,
    HashName(Hash),
    DistributionName(Distribution),
    /// It starts a statement.
    Option(OptionKind),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum OptionKind {
    Server,
    Socket,
    Namespace,
    Hash,
    Distribution,
    /// Turns a behavior on.
    Switch(Behavior),
    /// Gives a behavior a number.
    Number(Behavior),
    PoolMin,
    PoolMax,
    FetchVersion,
    ConfigureFile,
    Include,
    Reset,
    Ignored,
    End,
    Error,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Token {
    pub(super) role: Role,
    /// With `number`, what libmemcached's syntax errors call it.
    pub(super) name: &'static str,
    pub(super) number: u16,
}

pub(super) const fn token(role: Role, name: &'static str, number: u16) -> Token {
    Token { role, name, number }
}

const fn option(kind: OptionKind, name: &'static str, number: u16) -> Token {
    token(Role::Option(kind), name, number)
}

const fn switch(behavior: Behavior, name: &'static str, number: u16) -> Token {
    option(OptionKind::Switch(behavior), name, number)
}

const fn numeric(behavior: Behavior, name: &'static str, number: u16) -> Token {
    option(OptionKind::Number(behavior), name, number)
}

/// The tokens that are spelled one way, in either case.
#[rustfmt::skip]
pub(super) static KEYWORDS: &[(&str, Token)] = &[
    ("--SERVER=", option(OptionKind::Server, "SERVER", 266)),
    ("--SOCKET=", option(OptionKind::Socket, "CSL_SOCKET", 267)),
    ("--NAMESPACE=", option(OptionKind::Namespace, "NAMESPACE", 302)),
    ("--HASH=", option(OptionKind::Hash, "HASH", 276)),
    ("--DISTRIBUTION=", option(OptionKind::Distribution, "DISTRIBUTION", 275)),
    ("--POOL-MIN=", option(OptionKind::PoolMin, "POOL_MIN", 303)),
    ("--POOL-MAX=", option(OptionKind::PoolMax, "POOL_MAX", 304)),
    ("--CONFIGURE-FILE=", option(OptionKind::ConfigureFile, "CONFIGURE_FILE", 264)),
    ("--FETCH-VERSION", option(OptionKind::FetchVersion, "FETCH_VERSION", 301)),
    ("--USER-DATA", option(OptionKind::Ignored, "USER_DATA", 295)),
    ("--BINARY-PROTOCOL", switch(Behavior::BinaryProtocol, "BINARY_PROTOCOL", 272)),
    ("--BUFFER-REQUESTS", switch(Behavior::BufferRequests, "BUFFER_REQUESTS", 273)),
    ("--HASH-WITH-NAMESPACE", switch(Behavior::HashWithPrefixKey, "HASH_WITH_NAMESPACE", 277)),
    ("--NOREPLY", switch(Behavior::Noreply, "NOREPLY", 283)),
    ("--RANDOMIZE-REPLICA-READ", switch(Behavior::RandomizeReplicaRead, "RANDOMIZE_REPLICA_READ", 286)),
    ("--SORT-HOSTS", switch(Behavior::SortHosts, "SORT_HOSTS", 293)),
    ("--SUPPORT-CAS", switch(Behavior::SupportCas, "SUPPORT_CAS", 294)),
    ("--TCP-KEEPALIVE", switch(Behavior::TcpKeepalive, "_TCP_KEEPALIVE", 298)),
    ("--TCP-KEEPIDLE", switch(Behavior::TcpKeepidle, "_TCP_KEEPIDLE", 299)),
    ("--TCP-NODELAY", switch(Behavior::TcpNodelay, "_TCP_NODELAY", 300)),
    ("--USE-UDP", switch(Behavior::UseUdp, "USE_UDP", 296)),
    ("--VERIFY-KEY", switch(Behavior::VerifyKey, "VERIFY_KEY", 297)),
    ("--CONNECT-TIMEOUT=", numeric(Behavior::ConnectTimeout, "CONNECT_TIMEOUT", 274)),
    ("--IO-BYTES-WATERMARK=", numeric(Behavior::IoBytesWatermark, "IO_BYTES_WATERMARK", 278)),
    ("--IO-KEY-PREFETCH=", numeric(Behavior::IoKeyPrefetch, "IO_KEY_PREFETCH", 279)),
    ("--IO-MSG-WATERMARK=", numeric(Behavior::IoMsgWatermark, "IO_MSG_WATERMARK", 280)),
    ("--NUMBER-OF-REPLICAS=", numeric(Behavior::NumberOfReplicas, "NUMBER_OF_REPLICAS", 284)),
    ("--POLL-TIMEOUT=", numeric(Behavior::PollTimeout, "POLL_TIMEOUT", 285)),
    ("--RCV-TIMEOUT=", numeric(Behavior::RcvTimeout, "RCV_TIMEOUT", 287)),
    ("--REMOVE-FAILED-SERVERS=", numeric(Behavior::RemoveFailedServers, "REMOVE_FAILED_SERVERS", 288)),
    ("--RETRY-TIMEOUT=", numeric(Behavior::RetryTimeout, "RETRY_TIMEOUT", 289)),
    ("--SND-TIMEOUT=", numeric(Behavior::SndTimeout, "SND_TIMEOUT", 290)),
    ("--SOCKET-RECV-SIZE=", numeric(Behavior::SocketRecvSize, "SOCKET_RECV_SIZE", 291)),
    ("--SOCKET-SEND-SIZE=", numeric(Behavior::SocketSendSize, "SOCKET_SEND_SIZE", 292)),
    ("MD5", token(Role::HashName(Hash::Md5), "MD5", 305)),
    ("CRC", token(Role::HashName(Hash::Crc), "CRC", 306)),
    ("FNV1_64", token(Role::HashName(Hash::Fnv1_64), "FNV1_64", 307)),
    ("FNV1A_64", token(Role::HashName(Hash::Fnv1a64), "FNV1A_64", 308)),
    ("FNV1_32", token(Role::HashName(Hash::Fnv1_32), "FNV1_32", 309)),
    ("FNV1A_32", token(Role::HashName(Hash::Fnv1a32), "FNV1A_32", 310)),
    ("HSIEH", token(Role::HashName(Hash::Hsieh), "HSIEH", 311)),
    ("MURMUR", token(Role::HashName(Hash::Murmur), "MURMUR", 312)),
    ("JENKINS", token(Role::HashName(Hash::Jenkins), "JENKINS", 313)),
    ("CONSISTENT", token(Role::DistributionName(Distribution::Consistent), "CONSISTENT", 314)),
    ("MODULA", token(Role::DistributionName(Distribution::Modula), "MODULA", 315)),
    ("RANDOM", token(Role::DistributionName(Distribution::Random), "RANDOM", 316)),
    ("INCLUDE", option(OptionKind::Include, "INCLUDE", 263)),
    ("RESET", option(OptionKind::Reset, "RESET", 261)),
    ("END", option(OptionKind::End, "END", 259)),
    ("CSL_ERROR", option(OptionKind::Error, "CSL_ERROR", 260)),
    ("DEBUG", option(OptionKind::Ignored, "PARSER_DEBUG", 262)),
    ("SERVERS", token(Role::Misplaced, "SERVERS", 268)),
    ("TRUE", token(Role::Misplaced, "CSL_TRUE", 317)),
    ("FALSE", token(Role::Misplaced, "CSL_FALSE", 318)),
    (" ", token(Role::Space, "' '", 32)),
    (",", token(Role::Comma, "','", 44)),
    ("=", token(Role::Misplaced, "'='", 61)),
];
