//! `shardhash._native`: the core's types as Python objects. It holds no placement logic.

mod attachment;
mod batch;
mod cached;
mod chunks;
mod cluster;
mod column;
mod convert;
mod custom_hash;
mod detect;
mod diff;
mod discovery;
mod errors;
mod index_array;
mod index_methods;
mod items;
mod keys;
mod live;
mod load;
mod moving;
mod pace;
mod plain;
mod reports;
mod resize;
mod server;
mod state;
mod translate;
mod typed_keys;
mod verify;

use pyo3::prelude::*;

/// The compiled part of shardhash. Import its names from `shardhash`.
// `batch::index_many` borrows a list's items, which only the GIL keeps other threads from freeing.
#[pymodule(gil_used = true)]
mod _native {
    use std::ffi::OsString;

    use pyo3::prelude::*;
    use shardhash::Hash;

    #[pymodule_export]
    use crate::attachment::{Attachment, unwrap_cluster};
    #[pymodule_export]
    use crate::cluster::Cluster;
    #[pymodule_export]
    use crate::detect::detect;
    #[pymodule_export]
    use crate::discovery::{Endpoint, node_servers, poll_pause};
    #[pymodule_export]
    use crate::errors::NoServerError;
    use crate::errors::guard;
    #[pymodule_export]
    use crate::keys::check_container;
    #[pymodule_export]
    use crate::live::Access;
    #[pymodule_export]
    use crate::load::{find, load};
    #[pymodule_export]
    use crate::moving::{sweep, warm};
    #[pymodule_export]
    use crate::resize::Resize;
    #[pymodule_export]
    use crate::server::Server;
    #[pymodule_export]
    use crate::translate::translate;
    #[pymodule_export]
    use crate::verify::verify;
    use crate::{cached, convert, index_methods, keys};

    #[pymodule_export]
    #[expect(non_upper_case_globals, reason = "Python's name for it")]
    const __version__: &str = env!("CARGO_PKG_VERSION");

    #[pymodule_init]
    fn init(module: &Bound<'_, PyModule>) -> PyResult<()> {
        cached::fill_at_import(module.py())?;
        index_methods::install(module.py())
    }

    /// The value of one of libhashkit's hash functions for a key, which is str (UTF-8) or bytes.
    ///
    /// `char` is "signed" or "unsigned": the kind of C char on the machine to match, by default
    /// this one. It matters only for bytes above 127.
    ///
    ///     >>> digest("foo", "crc")
    ///     3187
    #[pyfunction]
    #[pyo3(signature = (key, hash = "default", *, char = None))]
    fn digest(key: &Bound<'_, PyAny>, hash: &str, char: Option<&str>) -> PyResult<u32> {
        guard(|| {
            let hash: Hash = hash.parse()?;
            Ok(hash.digest(keys::bytes(key.as_borrowed())?, convert::char(char)?))
        })
    }

    /// A ClientInfo for each client.
    #[pyfunction]
    fn clients(py: Python<'_>) -> PyResult<Vec<Bound<'_, PyAny>>> {
        let wrap = |client| crate::reports::wrap(py, "ClientInfo", client);
        shardhash::clients().iter().map(wrap).collect()
    }

    /// Runs the command, whose name comes first in `args`, and returns its exit status.
    #[pyfunction]
    fn run_command(py: Python<'_>, args: Vec<OsString>) -> PyResult<u8> {
        guard(|| Ok(py.detach(|| shardhash::cli::run(args))))
    }
}
