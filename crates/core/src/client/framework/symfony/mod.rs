//! Symfony's `MemcachedAdapter`, on the `Memcached` object that its `createConnection` sets up.

mod dsn;
mod key;
mod options;
mod spec;

pub(super) use options::keyed;
use shardhash_placement::Placement;
use shardhash_placement::error::quoted_bytes;
pub(in crate::client) use spec::SPEC;

use self::key::CachePool;
use self::options::Name;
use super::{Framework, FrameworkClient, client_named};
use crate::client::advice::Setting;
use crate::client::{AddMode, Advice, Client, ServerList, UnpackedList, Version};
use crate::value::Behaviors;
use crate::{Char, Result, Server, ServerSpec, Value, limits};

const EXTENSION: &str = "php-memcached";

/// Far more than there are, but each can be spelled in many ways.
const MOST_OPTIONS: usize = 256;

#[derive(Clone, Debug)]
struct Symfony {
    release: Version,
    char: Char,
    /// `createConnection`'s options, and the pool's.
    given: Behaviors,
    /// `None` while nothing is known of the pool: keys then go to the connection as they are.
    pool: Option<CachePool>,
}

fn create(release: Version, char: Char) -> Box<dyn Client> {
    let mut framework = Symfony {
        release,
        char,
        given: Vec::new(),
        pool: None,
    };
    let mut client = client_named(EXTENSION, char);
    framework
        .configure(&[], &mut client, &mut [])
        .expect("the extension takes Symfony's defaults");
    Box::new(FrameworkClient { framework, client })
}

impl Framework for Symfony {
    /// Connects afresh. Options that come in several calls make one array, in their order.
    fn configure(
        &mut self,
        settings: &[(String, Value)],
        client: &mut Box<dyn Client>,
        servers: &mut [Server],
    ) -> Result<()> {
        self.given = options::merged(std::mem::take(&mut self.given), settings);
        limits::check("options", self.given.len(), MOST_OPTIONS)?;
        *client = client_named(EXTENSION, self.char);
        client.set_behaviors(&options::calls(&self.given)?, &mut [])?;
        let mut added = ServerList::default();
        client.add_servers(servers, AddMode::AsList, &mut added)?;
        servers.clone_from_slice(added.in_order());
        self.pool = CachePool::of(&self.given, self.release, client.storage().prefix.len())?;
        match &self.pool {
            Some(pool) if !servers.is_empty() => pool.require_version(),
            _ => Ok(()),
        }
    }

    fn settings(&self, _: &dyn Client) -> Behaviors {
        let sets_ketama = |(name, _): &(String, Value)| Name::of(name).is_some_and(Name::is_ketama);
        let default = (options::KETAMA.to_owned(), true.into());
        let default = (!self.given.iter().any(sets_ketama)).then_some(default);
        default.into_iter().chain(self.given.clone()).collect()
    }

    fn rewriting(&self, placement: Placement) -> Placement {
        match &self.pool {
            Some(pool) => placement.behind(pool.clone()),
            None => placement,
        }
    }

    fn prefix(&self) -> Vec<u8> {
        self.pool
            .as_ref()
            .map(CachePool::prefix)
            .unwrap_or_default()
    }

    fn variable_bytes(&self) -> usize {
        self.pool.as_ref().map_or(0, CachePool::variable_bytes)
    }

    fn parse_servers(&self, client: &dyn Client, spec: &str) -> Result<Vec<Server>> {
        match dsn::is_one(spec) {
            true => Ok(dsn::parse(spec)?.into_servers()),
            false => client.parse_servers(dsn::address(spec)?),
        }
    }

    fn unpack_list(&self, list: &[ServerSpec]) -> Result<Option<UnpackedList>> {
        let (settings, servers) = dsn::unpack(list)?;
        Ok(Some(UnpackedList::new(settings, servers)))
    }

    /// There is only ever one `addServers`, so a server that joins is part of it.
    fn add_servers(
        &mut self,
        client: &mut Box<dyn Client>,
        new: &[Server],
        _: AddMode,
        servers: &mut ServerList,
    ) -> Result<()> {
        self.pool.iter().try_for_each(CachePool::require_version)?;
        client.add_servers(new, AddMode::AsList, servers)
    }

    /// `OPT_HASH=HASH_MD5` is `hash=md5`. A flag is 1, since in a DSN `true` is off.
    fn respell(&self, (name, value): &mut Setting) {
        *name = name.trim_start_matches("OPT_").to_ascii_lowercase();
        *value = match value.split_once('_') {
            Some((_, word)) => word.to_ascii_lowercase(),
            None if value == "true" => "1".to_owned(),
            None => return,
        };
    }

    fn advice(&self, client: &dyn Client, servers: &[Server]) -> Vec<Advice> {
        let mut advice = client.advice(servers);
        advice.extend(self.pool.is_none().then(key::unknown_pool));
        advice
    }

    fn key_warning(&self, keys: &[&[u8]], version_is_given: bool) -> Option<String> {
        let Some(pool) = &self.pool else {
            let Advice {
                message, mend: fix, ..
            } = key::unknown_pool();
            return Some(format!("{}. {fix}", message.replacen('K', "k", 1)));
        };
        if let Some(key) = keys.iter().find(|key| pool.may_inherit(key)) {
            return Some(format!(
                "{} is long only under the sub-namespace, and Symfony shortens it in another way \
                 if the parent pool had used it before withSubNamespace; use a shorter key",
                quoted_bytes(key)
            ));
        }
        let key_warning = "a key this long is shortened, in another way before Symfony 6.3; name the \
            release, as in symfony@5.4";
        (!version_is_given && !pool.has_sub_namespace() && keys.iter().any(|k| pool.shortens(k)))
            .then(|| key_warning.to_owned())
    }
}
