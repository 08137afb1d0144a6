//! `shardhash.Cluster`.

use std::path::PathBuf;
use std::sync::OnceLock;

use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyList, PyTuple, PyType};

use crate::errors::{Result, file_error, guard, type_name};
use crate::server::Server;
use crate::state::State;
use crate::{batch, convert, diff, keys, reports, typed_keys};

type Object<'py> = Bound<'py, PyAny>;

/// Servers and a client's settings: enough to say where that client puts every key.
///
/// `servers` and `behaviors` are spelled as `client` spells them; for pylibmc they are the first
/// two arguments of `pylibmc.Client`. `client` may carry a version, as in "pylibmc@1.6.3". `char`
/// is "signed" or "unsigned": the kind of C char on the client's machine, by default this one's.
///
/// A cluster never touches the network. Any thread may read or change it: a look-up sees it as it
/// was before a change or after, and a change that fails leaves it as it was.
///
///     >>> cluster = Cluster(["127.0.1.1", "127.0.1.2", "127.0.1.3"], {"ketama_weighted": True})
///     >>> print(cluster.locate("user:1"))
///     127.0.1.2:11211
///     >>> print(cluster.clone().locate("user:1"))  # as a pool's client places it
///     127.0.1.3:11211
#[pyclass(frozen, subclass, weakref, module = "shardhash")]
pub struct Cluster(OnceLock<State>);

impl From<State> for Cluster {
    fn from(state: State) -> Self {
        Self(state.into())
    }
}

impl Cluster {
    #[inline]
    pub fn state(&self) -> PyResult<&State> {
        self.0.get().ok_or_else(|| {
            PyTypeError::new_err("the cluster has no servers yet; call super().__init__(servers)")
        })
    }

    fn initialise(&self, state: State) -> PyResult<()> {
        self.0.set(state).map_err(|_| {
            PyTypeError::new_err(
                "the cluster is already initialised; call set_servers to change it",
            )
        })
    }

    fn change_server(
        &self,
        server: &Object<'_>,
        change: fn(&mut shardhash::Cluster, &shardhash::ServerSpec) -> shardhash::Result<()>,
    ) -> PyResult<()> {
        guard(|| {
            let spec = convert::server_spec(server)?;
            self.state()?
                .change(server.py(), &[], |cluster| change(cluster, &spec))
        })
    }

    /// An instance of `class`, made as `copy` and `pickle` make one: without its `__init__`.
    fn instance<'py>(class: &Bound<'py, PyType>, state: State) -> Result<Object<'py>> {
        let base = class.py().get_type::<Self>();
        let instance = base.call_method1("__new__", (class,))?;
        let cluster = instance.cast::<Self>().map_err(PyErr::from)?;
        cluster.get().initialise(state)?;
        Ok(instance)
    }

    /// An instance of `class` with what `derive` makes of this cluster.
    fn derived<'py>(
        &self,
        class: &Bound<'py, PyType>,
        derive: fn(&shardhash::Cluster) -> shardhash::Cluster,
    ) -> PyResult<Object<'py>> {
        guard(|| Self::instance(class, self.state()?.derive(class.py(), derive)?))
    }
}

/// Calls a function of the package's Python half.
fn call<'py>(
    py: Python<'py>,
    module: &str,
    function: &str,
    arguments: impl pyo3::call::PyCallArgs<'py>,
) -> PyResult<Object<'py>> {
    let module = py.import(format!("shardhash.{module}"))?;
    module.getattr(function)?.call1(arguments)
}

