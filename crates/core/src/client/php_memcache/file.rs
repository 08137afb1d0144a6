//! The session handler's part of php.ini.

use super::{servers, spec};
use crate::client::OptionRole;
use crate::client::format::DecodedFile;
use crate::client::php_ini::{Extension, IniSettings, SAVE_PATH, plain_text};
use crate::value::node::Node;
use crate::{Result, secret};

pub(in crate::client) const EXTENSION: Extension = Extension {
    client: "php-memcache",
    handler: spec::HANDLER,
    names,
    read,
};

/// If it is set, it takes the place of `session.save_path`.
const OWN_PATH: &str = "memcache.session_save_path";

fn behavior_names() -> impl Iterator<Item = &'static str> {
    let matter = spec::options()
        .into_iter()
        .filter(|o| o.role != OptionRole::Inert);
    matter.map(|option| option.name)
}

fn names() -> Vec<&'static str> {
    behavior_names().chain([OWN_PATH]).collect()
}

fn read<'a>(file: &dyn DecodedFile, settings: &'a IniSettings) -> Result<(Vec<Node>, &'a Node)> {
    let path = settings.required(file, settings.get(OWN_PATH).map_or(SAVE_PATH, |_| OWN_PATH))?;
    let check = |list| {
        let list = secret::without_logins(list)?;
        servers::entries(&list).try_for_each(|entry| servers::parse_url(entry).map(drop))
    };
    check(plain_text(file, path)?).map_err(|error| file.error_at(path.line, &error.to_string()))?;
    let mut behaviors = Vec::new();
    for setting in behavior_names().filter_map(|name| settings.get(name)) {
        plain_text(file, setting)?;
        behaviors.push(setting.clone());
    }
    Ok((behaviors, path))
}
