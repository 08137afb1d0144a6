//! Drupal's memcache module, over either of PHP's extensions.

mod key;

use percent_encoding::percent_decode_str;
use shardhash_placement::Placement;

use self::key::BinKey;
use super::php_options::{PhpOptions, is_ini, listed_with};
use super::{Framework, FrameworkClient, client_named, restarted, text_of, without_weight};
use crate::client::digest::Digest;
use crate::client::options::{Options, choose};
use crate::client::spec::{ValueKind, names};
use crate::client::{
    AddMode, Candidate, Client, ClientSpec, NodeNaming, OptionSpec, UnpackedList, Version,
    VersionRange, address,
};
use crate::value::Behaviors;
use crate::{Char, Error, Result, Server, ServerSpec, Value};

const NAME: &str = "drupal";
const KEY_PREFIX: &str = "key_prefix";
const ALGORITHM: &str = "key_hash_algorithm";
const EXTENSION: &str = "extension";

/// Not one of the module's: the bin whose cache IDs are looked up.
const BIN: &str = "bin";
const USUAL_BIN: &str = "default";

const MEMCACHED: &str = "php-memcached";
const EXTENSIONS: &[(&str, &str)] = &[("Memcached", MEMCACHED), ("Memcache", "php-memcache")];

const DISTRIBUTION: &str = "OPT_DISTRIBUTION";
const CONSISTENT: &str = "DISTRIBUTION_CONSISTENT";

const ALGORITHMS: &[(&str, Digest)] = &[
    ("sha1", Digest::Sha1),
    ("md5", Digest::Md5),
    ("sha256", Digest::Sha256),
    ("sha384", Digest::Sha384),
    ("sha512", Digest::Sha512),
];

pub(in crate::client) static SPEC: ClientSpec = ClientSpec {
    name: NAME,
    rule: "The memcache module URL-encodes `key_prefix:bin:-` and the cache ID. It uses \
        php-memcached with `DISTRIBUTION_CONSISTENT`, or else php-memcache.",
    traps: "Give the `bin`, and only the servers of that bin's cluster. The module takes \
        php-memcache where php-memcached is not installed; then give `extension=Memcache`.",
    server_syntax: "`host:port`, `[v6]:port` or `unix:///path`",
    outage: "As the extension.",
    versions: &[VersionRange::recorded("8.0", "11.3").noting(
        "These are Drupal's releases, with the module 8.x-2. Its 8.x-2.5 was recorded, and 2.0, \
         2.1, 2.3 and 2.9 were read. The module for Drupal 7 makes other keys.",
    )],
    options,
    create,
    candidates: Vec::new,
    formats: &[],
    node_naming: NodeNaming::AsChosen,
    claims_server: |_| false,
};

/// The keys of `$settings['memcache']`.
fn options() -> Vec<OptionSpec> {
    let matter = [
        OptionSpec::prefix(KEY_PREFIX),
        OptionSpec::placement(BIN, ValueKind::Text),
        OptionSpec::placement(ALGORITHM, ValueKind::OneOf(|| names(ALGORITHMS))),
        OptionSpec::placement(EXTENSION, ValueKind::OneOf(|| names(EXTENSIONS))),
        OptionSpec::secret("sasl"),
        OptionSpec::secret("ascii_auth"),
    ];
    let inert = "servers bins persistent persistent_id debug stampede_protection \
        collect_statistics failure_log_interval status_connect_timeout";
    listed_with(&matter, inert)
}

/// Drupal over `inner`, if `stored` starts with an encoded bin.
pub(super) fn that_stored(stored: &str, inner: &Candidate) -> Option<Candidate> {
    let (start, _) = stored.split_once("%3A-")?;
    let (extension, _) = EXTENSIONS.iter().find(|row| row.1 == inner.client)?;
    let mut drupal = inner.under(NAME);
    let is_own_default = |row: &(String, Value)| *row == (DISTRIBUTION.into(), CONSISTENT.into());
    drupal.behaviors.retain(|row| !is_own_default(row));
    if inner.client == MEMCACHED && inner.behaviors.is_empty() {
        drupal = drupal.with(DISTRIBUTION, "DISTRIBUTION_MODULA");
    }
    let site = start.rsplit_once("%3A").map_or("", |parts| parts.0);
    let site = site.replace('+', " ");
    let site = String::from_utf8(percent_decode_str(&site).collect()).ok()?;
    let drupal = drupal.choosing(EXTENSION, extension, EXTENSIONS[0].0);
    Some(drupal.choosing(KEY_PREFIX, &site, ""))
}

#[derive(Clone, Debug)]
struct Drupal {
    char: Char,
    own: Options,
    key: BinKey,
    extension: PhpOptions,
}

