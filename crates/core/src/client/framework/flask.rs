//! Flask-Caching's memcached backends: `CACHE_KEY_PREFIX` before each key, over clones of a pylibmc
//! client.

use shardhash_placement::{KeyView, Placement, Scratch};

use super::{Framework, FrameworkClient, client_named, text_of};
use crate::client::options::{Options, choose};
use crate::client::spec::{ValueKind, names};
use crate::client::{
    AddMode, Advice, Candidate, Client, ClientSpec, NodeNaming, OptionSpec, ServerList, Version,
    VersionRange,
};
use crate::value::Behaviors;
use crate::{Char, Error, ErrorKind, Result, Server, Value, limits};

const NAME: &str = "flask";
const TYPE: &str = "CACHE_TYPE";
const KEY_PREFIX: &str = "CACHE_KEY_PREFIX";
const OPTIONS: &str = "CACHE_OPTIONS";
const USUAL_PREFIX: &str = "flask_cache_";

/// Not one of Flask-Caching's: the client that `MemcachedCache` finds installed.
const LIBRARY: &str = "library";
const PYLIBMC: &str = "pylibmc";
const LIBRARIES: &[(&str, &str)] = &[(PYLIBMC, PYLIBMC), (PURE_PYTHON, PURE_PYTHON)];
const PURE_PYTHON: &str = "python-memcached";

/// More than pylibmc has, so that the search for an earlier value stays short.
const MOST_BEHAVIORS: usize = 256;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Backend {
    /// It takes whichever client is installed, and gives it no behaviors.
    Plain,
    Sasl,
    /// It stores a value in chunks, under the key with `.0`, `.1` and so on.
    Spread,
}

const BACKENDS: &[(&str, Backend)] = &[
    ("MemcachedCache", Backend::Plain),
    ("SASLMemcachedCache", Backend::Sasl),
    ("SpreadSASLMemcachedCache", Backend::Spread),
];

pub(in crate::client) static SPEC: ClientSpec = ClientSpec {
    name: NAME,
    rule: "Flask-Caching puts `CACHE_KEY_PREFIX`, by default `flask_cache_`, before the key, and \
        leaves the rest to clones of a pylibmc client.",
    traps: "`MemcachedCache` takes no behaviors, and uses python-memcached where pylibmc is not \
        installed; then give `library=python-memcached`.",
    server_syntax: "as the client does",
    outage: "As the client.",
    versions: &[VersionRange::run("2.5.1").noting("This is Flask-Caching's release.")],
    options,
    create,
    candidates: Vec::new,
    formats: &[],
    node_naming: NodeNaming::AsChosen,
    claims_server: |_| false,
};

/// The extension's keys in `app.config`.
fn options() -> Vec<OptionSpec> {
    let matter = [
        OptionSpec::placement(TYPE, ValueKind::OneOf(|| names(BACKENDS))),
        OptionSpec::prefix(KEY_PREFIX),
        OptionSpec::placement(OPTIONS, ValueKind::Other("a table that has `behaviors`")),
        OptionSpec::placement(LIBRARY, ValueKind::OneOf(|| names(LIBRARIES))),
        OptionSpec::secret("CACHE_MEMCACHED_PASSWORD"),
    ];
    let inert = "CACHE_MEMCACHED_SERVERS CACHE_MEMCACHED_USERNAME CACHE_DEFAULT_TIMEOUT \
        CACHE_IGNORE_ERRORS CACHE_SOURCE_CHECK CACHE_NO_NULL_WARNING";
    OptionSpec::list(&matter, inert)
}

/// Flask-Caching over `inner`, if `stored` has its usual prefix.
pub(super) fn that_stored(stored: &str, inner: &Candidate) -> Option<Candidate> {
    stored.starts_with(USUAL_PREFIX).then_some(())?;
    let (library, _) = LIBRARIES.iter().find(|row| row.1 == inner.client)?;
    let flask = inner.under(NAME).choosing(LIBRARY, library, PYLIBMC);
    Some(match inner.behaviors.is_empty() {
        true => flask,
        false => flask.with(TYPE, BACKENDS[1].0),
    })
}

#[derive(Clone, Debug, PartialEq)]
struct CacheKey {
    prefix: String,
    suffix: &'static str,
}

impl KeyView for CacheKey {
    fn write(&self, key: &[u8], to: &mut Scratch) -> bool {
        for part in [self.prefix.as_bytes(), key, self.suffix.as_bytes()] {
            to.extend_from_slice(part);
        }
        true
    }
}

#[derive(Clone, Debug)]
struct Flask {
    char: Char,
    own: Options,
    backend: Backend,
    library: &'static str,
    key: CacheKey,
    behaviors: Behaviors,
    /// In the order given, which the client may change.
    listed: Vec<Server>,
}

fn create(_: Version, char: Char) -> Box<dyn Client> {
    let framework = Flask {
        char,
        own: Options::default(),
        backend: Backend::Plain,
        library: PYLIBMC,
        key: CacheKey {
            prefix: USUAL_PREFIX.to_owned(),
            suffix: "",
        },
        behaviors: Vec::new(),
        listed: Vec::new(),
    };
    let client = client_named(PYLIBMC, char);
    Box::new(FrameworkClient { framework, client })
}

