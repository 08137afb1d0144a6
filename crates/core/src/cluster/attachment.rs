//! Lending a cluster's placement to a real client, which can only put a prefix before each key.

use shardhash_placement::error::{quoted, quoted_bytes};
use shardhash_placement::{NO_SERVER, Table};

use super::Cluster;
use crate::client::backends_cluster;
use crate::{Error, ErrorKind, Result, limits};

/// libmemcached's, without the NUL.
const LONGEST_NAMESPACE: usize = 127;

/// Between them, every byte that the text protocol allows in a key, and text that is not ASCII.
const PROBES: [&str; 3] = [
    "user:1",
    r##"!"#$%&'()*+,-./0123456789:;<=>?@ABCDEFGHIJKLMNOPQRSTUVWXYZ[\]^_`abcdefghijklmnopqrstuvwxyz{|}~"##,
    "clé-日本",
];

impl Cluster {
    /// What the client puts before each key, if that is all that it does to one.
    pub(crate) fn plain_prefix(&self) -> Result<Vec<u8>> {
        let (prefix, client) = (self.compiled().storage.whole_prefix(), self.client());
        let stored = |key: &str| self.stored_name(key.as_bytes());
        let is_kept = |key: &str| stored(key).strip_prefix(&prefix[..]) == Some(key.as_bytes());
        // In pieces that fit behind a long prefix. A key that doesn't is the server's to refuse.
        let mut keys = PROBES
            .iter()
            .flat_map(|probe| probe.split_inclusive(['.', '?', 'Z', '`']));
        // Dalli counts one that isn't ASCII in base64.
        let fits = |key: &str| prefix.len() + key.len() <= if key.is_ascii() { 250 } else { 186 };
        match keys.find(|key| fits(key) && !is_kept(key)) {
            None => Ok(prefix),
            Some(key) => Err(Error::invalid(format!(
                "{client} rewrites keys, as {} to {}, which another client can't; give a cluster \
                 of a client that places keys alike and stores them as they are, such as one that \
                 `shardhash detect` finds",
                quoted(key),
                quoted_bytes(&stored(key))
            ))),
        }
    }

    /// The cluster that takes keys as Django has already made them. Without a framework, a copy.
    #[doc(hidden)]
    pub fn beneath_django(&self) -> Result<Self> {
        let prefix = self.plain_prefix()?;
        let Some(mut beneath) = backends_cluster(self.client_object()).transpose()? else {
            return Ok(self.clone());
        };
        (self.down().into_iter()).try_for_each(|server| beneath.mark_down(server))?;
        let agrees = |number: u32| {
            let key = format!("{number}:{}", number * 7919);
            let stored = [&prefix, key.as_bytes()].concat();
            beneath.locate_stored(&stored).ok() == self.locate_stored(&stored).ok()
        };
        match (0..1024).all(agrees) {
            true => Ok(beneath),
            false => Err(Error::invalid(
                "the client of this Django cluster has been cloned or changed since it was made, \
                 which no setting does; give a cluster of that client itself",
            )),
        }
    }
}

/// What a handle of libmemcached's needs in order to place keys as a cluster does.
#[doc(hidden)]
#[derive(Debug)]
pub struct Attachment {
    cluster: Cluster,
    /// The same with no server down, if any is.
    all_up: Option<Cluster>,
    namespace: Vec<u8>,
    replicas: u32,
}

impl Attachment {
    /// The namespace and the number of replicas that a handle needs for `cluster`, or why none
    /// will do.
    pub fn settings_for(cluster: &Cluster) -> Result<(Vec<u8>, u32)> {
        let (placement, servers) = (cluster.placement(), cluster.servers().len());
        let is_listed = |index: &u32| (*index as usize) < servers;
        let is_whole = match placement.table() {
            Some(Table::Map(indexes)) => indexes.iter().all(is_listed),
            Some(Table::Mask(highest) | Table::Fixed(highest)) => is_listed(highest),
            _ => is_listed(&placement.index(PROBES[0].as_bytes())),
        };
        if servers == 0 {
            return Err(cluster.no_server());
        }
        if !is_whole && cluster.down().is_empty() {
            let message = "some keys have no server, which libmemcached can't be told; give every \
                weight or bucket a server";
            return Err(Error::new(ErrorKind::NoServer, message));
        }
        if placement.has_copies() {
            return Err(Error::invalid(format!(
                "{} chooses the servers of a key's copies by a rule that libmemcached lacks; give \
                 a cluster with no redundancy",
                cluster.client()
            )));
        }
        cluster.check_takes_keys()?;
        let namespace = cluster.plain_prefix()?;
        limits::check("bytes in a prefix", namespace.len(), LONGEST_NAMESPACE)?;
        let replicas = placement.replicas().min(servers - 1);
        Ok((namespace, replicas as u32))
    }

    pub fn new(cluster: &Cluster) -> Result<Self> {
        let (namespace, replicas) = Self::settings_for(cluster)?;
        let mut all_up = None;
        for server in cluster.down() {
            all_up
                .get_or_insert_with(|| cluster.clone())
                .mark_up(server)?;
        }
        all_up.as_ref().map(Self::settings_for).transpose()?;
        Ok(Self {
            cluster: cluster.clone(),
            all_up,
            namespace,
            replicas,
        })
    }

    /// Whether a handle with this protocol and this number of replicas can take it.
    pub fn check_handle(&self, is_binary: bool, replicas: u32) -> Result<()> {
        let is_allowed = |byte: &u8| byte.is_ascii_graphic() || (is_binary && *byte != 0);
        let wanted = self.replicas;
        let most = self.cluster.servers().len() as u32 - 1;
        let fault = if !self.namespace.iter().all(is_allowed) {
            format!(
                "libmemcached takes the prefix {} only in the binary protocol, and never with a \
                 NUL; turn that on first, or choose another prefix",
                quoted_bytes(&self.namespace)
            )
        } else if wanted > 0 && !is_binary {
            "the cluster has replicas, which libmemcached writes only in the binary protocol; turn \
             that on first"
                .to_owned()
        } else if is_binary && replicas > 0 && replicas.min(most) != wanted {
            format!(
                "the client has {replicas} replicas and the cluster {wanted}; leave the number to \
                 the cluster"
            )
        } else {
            return Ok(());
        };
        Err(Error::invalid(fault))
    }

    pub fn cluster(&self) -> &Cluster {
        &self.cluster
    }

    pub fn namespace(&self) -> &[u8] {
        &self.namespace
    }

    pub fn replicas(&self) -> u32 {
        self.replicas
    }

    /// The index that `state` gives `key`. That is the attached cluster, or a later one with the
    /// same servers.
    ///
    /// libmemcached can't be told that no server is left for a key. It then gets the one that the
    /// key has when all are up, so that the call fails there, or is right.
    #[inline]
    pub fn index_in(&self, state: &Cluster, key: &[u8]) -> u32 {
        match state.placement().index(key) {
            NO_SERVER => (self.all_up.as_ref().unwrap_or(&self.cluster).placement()).index(key),
            index => index,
        }
    }
}
