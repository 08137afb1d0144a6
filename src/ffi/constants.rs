//! libmemcached's numbers, under our prefix. Behaviors without a comment have no say in placement.

// Only cbindgen reads most of these; tests/compat checks them against libmemcached's header.
#![allow(dead_code)]

pub const SHARDHASH_BEHAVIOR_NO_BLOCK: u32 = 0;
pub const SHARDHASH_BEHAVIOR_TCP_NODELAY: u32 = 1;
/// The key hash: a `SHARDHASH_HASH_*`. Setting it leaves the ring as it was built.
pub const SHARDHASH_BEHAVIOR_HASH: u32 = 2;
/// On: `SHARDHASH_DISTRIBUTION_CONSISTENT_KETAMA`, with the key hash as it is. Off: modula.
pub const SHARDHASH_BEHAVIOR_KETAMA: u32 = 3;
pub const SHARDHASH_BEHAVIOR_SOCKET_SEND_SIZE: u32 = 4;
pub const SHARDHASH_BEHAVIOR_SOCKET_RECV_SIZE: u32 = 5;
pub const SHARDHASH_BEHAVIOR_CACHE_LOOKUPS: u32 = 6;
pub const SHARDHASH_BEHAVIOR_SUPPORT_CAS: u32 = 7;
pub const SHARDHASH_BEHAVIOR_POLL_TIMEOUT: u32 = 8;
/// A `SHARDHASH_DISTRIBUTION_*`.
pub const SHARDHASH_BEHAVIOR_DISTRIBUTION: u32 = 9;
pub const SHARDHASH_BEHAVIOR_BUFFER_REQUESTS: u32 = 10;
pub const SHARDHASH_BEHAVIOR_USER_DATA: u32 = 11;
/// Sorts the servers by host, then port; indexes are positions after sorting.
pub const SHARDHASH_BEHAVIOR_SORT_HOSTS: u32 = 12;
pub const SHARDHASH_BEHAVIOR_VERIFY_KEY: u32 = 13;
pub const SHARDHASH_BEHAVIOR_CONNECT_TIMEOUT: u32 = 14;
pub const SHARDHASH_BEHAVIOR_RETRY_TIMEOUT: u32 = 15;
/// On: MD5 and `SHARDHASH_DISTRIBUTION_CONSISTENT_WEIGHTED`. Off: the same as ketama on.
pub const SHARDHASH_BEHAVIOR_KETAMA_WEIGHTED: u32 = 16;
/// Kept and read back, but as in libmemcached no ring uses it.
pub const SHARDHASH_BEHAVIOR_KETAMA_HASH: u32 = 17;
pub const SHARDHASH_BEHAVIOR_BINARY_PROTOCOL: u32 = 18;
pub const SHARDHASH_BEHAVIOR_SND_TIMEOUT: u32 = 19;
pub const SHARDHASH_BEHAVIOR_RCV_TIMEOUT: u32 = 20;
pub const SHARDHASH_BEHAVIOR_SERVER_FAILURE_LIMIT: u32 = 21;
pub const SHARDHASH_BEHAVIOR_IO_MSG_WATERMARK: u32 = 22;
pub const SHARDHASH_BEHAVIOR_IO_BYTES_WATERMARK: u32 = 23;
pub const SHARDHASH_BEHAVIOR_IO_KEY_PREFETCH: u32 = 24;
/// Hashes the namespace in front of each key.
pub const SHARDHASH_BEHAVIOR_HASH_WITH_PREFIX_KEY: u32 = 25;
pub const SHARDHASH_BEHAVIOR_NOREPLY: u32 = 26;
pub const SHARDHASH_BEHAVIOR_USE_UDP: u32 = 27;
pub const SHARDHASH_BEHAVIOR_AUTO_EJECT_HOSTS: u32 = 28;
/// How many more servers `shardhash_replicas` lists, under the binary protocol.
pub const SHARDHASH_BEHAVIOR_NUMBER_OF_REPLICAS: u32 = 29;
pub const SHARDHASH_BEHAVIOR_RANDOMIZE_REPLICA_READ: u32 = 30;
pub const SHARDHASH_BEHAVIOR_CORK: u32 = 31;
pub const SHARDHASH_BEHAVIOR_TCP_KEEPALIVE: u32 = 32;
pub const SHARDHASH_BEHAVIOR_TCP_KEEPIDLE: u32 = 33;
pub const SHARDHASH_BEHAVIOR_LOAD_FROM_FILE: u32 = 34;
pub const SHARDHASH_BEHAVIOR_REMOVE_FAILED_SERVERS: u32 = 35;
pub const SHARDHASH_BEHAVIOR_DEAD_TIMEOUT: u32 = 36;
pub const SHARDHASH_BEHAVIOR_SERVER_TIMEOUT_LIMIT: u32 = 37;

/// Jenkins' one-at-a-time hash.
pub const SHARDHASH_HASH_DEFAULT: u32 = 0;
pub const SHARDHASH_HASH_MD5: u32 = 1;
pub const SHARDHASH_HASH_CRC: u32 = 2;
pub const SHARDHASH_HASH_FNV1_64: u32 = 3;
pub const SHARDHASH_HASH_FNV1A_64: u32 = 4;
pub const SHARDHASH_HASH_FNV1_32: u32 = 5;
pub const SHARDHASH_HASH_FNV1A_32: u32 = 6;
pub const SHARDHASH_HASH_HSIEH: u32 = 7;
pub const SHARDHASH_HASH_MURMUR: u32 = 8;
pub const SHARDHASH_HASH_JENKINS: u32 = 9;
pub const SHARDHASH_HASH_MURMUR3: u32 = 10;
/// Read back after `shardhash_set_custom_hash`; it cannot be set.
pub const SHARDHASH_HASH_CUSTOM: u32 = 11;

pub const SHARDHASH_DISTRIBUTION_MODULA: u32 = 0;
pub const SHARDHASH_DISTRIBUTION_CONSISTENT: u32 = 1;
pub const SHARDHASH_DISTRIBUTION_CONSISTENT_KETAMA: u32 = 2;
pub const SHARDHASH_DISTRIBUTION_RANDOM: u32 = 3;
pub const SHARDHASH_DISTRIBUTION_CONSISTENT_KETAMA_SPY: u32 = 4;
pub const SHARDHASH_DISTRIBUTION_CONSISTENT_WEIGHTED: u32 = 5;
pub const SHARDHASH_DISTRIBUTION_VIRTUAL_BUCKET: u32 = 6;

/// Plain `char` as on x86-64 and Apple silicon.
pub const SHARDHASH_CHAR_SIGNED: u32 = 0;
/// Plain `char` as on arm64 Linux.
pub const SHARDHASH_CHAR_UNSIGNED: u32 = 1;