/// The `behaviors` in `CACHE_OPTIONS`, whose other entries have no say in placement.
fn behaviors_in(options: &Value) -> Result<Behaviors> {
    let entries = |table: &Value| match table {
        Value::Map(entries) => Ok(entries.clone()),
        _ if table.is_nothing() => Ok(Vec::new()),
        // The value is not shown, since a table that came as text may hold a password.
        _ => Err(Error::new(
            ErrorKind::WrongType,
            "give a table; or give pylibmc's behaviors one by one, as ketama=true",
        )),
    };
    let found = entries(options)?
        .into_iter()
        .find(|row| row.0 == "behaviors");
    found.map_or(Ok(Vec::new()), |row| entries(&row.1))
}

impl Flask {
    fn set_own(&mut self, settings: &[(String, Value)]) -> Result<()> {
        self.own.set(NAME, &options(), settings, |name, value| {
            match name {
                TYPE => {
                    let path = value.text()?;
                    let class = path.strip_prefix("flask_caching.backends.").unwrap_or(path);
                    let class = class.strip_prefix("memcache.").unwrap_or(class);
                    // Older settings name a backend without the last word, as `memcached`.
                    let by_old_name = choose("", BACKENDS, &format!("{class}Cache").into());
                    self.backend = by_old_name.or(choose("backend", BACKENDS, &class.into()))?;
                }
                KEY_PREFIX => self.key.prefix = text_of(value)?,
                OPTIONS => self.behaviors = behaviors_in(value)?,
                LIBRARY => self.library = choose(LIBRARY, LIBRARIES, value)?,
                _ => {}
            }
            Ok(())
        })
    }

    /// A client as the pool hands it out, with its servers in index order.
    fn start(&self) -> Result<(Box<dyn Client>, ServerList)> {
        let mut client = client_named(self.library, self.char);
        let mut servers = ServerList::default();
        client.set_behaviors(&self.behaviors, &mut [])?;
        let normalize = |server: &Server| client.normalize_server(server.clone());
        let listed = Result::<Vec<_>>::from_iter(self.listed.iter().map(normalize))?;
        if !listed.is_empty() {
            client.add_servers(&listed, client.add_mode(), &mut servers)?;
        }
        client.become_clone(servers.in_order_mut());
        Ok((client, servers))
    }
}

impl Framework for Flask {
    fn configure(
        &mut self,
        settings: &[(String, Value)],
        client: &mut Box<dyn Client>,
        servers: &mut [Server],
    ) -> Result<()> {
        let is_own = |(name, _): &(String, Value)| {
            name.to_ascii_uppercase().starts_with("CACHE_") || name.eq_ignore_ascii_case(LIBRARY)
        };
        let (own, flat): (Behaviors, Behaviors) = settings.iter().cloned().partition(is_own);
        self.set_own(&own)?;
        for (name, value) in flat {
            self.behaviors.retain(|kept| kept.0 != name);
            self.behaviors.push((name, value));
            limits::check("options", self.behaviors.len(), MOST_BEHAVIORS)?;
        }
        let (started, list) = self.start()?;
        match (self.backend, self.behaviors.first()) {
            (Backend::Plain, Some((name, _))) => {
                return Err(Error::invalid(format!(
                    "MemcachedCache can't give its client the behavior {name}; leave it \
                     out, or set {TYPE}=SASLMemcachedCache"
                )));
            }
            (Backend::Sasl | Backend::Spread, _) if self.library != PYLIBMC => {
                return Err(Error::invalid(format!(
                    "the SASL backends always use pylibmc; leave {LIBRARY} out"
                )));
            }
            (Backend::Spread, _) => self.key.suffix = ".0",
            _ => self.key.suffix = "",
        }
        *client = started;
        servers.clone_from_slice(list.in_order());
        Ok(())
    }

    fn settings(&self, _: &dyn Client) -> Behaviors {
        let defaults = [
            (TYPE, BACKENDS[0].0.into()),
            (KEY_PREFIX, USUAL_PREFIX.into()),
        ];
        let own = self.own.read_back(&defaults).into_iter();
        let own = own.filter(|(name, _)| name != OPTIONS);
        own.chain(self.behaviors.clone()).collect()
    }

    fn rewriting(&self, placement: Placement) -> Placement {
        placement.behind(self.key.clone())
    }

    fn prefix(&self) -> Vec<u8> {
        self.key.prefix.clone().into()
    }

    /// Every client in use is a clone, so none differs from another.
    fn advice(&self, client: &dyn Client, servers: &[Server]) -> Vec<Advice> {
        let mut advice = client.advice(servers);
        advice.retain(|found| found.code != "clone_differs");
        advice
    }

    fn add_servers(
        &mut self,
        client: &mut Box<dyn Client>,
        new: &[Server],
        how: AddMode,
        servers: &mut ServerList,
    ) -> Result<()> {
        // Without behaviors, a clone places keys as its original does.
        if self.behaviors.is_empty() {
            client.add_servers(new, how, servers)?;
        } else {
            let mut longer = self.clone();
            longer.listed.extend_from_slice(new);
            (*client, *servers) = longer.start()?;
        }
        self.listed.extend_from_slice(new);
        Ok(())
    }
}
