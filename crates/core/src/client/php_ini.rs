//! The session handler's settings in php.ini, a conf.d fragment or a php-fpm pool file.

use shardhash_placement::error::quoted;

use super::libmemcached::php_memcached;
use super::php_memcache;
use crate::client::format::{ConfigFormat, DecodedFile, FilePool, Recognition};
use crate::value::node::{Content, Node, Syntax};
use crate::{Result, limits};

pub(super) const PHP_INI: ConfigFormat = ConfigFormat { recognise, pools };

pub(super) const SAVE_HANDLER: &str = "session.save_handler";
pub(super) const SAVE_PATH: &str = "session.save_path";

/// One of PHP's extensions that keep sessions in memcached.
pub(super) struct Extension {
    pub(super) client: &'static str,
    /// Its value of `session.save_handler`.
    pub(super) handler: &'static str,
    /// The settings that its session handler reads.
    pub(super) names: fn() -> Vec<&'static str>,
    pub(super) read: Read,
}

/// Gives the behaviors among the settings, and the setting that lists the servers.
type Read = for<'a> fn(&dyn DecodedFile, &'a IniSettings) -> Result<(Vec<Node>, &'a Node)>;

static EXTENSIONS: [Extension; 2] = [php_memcached::EXTENSION, php_memcache::EXTENSION];

/// The pool of the settings that are in no php-fpm pool.
const DEFAULT_POOL: &str = "default";

const JOIN: &str = "join it with the file that has it, as in: cat php.ini conf.d/*.ini > all.ini";

/// How a line sets its setting. A later kind overrides an earlier one.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Precedence {
    Plain,
    Pool,
    PoolAdmin,
}

fn unwrapped(name: &str) -> (Precedence, &str) {
    let inner = name.strip_suffix(']').and_then(|name| name.split_once('['));
    let (wrapper, inner) = inner.unwrap_or_default();
    let level = match wrapper.trim().to_ascii_lowercase().as_str() {
        "php_value" | "php_flag" => Precedence::Pool,
        "php_admin_value" | "php_admin_flag" => Precedence::PoolAdmin,
        _ => return (Precedence::Plain, name),
    };
    (level, inner.trim_matches([' ', '"', '\'']))
}

fn recognise(file: &dyn DecodedFile) -> Option<Recognition> {
    let is_ini = |extension: &std::ffi::OsStr| extension.eq_ignore_ascii_case("ini");
    let named_so = file.path().extension().is_some_and(is_ini);
    let mut evidence = named_so.then_some(Recognition::Outward);
    for line in file.text().lines() {
        let (name, value) = line.split_once(['=', ':']).unwrap_or((line, ""));
        let name = name.trim().to_ascii_lowercase();
        let (level, name) = unwrapped(&name);
        // A cluster file can have any name, and PHP's settings among its behaviors.
        if matches!(name.trim_matches(['"', '[', ']']), "servers" | "client") {
            return None;
        }
        let value = value.split(';').next().unwrap_or(value);
        if name == SAVE_HANDLER && value.to_ascii_lowercase().contains("memcache") {
            evidence = Some(Recognition::Content);
        } else if level != Precedence::Plain
            || name.starts_with("session.")
            || ["memcached.sess_", "memcache."]
                .iter()
                .any(|start| name.starts_with(start))
        {
            evidence = evidence.max(Some(Recognition::Outward));
        }
    }
    evidence.filter(|_| file.syntax() != Syntax::Json)
}

/// The settings in force, each under its bare name.
#[derive(Clone, Default)]
pub(super) struct IniSettings {
    set: Vec<(Precedence, Node)>,
    /// Where their pool starts.
    line: usize,
}

impl IniSettings {
    pub(super) fn all(&self) -> impl Iterator<Item = &Node> {
        self.set.iter().map(|(_, setting)| setting)
    }

    pub(super) fn get(&self, name: &str) -> Option<&Node> {
        self.with_level(name).map(|(_, setting)| setting)
    }

    pub(super) fn required(&self, file: &dyn DecodedFile, name: &str) -> Result<&Node> {
        let missing = || file.error_at(self.line, &format!("the file sets no {name}; {JOIN}"));
        self.get(name).ok_or_else(missing)
    }

    fn with_level(&self, name: &str) -> Option<&(Precedence, Node)> {
        self.set.iter().find(|(_, kept)| kept.name == name)
    }

    fn set(&mut self, file: &dyn DecodedFile, level: Precedence, setting: Node) -> Result<()> {
        match self.with_level(&setting.name) {
            Some((kept, _)) if *kept > level => return Ok(()),
            Some((kept, old))
                if *kept == level && level != Precedence::Plain && old.text() != setting.text() =>
            {
                let cause = format!(
                    "the pool also sets {} on line {}; keep the one that is in force",
                    old.name, old.line
                );
                return Err(file.error_at(setting.line, &cause));
            }
            _ => self.set.retain(|(_, kept)| kept.name != setting.name),
        }
        self.set.push((level, setting));
        Ok(())
    }

