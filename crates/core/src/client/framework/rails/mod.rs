//! Rails: ActiveSupport's `MemCacheStore`, over Dalli.

mod key;
mod spec;

use key::NormalizedKey;
use shardhash_placement::Placement;
use shardhash_placement::error::quoted_bytes;
pub(in crate::client) use spec::SPEC;

use super::{Framework, FrameworkClient, client_named};
use crate::client::dalli::key::{LONGEST_KEY, digest_class};
use crate::client::dalli::ruby;
use crate::client::digest::Digest;
use crate::client::options::Options;
use crate::client::{Client, Version};
use crate::value::Behaviors;
use crate::{Char, Error, Result, Server, Value};

/// What `config.load_defaults` takes.
const DEFAULTS: &[&str] = &[
    "5.0", "5.1", "5.2", "6.0", "6.1", "7.0", "7.1", "7.2", "8.0", "8.1",
];

/// Of the options that Rails passes on, those that can move a key. It keeps `namespace` to itself.
const FOR_DALLI: [&str; 2] = ["failover", "digest_class"];

/// What may stand before a setting's name in an application's configuration, in this order.
const OWNERS: [&str; 3] = ["Rails.application.", "config.", "active_support."];

const RAILS_7: Version = Version(7, 0, 0);

#[derive(Clone, Debug)]
struct Rails {
    version: Version,
    options: Options,
    prefix: Vec<u8>,
    longest: usize,
    digest: DigestSettings,
}

/// The settings that choose the digest of long keys; `None` for each that was not given.
#[derive(Clone, Debug, Default)]
struct DigestSettings {
    defaults: Option<Version>,
    /// `nil` takes back what the defaults chose.
    class: Option<Option<Digest>>,
    use_sha1: Option<bool>,
}

impl DigestSettings {
    fn in_release(&self, version: Version) -> Digest {
        let by_default = match self.defaults {
            Some(defaults) if defaults >= RAILS_7 => Some(Digest::Sha256),
            Some(defaults) if defaults >= Version(5, 2, 0) => Some(Digest::Sha1),
            _ => None,
        };
        let sha1_if = |is_on: bool| is_on.then_some(Digest::Sha1);
        let chosen = if version < Version(6, 1, 0) {
            // The defaults set the flag, which is applied after an initializer has set the class.
            let by_flag = self.use_sha1.map_or(by_default, sha1_if);
            by_flag.or(self.class.flatten())
        } else {
            let by_flag = sha1_if(self.use_sha1 == Some(true) && version < RAILS_7);
            self.class.unwrap_or(by_default).or(by_flag)
        };
        chosen.unwrap_or(Digest::Md5)
    }

    fn are_given(&self, version: Version) -> bool {
        let flag_counts = self.use_sha1.is_some() && version < RAILS_7;
        self.defaults.is_some() || self.class.is_some() || flag_counts
    }
}

fn create(version: Version, char: Char) -> Box<dyn Client> {
    let framework = Rails {
        version,
        options: Options::default(),
        prefix: Vec::new(),
        longest: LONGEST_KEY,
        digest: DigestSettings::default(),
    };
    let client = client_named("dalli", char);
    Box::new(FrameworkClient { framework, client })
}

impl Rails {
    fn key(&self) -> NormalizedKey {
        let is_old = self.version < RAILS_7;
        NormalizedKey {
            prefix: self.prefix.clone(),
            longest: self.longest,
            mark: if is_old { key::OLD_MARK } else { key::MARK },
            digest: self.digest.in_release(self.version),
        }
    }
}

