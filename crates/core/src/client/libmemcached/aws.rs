//! The behaviors that AWS's fork of libmemcached adds. They choose the servers, not their keys.

use super::behavior::short_name;
use crate::client::OptionSpec;
use crate::client::options::Options;
use crate::value::Behaviors;
use crate::{Error, Result, Server, Value};

const CLIENT_MODE: &str = "client_mode";

pub(super) const OPTIONS: [OptionSpec; 3] = [
    OptionSpec::inert(CLIENT_MODE),
    OptionSpec::inert("dynamic_polling_threshold_secs"),
    OptionSpec::inert("use_tls"),
];

#[derive(Clone, Debug, Default)]
pub(super) struct AwsSettings(Options);

impl AwsSettings {
    /// Keeps the behavior if it is one of the fork's, and says whether it is.
    pub(super) fn take(&mut self, name: &str, value: &Value, servers: &[Server]) -> Result<bool> {
        let name = short_name(name);
        if !OPTIONS
            .iter()
            .any(|own| own.name.eq_ignore_ascii_case(name))
        {
            return Ok(false);
        }
        let given = [(name.to_owned(), value.clone())];
        self.0
            .set("libmemcached", &OPTIONS, &given, |_, _| Ok(()))?;
        servers.iter().try_for_each(|server| self.check(server))?;
        Ok(true)
    }

    /// Refuses a configuration endpoint, which the fork would replace with the nodes behind it.
    pub(super) fn check(&self, server: &Server) -> Result<()> {
        let may_discover = |mode: &Value| mode.text() != Ok("STATIC_MODE");
        if self.0.get(CLIENT_MODE).is_some_and(may_discover) && server.host().contains(".cfg.") {
            return Err(Error::invalid(format!(
                "{server} is a configuration endpoint, and the keys are on the nodes behind it; \
                 list those, or ask it for them with --discover"
            )));
        }
        Ok(())
    }

    pub(super) fn read_back(&self) -> Behaviors {
        self.0.read_back(&[])
    }
}
