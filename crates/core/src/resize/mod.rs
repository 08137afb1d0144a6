//! Two clusters, and a stage on the way from one to the other. docs/resize.md has the protocol.

#[cfg(feature = "config")]
mod file;
mod stage;
mod succession;

use std::collections::{BTreeMap, HashMap};
use std::fmt;

pub use stage::{Side, Stage};

use crate::server::parse_address;
use crate::{Cluster, Error, Result, Server};

/// A change of cluster that hosts make one by one, with no stale read.
///
/// It tells a client of your own where to read, write and delete each key. It never touches the
/// network, and a look-up neither allocates nor locks.
///
/// ```
/// use shardhash::{Change, Cluster, Resize, Stage};
///
/// let builder = Cluster::builder().servers(["127.0.1.1", "127.0.1.2", "127.0.1.3"]);
/// let old = builder.behavior("ketama_weighted", true).build()?;
/// let new = old.changed(&Change::new().add_server("127.0.1.4"))?;
/// let resize = Resize::new(&old, &new, Stage::ReadOld)?;
///
/// let route = resize.route("user:0")?;
/// assert_eq!(route.write.server.host(), "127.0.1.3");
/// assert_eq!(route.delete.unwrap().server.host(), "127.0.1.4");
/// // This key doesn't move.
/// assert_eq!(resize.route("user:1")?.delete, None);
/// # Ok::<(), shardhash::Error>(())
/// ```
#[derive(Clone)]
pub struct Resize {
    stage: Stage,
    sides: [Layout; 2],
    servers: Vec<Server>,
}

#[derive(Clone)]
struct Layout {
    cluster: Cluster,
    prefix: Vec<u8>,
    /// The servers that are reached at another address than the one that is hashed.
    addresses: BTreeMap<String, Server>,
    /// For each of the cluster's indexes, the position in [`Resize::servers`].
    positions: Vec<usize>,
}

/// Where a host at one stage sends the commands for one key, from [`Resize::route`].
///
/// ```
/// use shardhash::{Cluster, Resize, Stage};
///
/// let (old, new) = (Cluster::new(["127.0.1.1"])?, Cluster::new(["127.0.1.2"])?);
/// let resize = Resize::new(&old, &new, Stage::PreferNew)?;
/// let route = resize.route("user:1")?;
/// assert_eq!(route.read.server.host(), "127.0.1.2");
/// assert_eq!(route.fallback.unwrap().server.host(), "127.0.1.1");
/// # Ok::<(), shardhash::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Route<'a> {
    /// Where to read.
    pub read: Place<'a>,
    /// Where to read after a miss, but for one time in [`Resize::HAND_OVER_ONE_IN`].
    pub fallback: Option<Place<'a>>,
    /// Where to write or delete first.
    pub write: Place<'a>,
    /// Where to delete after that, whatever its result. If this fails, the write has failed. The
    /// key is also deleted there after a miss for which no fallback was read.
    pub delete: Option<Place<'a>>,
}

/// A server in a [`Route`], and how the key is spelled there.
///
/// ```
/// use shardhash::{Change, Cluster, Resize, Stage};
///
/// // A new prefix moves every key, though each stays on its server.
/// let old = Cluster::new(["127.0.1.1"])?;
/// let new = old.changed(&Change::new().behavior("namespace", "app:"))?;
/// let resize = Resize::new(&old, &new, Stage::ReadOld)?;
/// let delete = resize.route("user:1")?.delete.unwrap();
/// assert_eq!((delete.index, delete.prefix), (0, &b"app:"[..]));
/// # Ok::<(), shardhash::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Place<'a> {
    /// The address to dial.
    pub server: &'a Server,
    /// Its position in [`Resize::servers`], for choosing from a list of connections.
    pub index: usize,
    /// What that side's client stores before each key.
    pub prefix: &'a [u8],
}

impl Resize {
    /// A read that misses on its own server deletes the key on its other one, rather than read it
    /// there, once in so many times. The application then fills the own server, a little at a time.
    pub const HAND_OVER_ONE_IN: u32 = 16;

    /// The change from `old` to `new`, for a host at `stage`. Both clusters are copied.
    ///
    /// # Errors
    /// A cluster has no server, has replicas or places keys at random; or the clients differ, and
    /// one of them rewrites keys.
    pub fn new(old: &Cluster, new: &Cluster, stage: Stage) -> Result<Self> {
        let has_other_client = old.client_family() != new.client_family();
        for (side, cluster) in [(Side::Old, old), (Side::New, new)] {
            check_side(cluster, has_other_client).map_err(|error| error.within(side))?;
        }
        Ok(Self::unchecked(old, new, stage))
    }