    fn extension(&self) -> Option<&'static Extension> {
        let handler = self.get(SAVE_HANDLER)?.text()?;
        EXTENSIONS
            .iter()
            .find(|each| each.handler.eq_ignore_ascii_case(handler))
    }
}

fn pools(file: &dyn DecodedFile) -> Result<Vec<FilePool>> {
    let known = EXTENSIONS.iter().flat_map(|each| (each.names)());
    let known: Vec<&str> = known.chain([SAVE_PATH]).collect();
    let (mut common, mut own) = (IniSettings::default(), Vec::new());
    let mut only_for = None;
    let root = file.parse(Syntax::Ini)?;
    for section in root.children() {
        let kind = section.name.split_once('=').map(|(kind, _)| kind.trim());
        if kind.is_some_and(|kind| ["PATH", "HOST"].contains(&&*kind.to_ascii_uppercase())) {
            only_for = Some(section.line);
        }
        let mut overrides = IniSettings::default();
        for entry in section.children() {
            match (session_setting(file, entry, &known)?, only_for) {
                (None, _) => {}
                (Some((Precedence::Plain, _)), Some(line)) => {
                    let cause = format!(
                        "after the section on line {line}, a setting holds only for some requests; \
                         give a copy with the ones that you mean, and without that section"
                    );
                    return Err(file.error_at(entry.line, &cause));
                }
                (Some((Precedence::Plain, setting)), None) => {
                    common.set(file, Precedence::Plain, setting)?
                }
                (Some((level, setting)), _) => overrides.set(file, level, setting)?,
            }
        }
        if !overrides.set.is_empty() {
            own.push((section, overrides));
        }
    }
    let texts = common.all().filter_map(Node::text);
    let copied = own.len().saturating_mul(texts.map(str::len).sum());
    limits::check("pools", own.len(), limits::SERVERS)
        .and_then(|()| limits::check("bytes in all pools", copied, limits::FILE_BYTES))
        .map_err(|error| error.within(file.path().display()))?;

    let pool = |name: &str, line, settings: &IniSettings| FilePool {
        doubt: None,
        name: if name.is_empty() { DEFAULT_POOL } else { name }.to_owned(),
        line,
        fields: fields(
            file,
            &IniSettings {
                line,
                ..settings.clone()
            },
        ),
    };
    let mut pools = Vec::new();
    let is_unnamed = |(section, _): &(&Node, _)| section.name.is_empty();
    if own.is_empty() || (common.extension().is_some() && !own.iter().any(is_unnamed)) {
        pools.push(pool("", 1, &common));
    }
    for (section, overrides) in own {
        let mut settings = common.clone();
        for (level, setting) in overrides.set {
            settings.set(file, level, setting)?;
        }
        pools.push(pool(&section.name, section.line, &settings));
    }
    Ok(pools)
}

/// The entry under its bare name, if it is one that the session handler reads.
fn session_setting(
    file: &dyn DecodedFile,
    entry: &Node,
    known: &[&'static str],
) -> Result<Option<(Precedence, Node)>> {
    let (level, name) = unwrapped(&entry.name);
    match known
        .iter()
        .copied()
        .find(|known| known.eq_ignore_ascii_case(name))
    {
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

fn fields(file: &dyn DecodedFile, settings: &IniSettings) -> Result<Vec<Node>> {
    let handler = settings.required(file, SAVE_HANDLER)?;
    let Some(extension) = settings.extension() else {
        let cause = format!(
            "session.save_handler is {}, not \"memcached\" or \"memcache\", so neither extension \
             places these sessions; if another file overrides it, {JOIN}",
            quoted(plain_text(file, handler)?)
        );
        return Err(file.error_at(handler.line, &cause));
    };
    let (behaviors, path) = (extension.read)(file, settings)?;
    let line = settings.line;
    let list = Content::List(vec![Node::new(path.line, path.content.clone())]);
    Ok(vec![
        Node::new(line, Content::Scalar(extension.client.into())).named("client", line),
        Node::new(line, Content::Table(behaviors)).named("behaviors", line),
        Node::new(path.line, list).named("servers", path.line),
    ])
}

pub(super) fn plain_text<'a>(file: &dyn DecodedFile, setting: &'a Node) -> Result<&'a str> {
    setting.text().ok_or_else(|| {
        let cause = format!(
            "PHP works {} out from a variable or an operator; write the value itself, in quotes",
            setting.name
        );
        file.error_at(setting.line, &cause)
    })
}
