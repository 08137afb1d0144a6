//! The library's half of shardhash-attach.h, which has all that touches libmemcached.

use std::ffi::{CString, c_char, c_int, c_void};
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher, Hash};
use std::ptr;
use std::sync::Arc;

use arc_swap::{ArcSwap, ArcSwapOption};
use shardhash_core::sort;

use super::arguments::{array, cluster, null};
use super::errors::{shardhash_return_t, status, value_or};
use super::handle::shardhash_st;
use super::shared::{Published, shardhash_shared_st};
use crate::{Attachment, Cluster, Result, Server};

/// Digests of what libmemcached is told once, and so can't follow from key to key.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Layout {
    addresses: u64,
    /// Of the namespace and the replicas; `None` if the cluster can't be attached.
    settings: Option<u64>,
}

impl Layout {
    pub(super) fn of(cluster: &Cluster) -> Self {
        let addresses = Vec::from_iter(cluster.servers().iter().map(Server::address));
        Self {
            addresses: digest(addresses),
            settings: Attachment::settings_for(cluster).ok().map(digest),
        }
    }
}

fn digest(facts: impl Hash) -> u64 {
    BuildHasherDefault::<DefaultHasher>::default().hash_one(facts)
}

/// What steers an attached client and its clones. Use shardhash-attach.h, and not this.
///
/// libmemcached copies the pointer to it freely, so it is never freed. Clusters that are alike
/// share one, as do the states of a shared cluster that have one list of servers.
pub struct shardhash_attachment_st {
    attachment: Attachment,
    source: Source,
    namespace: CString,
    hosts: Vec<CString>,
}

enum Source {
    /// With its cluster file, unless it has a custom hash.
    Fixed(Option<String>),
    Shared {
        current: Arc<ArcSwap<Published>>,
        layout: Layout,
        /// The last state that had this layout.
        last: ArcSwap<shardhash_st>,
        /// The indexes of the attached servers, sorted by address.
        by_address: Vec<u32>,
    },
}

type Kept = &'static shardhash_attachment_st;

/// Every attachment so far, the newest last.
static KEPT: ArcSwapOption<Vec<Kept>> = ArcSwapOption::const_empty();

fn find(is_wanted: impl Fn(&Kept) -> bool) -> Option<Kept> {
    KEPT.load().as_ref()?.iter().copied().rfind(is_wanted)
}

fn keep(attachment: Attachment, source: Source) -> Kept {
    // The checks have refused a NUL in the namespace, and no host has one.
    let text = |bytes: &[u8]| CString::new(bytes).unwrap_or_default();
    let servers = attachment.cluster().servers().iter();
    let new: Kept = Box::leak(Box::new(shardhash_attachment_st {
        hosts: servers
            .map(|one| text(one.address().0.as_bytes()))
            .collect(),
        namespace: text(attachment.namespace()),
        attachment,
        source,
    }));
    KEPT.rcu(|kept| {
        let earlier = kept.iter().flat_map(|kept| kept.iter().copied());
        Some(Arc::new(earlier.chain([new]).collect()))
    });
    new
}

fn of_cluster(cluster: &Cluster, check: impl Fn(&Attachment) -> Result<()>) -> Result<Kept> {
    let file = cluster.to_json().ok();
    let is_alike = |one: &Kept| match &one.source {
        Source::Fixed(None) => ptr::eq(one.attachment.cluster().placement(), cluster.placement()),
        Source::Fixed(its) => *its == file,
        Source::Shared { .. } => false,
    };
    if let Some(known) = find(is_alike) {
        return check(&known.attachment).map(|()| known);
    }
    let attachment = Attachment::new(cluster)?;
    check(&attachment).map(|()| keep(attachment, Source::Fixed(file)))
}

fn following(shared: &shardhash_shared_st, wanted: Layout) -> Option<Kept> {
    find(|one| match &one.source {
        Source::Shared {
            current, layout, ..
        } => Arc::ptr_eq(current, &shared.0) && *layout == wanted,
        Source::Fixed(_) => false,
    })
}

/// Tells the clients with its servers of a state, which they keep to once those have changed.
pub(super) fn note_state(shared: &shardhash_shared_st, published: &Published) {
    if let Some(Source::Shared { last, .. }) =
        following(shared, published.layout).map(|one| &one.source)
    {
        last.store(Arc::clone(&published.state));
    }
}

fn of_shared(
    shared: &shardhash_shared_st,
    check: impl Fn(&Attachment) -> Result<()>,
) -> Result<Kept> {
    let now = shared.0.load();
    if let Some(known) = following(shared, now.layout) {
        return check(&known.attachment).map(|()| known);
    }
    let (attachment, servers) = (Attachment::new(&now.state.0)?, now.state.0.servers());
    check(&attachment)?;
    let mut by_address = Vec::from_iter(0..servers.len() as u32);
    sort::by_key(&mut by_address, |&index| servers[index as usize].address());
    let source = Source::Shared {
        current: Arc::clone(&shared.0),
        layout: now.layout,
        last: ArcSwap::new(Arc::clone(&now.state)),
        by_address,
    };
    Ok(keep(attachment, source))
}