    /// A cluster that is not being resized, so that a client can follow either kind.
    #[doc(hidden)]
    pub fn of_one(cluster: &Cluster) -> Self {
        // So that the two sides share one ring.
        cluster.prepare();
        Self::unchecked(cluster, cluster, Stage::Old)
    }

    fn unchecked(old: &Cluster, new: &Cluster, stage: Stage) -> Self {
        let sides = [old, new].map(|cluster| Layout {
            prefix: cluster.storage().whole_prefix(),
            cluster: cluster.clone(),
            addresses: BTreeMap::new(),
            positions: Vec::new(),
        });
        Self::numbered(sides, stage)
    }

    fn numbered(mut sides: [Layout; 2], stage: Stage) -> Self {
        let (mut servers, mut known) = (Vec::new(), HashMap::new());
        for side in &mut sides {
            side.cluster.prepare();
            let mut position = |server: &Server| {
                *known.entry(server.machine()).or_insert_with(|| {
                    servers.push(server.clone());
                    servers.len() - 1
                })
            };
            side.positions = side.dialled().map(&mut position).collect();
        }
        Self {
            stage,
            sides,
            servers,
        }
    }

    /// Has one side reach some of its servers at other addresses, as when new hardware is to take
    /// over an old name. Each pair is a server, which is still what is hashed, and its address.
    ///
    /// ```
    /// use shardhash::{Cluster, Resize, Side, Stage};
    ///
    /// let cluster = Cluster::new(["cache1"])?;
    /// let resize = Resize::new(&cluster, &cluster, Stage::ReadOld)?
    ///     .with_addresses(Side::New, [("cache1", "127.0.1.9")])?;
    /// assert_eq!(resize.route("user:1")?.delete.unwrap().server.host(), "127.0.1.9");
    /// # Ok::<(), shardhash::Error>(())
    /// ```
    ///
    /// # Errors
    /// An address is malformed, or that side has no such server.
    pub fn with_addresses(
        mut self,
        side: Side,
        addresses: impl IntoIterator<Item = (impl AsRef<str>, impl AsRef<str>)>,
    ) -> Result<Self> {
        let layout = &mut self.sides[side as usize];
        let servers = layout.cluster.servers();
        let names = (servers.iter()).filter_map(|server| Some((server.name()?.to_owned(), server)));
        // An address wins over another server's name, since a saved file has addresses.
        let machines = servers.iter().map(|server| (server.machine(), server));
        let by_name: HashMap<_, _> = names.chain(machines).collect();
        for (name, address) in addresses {
            let name = name.as_ref().trim();
            let as_address = || by_name.get(&parse_address(name).ok()?.machine());
            let server = by_name.get(name).or_else(as_address).ok_or_else(|| {
                let known = Vec::from_iter(servers.iter().map(Server::to_string));
                Error::unknown("server", name, known.iter().map(String::as_str))
            })?;
            let address = parse_address(address.as_ref())?;
            address.check_host()?;
            layout.addresses.insert(server.machine(), address);
        }
        Ok(Self::numbered(self.sides, self.stage))
    }

    /// The same change, for a host at another stage.
    ///
    /// ```
    /// use shardhash::{Cluster, Resize, Stage};
    ///
    /// let resize = Resize::new(&Cluster::new(["a"])?, &Cluster::new(["b"])?, Stage::Old)?;
    /// assert_eq!(resize.at(Stage::ReadOld).stage(), Stage::ReadOld);
    /// # Ok::<(), shardhash::Error>(())
    /// ```
    #[must_use]
    pub fn at(self, stage: Stage) -> Self {
        Self { stage, ..self }
    }

    /// The host's stage.
    pub fn stage(&self) -> Stage {
        self.stage
    }

    /// One of the two clusters.
    pub fn cluster(&self, side: Side) -> &Cluster {
        &self.sides[side as usize].cluster
    }

    /// Each address that either side dials, once. The list is the same at every stage.
    pub fn servers(&self) -> &[Server] {
        &self.servers
    }

