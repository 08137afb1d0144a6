//! `shardhash django`.

use std::env;
use std::ffi::OsString;
use std::path::PathBuf;
use std::process::{Command, Stdio};

use clap::builder::{PathBufValueParser, TypedValueParser};
use shardhash_core::Cluster;
use shardhash_core::config::save;

use crate::cluster_file;
use crate::failure::Failure;
use crate::render::{output, report};

/// The wheel's command sets this to the Python that runs it.
const PYTHON_VARIABLE: &str = "SHARDHASH_PYTHON";

/// Prints the cluster in JSON, or else with status 2 the reason why there is none.
const PROGRAM: &str = "import sys
try:
    from shardhash._django_settings import main
except ImportError:
    sys.exit(4)
sys.exit(main(*sys.argv[1:]))";

/// Make a cluster file by importing a Django project's settings
#[derive(clap::Args)]
#[command(after_help = "Examples:
  shardhash django shop/settings.py --write cluster.toml
  shardhash django shop.settings --alias sessions
  shardhash django shop/settings.py --python .venv/bin/python

This runs the settings, so give it the environment variables that they read. It needs a Python that
has the project's packages, and shardhash's.")]
pub(crate) struct Django {
    /// The settings, as a file or a module's dotted name [default: $DJANGO_SETTINGS_MODULE]
    settings: Option<OsString>,

    /// The entry of CACHES [default: "default", or else the only one on memcached]
    #[arg(long, value_name = "NAME")]
    alias: Option<String>,

    /// Write the cluster to FILE, and not to standard output: TOML, or JSON if named .json
    #[arg(long, value_name = "FILE")]
    #[arg(value_parser = PathBufValueParser::new().try_map(cluster_file::path_to_write))]
    write: Option<PathBuf>,

    /// The project's Python [default: the one that runs this command, or else python3]
    #[arg(long, value_name = "PROGRAM")]
    python: Option<PathBuf>,
}

impl Django {
    pub(crate) fn run(self) -> Result<(), Failure> {
        let cluster = Cluster::from_json(&self.ask_python()?)?;
        report::warn_of(&cluster);
        match &self.write {
            Some(path) => Ok(cluster.save(path)?),
            None => output::print(save::toml_of(&cluster)?.as_bytes()),
        }
    }

    fn ask_python(&self) -> Result<String, Failure> {
        let running = env::var_os(PYTHON_VARIABLE).map(PathBuf::from);
        let python = self.python.clone().or(running).unwrap_or("python3".into());
        let refuse = |cause: String| {
            let fix = "name the project's Python with --python";
            Failure::BadInput(format!("{} {cause}, or {fix}", python.display()))
        };
        let done = Command::new(&python)
            .args(["-c", PROGRAM])
            .arg(self.settings.clone().unwrap_or_default())
            .args(&self.alias)
            .stdin(Stdio::null())
            .stderr(Stdio::inherit())
            .output()
            .map_err(|error| refuse(format!("can't be run: {error}; install it")))?;
        let printed = String::from_utf8_lossy(&done.stdout).into_owned();
        match done.status.code() {
            Some(0) if !printed.is_empty() => Ok(printed),
            Some(2) if !printed.is_empty() => Err(Failure::BadInput(printed)),
            Some(4) => Err(refuse(
                "lacks shardhash's Python package, or has an older one; install it there"
                    .to_owned(),
            )),
            _ => Err(refuse(format!(
                "gave no cluster ({}); see that the settings can be imported",
                done.status
            ))),
        }
    }
}
