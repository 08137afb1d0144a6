//! The facade that every binding calls: servers, behaviors and the current placement.

mod advice;
mod as_stored;
mod attachment;
pub mod balance;
mod builder;
mod change;
pub mod diff;
mod even_shares;
mod explain;
mod fixes;
mod health;
mod key;
mod key_batch;
mod needless_moves;
pub mod pairing;
mod recipe;
mod redeploy;
mod rivals;
mod sample;
mod server_lookup;
mod server_options;
mod server_specs;
mod shared;
mod shares;
mod shifted_servers;
#[cfg(feature = "json")]
pub(crate) mod stored;
#[cfg(feature = "json")]
pub mod translate;

use std::fmt;

pub use attachment::Attachment;
pub use balance::{Balance, Location, ServerShare};
pub use builder::ClusterBuilder;
pub(crate) use change::require_servers;
pub use diff::{Diff, Move};
pub use explain::Explanation;
pub use key::Key;
pub use key_batch::KeyBatch;
pub(crate) use recipe::check_steps;
use recipe::{Recipe, State};
pub use redeploy::Change;
use shardhash_placement::hash::{KeyBuffer, Measured};
use shardhash_placement::{CHUNK, FEW, KeyType, NO_SERVER, Placement};
pub use shared::{SharedCluster, Snapshot};
pub use shares::Shares;

use crate::client::{Client, Storage};
use crate::lazy::Lazy;
use crate::{Char, Error, ErrorKind, OptionRole, Result, Server, ServerSpec, Value};

/// Servers and a client's settings: enough to say where that client puts every key.
///
/// A cluster never touches the network. Its ring is built at the first look-up after a change;
/// from then on a look-up neither allocates nor locks. A change that fails leaves the cluster as
/// it was. [`Clone`] keeps the placement exactly, unlike [`client_clone`](Self::client_clone).
///
/// ```
/// use shardhash::Cluster;
///
/// let cluster = Cluster::builder()
///     .servers(["127.0.1.1", "127.0.1.2", "127.0.1.3"])
///     .behavior("hash", "crc")
///     .build()?;
/// assert_eq!(cluster.index("foo")?, 1);
/// assert_eq!(cluster.locate("foo")?.to_string(), "127.0.1.2:11211");
/// # Ok::<(), shardhash::Error>(())
/// ```
#[derive(Clone)]
pub struct Cluster {
    recipe: Recipe,
    /// What the recipe's steps lead to.
    state: State,
    compiled: Lazy<Compiled>,
    step_log: shared::StepLog,
}

/// All that a look-up needs, made at the first one after a change.
struct Compiled {
    placement: Placement,
    storage: Storage,
    /// Made when a key's warning is first asked for.
    rivals: Lazy<Vec<rivals::Rival>>,
}

impl Cluster {
    /// The cluster of a pylibmc client with these servers and no behaviors.
    ///
    /// ```
    /// let cluster = shardhash::Cluster::new(["127.0.1.1", "127.0.1.2", "127.0.1.3"])?;
    /// assert_eq!(cluster.locate("user:4")?.host(), "127.0.1.1");
    /// # Ok::<(), shardhash::Error>(())
    /// ```
    ///
    /// # Errors
    /// As [`ClusterBuilder::build`].
    pub fn new(servers: impl IntoIterator<Item = impl Into<ServerSpec>>) -> Result<Self> {
        Self::builder().servers(servers).build()
    }

    /// Starts a cluster with another client or with behaviors.
    ///
    /// ```
    /// use shardhash::Cluster;
    ///
    /// // The same servers, but a setting that sends the key elsewhere.
    /// let servers = ["127.0.1.1", "127.0.1.2", "127.0.1.3"];
    /// let ring = Cluster::builder().servers(servers).behavior("ketama", true).build()?;
    /// assert_eq!(ring.index("user:1")?, 1);
    /// assert_eq!(Cluster::new(servers)?.index("user:1")?, 2);
    /// # Ok::<(), shardhash::Error>(())
    /// ```
    pub fn builder() -> ClusterBuilder {
        ClusterBuilder::default()
    }

    /// A client object that has no servers yet.
    #[doc(hidden)]
    pub fn empty(client: &str, char: Char) -> Result<Self> {
        Self::from_recipe(Recipe::new(client.parse()?, char))
    }

    /// The same client, with no servers or settings.
    pub(crate) fn restarted(&self) -> Result<Self> {
        Self::from_recipe(Recipe::new(self.recipe.client.clone(), self.recipe.char))
    }

    pub(crate) fn client_object(&self) -> &dyn Client {
        &*self.state.client
    }

