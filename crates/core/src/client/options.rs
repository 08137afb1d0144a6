//! The options of a client whose placement doesn't depend on the order in which they were given.

use std::cell::LazyCell;
use std::ops::RangeInclusive;

use shardhash_placement::error::passwords;

use super::{ClientSpec, OptionRole, OptionSpec, in_behavior};
use crate::value::Behaviors;
use crate::{Error, Result, Value, limits, secret};

/// The options given so far, each under the client's own spelling of its name.
#[derive(Clone, Debug, Default)]
pub(super) struct Options(Behaviors);

impl Options {
    /// Keeps each of `given`, once `apply` has taken it under its name among the `known`.
    ///
    /// `apply` ignores the options that have no say in placement, so they are only read back.
    pub(super) fn set(
        &mut self,
        client: &str,
        known: &[OptionSpec],
        given: &[(String, Value)],
        mut apply: impl FnMut(&'static str, &Value) -> Result<()>,
    ) -> Result<()> {
        self.set_each(client, known, given, &mut apply)
    }

    // Not generic, so that it is compiled once and not for every client.
    #[inline(never)]
    fn set_each(
        &mut self,
        client: &str,
        known: &[OptionSpec],
        given: &[(String, Value)],
        apply: &mut dyn FnMut(&'static str, &Value) -> Result<()>,
    ) -> Result<()> {
        for (name, value) in given {
            let names = || known.iter().map(|option| option.name);
            let unknown = || unknown_option(&format!("{client} option"), name, client, known);
            let found = names().find(|known| known.eq_ignore_ascii_case(name));
            let name = found.ok_or_else(unknown)?;
            apply(name, value).map_err(in_behavior(name))?;
            self.0.retain(|(kept, _)| kept != name);
            self.0.push((name.to_owned(), value.clone()));
        }
        Ok(())
    }

    pub(super) fn get(&self, name: &str) -> Option<&Value> {
        let found = self.0.iter().find(|(given, _)| given == name);
        found.map(|(_, value)| value)
    }

    /// The `defaults` that were not overridden, then the options given.
    pub(super) fn read_back(&self, defaults: &[(&str, Value)]) -> Behaviors {
        let is_given = |name: &str| self.0.iter().any(|(given, _)| given == name);
        let defaults = defaults.iter().filter(|(name, _)| !is_given(name));
        let defaults = defaults.map(|(name, value)| ((*name).to_owned(), value.clone()));
        defaults.chain(self.0.iter().cloned()).collect()
    }
}

impl ClientSpec {
    /// Masks the passwords among `behaviors`, before anything keeps or quotes them.
    pub(crate) fn mask_passwords(&self, behaviors: &mut Behaviors) {
        // Most values are numbers and flags, and those are spared the search for their option.
        let known = LazyCell::new(self.options);
        for (name, value) in behaviors {
            let is_named = |option: &&OptionSpec| option.name.eq_ignore_ascii_case(name);
            if passwords::names_a_password(name) {
                secret::mask_whole(value);
            } else if !matches!(value, Value::Bool(_) | Value::Int(_)) {
                match known.iter().find(is_named).map(|option| option.role) {
                    Some(OptionRole::Secret) => secret::mask_whole(value),
                    Some(OptionRole::Inert) => secret::mask_within(value),
                    _ => secret::mask_named(value),
                }
            }
        }
    }
}

/// In a saved cluster a text is only ever itself, so that a later release can't read it otherwise.
#[cfg(feature = "json")]
impl ClientSpec {
    /// `behaviors` as they are saved: each spelling gives way to the value that it stands for.
    pub(crate) fn to_saved(&self, behaviors: &Behaviors) -> Behaviors {
        self.with_spellings(behaviors.clone(), |text, meaning| {
            meaning.unwrap_or_else(|_| text.into())
        })
    }

    /// Saved `behaviors`, with bytes for each text that would be taken for a spelling.
    pub(crate) fn of_saved(&self, behaviors: Behaviors) -> Behaviors {
        self.with_spellings(behaviors, |text, _| Value::Bytes(text.into()))
    }

    fn with_spellings(
        &self,
        mut behaviors: Behaviors,
        replacement: fn(&str, Result<Value>) -> Value,
    ) -> Behaviors {
        let known = LazyCell::new(self.options);
        for (name, value) in &mut behaviors {
            let Value::Text(text) = &*value else { continue };
            let name = name.trim_matches(':');
            let option = known.iter().find(|o| o.name.eq_ignore_ascii_case(name));
            if let Some(meaning) = option.and_then(|option| Some(option.meaning?(value)))
                && meaning.as_ref() != Ok(value)
            {
                *value = replacement(text, meaning);
            }
        }
        behaviors
    }
}

/// Refuses `name` as a `what` of `client`. A long list is cut to the options that matter.
pub(super) fn unknown_option(what: &str, name: &str, client: &str, known: &[OptionSpec]) -> Error {
    let names: Vec<_> = known.iter().map(|option| option.name).collect();
    Error::unknown_or(what, name, &names, &|| {
        let matters = |o: &&OptionSpec| !matches!(o.role, OptionRole::Inert | OptionRole::Secret);
        let matter: Vec<_> = known.iter().filter(matters).map(|o| o.name).collect();
        let client = client.to_lowercase();
        let all = format!("`shardhash clients {client}` lists every option");
        match matter.is_empty() {
            true => all,
            false => format!(
                "those that decide placement are {}; {all}",
                matter.join(", ")
            ),
        }
    })
}

/// The text to put before every key. It is bounded, since a batch copies it for each.
pub(super) fn namespace(value: &Value) -> Result<&str> {
    let text = value.text()?;
    limits::check("bytes", text.len(), limits::NAMESPACE_BYTES)?;
    Ok(text)
}

/// A whole number in `range`.
pub(super) fn within(value: &Value, range: RangeInclusive<u32>) -> Result<u32> {
    let number = u32::try_from(value.int()?).ok();
    number.filter(|n| range.contains(n)).ok_or_else(|| {
        let (least, most) = (range.start(), range.end());
        Error::invalid(format!("got {value}; give a number from {least} to {most}"))
    })
}

/// The choice that `value` names, in either case.
pub(super) fn choose<T: Clone>(what: &str, choices: &[(&str, T)], value: &Value) -> Result<T> {
    let name = value.text()?;
    let found = choices
        .iter()
        .find(|(known, _)| known.eq_ignore_ascii_case(name));
    found
        .map(|(_, choice)| choice.clone())
        .ok_or_else(|| Error::unknown(what, name, choices.iter().map(|choice| choice.0)))
}

/// A Java or .NET name, which may be qualified: `Locator.CONSISTENT`.
pub(super) fn constant<T: Clone>(what: &str, choices: &[(&str, T)], value: &Value) -> Result<T> {
    let name = value.text()?;
    let last_part = name.rsplit('.').next().unwrap_or(name);
    choose(what, choices, &last_part.into())
}
