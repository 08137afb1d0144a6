//! The session handler's settings in php.ini, a conf.d fragment or a php-fpm pool file.

use super::{ini, save_path};
use crate::client::format::{ConfigFormat, Evidence, FilePool, Source};
use crate::client::{OptionRole, OptionSpec};
use crate::error::quoted;
use crate::value::node::{Content, Node, Syntax};
use crate::{Result, limits};

pub(super) const PHP_INI: ConfigFormat = ConfigFormat { recognise, pools };

/// The pool of the settings that are in no php-fpm pool.
const DEFAULT_POOL: &str = "default";

const JOIN: &str = "join it with the file that has it, as in: cat php.ini conf.d/*.ini > all.ini";

/// How a line sets its setting. A later kind overrides an earlier one.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Level {
    Plain,
    Pool,
    PoolAdmin,
}

fn unwrapped(name: &str) -> (Level, &str) {
    let inner = name.strip_suffix(']').and_then(|name| name.split_once('['));
    let (wrapper, inner) = inner.unwrap_or_default();
    let level = match wrapper.trim().to_ascii_lowercase().as_str() {
        "php_value" | "php_flag" => Level::Pool,
        "php_admin_value" | "php_admin_flag" => Level::PoolAdmin,
        _ => return (Level::Plain, name),
    };
    (level, inner.trim_matches([' ', '"', '\'']))
}

fn recognise(file: &dyn Source) -> Option<Evidence> {
    let is_ini = |extension: &std::ffi::OsStr| extension.eq_ignore_ascii_case("ini");
    let named_so = file.path().extension().is_some_and(is_ini);
    let mut evidence = named_so.then_some(Evidence::Outward);
    for line in file.text().lines() {
        let (name, value) = line.split_once(['=', ':']).unwrap_or((line, ""));
        let name = name.trim().to_ascii_lowercase();
        let (level, name) = unwrapped(&name);
        // A cluster file can have any name, and PHP's settings among its behaviors.
        if matches!(name.trim_matches(['"', '[', ']']), "servers" | "client") {
            return None;
        }
        let value = value.split(';').next().unwrap_or(value);
        if name == ini::SAVE_HANDLER && value.to_ascii_lowercase().contains("memcached") {
            evidence = Some(Evidence::Content);
        } else if level != Level::Plain
            || name.starts_with("session.")
            || ini::is_for_sessions(name)
        {
            evidence = evidence.max(Some(Evidence::Outward));
        }
    }
    evidence.filter(|_| file.syntax() != Syntax::Json)
}

/// The settings in force, each under its bare name.
#[derive(Clone, Default)]
struct Settings(Vec<(Level, Node)>);

impl Settings {
    fn get(&self, name: &str) -> Option<&(Level, Node)> {
        self.0.iter().find(|(_, kept)| kept.name == name)
    }

    fn set(&mut self, file: &dyn Source, level: Level, setting: Node) -> Result<()> {
        match self.get(&setting.name) {
            Some((kept, _)) if *kept > level => return Ok(()),
            Some((kept, old))
                if *kept == level && level != Level::Plain && old.text() != setting.text() =>
            {
                let cause = format!(
                    "the pool also sets {} on line {}; keep the one that is in force",
                    old.name, old.line
                );
                return Err(file.error_at(setting.line, &cause));
            }
            _ => self.0.retain(|(_, kept)| kept.name != setting.name),
        }
        self.0.push((level, setting));
        Ok(())
    }

    fn name_memcached(&self) -> bool {
        let handler = self.get(ini::SAVE_HANDLER).and_then(|found| found.1.text());
        handler.is_some_and(|name| name.eq_ignore_ascii_case("memcached"))
    }
}

