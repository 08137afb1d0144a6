//! The ways for a client to store its keys behind a prefix.

use super::setting;
use crate::Value;
use crate::client::{ClientSpec, OptionRole};
use crate::value::Behaviors;

/// The function that Django's settings are given when no `KEY_PREFIX` and `VERSION` fit.
pub(super) const KEY_FUNCTION: &str = "key_as_given";

/// Settings, and what is left for the program to put before each key.
pub(super) type Naming = (Behaviors, Vec<u8>);

/// What may store keys behind `prefix`, with those that leave the program least to do first. The
/// source's own client adds the first `own_bytes` of it, and may not hash those.
pub(super) fn all(target: &ClientSpec, prefix: &[u8], own_bytes: usize) -> Vec<Naming> {
    let mut cuts = vec![prefix.len(), own_bytes.min(prefix.len()), 0];
    cuts.dedup();
    let mut namings = Vec::new();
    if target.name == "django" {
        for (own, rest) in cuts.iter().rev().map(|&cut| prefix.split_at(cut)) {
            let both = |made: Behaviors| django_own(own).map(move |s| [s, made.clone()].concat());
            namings.extend(
                django_made(rest)
                    .into_iter()
                    .flat_map(both)
                    .map(|s| (s, Vec::new())),
            );
        }
    }
    for (own, rest) in cuts.iter().map(|&cut| prefix.split_at(cut)) {
        let settings = match target.name {
            "django" => {
                let function = setting("KEY_FUNCTION", format!("settings.{KEY_FUNCTION}"));
                Vec::from_iter(django_own(own).map(|s| [vec![function.clone()], s].concat()))
            }
            _ => by_options(target, own),
        };
        namings.extend(settings.into_iter().map(|s| (s, rest.to_vec())));
    }
    namings
}

fn by_options(target: &ClientSpec, prefix: &[u8]) -> Vec<Behaviors> {
    let options = (target.options)();
    let hashes_it = options.iter().map(|option| option.name).find(|name| {
        let name = name.to_ascii_lowercase();
        name.contains("hash_with_prefix") || name == "hash_namespace"
    });
    let mut found = Vec::from_iter(prefix.is_empty().then(Vec::new));
    for option in options.iter().filter(|o| o.role == OptionRole::Prefix) {
        if super::options::is_for_sessions(option.name) {
            continue;
        }
        // Some clients add the colon themselves.
        let texts = [Some(prefix), prefix.strip_suffix(b":")]
            .into_iter()
            .flatten();
        for value in texts.flat_map(values) {
            let given = setting(option.name, value);
            found.push(vec![given.clone()]);
            let hashed = hashes_it.filter(|_| !prefix.is_empty());
            found.extend(hashed.map(|flag| vec![given, setting(flag, true)]));
        }
    }
    found
}

/// As text, which a client may read as its language would; and as bytes, which are only themselves.
fn values(bytes: &[u8]) -> impl Iterator<Item = Value> {
    let text = str::from_utf8(bytes).ok().map(Value::from);
    text.into_iter().chain([Value::from(bytes)])
}

/// The settings with which Django itself makes this prefix.
fn django_made(prefix: &[u8]) -> Option<Behaviors> {
    let text = str::from_utf8(prefix).ok()?.strip_suffix(':')?;
    let (key_prefix, version) = text.rsplit_once(':')?;
    let number = version
        .parse::<i64>()
        .ok()
        .filter(|n| n.to_string() == version);
    let version = number.map_or_else(|| version.into(), Value::Int);
    Some(vec![
        setting("KEY_PREFIX", key_prefix),
        setting("VERSION", version),
    ])
}

/// The settings with which one of Django's clients adds this prefix.
fn django_own(prefix: &[u8]) -> impl Iterator<Item = Behaviors> + use<> {
    let option = |name| vec![setting(name, prefix)];
    let settings = match prefix {
        [] => vec![Vec::new()],
        _ => vec![option("OPTIONS.namespace"), option("OPTIONS.key_prefix")],
    };
    settings.into_iter()
}
