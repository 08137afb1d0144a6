//! Settings as each client's own language writes them.

mod compiled;
mod php;
mod python;
mod quote;
mod routers;
mod scripts;

use self::quote::Quote;
use super::search::Found;
use crate::{Server, Value};

struct Language {
    name: &'static str,
    quote: Quote,
    /// How it spells false and true.
    flags: [&'static str; 2],
    /// The line that declares the program's prefix, where `{}` stands for that; if it has one.
    prefix: &'static str,
    comment: &'static str,
}

/// `None` if these settings can't be written in the language.
type Writer = fn(&Code) -> Option<String>;

const fn language(
    name: &'static str,
    quote: Quote,
    prefix: &'static str,
    comment: &'static str,
) -> Language {
    let flags = ["false", "true"];
    Language {
        name,
        quote,
        flags,
        prefix,
        comment,
    }
}

const PYTHON: Language = Language {
    flags: ["False", "True"],
    ..language("python", quote::PYTHON, "prefix = {}", "#")
};
const PERL: Language = Language {
    flags: ["0", "1"],
    ..language("perl", quote::PERL, "my $prefix = {};", "#")
};
const C: Language = Language {
    flags: ["0", "1"],
    ..language("c", quote::C, "const char *prefix = {};", "//")
};
const PHP: Language = language("php", quote::PHP, "$prefix = {};", "//");
const RUBY: Language = language("ruby", quote::RUBY, "prefix = {}", "#");
const JAVASCRIPT: Language = language("javascript", quote::JAVASCRIPT, "const prefix = {};", "//");
const JAVA: Language = language("java", quote::JAVA, "String prefix = {};", "//");
const GO: Language = language("go", quote::GO, "const prefix = {}", "//");
const YAML: Language = language("yaml", quote::YAML, "", "");
const NGINX: Language = language("nginx", quote::NGINX, "", "");
const LUA: Language = language("lua", quote::LUA, "", "");
const MCROUTER: Language = language("mcrouter", quote::JAVASCRIPT, "", "");

#[rustfmt::skip]
const WRITERS: &[(&str, Language, Writer)] = &[
    ("pylibmc", PYTHON, python::pylibmc),
    ("python-memcached", PYTHON, python::python_memcached),
    ("pymemcache", PYTHON, python::pymemcache),
    ("emcache", PYTHON, python::emcache),
    ("uhashring", PYTHON, python::uhashring),
    ("django", PYTHON, python::django),
    ("php-memcached", PHP, php::memcached),
    ("php-memcache", PHP, php::memcache),
    ("laravel", PHP, php::laravel),
    ("symfony", PHP, php::symfony),
    ("dalli", RUBY, scripts::dalli),
    ("rails", RUBY, scripts::rails),
    ("node-memcached", JAVASCRIPT, scripts::node_memcached),
    ("memjs", JAVASCRIPT, scripts::memjs),
    ("perl-cache-memcached", PERL, |code| scripts::perl(code, "Cache::Memcached")),
    ("perl-cache-memcached-fast", PERL, |code| scripts::perl(code, "Cache::Memcached::Fast")),
    ("spymemcached", JAVA, compiled::spymemcached),
    ("xmemcached", JAVA, compiled::xmemcached),
    ("gomemcache", GO, compiled::gomemcache),
    ("libmemcached", C, compiled::libmemcached),
    ("twemproxy", YAML, routers::twemproxy),
    ("nginx", NGINX, routers::nginx),
    ("mcrouter", MCROUTER, routers::mcrouter),
    ("memcached-proxy", LUA, routers::memcached_proxy),
];

/// The language and the text, unless there is no writer for this client or these settings.
pub(super) fn written(found: &Found) -> Option<(&'static str, String)> {
    // The source's own calls may have any option, in any spelling.
    found.setup.listing?;
    let family = found.cluster.client_family();
    let (_, language, write) = WRITERS.iter().find(|row| row.0 == family)?;
    let mut text = write(&Code { found, language })?;
    if !found.setup.prefix.is_empty() && !language.prefix.is_empty() {
        let line = language
            .prefix
            .replace("{}", &(language.quote)(&found.setup.prefix)?);
        text += &format!("{} Put this before each key.\n{line}\n", language.comment);
    }
    Some((language.name, text))
}

type Setting = (String, Value);

/// What a writer works from. Every text that it takes from here is quoted.
struct Code<'a> {
    found: &'a Found,
    language: &'a Language,
}

