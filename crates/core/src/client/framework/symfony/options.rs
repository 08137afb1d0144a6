//! `createConnection`'s options, and the `setOption` calls that it makes of them.

use std::collections::{HashMap, HashSet};

use super::key;
use crate::client::libmemcached::php_memcached::{self, Opt};
use crate::client::options::unknown_option;
use crate::client::spec::ValueKind;
use crate::client::{OptionSpec, in_behavior};
use crate::value::Behaviors;
use crate::{Error, Result, Value};

pub(super) const KETAMA: &str = "libketama_compatible";

/// Stands before the name of an option that came from a DSN's query.
pub(super) const IN_QUERY: char = '?';

pub(super) fn all() -> Vec<OptionSpec> {
    let hashes = || {
        let names = "default md5 crc fnv1_64 fnv1a_64 fnv1_32 fnv1a_32 hsieh murmur";
        names.split(' ').collect()
    };
    let distributions = || vec!["modula", "consistent", "virtual_bucket"];
    let matter = [
        OptionSpec::placement(key::NAMESPACE, ValueKind::Text),
        OptionSpec::placement(key::VERSION, ValueKind::Text),
        OptionSpec::placement(key::VERSIONING, ValueKind::Flag),
        OptionSpec::placement(KETAMA, ValueKind::Flag),
        OptionSpec::placement("distribution", ValueKind::OneOf(distributions)),
        OptionSpec::placement("hash", ValueKind::OneOf(hashes)),
        OptionSpec::placement("hash_with_prefix_key", ValueKind::Flag),
        OptionSpec::placement("sort_hosts", ValueKind::Flag),
        OptionSpec::placement("number_of_replicas", ValueKind::Number),
        OptionSpec::ejects("remove_failed_servers"),
        OptionSpec::ejects("auto_eject_hosts"),
        OptionSpec::prefix("prefix_key"),
        OptionSpec::secret("password"),
    ];
    let inert = "username persistent_id weight lazy default_lifetime compression compression_type \
        compression_level item_size_limit serializer store_retry_count user_flags libketama_hash \
        tcp_keepalive buffer_writes binary_protocol no_block tcp_nodelay socket_send_size \
        socket_recv_size connect_timeout retry_timeout dead_timeout send_timeout recv_timeout \
        poll_timeout cache_lookups server_failure_limit server_timeout_limit noreply verify_key \
        use_udp randomize_replica_read client_mode dynamic_polling_interval_secs use_tls";
    OptionSpec::list(&matter, inert)
}

/// What a key of the options stands for.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Name {
    /// An option by its constant or number, whose value is passed on as it is.
    Numbered(Opt),
    /// An option by its constant's name without `OPT_`.
    Named(Opt),
    /// Something that never reaches the extension.
    Own,
}

impl Name {
    pub(super) fn of(name: &str) -> Option<Self> {
        let is_own = || all().iter().any(|own| own.name.eq_ignore_ascii_case(name));
        (Opt::named(name).map(Self::Numbered))
            .or_else(|| Opt::named(&format!("OPT_{name}")).map(Self::Named))
            .or_else(|| is_own().then_some(Self::Own))
    }

    pub(super) fn is_ketama(self) -> bool {
        let ketama = Opt::named("OPT_LIBKETAMA_COMPATIBLE");
        matches!(self, Self::Numbered(option) | Self::Named(option) if Some(option) == ketama)
    }
}

/// `given` with `more`. As in PHP's `$query + $options`, a query's come first and prevail.
pub(super) fn merged(mut given: Behaviors, more: &[(String, Value)]) -> Behaviors {
    let mut queried = Vec::new();
    for (name, value) in more {
        match name.strip_prefix(IN_QUERY) {
            Some(name) => queried.push((name.to_owned(), value.clone())),
            None => given.push((name.clone(), value.clone())),
        }
    }
    let mut all = keyed(queried);
    let seen: HashSet<String> = all.iter().map(|(name, _)| name.clone()).collect();
    let is_new = |(name, _): &(String, Value)| !seen.contains(name);
    all.extend(keyed(given).into_iter().filter(is_new));
    all
}

/// As a PHP array holds them: each key at its first place, with its last value.
pub(in crate::client::framework) fn keyed<T>(
    pairs: impl IntoIterator<Item = (String, T)>,
) -> Vec<(String, T)> {
    let (mut places, mut kept) = (HashMap::new(), Vec::new());
    for (name, value) in pairs {
        match *places.entry(name.clone()).or_insert(kept.len()) {
            at if at < kept.len() => kept[at] = (name, value),
            _ => kept.push((name, value)),
        }
    }
    kept
}

/// The `setOption` calls, in order.
pub(super) fn calls(given: &Behaviors) -> Result<Behaviors> {
    let (mut numbered, mut named, mut sets_ketama) = (Vec::new(), Vec::new(), false);
    for (name, value) in given {
        let unknown = || unknown_option("symfony option", name, "symfony", &all());
        let found = Name::of(name).ok_or_else(unknown)?;
        sets_ketama |= found.is_ketama();
        match found {
            Name::Numbered(option) => numbered.push((option.name(), value.clone())),
            Name::Named(option) => {
                let value = constant(option, value).map_err(in_behavior(name))?;
                named.push((option.name(), value));
            }
            Name::Own => {}
        }
    }
    let mut defaults = vec!["OPT_BINARY_PROTOCOL", "OPT_NO_BLOCK", "OPT_TCP_NODELAY"];
    defaults.extend((!sets_ketama).then_some("OPT_LIBKETAMA_COMPATIBLE"));
    let default = |name: &str| (name.to_owned(), true.into());
    // Symfony moves each named option to the end as it looks up its number.
    let given = keyed(numbered.into_iter().chain(named));
    Ok(defaults.into_iter().map(default).chain(given).collect())
}

/// `md5` for `hash` is `HASH_MD5`.
fn constant(option: Opt, value: &Value) -> Result<Value> {
    let (Value::Text(word), choices @ [_, ..]) = (value, &*option.choices()) else {
        return Ok(value.clone());
    };
    let short = |full: &&str| {
        full.split_once('_')
            .unwrap_or_default()
            .1
            .to_ascii_lowercase()
    };
    let words: Vec<String> = choices.iter().map(short).collect();
    match words
        .iter()
        .position(|known| known.eq_ignore_ascii_case(word))
    {
        Some(at) => Ok(choices[at].into()),
        None if option.number(value).is_ok() => Ok(value.clone()),
        None => Err(Error::unknown(
            "value",
            word,
            words.iter().map(String::as_str),
        )),
    }
}

/// An option from a DSN's query, where every value is a string. `None` if Symfony passes it over.
pub(super) fn from_query(name: &str, text: String) -> Option<Value> {
    let lower = name.to_ascii_lowercase();
    match Name::of(name)? {
        Name::Numbered(_) if name.parse::<i64>().is_err() => None,
        Name::Own => None,
        Name::Named(_) if matches!(&*lower, "hash" | "distribution" | "serializer") => {
            Some(text.into())
        }
        Name::Named(option) | Name::Numbered(option) => Some(match &*option.name() {
            "OPT_PREFIX_KEY" => text.into(),
            _ => php_memcached::int_of_string(&text).into(),
        }),
    }
}
