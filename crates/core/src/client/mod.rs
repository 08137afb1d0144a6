//! Each client's server syntax, options and quirks, compiled to a [`Placement`].

mod address;
pub mod advice;
pub mod candidate;
mod dalli;
mod digest;
mod emcache;
mod enyim;
#[cfg_attr(not(feature = "config"), allow(dead_code))]
pub(crate) mod format;
mod framework;
mod gomemcache;
mod grafana;
mod info;
pub mod libmemcached;
mod listed_weights;
mod mcrouter;
mod memcached_proxy;
mod memjs;
mod namespace;
mod nginx;
mod node_memcached;
mod options;
mod perl;
mod php_ini;
mod php_memcache;
mod point_labels;
mod pool;
mod pymemcache;
pub(crate) mod python_memcached;
mod registry;
pub(crate) mod release;
pub mod rings;
mod server_list;
mod spec;
mod spymemcached;
mod storage;
mod swift;
mod twemproxy;
mod uhashring;
mod version;
mod wide_ring;
mod xmemcached;

use std::any::Any;
use std::fmt::Debug;

pub use advice::Advice;
use advice::{Fix, Goal};
pub use candidate::{Candidate, Order};
pub(crate) use framework::django::backends_cluster;
pub use info::{ClientInfo, OptionInfo, clients};
pub(crate) use pool::Pool;
pub use registry::{CLIENTS, ClientId};
pub(crate) use server_list::ServerList;
use shardhash_placement::Placement;
#[cfg(feature = "json")]
pub(crate) use spec::ValueKind;
pub(crate) use spec::{ClientSpec, OptionSpec};
pub use spec::{NodeNaming, OptionRole};
pub use storage::{Storage, StoredPlace};
pub(crate) use version::Version;
pub use version::{Evidence, VersionRange};

use crate::value::Behaviors;
use crate::{Error, Result, Server, ServerSpec, Value};

/// One client object's settings. The server list is kept beside it, in index order.
///
/// Whatever can be refused is refused before [`compile`](Self::compile), which cannot fail.
pub(crate) trait Client: Any + BoxedClone + Debug + Send + Sync {
    /// Reads one entry of a server list; some clients' syntax lets it name several servers.
    fn parse_servers(&self, spec: &str) -> Result<Vec<Server>>;

    /// Reads a list as a whole, if it carries settings or outages, or its entries bear on each other.
    fn unpack_list(&self, _list: &[ServerSpec]) -> Result<Option<UnpackedList>> {
        Ok(None)
    }

    /// `Some` if a comma in its lists brings a standby, with whether it would use one.
    fn uses_standbys(&self) -> Option<bool> {
        None
    }

    /// Reads a server given as a tuple.
    fn parse_fields(&self, fields: &[Value]) -> Result<Server> {
        Err(Value::List(fields.to_vec()).wrong_type("this client's servers as strings"))
    }

    /// Fills in the client's defaults, such as a port for port 0, or refuses the server.
    fn normalize_server(&self, server: Server) -> Result<Server> {
        Ok(server)
    }

    /// Appends `new` to `servers`, or refuses and changes nothing.
    fn add_servers(&mut self, new: &[Server], _: AddMode, servers: &mut ServerList) -> Result<()> {
        servers.extend_from_slice(new);
        Ok(())
    }

    /// Whether the real client can take another server while it runs. If not, a longer list
    /// means a new client object, set up as this one was.
    fn adds_while_running(&self) -> bool {
        false
    }

    /// How the client hands a whole list to its library.
    fn add_mode(&self) -> AddMode {
        AddMode::OneByOne
    }

    /// Applies one call's behaviors. After an error the caller discards `self` and `servers`.
    fn set_behaviors(
        &mut self,
        behaviors: &[(String, Value)],
        servers: &mut [Server],
    ) -> Result<()>;

    /// The behaviors as the client would report them.
    fn behaviors(&self) -> Behaviors;

    /// Changes what the client's own clone operation changes.
    fn become_clone(&mut self, _servers: &mut [Server]) {}