    /// Where to read, write and delete `key`. A key that doesn't move has no fallback, and no
    /// second server to delete on.
    ///
    /// # Errors
    /// As [`Cluster::index`], for a cluster that this stage uses.
    pub fn route(&self, key: impl AsRef<[u8]>) -> Result<Route<'_>> {
        let place = |side: Side| -> Result<Place<'_>> {
            let layout = &self.sides[side as usize];
            let index = layout.positions[layout.cluster.index(&key)?];
            Ok(Place {
                server: &self.servers[index],
                index,
                prefix: &layout.prefix,
            })
        };
        let (stage, own) = (self.stage, place(self.stage.side())?);
        let other = (stage.deletes_on_other()).then(|| place(stage.side().other()));
        let other = other.transpose()?.filter(|other| *other != own);
        Ok(Route {
            read: own,
            fallback: other.filter(|_| stage.reads_other()),
            write: own,
            delete: other,
        })
    }

    /// Whether the two sides keep a key in different places, or one of them has none for it.
    /// `index` looks it up in a cluster.
    #[doc(hidden)]
    #[inline]
    pub fn moves(&self, index: impl Fn(&Cluster) -> Result<usize>) -> bool {
        let [from, to] =
            (self.sides.each_ref()).map(|side| index(&side.cluster).unwrap_or(usize::MAX));
        self.are_apart(from, to)
    }

    /// [`moves`](Self::moves) for each key, by its bytes alone, and several times faster.
    #[doc(hidden)]
    pub fn each_moves(&self, keys: &[&[u8]]) -> impl Iterator<Item = bool> {
        let [from, to] = (self.sides.each_ref()).map(|side| side.cluster.placement().indexes(keys));
        (from.into_iter().zip(to)).map(|(from, to)| self.are_apart(from as usize, to as usize))
    }

    #[inline]
    fn are_apart(&self, from: usize, to: usize) -> bool {
        let [old, new] = &self.sides;
        let positions = old.positions.get(from).zip(new.positions.get(to));
        positions.is_none_or(|(from, to)| from != to) || old.prefix != new.prefix
    }

    /// For each of a side's indexes, the position in [`servers`](Self::servers).
    #[doc(hidden)]
    pub fn positions(&self, side: Side) -> &[usize] {
        &self.sides[side as usize].positions
    }

    /// All that a side stores before each key.
    #[doc(hidden)]
    pub fn prefix(&self, side: Side) -> &[u8] {
        &self.sides[side as usize].prefix
    }

    /// The addresses that a side was given, each after its server.
    #[doc(hidden)]
    pub fn addresses(&self, side: Side) -> &BTreeMap<String, Server> {
        &self.sides[side as usize].addresses
    }

    /// The same change, for keys as Django has already made them.
    #[doc(hidden)]
    pub fn beneath_django(&self) -> Result<Self> {
        let mut sides = self.sides.clone();
        let mut of_django = Vec::new();
        for side in &mut sides {
            side.cluster = side.cluster.beneath_django()?;
            let own = side.cluster.storage().whole_prefix();
            let whole = std::mem::replace(&mut side.prefix, own);
            of_django.push(whole[side.prefix.len()..].to_vec());
        }
        if of_django[0] != of_django[1] && !of_django.iter().any(Vec::is_empty) {
            return Err(Error::invalid(
                "the two clusters differ in KEY_PREFIX or VERSION, which a cache takes from \
                 Django's settings; give both the same",
            ));
        }
        Ok(Self::numbered(sides, self.stage))
    }
}

impl Layout {
    fn dialled(&self) -> impl Iterator<Item = &Server> {
        let servers = self.cluster.servers().iter();
        servers.map(|server| self.addresses.get(&server.machine()).unwrap_or(server))
    }
}

fn check_side(cluster: &Cluster, has_other_client: bool) -> Result<()> {
    if cluster.servers().is_empty() {
        return Err(cluster.no_server());
    }
    let placement = cluster.placement();
    if cluster.is_random() {
        return Err(Error::invalid(
            "the random distribution gives a key no server of its own; give another",
        ));
    }
    if placement.replicas() > 0 || placement.has_copies() {
        return Err(Error::invalid(
            "the cluster has replicas, so a delete on one side would remove what the other has \
             just written; turn them off for the resize, or use warm and sweep",
        ));
    }
    // One client's rewriting is the same on both sides.
    if has_other_client {
        cluster.plain_prefix()?;
    }
    Ok(())
}

impl fmt::Debug for Resize {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Resize")
            .field("stage", &self.stage)
            .field("old", self.cluster(Side::Old))
            .field("new", self.cluster(Side::New))
            .finish_non_exhaustive()
    }
}