    /// The client's options that put something before each key.
    pub(crate) fn prefix_options(&self) -> Vec<&'static str> {
        let options = (self.recipe.client.spec.options)().into_iter();
        let prefixes = options.filter(|option| option.role == OptionRole::Prefix);
        prefixes.map(|option| option.name).collect()
    }

    fn from_recipe(mut recipe: Recipe) -> Result<Self> {
        for step in &mut recipe.steps {
            step.mask_passwords(&recipe.client);
        }
        Ok(Self {
            state: recipe.replay()?,
            recipe,
            compiled: Lazy::new(),
            step_log: shared::StepLog::default(),
        })
    }

    /// The client's name, with its version unless that is the newest known.
    pub fn client(&self) -> String {
        self.recipe.client.to_string()
    }

    /// The client's name, without a version.
    #[doc(hidden)]
    pub fn client_family(&self) -> &'static str {
        self.recipe.client.spec.name
    }

    /// The kind of C `char` on the client's machine.
    pub fn char(&self) -> Char {
        self.recipe.char
    }

    /// The servers, in the order that indexes refer to.
    pub fn servers(&self) -> &[Server] {
        self.state.servers()
    }

    /// Every behavior's name and value, as the client would report them.
    ///
    /// One setting can change others, and this shows what the client ends up with:
    ///
    /// ```
    /// use shardhash::{Cluster, Value};
    ///
    /// let builder = Cluster::builder().servers(["127.0.1.1", "127.0.1.2"]);
    /// let cluster = builder.behavior("ketama_weighted", true).build()?;
    /// assert!(cluster.behaviors().contains(&("hash".to_owned(), Value::from("md5"))));
    /// # Ok::<(), shardhash::Error>(())
    /// ```
    pub fn behaviors(&self) -> Vec<(String, Value)> {
        self.state.client.behaviors()
    }

    /// The position in [`servers`](Self::servers) of the server that holds `key`.
    ///
    /// Use it to choose from a list of your own, such as one of connections:
    ///
    /// ```
    /// let cluster = shardhash::Cluster::new(["127.0.1.1", "127.0.1.2", "127.0.1.3"])?;
    /// let connections = ["first", "second", "third"];
    /// assert_eq!(connections[cluster.index("user:1")?], "third");
    /// # Ok::<(), shardhash::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`ErrorKind::NoServer`] if the client would find no server for the key.
    #[inline]
    pub fn index(&self, key: impl AsRef<[u8]>) -> Result<usize> {
        let Compiled {
            placement, storage, ..
        } = self.compiled();
        storage.check_takes_keys()?;
        match placement.index(key.as_ref()) {
            NO_SERVER => Err(self.no_server()),
            index => Ok(index as usize),
        }
    }

    /// The server that holds `key`.
    ///
    /// ```
    /// let cluster = shardhash::Cluster::new(["127.0.1.1", "127.0.1.2", "127.0.1.3"])?;
    /// let server = cluster.locate("user:1")?;
    /// assert_eq!((server.host(), server.port()), ("127.0.1.3", 11211));
    /// assert_eq!(cluster.locate(b"user:1")?, server);
    /// # Ok::<(), shardhash::Error>(())
    /// ```
    ///
    /// # Errors
    /// As [`index`](Self::index).
    #[inline]
    pub fn locate(&self, key: impl AsRef<[u8]>) -> Result<&Server> {
        Ok(&self.servers()[self.index(key)?])
    }

    /// [`index`](Self::index) for each key, several times faster than a loop.
    ///
    /// ```
    /// let cluster = shardhash::Cluster::new(["a", "b", "c"])?;
    /// let indexes = cluster.index_many(&["foo", "bar"])?;
    /// assert_eq!(indexes[1] as usize, cluster.index("bar")?);
    /// # Ok::<(), shardhash::Error>(())
    /// ```
    ///
    /// # Errors
    /// As [`index`](Self::index), for any of the keys.
    pub fn index_many(&self, keys: &[impl AsRef<[u8]>]) -> Result<Vec<u32>> {
        let mut indexes = vec![0; keys.len()];
        self.index_into(keys, &mut indexes)?;
        Ok(indexes)
    }

    /// [`index_many`](Self::index_many) without allocating.
    ///
    /// ```
    /// let cluster = shardhash::Cluster::new(["127.0.1.1", "127.0.1.2", "127.0.1.3"])?;
    /// let mut indexes = [0; 2]; // One buffer can serve every batch.
    /// cluster.index_into(&["user:3", "user:4"], &mut indexes)?;
    /// assert_eq!(indexes, [2, 0]);
    /// # Ok::<(), shardhash::Error>(())
    /// ```
    ///
    /// # Errors
    /// As [`index_many`](Self::index_many), or `indexes` is not as long as `keys`.
    pub fn index_into(&self, keys: &[impl AsRef<[u8]>], indexes: &mut [u32]) -> Result<()> {
        if keys.len() != indexes.len() {
            let (keys, indexes) = (keys.len(), indexes.len());
            return Err(Error::invalid(format!(
                "{keys} keys but room for {indexes} indexes; give one for each key"
            )));
        }
        let placement = self.placement();
        if keys.len() <= FEW || keys.len() < placement.fewest_for_batch() {
            for (index, key) in indexes.iter_mut().zip(keys) {
                *index = placement.index(key.as_ref());
            }
            return self.check_all_placed(indexes);
        }
        let mut buffer = KeyBuffer::default();
        for (keys, indexes) in keys.chunks(CHUNK).zip(indexes.chunks_mut(CHUNK)) {
            let keys = buffer.measure(keys.iter().map(AsRef::as_ref));
            placement.index_measured(None, keys, indexes);
        }
        self.check_all_placed(indexes)
    }

    /// For the bindings, and no part of the API: [`index_into`](Self::index_into) for keys that may
    /// be of a known type. There is an index for each key.
    #[doc(hidden)]
    pub fn index_measured(
        &self,
        of: Option<KeyType>,
        keys: Measured,
        to: &mut [u32],
    ) -> Result<()> {
        self.placement().index_measured(of, keys, to);
        self.check_all_placed(to)
    }

    /// Every server that holds a copy of `key`: its own, then one for each replica that the
    /// client writes. These are the next servers in the list, not on the ring. Only the binary
    /// protocol writes replicas; pylibmc, where that is no behavior, is taken to use it. php-memcache
    /// chooses its copies' servers by the key instead.
    ///
    /// ```
    /// let servers = ["127.0.1.1", "127.0.1.2", "127.0.1.3"];
    /// let builder = shardhash::Cluster::builder().servers(servers);
    /// let cluster = builder.behavior("num_replicas", 1).build()?;
    /// let hosts: Vec<&str> = cluster.replicas("user:1")?.iter().map(|s| s.host()).collect();
    /// // The key's own server is the last, so its replica goes to the first.
    /// assert_eq!(hosts, ["127.0.1.3", "127.0.1.1"]);
    /// # Ok::<(), shardhash::Error>(())
    /// ```
    ///
    /// # Errors
    /// As [`index`](Self::index).
    pub fn replicas(&self, key: impl AsRef<[u8]>) -> Result<Vec<&Server>> {
        let indexes = self.holder_indexes(key.as_ref(), self.index(&key)?);
        Ok(indexes.map(|index| &self.servers()[index]).collect())
    }

    /// Builds the ring now, so that the first look-up doesn't have to.
    pub fn prepare(&self) {
        self.compiled();
        self.servers();
    }

    /// For the bindings, and no part of the API.
    #[doc(hidden)]
    pub fn holder_indexes(&self, key: &[u8], first: usize) -> impl Iterator<Item = usize> + use<> {
        let (placement, servers) = (self.placement(), self.servers().len());
        let in_list = first..first + placement.replicas().saturating_add(1).min(servers);
        let by_key = placement.copies(key, first as u32).into_iter();
        (in_list.map(move |index| index % servers)).chain(by_key.map(|index| index as usize))
    }

    /// The first `count` points that the server at `index` can have, if weights count on a ring.
    #[doc(hidden)]
    pub fn ring_points(&self, index: usize, count: u32) -> Option<Vec<u32>> {
        self.state
            .client
            .ring_points(self.servers().get(index)?, count)
    }

    #[inline]
    #[doc(hidden)]
    pub fn placement(&self) -> &Placement {
        &self.compiled().placement
    }

    #[inline]
    fn compiled(&self) -> &Compiled {
        self.compiled.get_or_init(|| Compiled {
            placement: self.state.compile(),
            storage: self.storage(),
            rivals: Lazy::new(),
        })
    }

    #[inline]
    #[doc(hidden)]
    pub fn check_all_placed(&self, indexes: &[u32]) -> Result<()> {
        self.check_takes_keys()?;
        // An OR is the cheapest way through them all, and no server's index has the top bit.
        if indexes.iter().fold(0, |bits, index| bits | index) == NO_SERVER {
            return Err(self.no_server());
        }
        Ok(())
    }

    #[cold]
    #[doc(hidden)]
    pub fn no_server(&self) -> Error {
        let message = match self.servers().len() {
            0 => "the server list is empty; add a server".to_owned(),
            _ if self.state.is_all_down() => "every server is down; mark one up".to_owned(),
            _ if self.placement().failover().is_some() => {
                "the key's server is down, and the client's retries find no other; mark it up"
                    .to_owned()
            }
            _ => self.state.client.why_no_server(self.servers()),
        };
        Error::new(ErrorKind::NoServer, message)
    }
}

impl fmt::Debug for Cluster {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Cluster")
            .field("client", &self.client())
            .field("char", &self.char())
            .field("servers", &self.servers())
            .finish_non_exhaustive()
    }
}
