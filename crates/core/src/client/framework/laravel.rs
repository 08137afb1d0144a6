//! Laravel's memcached store: its `prefix` before each key, over php-memcached.

use shardhash_placement::Placement;

use super::php_options::{PhpOptions, listed_with};
use super::{Framework, FrameworkClient, client_named, restarted, text_of};
use crate::client::namespace::Namespace;
use crate::client::options::Options;
use crate::client::{
    AddMode, Candidate, Client, ClientSpec, NodeNaming, OptionSpec, Version, VersionRange,
};
use crate::value::Behaviors;
use crate::{Char, Result, Server, Value};

const NAME: &str = "laravel";
const EXTENSION: &str = "php-memcached";
const PREFIX: &str = "prefix";

const NO_COLON_FROM: Version = Version(11, 0, 0);

pub(in crate::client) static SPEC: ClientSpec = ClientSpec {
    name: NAME,
    rule: "It puts `prefix` before the key, and leaves the rest to php-memcached, which gets \
        `options` and then the servers one by one.",
    traps: "`prefix` is hashed, unlike `OPT_PREFIX_KEY`, and before Laravel 11 a colon follows it. \
        Without `options` there is no ring, and weights are ignored.",
    server_syntax: "`host:port[:weight]`, `/socket`, `(host, port, weight)` or a table with \
        those three",
    outage: "As php-memcached.",
    versions: &[
        VersionRange::read("5.5.0", "8.83.25").noting("A colon follows the prefix."),
        VersionRange::run("8.83.26").noting("The same."),
        VersionRange::read("8.83.27", "10.49.0").noting("The same."),
        VersionRange::read("11.0.0", "12.54.1").noting("No colon is added."),
        VersionRange::run("13.31.0").noting("The same."),
    ],
    options,
    create,
    candidates: Vec::new,
    formats: &[],
    node_naming: NodeNaming::AsChosen,
    claims_server: |_| false,
};

/// The keys of a store in config/cache.php.
fn options() -> Vec<OptionSpec> {
    let matter = [OptionSpec::prefix(PREFIX), OptionSpec::secret("sasl")];
    listed_with(&matter, "driver servers persistent_id events")
}

/// Laravel over `inner`, if `stored` starts as the prefixes in a new project's settings do.
pub(super) fn that_stored(stored: &str, inner: &Candidate) -> Option<Candidate> {
    (inner.client == EXTENSION).then_some(())?;
    let ends = [
        ("_cache_:", "laravel@10", 1),
        ("_cache:", "laravel@10", 1),
        ("_cache_", NAME, 0),
        ("-cache-", NAME, 0),
    ];
    let (client, length) = ends
        .iter()
        .find_map(|(end, client, colon)| Some((*client, stored.find(end)? + end.len() - colon)))?;
    Some(inner.under(client).with(PREFIX, &stored[..length]))
}

#[derive(Clone, Debug)]
struct Laravel {
    release: Version,
    char: Char,
    /// `None` until it is given, since the default follows from the application's name.
    prefix: Option<String>,
    own: Options,
    extension: PhpOptions,
}

fn create(release: Version, char: Char) -> Box<dyn Client> {
    let framework = Laravel {
        release,
        char,
        prefix: None,
        own: Options::default(),
        extension: PhpOptions::default(),
    };
    let client = client_named(EXTENSION, char);
    Box::new(FrameworkClient { framework, client })
}

impl Laravel {
    fn whole_prefix(&self) -> String {
        match self.prefix.as_deref().unwrap_or_default() {
            prefix if self.release >= NO_COLON_FROM => prefix.to_owned(),
            // PHP takes both for empty.
            "" | "0" => String::new(),
            prefix => format!("{prefix}:"),
        }
    }
}

impl Framework for Laravel {
    const ADDS: Option<AddMode> = Some(AddMode::OneByOne);

    fn configure(
        &mut self,
        settings: &[(String, Value)],
        client: &mut Box<dyn Client>,
        servers: &mut [Server],
    ) -> Result<()> {
        let own = self.extension.take(settings)?;
        self.own.set(NAME, &options(), &own, |name, value| {
            if name == PREFIX {
                self.prefix = Some(text_of(value)?);
            }
            Ok(())
        })?;
        let options = Vec::from_iter(self.extension.all());
        *client = restarted::<Self>(client_named(EXTENSION, self.char), &options, servers)?;
        Ok(())
    }

    fn settings(&self, _: &dyn Client) -> Behaviors {
        let own = self.own.read_back(&[]).into_iter();
        own.chain(self.extension.all()).collect()
    }

    fn rewriting(&self, placement: Placement) -> Placement {
        placement.behind(Namespace(self.whole_prefix()))
    }

    fn prefix(&self) -> Vec<u8> {
        self.whole_prefix().into()
    }

    /// A tuple, or an entry of `servers` as the settings have it.
    fn parse_fields(&self, client: &dyn Client, fields: &[Value]) -> Result<Server> {
        let [table @ Value::Map(entries)] = fields else {
            return client.parse_fields(fields);
        };
        let field = |name: &str| {
            let found = entries.iter().find(|entry| entry.0 == name);
            let wanted = "an entry of servers, with host, port and weight";
            found
                .map(|entry| entry.1.clone())
                .ok_or_else(|| table.wrong_type(wanted))
        };
        client.parse_fields(&[field("host")?, field("port")?, field("weight")?])
    }

    fn key_warning(&self, _: &[&[u8]], version_is_given: bool) -> Option<String> {
        let warning = match self.prefix.as_deref() {
            None => {
                "keys are placed as they are given, but Laravel puts a prefix before each, which \
                 it makes of APP_NAME; set prefix to the value of config('cache.prefix')"
            }
            Some(prefix) if version_is_given || prefix.is_empty() => return None,
            Some(_) => {
                "before Laravel 11 a colon follows the prefix, and every key is placed otherwise; \
                 name the release, as in laravel@10 or laravel@13"
            }
        };
        Some(warning.to_owned())
    }
}
