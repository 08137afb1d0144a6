//! MediaWiki's memcached stores: one over its own client, and one over php-memcached.

mod own_client;

use shardhash_placement::Placement;
use shardhash_placement::error::quoted_bytes;

use self::own_client::OwnClient;
use super::{Framework, FrameworkClient, client_named, restarted, text_of, without_weight};
use crate::client::namespace::Namespace;
use crate::client::options::{Options, choose};
use crate::client::spec::{ValueKind, names};
use crate::client::{
    Candidate, Client, ClientSpec, NodeNaming, OptionSpec, Order, Version, VersionRange, address,
};
use crate::server::parse_weight;
use crate::value::Behaviors;
use crate::{Char, Result, Server, Value};

const NAME: &str = "mediawiki";
const CLASS: &str = "class";
const ROUTING_PREFIX: &str = "routingPrefix";

const EXTENSION: &str = "php-memcached";
const KETAMA: &str = "OPT_LIBKETAMA_COMPATIBLE";

/// By class, and by the value of `$wgMainCacheType`. Each with whether it uses the extension.
const CLASSES: &[(&str, bool)] = &[
    ("MemcachedPhpBagOStuff", false),
    ("MemcachedPeclBagOStuff", true),
    ("CACHE_MEMCACHED", false),
    ("memcached-php", false),
    ("memcached-pecl", true),
];

pub(in crate::client) static SPEC: ClientSpec = ClientSpec {
    name: NAME,
    rule: "Its own client takes 31 bits of the key's MD5, modulo a list that holds each server \
        `weight` times. With `class=memcached-pecl` it is php-memcached with \
        `OPT_LIBKETAMA_COMPATIBLE`, and no weights.",
    traps: "A key is what `makeKey` returns. `WANObjectCache` stores a value as \
        `WANCache:KEY|#|v`, and all of that is hashed.",
    server_syntax: "`host:port`, `[v6]:port`, `unix:///path` or `(\"host:port\", weight)`",
    outage: "Its own client hashes the key again, and gives up after 20 tries in all. With \
        php-memcached, keys stay.",
    versions: &[
        VersionRange::read("1.39.0", "1.39.16").noting("They are taken to be as 1.39.17."),
        VersionRange::run("1.39.17"),
        VersionRange::read("1.40", "1.43.9").noting("1.43.9 was read, and is as 1.39.17."),
    ],
    options,
    create,
    candidates: || vec![Candidate::of(NAME).ordered(Order::WeightedSlots)],
    formats: &[],
    node_naming: NodeNaming::AsChosen,
    claims_server: |_| false,
};

/// The keys of an entry of `$wgObjectCaches`.
fn options() -> Vec<OptionSpec> {
    let matter = [
        OptionSpec::placement(CLASS, ValueKind::OneOf(|| names(CLASSES))),
        OptionSpec::prefix(ROUTING_PREFIX),
    ];
    let inert = "servers persistent timeout connect_timeout compress_threshold keyspace loggroup \
        reportDupes segmentationSize segmentedValueMaxSize serializer use_binary_protocol \
        allow_tcp_nagle_delay retry_timeout server_failure_limit";
    OptionSpec::list(&matter, inert)
}

/// MediaWiki over `inner`, if that is the extension and `stored` is of a kind that every wiki has.
pub(super) fn that_stored(stored: &str, inner: &Candidate) -> Option<Candidate> {
    let kinds = ["WANCache:", ":pcache:", ":MWSession:", ":resourceloader-"];
    let is_a_wikis = inner.client == EXTENSION && kinds.iter().any(|kind| stored.contains(kind));
    let mut wiki = inner.under(NAME);
    wiki.behaviors.retain(|(name, _)| name != KETAMA);
    is_a_wikis.then(|| wiki.with(CLASS, "memcached-pecl"))
}

#[derive(Clone, Debug)]
struct MediaWiki {
    char: Char,
    own: Options,
    uses_extension: bool,
    routing_prefix: String,
}

fn create(_: Version, char: Char) -> Box<dyn Client> {
    let framework = MediaWiki {
        char,
        own: Options::default(),
        uses_extension: false,
        routing_prefix: String::new(),
    };
    let client = Box::<OwnClient>::default();
    Box::new(FrameworkClient { framework, client })
}

impl Framework for MediaWiki {
    fn configure(
        &mut self,
        settings: &[(String, Value)],
        client: &mut Box<dyn Client>,
        servers: &mut [Server],
    ) -> Result<()> {
        let used_extension = self.uses_extension;
        self.own.set(NAME, &options(), settings, |name, value| {
            match name {
                CLASS => {
                    let path = value.text()?.trim_end_matches("::class");
                    let class = path.rsplit('\\').next().unwrap_or(path);
                    self.uses_extension = choose(CLASS, CLASSES, &class.into())?;
                }
                ROUTING_PREFIX => self.routing_prefix = text_of(value)?,
                _ => {}
            }
            Ok(())
        })?;
        if self.uses_extension != used_extension {
            servers.iter().try_for_each(|one| self.check_server(one))?;
            let fresh: (Box<dyn Client>, Behaviors) = match self.uses_extension {
                true => (
                    client_named(EXTENSION, self.char),
                    vec![(KETAMA.to_owned(), true.into())],
                ),
                false => (Box::<OwnClient>::default(), Vec::new()),
            };
            *client = restarted::<Self>(fresh.0, &fresh.1, servers)?;
        }
        Ok(())
    }

    fn settings(&self, _: &dyn Client) -> Behaviors {
        self.own.read_back(&[(CLASS, CLASSES[0].0.into())])
    }

    fn rewriting(&self, placement: Placement) -> Placement {
        match self.routing_prefix.is_empty() {
            true => placement,
            false => placement.behind(Namespace(self.routing_prefix.clone())),
        }
    }

    fn prefix(&self) -> Vec<u8> {
        self.routing_prefix.clone().into()
    }

    fn parse_servers(&self, _: &dyn Client, spec: &str) -> Result<Vec<Server>> {
        Ok(vec![address::parse_php(spec)?])
    }

    fn parse_fields(&self, _: &dyn Client, fields: &[Value]) -> Result<Server> {
        let [address, weight] = fields else {
            return Err(Value::List(fields.to_vec()).wrong_type("(\"host:port\", weight)"));
        };
        Ok(address::parse_php(address.text()?)?.with_weight(parse_weight(&weight.digits()?)?))
    }

    fn check_server(&self, server: &Server) -> Result<()> {
        match self.uses_extension {
            true => without_weight(CLASSES[1].0, server),
            false => Ok(()),
        }
    }

    fn key_warning(&self, keys: &[&[u8]], _: bool) -> Option<String> {
        let is_refused = |key: &&&[u8]| !key.iter().all(u8::is_ascii_graphic);
        let key = quoted_bytes(keys.iter().find(is_refused)?);
        Some(format!(
            "MediaWiki refuses the key {key}; give what makeKey returns, which has _ for each \
             space, and %XX for each byte of a character that is not printable ASCII"
        ))
    }
}
