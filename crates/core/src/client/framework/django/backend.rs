//! Django's memcached backends: the client that each calls, and how.

use shardhash_placement::error::quoted;

use crate::{Error, Result, Server};

#[derive(Debug, PartialEq)]
pub(super) struct Backend {
    pub(super) path: &'static str,
    pub(super) client: &'static str,
    /// It makes the client first and sets the behaviors afterwards, so a ring can ignore weights.
    pub(super) sets_late: bool,
    /// It cuts a server at each colon, which leaves no way to write a socket or an IPv6 address.
    cuts_at_colons: bool,
}

pub(super) const PYLIBMC: &str = "pylibmc";
pub(super) const PYMEMCACHE: &str = "pymemcache";

const OWN: &str = "django.core.cache.backends.memcached.";

/// django-prometheus has a subclass of each of Django's own, which only counts hits and misses.
const COUNTING: &str = "django_prometheus.cache.backends.memcached.";

/// So has shardhash. They place keys as Django's do, unless they are given a cluster.
const OURS: &str = "shardhash.contrib.django.";

const ELASTICACHE: &str = "django_elasticache.memcached.ElastiCache";

/// Django's own go by their class names.
pub(super) static BACKENDS: [Backend; 5] = [
    Backend::of("PyLibMCCache", PYLIBMC),
    Backend::of("PyMemcacheCache", PYMEMCACHE),
    Backend::of("MemcachedCache", "python-memcached"),
    Backend {
        sets_late: true,
        ..Backend::of("django_pylibmc.memcached.PyLibMCCache", PYLIBMC)
    },
    Backend {
        cuts_at_colons: true,
        ..Backend::of("djpymemcache.backend.PyMemcacheCache", PYMEMCACHE)
    },
];

pub(super) fn names() -> Vec<&'static str> {
    BACKENDS.iter().map(|backend| backend.path).collect()
}

impl Backend {
    const fn of(path: &'static str, client: &'static str) -> Self {
        Self {
            path,
            client,
            sets_late: false,
            cuts_at_colons: false,
        }
    }

    /// A class of the same name in another module may do anything, so the whole path counts.
    pub(super) fn named(path: &str) -> Result<&'static Self> {
        let class = [OWN, COUNTING, OURS]
            .iter()
            .find_map(|module| path.strip_prefix(module));
        let is_named = |known: &&Self| known.path.eq_ignore_ascii_case(class.unwrap_or(path));
        BACKENDS.iter().find(is_named).ok_or_else(|| {
            let fix = match path {
                ELASTICACHE => format!(
                    "its LOCATION is an endpoint, not the servers; give the nodes by IP address \
                     (--discover ENDPOINT --ring-name ip) and the BACKEND {}, which sets pylibmc \
                     up alike, with ketama=true if the settings have no OPTIONS",
                    BACKENDS[3].path
                ),
                _ => format!(
                    "the known ones are {}; for another, try Cluster.from_client(cache) in Python, \
                     or detect on the running servers",
                    names().join(", ")
                ),
            };
            Error::invalid(format!("can't place keys for {}: {fix}", quoted(path)))
        })
    }

    /// One server of a `LOCATION`, as the client gets it.
    pub(super) fn client_spelling<'a>(&self, server: &'a str) -> Result<&'a str> {
        if server.is_empty() || server.trim() != server {
            return Err(Error::invalid(format!(
                "Django takes {} for a server, spaces and all, and loses the keys that fall to it; \
                 leave spaces and spare separators out of LOCATION, in the settings too",
                quoted(server)
            )));
        }
        Ok(match self.client {
            PYLIBMC => server.strip_prefix("unix:").unwrap_or(server),
            _ => server,
        })
    }

    pub(super) fn check(&self, server: &Server) -> Result<()> {
        if self.cuts_at_colons && (server.is_socket() || server.host().contains(':')) {
            let path = self.path;
            let message = format!("{path} can't use the server {server}; give host:port");
            return Err(Error::invalid(message));
        }
        Ok(())
    }
}
