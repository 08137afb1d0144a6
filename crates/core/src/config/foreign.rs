//! Files that are given as a cluster and describe none that can be read: what each looks like, and
//! the way from there to a cluster.
//!
//! No message quotes such a file, since most of them hold passwords.

use super::wording::Wording;
use super::{TextFile, load};
use crate::client::format::DecodedFile;
use crate::server::malformed_host::is_plainly_an_address;
use crate::server::split_list;
use crate::value::node::{Content, Node};
use crate::{Error, ErrorKind};

struct Kind {
    what: &'static str,
    /// Any of these on a line that is no comment. `^` stands for the start of the line's text.
    marks: &'static [&'static str],
    way: Way,
}

enum Way {
    Django,
    Flask,
    /// The client, where its servers are, and the settings that have a say.
    Client(&'static str, &'static str, &'static str),
    /// Where the servers are. The file doesn't tell which client places the keys.
    Detect(&'static str),
}

const fn kind(what: &'static str, marks: &'static [&'static str], way: Way) -> Kind {
    Kind { what, marks, way }
}

/// No slip of the hand puts these marks in a cluster file. The first that fits counts.
#[rustfmt::skip]
static PROGRAMS: &[Kind] = &[
    kind("a Kubernetes manifest", &["^apiVersion:", "^\"apiVersion\":"], Way::Detect(
        "the pods' addresses, as the application has them; a client's own file in a ConfigMap is \
         read once it is saved by itself")),
    kind("Django's settings", &["^CACHES =", "^CACHES=", "^CACHES:", "^CACHES[", "^INSTALLED_APPS",
        "^from django", "^import django"], Way::Django),
    kind("a Flask application's settings", &["^CACHE_MEMCACHED_SERVERS =",
        "\"CACHE_MEMCACHED_SERVERS\"", "'CACHE_MEMCACHED_SERVERS'", "^from flask"], Way::Flask),
    kind("a Rails configuration", &["config.cache_store", "^Rails.application"], Way::Client(
        "rails", "those after :mem_cache_store", "namespace and load_defaults")),
    kind("Ruby code that calls Dalli", &["Dalli::Client"], Way::Client(
        "dalli", "those of Dalli::Client.new", "namespace")),
    kind("a memcached proxy's Lua", &["mcp_config_pools", "mcp.pool(", "mcp.backend(", "^pools{",
        "^pools {", "^pools("], Way::Client(
        "memcached-proxy", "one pool's backends, in order", "that pool's dist, hash, seed and filter")),
    kind("MediaWiki's settings", &["^$wg"], Way::Client(
        "mediawiki", "$wgMemCachedServers", "the cache's class")),
    kind("Drupal's settings", &["^$settings[", "^$conf[", "^$databases"], Way::Client(
        "drupal", "one cluster of $settings['memcache']['servers']", "bin, key_prefix and options")),
    kind("Laravel's configuration", &["env('MEMCACHED_", "env('CACHE_", "Illuminate\\"], Way::Client(
        "laravel", "the memcached store's servers", "prefix and the store's options")),
    kind("WordPress's configuration", &["^$memcached_servers", "^$table_prefix", "WP_CACHE_KEY_SALT"],
        Way::Detect("$memcached_servers")),
    kind("PHP code", &["^<?php"], Way::Client(
        "php-memcached", "those of addServers; for the class Memcache the client is php-memcache",
        "each setOption")),
    kind("a Java program or its configuration", &["net.rubyeye.xmemcached", "XMemcachedClient"],
        Way::Client("xmemcached", "its address list", "sessionLocator, hashAlgorithm and weights")),
    kind("a Java program or its configuration", &["net.spy.memcached"], Way::Client(
        "spymemcached", "its address list", "locatorType and hashAlg")),
    kind("a .NET configuration", &["enyim.com", "Enyim.Caching", "\"enyimMemcached\"", "\"EnyimMemcached\""],
        Way::Client("enyim", "each server's address and port", "NodeLocator and KeyTransformer")),
    kind("a program's source", &["^import ", "^from "], Way::Detect("those that it gives its client")),
];

/// These count only in a file that doesn't start as a cluster file does.
#[rustfmt::skip]
static SETTINGS: &[Kind] = &[
    kind("Symfony's configuration", &["cache.adapter.", "default_memcached_provider", "^framework:"],
        Way::Client("symfony", "its memcached:// DSNs", "namespace and namespace_version, as a stored key shows them")),
    kind("a Docker Compose file", &["^services:", "^container_name:"], Way::Detect(
        "the memcached services' addresses, as the application has them")),
    kind("a Helm chart's values", &["^replicaCount:", "^nameOverride:", "^fullnameOverride:", "^image:",
        "^podAnnotations:", "^resources:", "^chunksCache:", "^chunks-cache:", "^architecture:",
        "^replicas:", "^global:"], Way::Detect("the pods' addresses, as the application has them")),
    kind("Tempo's configuration", &["^roles:", "^- roles:"], Way::Client(
        "grafana", "what its host or addresses resolve to",
        "consistent_hash, which older releases take for false if the file leaves it out")),
    kind("the configuration of Loki, Mimir, Thanos or Cortex", &["^memcached_client:", "^type: MEMCACHED",
        "^type: memcached", "^backend: memcached", "^consistent_hash:", "^auth_enabled:", "^schema_config:",
        "^blocks_storage:", "dns+", "dnssrv+", "dnssrvnoa+"], Way::Client(
        "grafana", "what its addresses resolve to", "consistent_hash, if it is set")),
    kind("OpenStack Swift's configuration", &["egg:swift#", "^[memcache]", "^[filter:cache]"], Way::Client(
        "swift", "memcache_servers", "")),
    kind("an OpenStack service's configuration", &["oslo_cache.", "dogpile.cache.", "^memcache_servers"],
        Way::Client("oslo-cache", "memcache_servers in [cache]; the tokens of [keystone_authtoken] \
            are placed by python-memcached instead", "backend")),
    kind("an OpenStack service's configuration", &["^[keystone_authtoken]", "keystonemiddleware."],
        Way::Client("python-memcached", "memcached_servers in [keystone_authtoken]. Give its keys as \
            the servers show them, from tokens/ on. With SASL or TLS it uses bmemcached, which puts \
            every key on every server", "")),
    kind("a memcached server's own settings", &["^-m ", "^-p ", "^-l ",
        "^CACHESIZE=", "^MAXCONN=", "^ExecStart="], Way::Detect("all that the application lists")),
    kind("an XML configuration", &["^<?xml", "^<configuration", "^<beans"], Way::Detect("those that it lists")),
    kind("a Java program's properties", &["^spring.", "^spring:", "^memcached.servers", "^memcached.cache"],
        Way::Detect("those that it lists")),
    kind("another program's YAML, such as a Helm chart's values", &["^memcached:", "^memcache:"],
        Way::Detect("the memcached addresses, as the application has them")),
    kind("an application's YAML, such as a Rails memcached.yml", &["^production:", "^development:"],
        Way::Detect("those of the environment that is deployed")),
];

const ENVIRONMENT: Kind = kind(
    "a file of environment variables",
    &[],
    Way::Detect("those that its memcached variable lists"),
);

const WRITE_ONE: &str = "write a cluster file, with lines such as client = \"pylibmc\" and \
    servers = [\"cache1\", \"cache2\"], or let `shardhash detect` write one from the running servers";

/// `error`, which reading `file` gave, or a better one if the file is of another kind.
/// `is_claimed` says that a client's format took the file, though not by its content.
pub(super) fn explained(file: &TextFile, error: Error, is_claimed: bool) -> Error {
    if error.kind() == ErrorKind::LimitExceeded {
        return error;
    }
    let root = file.parse(file.syntax()).ok();
    let refuse = |cause: String| Error::invalid(cause).within(&file.name);
    let looks_like = |kind: &Kind| refuse(kind.message(file));
    match root.as_ref() {
        Some(root) if is_resize(root) => {
            let way = file.wording.resize;
            return refuse(format!("this is a resize file, with two clusters; {way}"));
        }
        Some(root) if load::is_cluster(root) => return error,
        _ => {}
    }
    let lines = Vec::from_iter(code_lines(file));
    // Most marks are nowhere in the text, which one search tells.
    let has = |mark: &&str| match mark.strip_prefix('^') {
        Some(start) => file.text().contains(start) && lines.iter().any(|l| l.starts_with(start)),
        None => file.text().contains(mark) && lines.iter().any(|line| line.contains(mark)),
    };
    let first_of = |kinds: &'static [Kind]| kinds.iter().find(|kind| kind.marks.iter().any(has));
    if let Some(kind) = first_of(PROGRAMS) {
        return looks_like(kind);
    }
    let is_table = root.is_some_and(|root| matches!(root.content, Content::Table(_)));
    let Some(first) = lines.iter().find(|line| !["{", "---"].contains(line)) else {
        return error;
    };
    if !is_table && load::is_field(first_name(first)) {
        return error;
    }
    match first_of(SETTINGS) {
        Some(kind) => looks_like(kind),
        None if 2 * lines.iter().filter(|line| is_variable(line)).count() > lines.len() => {
            looks_like(&ENVIRONMENT)
        }
        None if is_claimed => error,
        None if is_server_list(&lines) => {
            let line = file.lines().next().map_or(1, |(line, _)| line);
            let way = file.wording.bare_list;
            let cause = format!("not a cluster file; {way}, since this looks like a list of them");
            file.error_at(line, &cause)
        }
        None if is_key_list(&lines) => {
            let way = file.wording.keys;
            refuse(format!("this looks like a list of keys; {way}"))
        }
        None => {
            let doubt = match is_table {
                true => "this is no file that shardhash reads, so",
                false => "if this is another program's file,",
            };
            Error::new(error.kind(), format!("{error}; {doubt} {WRITE_ONE}"))
        }
    }
}

/// Why a file that starts with these bytes is no text to read, if its start tells.
pub(super) fn of_start(bytes: &[u8]) -> Option<&'static str> {
    const JOURNAL: &str = "this is a journal of warm or resize, which holds no cluster; give the \
        cluster file that the change was made with";
    const PICKLE: &str = "this looks like a Python pickle; if it is a cluster's, load it in Python \
        and call save";
    const ARCHIVE: &str = "this is a compressed file; unpack it";
    let starts: [(&[u8], _); 6] = [
        (b"shardhash journal ", JOURNAL),
        (b"shardhash resize journal ", JOURNAL),
        (b"\x80\x04\x95", PICKLE),
        (b"\x80\x05\x95", PICKLE),
        (b"\x1f\x8b", ARCHIVE),
        (b"PK\x03\x04", ARCHIVE),
    ];
    let found = starts.iter().find(|row| bytes.starts_with(row.0));
    found.map(|row| row.1)
}

impl Kind {
    fn message(&self, file: &TextFile) -> String {
        let Wording {
            detect,
            client,
            option,
            ..
        } = file.wording;
        let way = match self.way {
            Way::Django => {
                let (path, other) = (path_word(&file.name), file.wording.django);
                format!(
                    "to import them and write a cluster file, run `shardhash django {path} \
                     --write cluster.toml`{other}"
                )
            }
            Way::Flask => "in the application's context, call \
                shardhash.Cluster.from_client(cache).save(\"cluster.toml\")"
                .to_owned(),
            Way::Client(name, servers, options) if !client.is_empty() => {
                let options = match options {
                    "" => String::new(),
                    _ => format!(", and {option} for {options}"),
                };
                let client = client.replace("{}", name);
                format!("{client}{options}. The servers are {servers}")
            }
            Way::Client(_, servers, _) | Way::Detect(servers) => {
                format!(
                    "to find the client from the running servers, {detect}. The servers are {servers}"
                )
            }
        };
        format!(
            "this looks like {}, which shardhash doesn't read; {way}",
            self.what
        )
    }
}

/// A path as one word for a shell, which no command takes for a flag.
fn path_word(path: &str) -> String {
    let path = format!("{}{path}", if path.starts_with('-') { "./" } else { "" });
    super::wording::shell_word(&path)
}

fn code_lines(file: &TextFile) -> impl Iterator<Item = &str> {
    let is_comment = |line: &str| {
        ["#", "//", "/*", "* ", "-- ", ";"]
            .iter()
            .any(|s| line.starts_with(s))
    };
    let lines = file.text().lines().map(str::trim);
    lines.filter(move |line| !line.is_empty() && !is_comment(line))
}

fn is_resize(root: &Node) -> bool {
    let has = |name| (root.children().iter()).any(|node| node.name.eq_ignore_ascii_case(name));
    has("stage") && (has("old") || has("new"))
}

/// The name that a line of TOML, JSON or YAML starts with.
fn first_name(line: &str) -> &str {
    let line = line.trim_start_matches(['{', '[', '"', '\'', ' ']);
    let end = line.find(|c: char| !c.is_ascii_alphanumeric() && c != '_');
    &line[..end.unwrap_or(line.len())]
}

fn is_variable(line: &str) -> bool {
    let assignment = line.strip_prefix("export ").unwrap_or(line).split_once('=');
    let is_plain = |c: char| c.is_ascii_uppercase() || c.is_ascii_digit() || c == '_';
    assignment.is_some_and(|(name, _)| name.trim_end().chars().all(is_plain))
}

/// Most entries are addresses, or names without the marks that keys have.
fn is_server_list(lines: &[&str]) -> bool {
    let is_server = |entry: &str| {
        let word = entry.trim_matches(['-', ' ', '[', ']', '"', '\'']);
        let word = word.split_whitespace().next().unwrap_or_default();
        let is_name = |c: char| c.is_ascii_alphanumeric() || "-.".contains(c);
        let is_host = !word.is_empty() && word.chars().all(is_name) && entry.ends_with(word);
        is_plainly_an_address(word) || word.ends_with(".sock") || is_host
    };
    let codes = lines
        .iter()
        .map(|line| line.split(" #").next().unwrap_or(line));
    let entries = codes
        .flat_map(split_list)
        .filter(|entry| !["[", "]"].contains(entry));
    entries
        .map(|entry| if is_server(entry) { 1 } else { -1 })
        .sum::<i64>()
        > 0
}

/// A listing of memcached's, or a word a line.
fn is_key_list(lines: &[&str]) -> bool {
    let is_key = |line: &&str| {
        let is_listed = ["key=", "ITEM ", "ts="].iter().any(|s| line.starts_with(s));
        let is_word = !line.contains([' ', '=']) && !line.ends_with(':');
        is_listed || (is_word && !line.starts_with(['[', '{', '<']))
    };
    lines.iter().all(is_key)
}