fn pools(file: &dyn Source) -> Result<Vec<FilePool>> {
    let known = ini::settings();
    let (mut common, mut own) = (Settings::default(), Vec::new());
    let mut only_for = None;
    let root = file.parse(Syntax::Ini)?;
    for section in root.children() {
        let kind = section.name.split_once('=').map(|(kind, _)| kind.trim());
        if kind.is_some_and(|kind| ["PATH", "HOST"].contains(&&*kind.to_ascii_uppercase())) {
            only_for = Some(section.line);
        }
        let mut overrides = Settings::default();
        for entry in section.children() {
            match (session_setting(file, entry, &known)?, only_for) {
                (None, _) => {}
                (Some((Level::Plain, _)), Some(line)) => {
                    let cause = format!(
                        "after the section on line {line}, a setting holds only for some requests; \
                         give a copy with the ones that you mean, and without that section"
                    );
                    return Err(file.error_at(entry.line, &cause));
                }
                (Some((Level::Plain, setting)), None) => common.set(file, Level::Plain, setting)?,
                (Some((level, setting)), _) => overrides.set(file, level, setting)?,
            }
        }
        if !overrides.0.is_empty() {
            own.push((section, overrides));
        }
    }
    let texts = common.0.iter().filter_map(|(_, setting)| setting.text());
    let copied = own.len().saturating_mul(texts.map(str::len).sum());
    limits::check("pools", own.len(), limits::SERVERS)
        .and_then(|()| limits::check("bytes in all pools", copied, limits::FILE_BYTES))
        .map_err(|error| error.within(file.path().display()))?;

    let pool = |name: &str, line, settings: &Settings| FilePool {
        name: if name.is_empty() { DEFAULT_POOL } else { name }.to_owned(),
        line,
        fields: fields(file, line, settings, &known),
    };
    let mut pools = Vec::new();
    let is_unnamed = |(section, _): &(&Node, _)| section.name.is_empty();
    if own.is_empty() || (common.name_memcached() && !own.iter().any(is_unnamed)) {
        pools.push(pool("", 1, &common));
    }
    for (section, overrides) in own {
        let mut settings = common.clone();
        for (level, setting) in overrides.0 {
            settings.set(file, level, setting)?;
        }
        pools.push(pool(&section.name, section.line, &settings));
    }
    Ok(pools)
}

/// The entry under its bare name, if it is one that the session handler reads.
fn session_setting(
    file: &dyn Source,
    entry: &Node,
    known: &[OptionSpec],
) -> Result<Option<(Level, Node)>> {
    let (level, name) = unwrapped(&entry.name);
    let names = known.iter().map(|setting| setting.name);
    let mut names = names
        .filter(|name| ini::is_for_sessions(name))
        .chain([save_path::NAME]);
    match names.find(|known| known.eq_ignore_ascii_case(name)) {
        Some(known) if known != name => {
            let cause = format!(
                "PHP ignores {}, since letter case counts in a setting's name; write {known}, or \
                 remove the line",
                quoted(name)
            );
            Err(file.error_at(entry.line, &cause))
        }
        found => Ok(found.map(|name| (level, entry.clone().named(name, entry.line)))),
    }
}

fn fields(
    file: &dyn Source,
    line: usize,
    settings: &Settings,
    known: &[OptionSpec],
) -> Result<Vec<Node>> {
    let required = |name: &str| {
        let missing = || file.error_at(line, &format!("the file sets no {name}; {JOIN}"));
        let setting = &settings.get(name).ok_or_else(missing)?.1;
        Ok((setting.line, plain_text(file, setting)?))
    };
    let (handler_line, handler) = required(ini::SAVE_HANDLER)?;
    if !settings.name_memcached() {
        let cause = format!(
            "session.save_handler is {}, not \"memcached\", so PHP's memcached extension doesn't \
             place these sessions; if another file overrides it, {JOIN}",
            quoted(handler)
        );
        return Err(file.error_at(handler_line, &cause));
    }
    let (path_line, path) = required(save_path::NAME)?;
    save_path::check_spaces(path).map_err(|error| file.error_at(path_line, &error.to_string()))?;

    let mut behaviors = Vec::new();
    for (_, setting) in &settings.0 {
        let Some(spec) = known.iter().find(|spec| spec.name == setting.name) else {
            continue;
        };
        if !matches!(spec.role, OptionRole::Inert | OptionRole::Secret) {
            check_taken(file, setting)?;
        }
        behaviors.extend(setting.text().map(|_| setting.clone()));
    }
    let list = Content::List(vec![Node::new(path_line, Content::Scalar(path.into()))]);
    Ok(vec![
        Node::new(line, Content::Table(behaviors)).named("behaviors", line),
        Node::new(path_line, list).named("servers", path_line),
    ])
}

fn plain_text<'a>(file: &dyn Source, setting: &'a Node) -> Result<&'a str> {
    setting.text().ok_or_else(|| {
        let cause = format!(
            "PHP works {} out from a variable or an operator; write the value itself, in quotes",
            setting.name
        );
        file.error_at(setting.line, &cause)
    })
}

/// PHP starts with the default in place of a value that it refuses.
fn check_taken(file: &dyn Source, setting: &Node) -> Result<()> {
    let value = plain_text(file, setting)?;
    let mend = match setting.name.as_str() {
        ini::PREFIX if value.contains(char::is_whitespace) => "remove the space",
        ini::HASH_TYPE if value.contains(char::is_uppercase) => "write it in lower case",
        _ => return Ok(()),
    };
    let (name, value) = (&setting.name, quoted(value));
    let cause = format!("PHP refuses {value} for {name}, and keeps the default; {mend}");
    Err(file.error_at(setting.line, &cause))
}