impl Code<'_> {
    fn first(&self) -> &[Setting] {
        &self.found.setup.behaviors
    }

    fn then(&self) -> &[Setting] {
        &self.found.setup.then
    }

    fn get(&self, name: &str) -> Option<&Value> {
        Some(&self.first().iter().find(|setting| setting.0 == name)?.1)
    }

    /// The choice that was made for an option, which is one of the client's own words.
    fn choice(&self, name: &str) -> Option<&str> {
        self.get(name)?.text().ok()
    }

    fn without(&self, names: &[&str]) -> Vec<Setting> {
        let is_kept = |setting: &&Setting| !names.contains(&&*setting.0);
        self.first().iter().filter(is_kept).cloned().collect()
    }

    fn text(&self, text: &str) -> Option<String> {
        (self.language.quote)(text.as_bytes())
    }

    fn value(&self, value: &Value) -> Option<String> {
        match value {
            Value::Bool(flag) => Some(self.language.flags[usize::from(*flag)].to_owned()),
            Value::Int(number) => Some(number.to_string()),
            _ => (self.language.quote)(value.bytes().ok()?),
        }
    }

    /// What `line` makes of each setting's name and value, run together.
    fn settings(
        &self,
        settings: &[Setting],
        line: impl Fn(&str, String) -> String,
    ) -> Option<String> {
        settings
            .iter()
            .map(|(name, value)| Some(line(name, self.value(value)?)))
            .collect()
    }

    /// A line for each server, between `before` and `after`.
    fn servers(
        &self,
        before: &str,
        after: &str,
        entry: &dyn Fn(&Server) -> Option<String>,
    ) -> Option<String> {
        let line = |server| Some(format!("{before}{}{after}\n", entry(server)?));
        self.found.servers.iter().map(line).collect()
    }

    /// The server's address alone, as the client reads it.
    fn address(&self, server: &Server) -> Option<String> {
        let (host, port) = server.address();
        self.spelled(&Server::new(host, port, 1).ok()?, false)
    }

    /// The plainest text that the client reads as this server, with its weight and name.
    fn spelled(&self, server: &Server, needs_weight: bool) -> Option<String> {
        let (weight, name) = (server.weight(), server.name());
        let named = name.map_or_else(String::new, |name| format!(" {name}"));
        let forms = |address: String| {
            let weighted = format!("{address}:{weight}{named}");
            let plain =
                ["", "unix:", "unix://", "inet6:"].map(|scheme| format!("{scheme}{address}"));
            plain
                .into_iter()
                .filter(move |_| !needs_weight)
                .chain([weighted])
        };
        // Some clients keep an IPv6 address's brackets as a part of the host, and hash them.
        let held = self.found.cluster.parse_servers([server]).ok()?.pop()?;
        let is_same = |read: &Server| {
            (read.host(), read.address(), read.name()) == (held.host(), held.address(), held.name())
                && read.weight().max(1) == weight.max(1)
        };
        let addresses = [
            server.to_string(),
            format!("{}:{}", server.host(), server.port()),
        ];
        let text = addresses.into_iter().flat_map(forms).find(|text| {
            let read = self.found.cluster.parse_servers([text]);
            read.is_ok_and(|read| matches!(&read[..], [one] if is_same(one)))
        });
        self.text(&text?)
    }
}

/// The address, or else a pair of it and the weight.
fn weighted(address: String, server: &Server, [open, close]: [char; 2]) -> String {
    match server.weight() {
        1 => address,
        weight => format!("{open}{address}, {weight}{close}"),
    }
}