impl shardhash_attachment_st {
    #[inline]
    fn index(&self, key: &[u8]) -> u32 {
        let (attachment, attached) = (&self.attachment, self.attachment.cluster());
        let Source::Shared {
            current,
            layout,
            last,
            by_address,
        } = &self.source
        else {
            return attachment.index_in(attached, key);
        };
        let now = current.load();
        let state = &now.state.0;
        if now.layout == *layout {
            return attachment.index_in(state, key);
        }
        // Until it is attached again, the client follows the new list as far as it has its servers.
        let servers = attached.servers();
        let wanted = state.servers().get(state.placement().index(key) as usize);
        let position_of = |wanted: &Server| {
            let address = |&index: &u32| servers[index as usize].address();
            by_address
                .binary_search_by_key(&wanted.address(), address)
                .ok()
        };
        match wanted
            .filter(|_| now.layout.settings == layout.settings)
            .and_then(position_of)
        {
            Some(position) => by_address[position],
            None => attachment.index_in(&last.load().0, key),
        }
    }
}

/// For shardhash-attach.h: the attachment for `shared`, or if that is NULL for `handle`, as long as
/// a client with that protocol and number of replicas can take it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn shardhash_attachment_get(
    handle: *const shardhash_st,
    shared: *const shardhash_shared_st,
    is_binary: c_int,
    replicas: u32,
    attachment: *mut *const shardhash_attachment_st,
) -> shardhash_return_t {
    status(|| {
        let check = |one: &Attachment| one.check_handle(is_binary != 0, replicas);
        if attachment.is_null() {
            return Err(null("the client"));
        }
        // SAFETY: the header's rules keep both live, and the handle unchanged.
        let found = match unsafe { shared.as_ref() } {
            Some(shared) => of_shared(shared, check)?,
            // SAFETY: as above.
            None => of_cluster(unsafe { cluster(handle) }?, check)?,
        };
        // SAFETY: it is not NULL, so by the header's rules it can be written.
        unsafe { attachment.write(found) };
        Ok(())
    })
}

/// For shardhash-attach.h: the hash function of an attached client, whose context is `attachment`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn shardhash_attachment_index(
    key: *const c_char,
    length: usize,
    attachment: *mut c_void,
) -> u32 {
    value_or(0, || {
        // SAFETY: an attachment lasts for ever, and libmemcached gives `key` its bytes.
        let (attachment, key) = unsafe {
            let attachment = attachment.cast::<shardhash_attachment_st>().as_ref();
            (attachment, array("key", key.cast::<u8>(), length)?)
        };
        Ok(attachment.ok_or_else(|| null("the attachment"))?.index(key))
    })
}

/// What a client must have been told, for shardhash-attach.h.
#[repr(C)]
pub struct shardhash_attachment_settings_st {
    /// "" for none.
    pub prefix: *const c_char,
    pub replicas: u32,
    pub servers: u32,
    /// 0 once a shared cluster has other servers, or another prefix or number of replicas.
    pub is_current: c_int,
}

/// For shardhash-attach.h. With a NULL `attachment`, all is 0 or "".
#[unsafe(no_mangle)]
pub unsafe extern "C" fn shardhash_attachment_settings(
    attachment: *const shardhash_attachment_st,
) -> shardhash_attachment_settings_st {
    // SAFETY: an attachment lasts for ever.
    let one = unsafe { attachment.as_ref() };
    let is_current = one.is_some_and(|one| match &one.source {
        Source::Shared {
            current, layout, ..
        } => current.load().layout == *layout,
        Source::Fixed(_) => true,
    });
    shardhash_attachment_settings_st {
        prefix: one.map_or(c"", |one| &one.namespace).as_ptr(),
        replicas: one.map_or(0, |one| one.attachment.replicas()),
        servers: one.map_or(0, |one| one.hosts.len() as u32),
        is_current: is_current.into(),
    }
}

/// For shardhash-attach.h: the host to dial at `index`, and in `port` its port, or 0 for a socket.
/// NULL past the end.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn shardhash_attachment_server(
    attachment: *const shardhash_attachment_st,
    index: u32,
    port: *mut u16,
) -> *const c_char {
    // SAFETY: an attachment lasts for ever, and by the header's rules `port` can be written.
    let (one, port) = unsafe { (attachment.as_ref(), port.as_mut()) };
    let found = one.zip(port).and_then(|(one, port)| {
        *port = one
            .attachment
            .cluster()
            .servers()
            .get(index as usize)?
            .address()
            .1;
        Some(one.hosts[index as usize].as_ptr())
    });
    found.unwrap_or(ptr::null())
}
