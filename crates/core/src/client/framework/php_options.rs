//! The options that a PHP framework hands to the extension: nested as in its settings, or flat.

use super::symfony::keyed;
use crate::client::OptionSpec;
use crate::client::libmemcached::php_memcached::{self, Opt};
use crate::client::spec::ValueKind;
use crate::value::Behaviors;
use crate::{Error, ErrorKind, Result, Value, limits};

const OPTIONS: &str = "options";

/// Far more than there are, but each can be spelled in many ways.
const MOST: usize = 256;

/// The starts of the INI settings that bear on an object of either extension.
const INI_STARTS: [&str; 2] = ["memcached.default_", "memcache."];

/// As a PHP array holds them: each at its first place, with its last value.
#[derive(Clone, Debug, Default)]
pub(super) struct PhpOptions(Behaviors);

fn after<'a>(start: &str, name: &'a str) -> Option<&'a str> {
    let (own, rest) = name.split_at_checked(start.len())?;
    own.eq_ignore_ascii_case(start).then_some(rest)
}

impl PhpOptions {
    /// Keeps the extension's share of `settings`, and returns the rest. A table replaces the
    /// options that came before this call.
    pub(super) fn take(&mut self, settings: &[(String, Value)]) -> Result<Behaviors> {
        let (mut new, mut rest) = (Behaviors::new(), Behaviors::new());
        for (name, value) in settings {
            let is_flat = |name: &str| {
                after("OPT_", name).is_some() || Opt::named(name).is_some() || is_ini(name)
            };
            if name.eq_ignore_ascii_case(OPTIONS) {
                self.0.retain(|(name, _)| is_ini(name));
                new.extend_from_slice(entries(value)?);
            } else if let Some(name) = after("options.", name) {
                new.push((name.to_owned(), value.clone()));
            } else if is_flat(name) {
                new.push((name.clone(), value.clone()));
            } else {
                rest.push((name.clone(), value.clone()));
            }
        }
        let by_constant = |(name, value): (String, Value)| match Opt::named(&name) {
            Some(option) => (option.name(), value),
            None => (name, value),
        };
        self.0 = keyed(self.0.drain(..).chain(new.into_iter().map(by_constant)));
        limits::check("options", self.0.len(), MOST)?;
        Ok(rest)
    }

    pub(super) fn all(&self) -> impl Iterator<Item = (String, Value)> {
        self.0.iter().cloned()
    }
}

/// A framework's `own` options, the table, and those that go in it.
pub(super) fn listed_with(own: &[OptionSpec], inert: &'static str) -> Vec<OptionSpec> {
    let table = OptionSpec::placement(OPTIONS, ValueKind::Other("a table of `OPT_*` options"));
    let mut flat = (php_memcached::SPEC.options)();
    flat.retain(|option| option.name.starts_with("OPT_"));
    OptionSpec::list(&[own, &[table], &flat].concat(), inert)
}

pub(super) fn is_ini(name: &str) -> bool {
    INI_STARTS.iter().any(|start| after(start, name).is_some())
}

/// PHP's empty array may come as an empty list.
fn entries(table: &Value) -> Result<&[(String, Value)]> {
    match table {
        Value::Map(entries) => Ok(entries),
        Value::List(items) if items.is_empty() => Ok(&[]),
        Value::Text(text) if text.is_empty() => Ok(&[]),
        Value::None => Ok(&[]),
        _ => Err(Error::new(
            ErrorKind::WrongType,
            "options takes a table; or give its entries one by one, as OPT_HASH=HASH_MD5",
        )),
    }
}