impl Framework for Rails {
    fn configure(
        &mut self,
        settings: &[(String, Value)],
        client: &mut Box<dyn Client>,
        servers: &mut [Server],
    ) -> Result<()> {
        let mut given = ruby::plain_names(settings);
        for (name, _) in &mut given {
            let plain = OWNERS.iter().fold(&**name, |n, o| n.trim_start_matches(o));
            *name = plain.to_owned();
        }
        let (known, digest, mut passed) = (spec::options(), &mut self.digest, Vec::new());
        self.options.set("Rails", &known, &given, |name, value| {
            let is_set = !ruby::is_falsy(value);
            match name {
                "namespace" => {
                    let prefix = ruby::string(value)?.map(|name| name + ":");
                    self.prefix = key::escaped(prefix.unwrap_or_default().as_bytes()).collect();
                }
                "load_defaults" => digest.defaults = Some(defaults(value, self.version)?),
                "hash_digest_class" => {
                    digest.class = Some(is_set.then(|| digest_class(value)).transpose()?);
                }
                "use_sha1_digests" => digest.use_sha1 = Some(is_set && value.flag()?),
                "max_key_size" if self.version >= Version(8, 1, 0) => {
                    self.longest = if is_set {
                        key_size(value)?
                    } else {
                        LONGEST_KEY
                    };
                }
                _ if FOR_DALLI.contains(&name) => passed.push((name.to_owned(), value.clone())),
                _ => {}
            }
            Ok(())
        })?;
        client.set_behaviors(&passed, servers)
    }

    fn settings(&self, _: &dyn Client) -> Behaviors {
        let defaults = [("namespace", Value::None), ("failover", true.into())];
        self.options.read_back(&defaults)
    }

    fn rewriting(&self, placement: Placement) -> Placement {
        placement.behind(self.key())
    }

    fn prefix(&self) -> Vec<u8> {
        self.prefix.clone()
    }

    /// Shortening can cut into a long namespace.
    fn variable_bytes(&self) -> usize {
        self.prefix.len().saturating_sub(self.key().kept())
    }

    fn key_warning(&self, keys: &[&[u8]], version_is_given: bool) -> Option<String> {
        // Defaults of 7.0 or later rule out the releases that shorten differently.
        let knows_release = version_is_given || self.digest.defaults >= Some(RAILS_7);
        let release = "Rails 7.0 or later is assumed: name the release in Gemfile.lock, such as \
            rails@6.1";
        let digest = "MD5 is assumed, which the defaults of 5.2 and later replace: give \
            load_defaults as config/application.rb has it, or hash_digest_class";
        let fix = match (knows_release, self.digest.are_given(self.version)) {
            (true, true) => return None,
            (true, false) => digest.to_owned(),
            (false, true) => release.to_owned(),
            (false, false) => format!("{release}. {digest}"),
        };
        let normalized = self.key();
        let key = keys.iter().find(|key| normalized.shortens(key))?;
        Some(format!(
            "{} is long, and how Rails shortens it depends on the application. {fix}",
            quoted_bytes(key)
        ))
    }
}

fn defaults(value: &Value, release: Version) -> Result<Version> {
    let given = ruby::string(value)?.and_then(|text| Version::parse(&text));
    let is_known = |known: &&&str| Version::parse(known) <= Some(release);
    let known: Vec<&str> = DEFAULTS.iter().filter(is_known).copied().collect();
    // Those of a release that is newer than any known are taken to be like the last.
    let is_newer = given > Version::parse(DEFAULTS[DEFAULTS.len() - 1])
        && given.is_some_and(|given| given <= release && given.2 == 0);
    let found = given.filter(|_| is_newer || known.iter().any(|k| Version::parse(k) == given));
    found.ok_or_else(|| {
        Error::invalid(format!(
            "got {value}, but this release of Rails has only the defaults of {}; give the number \
             in config/application.rb, and the release in Gemfile.lock",
            known.join(", ")
        ))
    })
}

fn key_size(value: &Value) -> Result<usize> {
    let size = usize::try_from(ruby::integer(value)?).ok();
    let wanted = format!("{} or more, to hold a digest", key::SHORTEST_LIMIT);
    size.filter(|&size| size >= key::SHORTEST_LIMIT)
        .ok_or_else(|| value.wrong_type(&wanted))
}