#[pymethods]
impl Cluster {
    // The work is left to `__init__`, so that a subclass can take other arguments.
    #[new]
    #[pyo3(
        signature = (*_args, **_kwargs),
        text_signature = "(servers, behaviors=None, *, client='pylibmc', char=None)"
    )]
    fn new(_args: &Bound<'_, PyTuple>, _kwargs: Option<&Bound<'_, PyDict>>) -> Self {
        Self(OnceLock::new())
    }

    #[pyo3(signature = (servers, behaviors = None, *, client = "pylibmc", char = None))]
    fn __init__(
        &self,
        servers: &Object<'_>,
        behaviors: Option<&Object<'_>>,
        client: &str,
        char: Option<&str>,
    ) -> PyResult<()> {
        guard(|| {
            let behaviors = convert::behaviors(behaviors)?;
            let builder = shardhash::Cluster::builder()
                .client(client)
                .char(convert::char(char)?)
                .servers(behaviors.server_specs(servers)?)
                .behaviors(behaviors.pairs);
            let state = State::new(servers.py(), behaviors.functions, || builder.build())?;
            Ok(self.initialise(state)?)
        })
    }

    /// The cluster that libmemcached's memcached() makes of an option string, such as
    /// "--SERVER=cache1 --SERVER=cache2 --DISTRIBUTION=CONSISTENT".
    #[classmethod]
    fn from_options<'py>(class: &Bound<'py, PyType>, options: &str) -> PyResult<Object<'py>> {
        let make = || shardhash::Cluster::from_options(options);
        guard(|| Self::instance(class, State::new(class.py(), Vec::new(), make)?))
    }

    /// The cluster that the text of a JSON cluster file describes.
    #[classmethod]
    fn from_json<'py>(class: &Bound<'py, PyType>, json: &str) -> PyResult<Object<'py>> {
        let make = || shardhash::Cluster::from_json(json);
        guard(|| Self::instance(class, State::new(class.py(), Vec::new(), make)?))
    }

    /// The cluster in any file that the command's --config reads: a cluster file in TOML or JSON,
    /// or a client's own configuration. `pool` chooses among the pools of one that has several.
    ///
    /// Raises OSError if the file can't be read, and ValueError, with the line, for its content.
    #[classmethod]
    #[pyo3(signature = (path, *, pool = None))]
    fn from_file<'py>(
        class: &Bound<'py, PyType>,
        path: PathBuf,
        pool: Option<&str>,
    ) -> PyResult<Object<'py>> {
        let py = class.py();
        guard(|| {
            let read = py.detach(|| shardhash::Cluster::from_file_for_python(&path, pool));
            let cluster = read.map_err(|error| file_error(py, error, &path))?;
            Self::instance(class, State::new(py, Vec::new(), || Ok(cluster))?)
        })
    }

    /// Writes a cluster file: JSON if `path` ends in .json or .jsonc, and otherwise TOML.
    ///
    /// The file is replaced in one step, and a save that fails leaves the old one as it was.
    fn save(&self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        guard(|| {
            let cluster = self.state()?.load();
            let saved = py.detach(|| cluster.save(&path));
            Ok(saved.map_err(|error| file_error(py, error, &path))?)
        })
    }

    /// The cluster of a live client object, checked against it on thousands of keys.
    ///
    /// The client is neither changed nor made to connect. pylibmc can't report its namespace, so
    /// pass that as `namespace` if the client hashes it. Raises ValueError, rather than return a
    /// placement that differs from the client's.
    ///
    ///     >>> import pylibmc
    ///     >>> client = pylibmc.Client(["127.0.1.1", "127.0.1.2"], behaviors={"ketama": True})
    ///     >>> Cluster.from_client(client).index("foo") == client.hash("foo")
    ///     True
    #[classmethod]
    #[pyo3(signature = (client, *, namespace = None))]
    fn from_client<'py>(
        class: &Bound<'py, PyType>,
        client: &Object<'py>,
        namespace: Option<&Object<'py>>,
    ) -> PyResult<Object<'py>> {
        let found = call(
            class.py(),
            "_from_client",
            "from_client",
            (client, namespace),
        )?;
        if found.is_exact_instance_of::<Self>() {
            found.cast::<Self>()?.get().derived(class, Clone::clone)
        } else if found.is_instance(class)? {
            Ok(found)
        } else {
            Err(PyTypeError::new_err(
                "this client rewrites its keys, which a subclass can't; call Cluster.from_client",
            ))
        }
    }

    /// The Server that holds a key.
    ///
    ///     >>> Cluster(["127.0.1.1", "127.0.1.2", "127.0.1.3"]).locate("user:1").host
    ///     '127.0.1.3'
    fn locate<'py>(&self, key: &Object<'py>) -> PyResult<Object<'py>> {
        guard(|| {
            let state = self.state()?;
            let cluster = state.load();
            let index = typed_keys::index(&cluster, key.as_borrowed())?;
            Ok(state.servers(key.py(), &cluster)?.get_item(index)?)
        })
    }

    /// The Server that holds a key that is given as the server shows it, prefix and all.
    ///
    /// Raises ValueError if the key lacks the prefix, or may be the digest of a long key.
    fn locate_stored(&self, key: &Object<'_>) -> PyResult<Server> {
        guard(|| {
            let cluster = self.state()?.load();
            let server = cluster.locate_stored(keys::bytes(key.as_borrowed())?)?;
            Ok(Server(server.clone()))
        })
    }

    /// The keys of an iterable by the server that holds them: {Server: [key, ...]}.
    ///
    /// Keys keep their order, and servers that hold none are left out. The keys of an Arrow column
    /// come back as str or bytes.
    ///
    ///     >>> groups = Cluster(["127.0.1.1", "127.0.1.2"]).group(["user:0", "user:1", "user:2"])
    ///     >>> sorted((server.host, keys) for server, keys in groups.items())
    ///     [('127.0.1.1', ['user:0']), ('127.0.1.2', ['user:1', 'user:2'])]
    fn group<'py>(&self, keys: &Object<'py>) -> PyResult<Bound<'py, PyDict>> {
        guard(|| {
            let state = self.state()?;
            let cluster = state.load();
            batch::group(&cluster, &state.servers(keys.py(), &cluster)?, keys)
        })
    }

    /// A list of every Server with a copy of a key: its own, then one for each replica.
    fn replicas<'py>(&self, key: &Object<'py>) -> PyResult<Bound<'py, PyList>> {
        guard(|| {
            let cluster = self.state()?.load();
            let first = typed_keys::index(&cluster, key.as_borrowed())?;
            // A key that has no bytes is a tuple, and no client that takes one writes copies.
            let bytes = crate::keys::bytes(key.as_borrowed()).unwrap_or_default();
            let copies = cluster.holder_indexes(bytes, first);
            let servers = copies.map(|index| Server(cluster.servers()[index].clone()));
            Ok(PyList::new(key.py(), Vec::from_iter(servers))?)
        })
    }

    /// An Explanation of how a key comes to its server.
    ///
    ///     >>> Cluster(["127.0.1.1", "127.0.1.2", "127.0.1.3"], {"hash": "crc"}).explain("foo").reason
    ///     '3187 mod 3 = 1'
    fn explain<'py>(&self, key: &Object<'py>) -> PyResult<Object<'py>> {
        guard(|| reports::explain(self.state()?, key))
    }

    /// Each server's fraction of all keys: {Server: float}.
    ///
    /// It is exact over the hash space, or sampled for rendezvous hashing, a custom hash and the
    /// random distribution. A server that is listed twice gets the sum.
    fn shares<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        guard(|| reports::shares(py, self.state()?))
    }

    /// A list of Advice: the traps in this configuration, each with its fix.
    ///
    ///     >>> Cluster(["127.0.1.1:11211:1", "127.0.1.2:11211:3"]).advice()[0].code
    ///     'ignored_weights'
    fn advice<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyList>> {
        guard(|| reports::advice(py, self.state()?))
    }

    /// A Diff of what moves when this cluster becomes `other`. Servers are matched by address.
    ///
    /// It is exact where both hash keys alike, and otherwise sampled. With `keys`, it counts those;
    /// `stored` says that they are as the servers show them.
    ///
    ///     >>> three = ["127.0.1.1", "127.0.1.2", "127.0.1.3"]
    ///     >>> round(Cluster(three).diff(Cluster([*three, "127.0.1.4"])).moved, 2)
    ///     0.75
    #[pyo3(signature = (other, keys = None, *, stored = false))]
    fn diff<'py>(
        this: &Bound<'py, Self>,
        other: &Bound<'py, Self>,
        keys: Option<&Object<'py>>,
        stored: bool,
    ) -> PyResult<Object<'py>> {
        guard(|| {
            Ok(reports::wrap(
                this.py(),
                "Diff",
                &diff::diff([this, other], keys, stored)?,
            )?)
        })
    }

    /// A tuple of the servers, in the order that indexes refer to.
    #[getter]
    fn servers<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyTuple>> {
        let state = self.state()?;
        state.servers(py, &state.load())
    }

    /// The client's name, with its version unless that is the newest known.
    #[getter]
    fn client(&self) -> PyResult<String> {
        Ok(self.state()?.load().client())
    }

    /// "signed" or "unsigned": the kind of C char on the client's machine.
    #[getter]
    fn char(&self) -> PyResult<String> {
        Ok(self.state()?.load().char().to_string())
    }

    /// A live mapping of the behaviors. Setting an item, `update` and assigning a dict to this
    /// attribute all call `set_behaviors`.
    #[getter(behaviors)]
    fn read_behaviors<'py>(this: &Bound<'py, Self>) -> PyResult<Object<'py>> {
        Self::get_behaviors(this)
    }

    #[setter(behaviors)]
    fn assign_behaviors(this: &Bound<'_, Self>, behaviors: &Object<'_>) -> PyResult<()> {
        this.call_method1("set_behaviors", (behaviors,)).map(drop)
    }

    /// The same live mapping as the `behaviors` attribute.
    fn get_behaviors<'py>(this: &Bound<'py, Self>) -> PyResult<Object<'py>> {
        call(this.py(), "_behaviors", "Behaviors", (this,))
    }

    /// Sets behaviors as on a running client, which can differ from giving them to its constructor.
    fn set_behaviors(&self, behaviors: &Object<'_>) -> PyResult<()> {
        guard(|| {
            let given = convert::behaviors(Some(behaviors))?;
            self.state()?
                .change(behaviors.py(), &given.functions, |cluster| {
                    cluster.set_behaviors(given.pairs.clone())
                })
        })
    }

    /// Appends a server. For a client that can't add one while it runs, such as pylibmc, the
    /// result is that of the same program restarted with the longer list.
    fn add_server(&self, server: &Object<'_>) -> PyResult<()> {
        self.change_server(server, |cluster, spec| cluster.add_server(spec))
    }

    /// Removes every server at that address, as if the program were restarted without them.
    fn remove_server(&self, server: &Object<'_>) -> PyResult<()> {
        self.change_server(server, |cluster, spec| cluster.remove_server(spec))
    }

    /// Replaces the server list, as if the program were restarted with it.
    fn set_servers(&self, servers: &Object<'_>) -> PyResult<()> {
        guard(|| {
            let specs = convert::server_specs(servers)?;
            self.state()?
                .change(servers.py(), &[], |cluster| cluster.set_servers(&specs))
        })
    }

    /// Places keys as the client does once it has given a server up. The server keeps its index.
    ///
    /// Some clients eject it, some hash its keys again, and some go on sending them to it: look-ups
    /// then still name it. With every server down they raise NoServerError.
    fn mark_down(&self, server: &Object<'_>) -> PyResult<()> {
        self.change_server(server, |cluster, spec| cluster.mark_down(spec))
    }

    /// Places keys as the client does once a server is back.
    fn mark_up(&self, server: &Object<'_>) -> PyResult<()> {
        self.change_server(server, |cluster, spec| cluster.mark_up(spec))
    }

    /// A tuple of the servers that are marked down.
    #[getter]
    fn down<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyTuple>> {
        PyTuple::new(
            py,
            self.state()?.load().down().into_iter().cloned().map(Server),
        )
    }

    /// The client's own clone, as pylibmc's pools hand out.
    ///
    /// It can place keys differently: libmemcached's forgets ketama_weighted unless a weight is
    /// above 1. `copy.copy` keeps the placement exactly.
    fn clone<'py>(this: &Bound<'py, Self>) -> PyResult<Object<'py>> {
        let clone = this
            .get()
            .derived(&this.get_type(), shardhash::Cluster::client_clone)?;
        call(this.py(), "_copying", "share_attributes", (this, clone))
    }

    fn __copy__<'py>(this: &Bound<'py, Self>) -> PyResult<Object<'py>> {
        let copy = this.get().derived(&this.get_type(), Clone::clone)?;
        call(this.py(), "_copying", "share_attributes", (this, copy))
    }

    #[pyo3(signature = (memo, /))]
    fn __deepcopy__<'py>(this: &Bound<'py, Self>, memo: &Object<'py>) -> PyResult<Object<'py>> {
        let copy = this.get().derived(&this.get_type(), Clone::clone)?;
        call(this.py(), "_copying", "copy_attributes", (this, copy, memo))
    }

    fn __reduce__<'py>(this: &Bound<'py, Self>) -> PyResult<Object<'py>> {
        let json = guard(|| Ok(this.get().state()?.load().to_json()?))?;
        call(this.py(), "_copying", "reduce", (this, json))
    }

    fn __repr__(this: &Bound<'_, Self>) -> PyResult<String> {
        const SHOWN: usize = 4;
        let cluster = this.get().state()?.load();
        let (shown, rest) = cluster
            .servers()
            .split_at(SHOWN.min(cluster.servers().len()));
        let mut servers: Vec<String> = shown.iter().map(ToString::to_string).collect();
        servers.extend((!rest.is_empty()).then(|| format!("and {} more", rest.len())));
        let (class, client) = (type_name(this), cluster.client());
        Ok(format!("<{class} of {client} for {}>", servers.join(", ")))
    }

    /// The behaviors as they are now, in a new dict.
    fn _behaviors<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        guard(|| {
            let state = self.state()?;
            let pairs = state.load().behaviors();
            Ok(convert::to_dict(py, &pairs, &state.functions())?)
        })
    }

    /// What a pickle calls, since a subclass may have a `from_json` of its own.
    #[classmethod]
    fn _from_json<'py>(class: &Bound<'py, PyType>, json: &str) -> PyResult<Object<'py>> {
        Self::from_json(class, json)
    }
}
