//! OpenStack's oslo.cache: each key's SHA-1, over the client of its `backend`.

use shardhash_placement::Placement;
use shardhash_placement::error::quoted;

use super::{Framework, FrameworkClient, client_named, restarted, without_weight};
use crate::client::digest::{Digest, InHex};
use crate::client::options::{Options, choose};
use crate::client::spec::{ValueKind, names};
use crate::client::{
    Candidate, Client, ClientId, ClientSpec, NodeNaming, OptionSpec, Version, VersionRange,
};
use crate::value::Behaviors;
use crate::{Char, Error, Result, Server, Value, limits};

const NAME: &str = "oslo-cache";
const BACKEND: &str = "backend";
const TLS: &str = "tls_enabled";
const SASL: &str = "memcache_sasl_enabled";

/// Not one of oslo.cache's: the release of the client that the backend calls.
const CLIENT_VERSION: &str = "client_version";

const POOL: &str = "oslo_cache.memcache_pool";
const BINARY: &str = "dogpile.cache.bmemcached";
const PYTHON_MEMCACHED: &str = "python-memcached";

/// Each with its client.
const BACKENDS: &[(&str, &str)] = &[
    (POOL, PYTHON_MEMCACHED),
    ("dogpile.cache.memcached", PYTHON_MEMCACHED),
    ("dogpile.cache.pymemcache", "pymemcache"),
    ("dogpile.cache.pylibmc", "pylibmc"),
];

pub(in crate::client) static SPEC: ClientSpec = ClientSpec {
    name: NAME,
    rule: "It stores a key as its SHA-1 in hexadecimal, and leaves the rest to the client of its \
        `backend`.",
    traps: "The backends place keys differently. Those that use bmemcached put every key on every \
        server, and are refused. A `backend_argument` of `url:…` replaces `memcache_servers`.",
    server_syntax: "as the backend's client does, such as `inet6:[v6]:port`, with commas between \
        servers",
    outage: "As the backend's client.",
    versions: &[
        VersionRange::read("2.3.0", "4.3").noting("2.3.0 was read, and is as 4.4.0."),
        VersionRange::run("4.4.0").noting("With dogpile.cache 1.5.0."),
    ],
    options,
    create,
    candidates: Vec::new,
    formats: &[],
    node_naming: NodeNaming::AsChosen,
    claims_server: |_| false,
};

/// Those of the section `[cache]` that a memcached backend can have.
fn options() -> Vec<OptionSpec> {
    let matter = [
        OptionSpec::placement(BACKEND, ValueKind::OneOf(|| names(BACKENDS))),
        OptionSpec::placement(CLIENT_VERSION, ValueKind::Other("the client's release")),
        OptionSpec::placement(TLS, ValueKind::Flag),
        OptionSpec::placement(SASL, ValueKind::Flag),
        OptionSpec::secret("password"),
        OptionSpec::secret("memcache_password"),
        OptionSpec::secret("backend_argument"),
    ];
    let inert = "enabled memcache_servers config_prefix expiration_time backend_expiration_time \
        proxies debug_cache_backend memcache_dead_retry memcache_pool_maxsize \
        memcache_pool_unused_timeout memcache_pool_connection_get_timeout \
        memcache_pool_flush_on_reconnect username memcache_username socket_timeout \
        memcache_socket_timeout tls_cafile tls_certfile tls_keyfile tls_allowed_ciphers \
        enable_socket_keepalive socket_keepalive_idle socket_keepalive_interval \
        socket_keepalive_count enable_retry_client retry_attempts retry_delay \
        hashclient_retry_attempts hashclient_retry_timeout hashclient_retry_delay \
        hashclient_dead_timeout dead_timeout";
    OptionSpec::list(&matter, inert)
}

/// oslo.cache over `inner`, if `stored` is a SHA-1 digest.
pub(super) fn that_stored(stored: &str, inner: &Candidate) -> Option<Candidate> {
    let (backend, _) = BACKENDS.iter().find(|row| row.1 == inner.client)?;
    let is_digest = Digest::Sha1.could_be(stored.as_bytes());
    is_digest.then(|| inner.under(NAME).with(BACKEND, *backend))
}

#[derive(Clone, Debug)]
struct OsloCache {
    char: Char,
    own: Options,
    client: &'static str,
}

fn create(_: Version, char: Char) -> Box<dyn Client> {
    let framework = OsloCache {
        char,
        own: Options::default(),
        client: BACKENDS[0].1,
    };
    let client = client_named(framework.client, char);
    Box::new(FrameworkClient { framework, client })
}

impl OsloCache {
    /// The backend's client, unless that is bmemcached.
    fn chosen_client(&self) -> Result<&'static str> {
        let backend = self.own.get(BACKEND).cloned().unwrap_or(POOL.into());
        let is = |name: &str| backend.text().is_ok_and(|b| b.eq_ignore_ascii_case(name));
        let is_on = |name: &&str| self.own.get(name).is_some_and(|v| v.truthy() == Ok(true));
        let cause = match [TLS, SASL].into_iter().find(is_on) {
            _ if is(BINARY) => BINARY.to_owned(),
            Some(flag) if is(POOL) => format!("{POOL} with {flag}"),
            _ => return choose(BACKEND, BACKENDS, &backend),
        };
        Err(Error::invalid(format!(
            "{cause} uses bmemcached, which writes every key to every server and reads them in \
             the order of the list, so no key has a server of its own; if that is not the \
             {BACKEND} in use, give the one that is"
        )))
    }
}

impl Framework for OsloCache {
    const DIGEST: Option<Digest> = Some(Digest::Sha1);

    fn configure(
        &mut self,
        settings: &[(String, Value)],
        client: &mut Box<dyn Client>,
        servers: &mut [Server],
    ) -> Result<()> {
        self.own
            .set(NAME, &options(), settings, |name, value| match name {
                TLS | SASL => value.truthy().map(drop),
                _ => Ok(()),
            })?;
        self.client = self.chosen_client()?;
        let id: ClientId = match self.own.get(CLIENT_VERSION) {
            Some(version) => format!("{}@{}", self.client, version.text()?).parse()?,
            None => self.client.parse()?,
        };
        *client = restarted::<Self>(id.create(self.char), &[], servers)?;
        Ok(())
    }

    fn settings(&self, _: &dyn Client) -> Behaviors {
        self.own.read_back(&[(BACKEND, POOL.into())])
    }

    fn rewriting(&self, placement: Placement) -> Placement {
        placement.behind(InHex(Digest::Sha1))
    }

    fn prefix(&self) -> Vec<u8> {
        Vec::new()
    }

    fn parse_servers(&self, client: &dyn Client, list: &str) -> Result<Vec<Server>> {
        let mut servers = Vec::new();
        for entry in list.split(',').map(str::trim).take(limits::SERVERS + 1) {
            let has_family = entry.starts_with("inet6:") || entry.starts_with("inet:");
            if has_family && self.client != PYTHON_MEMCACHED {
                return Err(Error::invalid(format!(
                    "{} can't dial {}; leave out the address family",
                    self.client,
                    quoted(entry)
                )));
            }
            servers.extend(client.parse_servers(entry)?);
        }
        Ok(servers)
    }

    fn check_server(&self, server: &Server) -> Result<()> {
        without_weight("oslo.cache", server)
    }

    fn key_warning(&self, _: &[&[u8]], _: bool) -> Option<String> {
        self.own.get(BACKEND).is_none().then(|| {
            format!(
                "the backends place keys differently, and it is taken to be {POOL}; set {BACKEND} \
                 as the section [cache] has it"
            )
        })
    }
}
