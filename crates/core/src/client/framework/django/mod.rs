//! Django's cache: a prefix and a version before each key, over the client of its `BACKEND`.
//!
//! Django reads its settings once, so a change here is that of the program restarted with it.

mod backend;
mod client_options;
mod key;
mod spec;

use shardhash_placement::error::quoted;
use shardhash_placement::{KeyType, Placement};

use self::backend::{BACKENDS, Backend, PYLIBMC, PYMEMCACHE};
use self::client_options::ClientOptions;
use self::key::{MadeKey, printed};
pub(in crate::client) use self::spec::SPEC;
use self::spec::{BACKEND, CLIENT_VERSION, KEY_FUNCTION, KEY_PREFIX, OPTIONS, VERSION};
use super::{Framework, FrameworkClient, client_named};
use crate::client::options::Options;
use crate::client::{AddMode, Advice, Client, ClientId, ServerList, Version};
use crate::value::Behaviors;
use crate::{Char, Cluster, Error, Result, Server, Value};

/// The first release to give pylibmc its behaviors in the constructor.
const SETS_EARLY_FROM: Version = Version(1, 11, 0);

const DEFAULT_KEY_FUNCTION: &str = "django.core.cache.backends.base.default_key_func";

#[derive(Clone, Debug)]
struct Django {
    release: Version,
    char: Char,
    backend: Option<&'static Backend>,
    key_prefix: String,
    version: String,
    client_version: Option<String>,
    own: Options,
    client_options: ClientOptions,
    /// In the order given, which the client may change.
    location: Vec<Server>,
}

fn create(release: Version, char: Char) -> Box<dyn Client> {
    let framework = Django {
        release,
        char,
        backend: None,
        key_prefix: String::new(),
        version: "1".to_owned(),
        client_version: None,
        own: Options::default(),
        client_options: ClientOptions::default(),
        location: Vec::new(),
    };
    let client = client_named(framework.backend().client, char);
    Box::new(FrameworkClient { framework, client })
}

impl Django {
    /// With none given there is one server at most, on which they all agree.
    fn backend(&self) -> &'static Backend {
        self.backend.unwrap_or(&BACKENDS[0])
    }

    fn sets_late(&self) -> bool {
        let backend = self.backend();
        backend.sets_late || (backend.client == PYLIBMC && self.release < SETS_EARLY_FROM)
    }

    fn set_own(&mut self, settings: &[(String, Value)]) -> Result<()> {
        self.own
            .set("django", &spec::options(), settings, |name, value| {
                match name {
                    BACKEND => self.backend = Some(Backend::named(value.text()?)?),
                    KEY_PREFIX => self.key_prefix = printed(value)?,
                    VERSION => self.version = printed(value)?,
                    CLIENT_VERSION => self.client_version = Some(value.text()?.to_owned()),
                    _ => {}
                }
                Ok(())
            })
    }

    fn own_key_function(&self) -> Option<&Value> {
        let is_default = |value: &&Value| {
            **value == Value::None || matches!(value.text(), Ok("None" | DEFAULT_KEY_FUNCTION))
        };
        self.own.get(KEY_FUNCTION).filter(|f| !is_default(f))
    }

    fn client_name(&self) -> String {
        match &self.client_version {
            Some(version) => format!("{}@{version}", self.backend().client),
            None => self.backend().client.to_owned(),
        }
    }

    /// The client as Django makes it, with its servers in index order.
    fn start(&self) -> Result<(Box<dyn Client>, ServerList)> {
        let (backend, id): (_, ClientId) = (self.backend(), self.client_name().parse()?);
        let (mut client, mut servers) = (id.create(self.char), ServerList::default());
        let options = self.client_options.for_client_of(backend)?;
        let set = |client: &mut Box<dyn Client>, servers: &mut [Server]| {
            let done = client.set_behaviors(&options, servers);
            done.map_err(|error| error.within(format!("OPTIONS of {}", backend.path)))
        };
        if !self.sets_late() {
            set(&mut client, servers.in_order_mut())?;
        }
        let normalize_server = |server: &Server| {
            backend
                .check(server)
                .and(client.normalize_server(server.clone()))
        };
        let normalized = self
            .location
            .iter()
            .map(normalize_server)
            .collect::<Result<Vec<_>>>()?;
        if !normalized.is_empty() {
            client.add_servers(&normalized, client.add_mode(), &mut servers)?;
        }
        if self.sets_late() {
            set(&mut client, servers.in_order_mut())?;
        }
        Ok((client, servers))
    }
}

/// If `client` is Django: the cluster of its backend's own client, with no server down.
pub(crate) fn backends_cluster(client: &dyn Client) -> Option<Result<Cluster>> {
    let django = &client.downcast::<FrameworkClient<Django>>()?.framework;
    let make = || {
        let options = django.client_options.for_client_of(django.backend())?;
        let (early, late) = match django.sets_late() {
            true => (Vec::new(), options),
            false => (options, Vec::new()),
        };
        let builder = Cluster::builder().client(&django.client_name());
        let builder = builder.char(django.char).servers(&django.location);
        let mut cluster = builder.behaviors(early).build()?;
        if !late.is_empty() {
            cluster.set_behaviors(late)?;
        }
        Ok(cluster)
    };
    Some(make())
}

