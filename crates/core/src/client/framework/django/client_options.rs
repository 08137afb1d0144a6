//! `OPTIONS`, which Django hands to the client: nested as in settings.py, or flat.

use super::backend::{Backend, PYLIBMC};
use crate::client::in_behavior;
use crate::value::Behaviors;
use crate::{Error, Result, Value};

const TABLES: [&str; 2] = ["OPTIONS", "behaviors"];

/// Django or the client's constructor takes these, and none has a say in placement.
const INERT: [&str; 4] = ["username", "password", "MAX_ENTRIES", "CULL_FREQUENCY"];

const BINARY: &str = "binary";
const BINARY_BEHAVIOR: &str = "MEMCACHED_BEHAVIOR_BINARY_PROTOCOL";

/// More than any client has, so that the search for an earlier value stays short.
const MOST: usize = 256;

#[derive(Clone, Debug, Default)]
pub(super) struct ClientOptions(Behaviors);

fn is_among(names: &[&str], name: &str) -> bool {
    names.iter().any(|known| known.eq_ignore_ascii_case(name))
}

impl ClientOptions {
    /// Takes a table, an entry of one under a dotted name such as `OPTIONS.binary`, or an option.
    pub(super) fn set(&mut self, mut name: &str, value: &Value) -> Result<()> {
        while let Some((_, entry)) = name.split_once('.').filter(|(t, _)| is_among(&TABLES, t)) {
            name = entry;
        }
        if !is_among(&TABLES, name) {
            self.0.retain(|(kept, _)| !kept.eq_ignore_ascii_case(name));
            self.0.push((name.to_owned(), value.clone()));
            return crate::limits::check("options", self.0.len(), MOST);
        }
        match value {
            Value::Map(entries) => entries.iter().try_for_each(|(n, v)| self.set(n, v)),
            Value::None => Ok(()),
            Value::Text(text) if text.is_empty() => Ok(()),
            // The value is not shown, since a table that came as text may hold a password.
            _ => Err(Error::new(
                crate::ErrorKind::WrongType,
                format!("{name} takes a table; or give its entries one by one, as ketama=true"),
            )),
        }
    }

    pub(super) fn first_name(&self) -> Option<&str> {
        self.0.first().map(|(name, _)| name.as_str())
    }

    pub(super) fn table(&self) -> Value {
        Value::Map(self.0.clone())
    }

    /// The options as shardhash's own client of that name takes them.
    pub(super) fn for_client_of(&self, backend: &Backend) -> Result<Behaviors> {
        let mut options = Behaviors::new();
        if backend.client == PYLIBMC {
            // Only the binary protocol writes replicas, and it is off unless asked for.
            options.push((BINARY_BEHAVIOR.to_owned(), false.into()));
        }
        for (name, value) in &self.0 {
            if backend.client == PYLIBMC && name.eq_ignore_ascii_case(BINARY) {
                options[0].1 = value.flag().map_err(in_behavior(name))?.into();
            } else if name.eq_ignore_ascii_case("key_type") {
                let message = "Django hands its client every key as a str; leave key_type out";
                return Err(Error::invalid(message));
            } else if !is_among(&INERT, name) {
                options.push((name.clone(), value.clone()));
            }
        }
        Ok(options)
    }
}
