//! The session handler's part of php.ini.

use shardhash_placement::error::quoted;

use super::{ini, save_path};
use crate::Result;
use crate::client::OptionRole;
use crate::client::format::DecodedFile;
use crate::client::php_ini::{Extension, IniSettings, SAVE_PATH, plain_text};
use crate::value::node::Node;

pub(in crate::client) const EXTENSION: Extension = Extension {
    client: "php-memcached",
    handler: "memcached",
    names,
    read,
};

fn names() -> Vec<&'static str> {
    let names = ini::settings().into_iter().map(|setting| setting.name);
    names.filter(|name| ini::is_for_sessions(name)).collect()
}

fn read<'a>(file: &dyn DecodedFile, settings: &'a IniSettings) -> Result<(Vec<Node>, &'a Node)> {
    let path = settings.required(file, SAVE_PATH)?;
    save_path::check_spaces(plain_text(file, path)?)
        .map_err(|error| file.error_at(path.line, &error.to_string()))?;
    let (known, mut behaviors) = (ini::settings(), Vec::new());
    for setting in settings.all() {
        let Some(spec) = known.iter().find(|spec| spec.name == setting.name) else {
            continue;
        };
        if !matches!(spec.role, OptionRole::Inert | OptionRole::Secret) {
            check_taken(file, setting)?;
        }
        behaviors.extend(setting.text().map(|_| setting.clone()));
    }
    Ok((behaviors, path))
}

/// PHP starts with the default in place of a value that it refuses.
fn check_taken(file: &dyn DecodedFile, setting: &Node) -> Result<()> {
    let value = plain_text(file, setting)?;
    let fix = match setting.name.as_str() {
        ini::PREFIX if value.contains(char::is_whitespace) => "remove the space",
        ini::HASH_TYPE if value.contains(char::is_uppercase) => "write it in lower case",
        _ => return Ok(()),
    };
    let (name, value) = (&setting.name, quoted(value));
    let cause = format!("PHP refuses {value} for {name}, and keeps the default; {fix}");
    Err(file.error_at(setting.line, &cause))
}
