//! Settings under which another client shares a cluster's cache.

mod code;
mod lists;
mod namings;
mod options;
mod samples;
mod search;
mod setup;
mod words;

use std::fmt;

use serde::ser::{Serialize, Serializer};

pub use self::samples::OwnKeys;
use self::search::{Found, Search};
use super::Cluster;
use crate::client::ClientId;
use crate::value::Behaviors;
use crate::{Result, Value, report};

/// The agreement from which the nearest settings are written out too, since some can live with it.
const NEARLY_ALL: f64 = 0.999;

/// What [`Cluster::translate`] found. It prints as a sentence or two that sum it up.
///
/// ```
/// let rails = shardhash::Cluster::builder().client("dalli").servers(["a", "b"]).build()?;
/// let found = rails.translate("pymemcache")?;
/// assert!(found.cluster.is_none() && found.agreement < 0.6);
/// assert!(found.alternatives[0].contains("shardhash.contrib.pymemcache"));
/// # Ok::<(), shardhash::Error>(())
/// ```
#[derive(Clone, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct Translation {
    /// The client that settings were sought for.
    pub client: String,
    /// That client, set up to place and name keys alike; `None` if no settings do.
    #[serde(serialize_with = "as_file")]
    pub cluster: Option<Cluster>,
    /// The share of the sample keys that get the same server and the same name, under `cluster`
    /// or else under `nearest`.
    pub agreement: f64,
    /// Whether every hash value was compared too.
    pub exact: bool,
    /// How many keys were compared.
    pub keys: u64,
    /// What the program must itself put before each key, since no setting does. Often empty.
    #[serde(flatten, serialize_with = "report::prefix")]
    pub prefix: Vec<u8>,
    /// The language of `code`, such as `php`. It is `json` where `code` is a cluster file.
    pub language: Option<&'static str>,
    /// The settings of `cluster`, as that language writes them; or those of `nearest`, if they
    /// agree on 99.9% of the keys.
    pub code: Option<String>,
    /// If no settings agree, those that come nearest; unless the client refuses the servers.
    #[serde(serialize_with = "as_file")]
    pub nearest: Option<Cluster>,
    /// The keys and the events for which the two clients would still differ.
    pub warnings: Vec<String>,
    /// If no settings agree: the adapters, proxies and releases that would serve.
    pub alternatives: Vec<String>,
    /// The behaviors of `cluster` that come before its servers, and those that come after.
    #[serde(skip)]
    #[doc(hidden)]
    pub calls: [Behaviors; 2],
    #[serde(skip)]
    summary: String,
}

impl Cluster {
    /// Searches the options of `client` for settings that put every key on the same server as
    /// this cluster does, under the same name. Whether values are encoded alike is not checked.
    ///
    /// ```
    /// let django = shardhash::Cluster::builder()
    ///     .client("django")
    ///     .behaviors([("BACKEND", "PyLibMCCache"), ("KEY_PREFIX", "shop")])
    ///     .behavior("ketama_weighted", true)
    ///     .servers(["127.0.1.1", "127.0.1.2", "127.0.1.3"])
    ///     .build()?;
    /// let found = django.translate("php-memcached")?;
    /// assert!(found.code.unwrap().contains(r#"OPT_PREFIX_KEY, "shop:1:""#));
    /// assert_eq!(found.cluster.unwrap().locate("cart")?.host(), django.locate("cart")?.host());
    /// # Ok::<(), shardhash::Error>(())
    /// ```
    ///
    /// # Errors
    /// The client is unknown, or this cluster has no server for a key.
    pub fn translate(&self, client: &str) -> Result<Translation> {
        self.translate_for(client, OwnKeys::default())
    }

    /// [`translate`](Self::translate), where the settings must suit these keys too.
    #[doc(hidden)]
    pub fn translate_for(&self, client: &str, own: OwnKeys) -> Result<Translation> {
        let target: ClientId = client.parse()?;
        let mut source = self.clone();
        for server in self.down() {
            source.mark_up(server)?;
        }
        let places = source.placement().indexes(&[&b"key"[..]; 64]);
        if places[0] == shardhash_placement::NO_SERVER {
            return Err(source.no_server());
        }
        let own = own.sample(&source)?;
        let search = Search::new(&source, own.as_ref());
        let mut translation = Translation {
            client: target.to_string(),
            cluster: None,
            agreement: 0.0,
            exact: false,
            keys: 0,
            prefix: Vec::new(),
            language: None,
            code: None,
            nearest: None,
            warnings: Vec::new(),
            alternatives: Vec::new(),
            calls: Default::default(),
            summary: String::new(),
        };
        if places.iter().any(|&place| place != places[0]) {
            translation.summary = format!(
                "{} picks a server at random with these settings, so no client can agree with it.",
                source.client()
            );
            return Ok(translation);
        }
        match search.run(&target) {
            Ok(found) => {
                translation.summary = words::summary(&source, &found);
                if found.is_match() {
                    translation.warnings = words::warnings(self, &search, &found);
                } else {
                    translation.alternatives = words::alternatives(&search, &target);
                }
                translation.take(found)?;
            }
            Err(refusal) => {
                translation.summary = format!("{target} can't be given these servers: {refusal}.");
                translation.alternatives = words::alternatives(&search, &target);
            }
        }
        Ok(translation)
    }
}

impl Translation {
    fn take(&mut self, found: Found) -> Result<()> {
        (self.agreement, self.exact) = (found.proof.agreement, found.proof.is_exact);
        self.keys = found.proof.keys;
        self.prefix.clone_from(&found.setup.prefix);
        if self.agreement < NEARLY_ALL {
            self.nearest = Some(found.cluster);
            return Ok(());
        }
        let (language, code) = match code::written(&found) {
            Some(written) => written,
            None => ("json", found.cluster.to_json()? + "\n"),
        };
        (self.language, self.code) = (Some(language), Some(code));
        let place = if found.is_match() {
            &mut self.cluster
        } else {
            &mut self.nearest
        };
        *place = Some(found.cluster);
        self.calls = [found.setup.behaviors, found.setup.then];
        Ok(())
    }
}

impl fmt::Display for Translation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.summary)
    }
}

fn as_file<S: Serializer>(cluster: &Option<Cluster>, to: S) -> Result<S::Ok, S::Error> {
    cluster.as_ref().map(report::ClusterFile).serialize(to)
}

fn setting(name: &str, value: impl Into<Value>) -> (String, Value) {
    (name.to_owned(), value.into())
}
