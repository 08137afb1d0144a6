//! Clusters from libmemcached's option strings.

use super::calls::{self, Call};
use crate::client::AddMode;
use crate::client::libmemcached::c_calls;
use crate::cluster::{check_steps, require_servers};
use crate::{Char, Cluster, Result};

impl Cluster {
    /// The cluster that libmemcached's `memcached()` makes of an option string.
    ///
    /// ```
    /// let options = "--SERVER=cache1 --SERVER=cache2:11212/?2 --DISTRIBUTION=CONSISTENT";
    /// let cluster = shardhash::Cluster::from_options(options)?;
    /// assert_eq!(cluster.servers()[1].weight(), 2);
    /// # Ok::<(), shardhash::Error>(())
    /// ```
    ///
    /// # Errors
    /// An option is unknown or malformed, reads a file, or none of them names a server.
    pub fn from_options(options: &str) -> Result<Self> {
        Self::empty("libmemcached", Char::NATIVE)?.with_options(options)
    }

    #[doc(hidden)]
    pub fn with_options(mut self, options: &str) -> Result<Self> {
        self.apply_options(options)?;
        require_servers(self.servers())?;
        Ok(self)
    }

    #[doc(hidden)]
    pub fn apply_options(&mut self, options: &str) -> Result<()> {
        let mut changed = self.clone();
        let mut work = 0;
        for call in calls::parse(options)? {
            match call {
                Call::Add(server) => changed.append_servers([server], AddMode::OneByOne)?,
                Call::Reset => c_calls::reset(&mut changed)?,
                Call::Set(behavior, value) => {
                    work += changed.servers().len();
                    check_steps(work)?;
                    c_calls::set(&mut changed, behavior, value)?;
                }
            }
        }
        *self = changed;
        Ok(())
    }
}