fn no_backend() -> Error {
    Error::invalid(
        "Django's backends place keys differently, and no BACKEND has been given; give the one in \
         CACHES, such as BACKEND=PyMemcacheCache or BACKEND=PyLibMCCache",
    )
}

impl Framework for Django {
    fn configure(
        &mut self,
        settings: &[(String, Value)],
        client: &mut Box<dyn Client>,
        servers: &mut [Server],
    ) -> Result<()> {
        let known = spec::options();
        let is_options = |name: &str| name.eq_ignore_ascii_case(OPTIONS);
        let (own, others): (Behaviors, Behaviors) =
            settings.iter().cloned().partition(|(name, _)| {
                !is_options(name) && known.iter().any(|own| own.name.eq_ignore_ascii_case(name))
            });
        self.set_own(&own)?;
        if self.backend().client == PYMEMCACHE && own.iter().any(|(name, _)| name == "key_prefix") {
            return Err(Error::invalid(
                "key_prefix could be Django's, which is hashed, or pymemcache's, which is not; \
                 write KEY_PREFIX or OPTIONS.key_prefix",
            ));
        }
        if others.iter().any(|(name, _)| is_options(name)) {
            self.client_options = ClientOptions::default();
        }
        for (name, value) in &others {
            self.client_options.set(name, value)?;
        }
        if let (None, Some(name)) = (self.backend, self.client_options.first_name()) {
            return Err(no_backend().within(format!("unknown option {}", quoted(name))));
        }
        let (started, list) = self.start()?;
        *client = started;
        servers.clone_from_slice(list.in_order());
        Ok(())
    }

    fn settings(&self, _: &dyn Client) -> Behaviors {
        let defaults = [(KEY_PREFIX, "".into()), (VERSION, 1.into())];
        let mut settings = self.own.read_back(&defaults);
        settings.push((OPTIONS.to_owned(), self.client_options.table()));
        settings
    }

    fn rewriting(&self, placement: Placement) -> Placement {
        match self.own_key_function() {
            Some(_) => placement,
            None => placement.behind_by_type(|key_type: KeyType| MadeKey(self.prefix(), key_type)),
        }
    }

    fn prefix(&self) -> Vec<u8> {
        match self.own_key_function() {
            Some(_) => Vec::new(),
            None => format!("{}:{}:", self.key_prefix, self.version).into(),
        }
    }

    fn key_function(&self) -> Option<String> {
        let (function, prefix) = (self.own_key_function()?, quoted(&self.key_prefix));
        Some(format!(
            "the KEY_FUNCTION {function} makes keys, from KEY_PREFIX {prefix} and VERSION {}, in a \
             way that only Python can follow",
            self.version
        ))
    }

    /// Django makes a client for each thread, and clones none.
    fn advice(&self, client: &dyn Client, servers: &[Server]) -> Vec<Advice> {
        let mut advice = client.advice(servers);
        advice.retain(|found| found.code != "clone_differs");
        advice
    }

    fn warnings(&self, client: &dyn Client, servers: &[Server]) -> Vec<Advice> {
        let id = self.client_name().parse::<ClientId>().ok();
        let release = id.and_then(|id| id.unknown_release());
        release
            .into_iter()
            .chain(client.warnings(servers))
            .collect()
    }

    fn variable_bytes(&self) -> usize {
        self.prefix().len().min(self.version.len() + 1)
    }

    fn is_numbered(&self) -> bool {
        let digits = self.version.strip_prefix('-').unwrap_or(&self.version);
        let is_number = !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit());
        is_number && self.own_key_function().is_none()
    }

    fn parse_servers(&self, client: &dyn Client, location: &str) -> Result<Vec<Server>> {
        let mut servers = Vec::new();
        for entry in location.split([';', ',']) {
            servers.extend(client.parse_servers(self.backend().client_spelling(entry)?)?);
        }
        Ok(servers)
    }

    fn add_servers(
        &mut self,
        client: &mut Box<dyn Client>,
        new: &[Server],
        how: AddMode,
        servers: &mut ServerList,
    ) -> Result<()> {
        if self.backend.is_none() && servers.len() + new.len() > 1 {
            return Err(no_backend());
        }
        new.iter().try_for_each(|new| self.backend().check(new))?;
        if self.sets_late() {
            let mut longer = self.clone();
            longer.location.extend_from_slice(new);
            (*client, *servers) = longer.start()?;
        } else {
            client.add_servers(new, how, servers)?;
        }
        self.location.extend_from_slice(new);
        Ok(())
    }
}