    /// Each server's weight, if an option or a repeated listing decides that.
    fn weights(&self, _servers: &[Server]) -> Option<Vec<f64>> {
        None
    }

    /// The options that have an entry for each server, which must follow it when the list changes.
    fn server_options(&self) -> Vec<ServerOption> {
        Vec::new()
    }

    /// The traps that are this client's own.
    fn advice(&self, _servers: &[Server]) -> Vec<Advice> {
        Vec::new()
    }

    /// What puts the answers themselves in doubt. Every face shows these without being asked, so
    /// they must be cheap to find.
    fn warnings(&self, servers: &[Server]) -> Vec<Advice> {
        self.inner()
            .map_or_else(Vec::new, |inner| inner.warnings(servers))
    }

    /// The settings that may reach `goal`, the best first. `None` leaves them to be guessed from
    /// the client's options.
    fn fixes_for(&self, _goal: Goal) -> Option<Vec<Fix>> {
        None
    }

    /// A warning if the place of one of `keys` depends on a release or setting that wasn't given.
    fn key_warning(&self, _keys: &[&[u8]], _version_is_given: bool) -> Option<String> {
        None
    }

    /// Another placement that the same release can come to, and words for when it does, which
    /// follow "is on another server". Keys that it places differently get a warning.
    fn rival(&self, _pool: Pool) -> Option<(Placement, &'static str)> {
        None
    }

    /// Why a key has no server although none is down, with the fix.
    fn why_no_server(&self, _servers: &[Server]) -> String {
        "every server has weight 0; give one a weight".to_owned()
    }

    /// What becomes of a key on its way to the servers.
    fn storage(&self) -> Storage {
        Storage::default()
    }

    /// Notes that `server` has gone down or come back, or refuses and changes nothing. Only a client
    /// whose placement depends on more than who is down now needs this.
    fn mark(&mut self, _server: &Server, _down: bool) -> Result<()> {
        Ok(())
    }

    /// On a ring where weights count: at least the first `count` points that `server` can have, in
    /// the order in which it gains them. `detect` fits weights with these.
    fn ring_points(&self, _server: &Server, _count: u32) -> Option<Vec<u32>> {
        None
    }

    /// The client that a framework leaves its servers to.
    fn inner(&self) -> Option<&dyn Client> {
        None
    }

    /// The pure function from key to server index, for these servers.
    fn compile(&self, pool: Pool) -> Placement;
}

impl dyn Client {
    /// For a client's own module, where a call is one that no other client has.
    fn downcast<T: Client>(&self) -> Option<&T> {
        (self as &dyn Any).downcast_ref()
    }
}

/// A list of servers that said more than which they are.
pub(crate) struct UnpackedList {
    /// To apply before the servers are read.
    pub(crate) settings: Behaviors,
    pub(crate) servers: Vec<ServerSpec>,
    /// Those of them that it gave as down.
    pub(crate) down: Vec<ServerSpec>,
}

impl UnpackedList {
    fn new(settings: Behaviors, servers: Vec<ServerSpec>) -> Self {
        Self {
            settings,
            servers,
            down: Vec::new(),
        }
    }
}

/// An option that is a list, in the order of the servers.
pub(crate) struct ServerOption {
    pub(crate) name: &'static str,
    /// `None` if it was not given.
    pub(crate) entries: Option<Vec<Value>>,
}

/// libmemcached's two ways to take servers, which differ in when a weight turns weighting on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AddMode {
    /// As `memcached_server_add`.
    OneByOne,
    /// As `memcached_server_push`.
    AsList,
}

pub(crate) trait BoxedClone {
    fn boxed_clone(&self) -> Box<dyn Client>;
}

impl<T: Client + Clone + 'static> BoxedClone for T {
    fn boxed_clone(&self) -> Box<dyn Client> {
        Box::new(self.clone())
    }
}

impl Clone for Box<dyn Client> {
    fn clone(&self) -> Self {
        (**self).boxed_clone()
    }
}

/// For `map_err`: names the behavior whose value was refused.
fn in_behavior(name: &str) -> impl Fn(Error) -> Error {
    move |error| error.within(format!("behavior {name}"))
}