fn create(_: Version, char: Char) -> Box<dyn Client> {
    let mut framework = Drupal {
        char,
        own: Options::default(),
        key: BinKey::new("", USUAL_BIN, ALGORITHMS[0].1).expect("the default bin fits"),
        extension: PhpOptions::default(),
    };
    let mut client = client_named(MEMCACHED, char);
    framework
        .configure(&[], &mut client, &mut [])
        .expect("the extension takes Drupal's defaults");
    Box::new(FrameworkClient { framework, client })
}

/// A number is more likely a port than the name of a cluster.
fn cluster_of(fields: &[Value]) -> Option<&Value> {
    match fields {
        [_, name] if name.text().is_ok_and(|text| text.parse::<u16>().is_err()) => Some(name),
        _ => None,
    }
}

impl Drupal {
    /// The module takes its default for a setting that is null.
    fn given(&self, name: &str) -> Option<&Value> {
        self.own.get(name).filter(|value| **value != Value::None)
    }

    fn chosen<T: Clone>(&self, name: &str, choices: &[(&str, T)]) -> Result<T> {
        let Some(value) = self.given(name) else {
            return Ok(choices[0].1.clone());
        };
        // A class may be spelled `\Memcache`.
        choose(
            name,
            choices,
            &value.text()?.trim_start_matches('\\').into(),
        )
    }
}

impl Framework for Drupal {
    const ADDS: Option<AddMode> = Some(AddMode::OneByOne);

    fn configure(
        &mut self,
        settings: &[(String, Value)],
        client: &mut Box<dyn Client>,
        servers: &mut [Server],
    ) -> Result<()> {
        let own = self.extension.take(settings)?;
        self.own
            .set(NAME, &options(), &own, |name, value| match name {
                KEY_PREFIX | BIN => text_of(value).map(drop),
                _ => Ok(()),
            })?;
        let text = |name, default: &str| self.given(name).map_or(Ok(default.to_owned()), text_of);
        let digest = self.chosen(ALGORITHM, ALGORITHMS)?;
        self.key = BinKey::new(&text(KEY_PREFIX, "")?, &text(BIN, USUAL_BIN)?, digest)?;

        let (extension, given) = (self.chosen(EXTENSION, EXTENSIONS)?, self.extension.all());
        let options = match extension {
            MEMCACHED => {
                let ring = (DISTRIBUTION.to_owned(), CONSISTENT.into());
                Vec::from_iter([ring].into_iter().chain(given))
            }
            // The module gives `options` to php-memcached alone.
            _ => given.filter(|(name, _)| is_ini(name)).collect(),
        };
        *client = restarted::<Self>(client_named(extension, self.char), &options, servers)?;
        Ok(())
    }

    fn settings(&self, _: &dyn Client) -> Behaviors {
        let own = self.own.read_back(&[(BIN, USUAL_BIN.into())]).into_iter();
        own.chain(self.extension.all()).collect()
    }

    fn rewriting(&self, placement: Placement) -> Placement {
        placement.behind(self.key.clone())
    }

    fn prefix(&self) -> Vec<u8> {
        self.key.prefix.clone()
    }

    /// The keys of the site's other bins are placed alike.
    fn variable_bytes(&self) -> usize {
        self.key.bin_bytes
    }

    fn parse_servers(&self, _: &dyn Client, spec: &str) -> Result<Vec<Server>> {
        Ok(vec![address::parse_php(spec)?])
    }

    /// An entry of `servers`: an address and its cluster.
    fn parse_fields(&self, _: &dyn Client, fields: &[Value]) -> Result<Server> {
        match cluster_of(fields) {
            Some(_) => address::parse_php(fields[0].text()?),
            None => Err(Value::List(fields.to_vec()).wrong_type("\"host:port\"")),
        }
    }

    fn unpack_list(&self, list: &[ServerSpec]) -> Result<Option<UnpackedList>> {
        let mut clusters = list.iter().filter_map(|spec| match spec {
            ServerSpec::Fields(fields) => cluster_of(fields),
            _ => None,
        });
        let first = clusters.next();
        match first.zip(clusters.find(|other| Some(*other) != first)) {
            None => Ok(None),
            Some((one, other)) => Err(Error::invalid(format!(
                "the clusters {one} and {other} each place keys by themselves; give only the \
                 servers of the one that the setting bins gives the bin"
            ))),
        }
    }

    fn check_server(&self, server: &Server) -> Result<()> {
        without_weight("Drupal", server)
    }

    fn key_warning(&self, _: &[&[u8]], _: bool) -> Option<String> {
        let warning = "the bin is part of each key, and is taken to be default; set bin to the \
            one that holds these cache IDs, such as render";
        self.given(BIN).is_none().then(|| warning.to_owned())
    }
}
