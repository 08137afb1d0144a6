//! The `upstream` blocks of nginx.conf, of a file that it includes, or of `nginx -T`'s output.

use std::collections::{HashMap, HashSet};

use shardhash_placement::error::quoted;

use super::server::{self, BACKUP, DOWN};
use super::syntax::{Directive, End, Reader};
use super::{CONSISTENT, HASH, MEMCACHED_KEY, options};
use crate::client::OptionRole;
use crate::client::format::{ConfigFormat, DecodedFile, FilePool, Recognition};
use crate::value::node::{Content, Node};
use crate::{Result, limits};

pub(super) const CONF: ConfigFormat = ConfigFormat { recognise, pools };

const UPSTREAM: &str = "upstream";

const OTHER_METHODS: [&str; 7] = [
    "ip_hash",
    "least_conn",
    "least_time",
    "random",
    "sticky",
    "fair",
    "consistent_hash",
];

/// Whether the text opens a block that only nginx has, before anything that nginx would refuse.
fn recognise(file: &dyn DecodedFile) -> Option<Recognition> {
    let mut reader = Reader::new(file.text());
    let mut statements = std::iter::from_fn(|| reader.statement().ok()?);
    let opens_block = |statement: Directive| match (&statement.words[..], statement.end) {
        ([name], End::Open) => ["http", "stream", "events", "server"].contains(&&**name),
        ([name, pool], End::Open) => name == UPSTREAM && pool != "=",
        _ => false,
    };
    let has_blocks = || file.text().contains('{') && file.text().contains([';', '}']);
    match has_blocks() && statements.any(opens_block) {
        true => Some(Recognition::Content),
        false => (file.path().ends_with("nginx.conf")).then_some(Recognition::Outward),
    }
}

struct Upstream {
    name: String,
    line: usize,
    directives: Vec<Directive>,
}

fn pools(file: &dyn DecodedFile) -> Result<Vec<FilePool>> {
    let mut reader = Reader::new(file.text());
    let (mut upstreams, mut keys) = (Vec::<Upstream>::new(), HashSet::new());
    // The line of each block that is open, and whether it is an upstream.
    let mut open = Vec::<(usize, bool)>::new();
    let mut kept = 0;
    while let Some(statement) = reader
        .statement()
        .map_err(|(at, why)| file.error_at(at, why))?
    {
        let (line, end) = (statement.line, statement.end);
        let is_inside = open.last().is_some_and(|block| block.1);
        let mut opens_upstream = false;
        match (&statement.words[..], end, upstreams.last_mut()) {
            (_, End::Close, _) => {
                let stray = || file.error_at(line, "a } closes no block; remove it");
                open.pop().ok_or_else(stray)?;
                continue;
            }
            (_, _, Some(upstream)) if is_inside => upstream.directives.push(statement),
            ([first, name], End::Open, _) if first == UPSTREAM => {
                opens_upstream = true;
                let (name, directives) = (name.clone(), Vec::new());
                upstreams.push(Upstream {
                    name,
                    line,
                    directives,
                });
            }
            ([first, name, value], ..) if first == "set" && name == MEMCACHED_KEY => {
                keys.insert(value.clone());
            }
            _ => {}
        }
        open.extend((end == End::Open).then_some((line, opens_upstream)));
        kept += usize::from(is_inside || opens_upstream);
        limits::check("directives in upstreams", kept, 2 * limits::SERVERS)
            .map_err(|error| error.within(file.path().display()))?;
    }
    if let Some(&(line, _)) = open.last() {
        return Err(file.error_at(line, "a block has no }; add it"));
    }
    if upstreams.is_empty() {
        let cause = "the file has no upstream block; give the included file that has it, or all \
            of them as `nginx -T` prints them";
        return Err(file.error_at(1, cause));
    }
    let last_lines: HashMap<&str, usize> = upstreams.iter().map(|u| (&*u.name, u.line)).collect();
    let pool = |upstream: &Upstream| {
        FilePool {
            doubt: None,
        name: upstream.name.clone(),
        line: upstream.line,
        fields: match last_lines[&*upstream.name] {
            line if line == upstream.line => fields(file, upstream, &keys),
            line => Err(file.error_at(line, "an earlier upstream has the same name; give a copy with only the one that you mean")),
        },
    }
    };
    Ok(upstreams.iter().map(pool).collect())
}

/// `keys` are the values that the file gives the memcached key.
fn fields(
    file: &dyn DecodedFile,
    upstream: &Upstream,
    keys: &HashSet<String>,
) -> Result<Vec<Node>> {
    let text = |line, text: String| Node::new(line, Content::Scalar(text.into()));
    let (mut servers, mut hash, mut down) = (Vec::new(), None, HashMap::new());
    let known = options();
    let is_inert = |name: &str| {
        known
            .iter()
            .any(|o| o.name == name && o.role == OptionRole::Inert)
    };
    for Directive { line, words, .. } in &upstream.directives {
        let refuse = |cause: &str| Err(file.error_at(*line, cause));
        let (name, arguments) = (words[0].as_str(), &words[1..]);
        let has = |parameter: &str| arguments.iter().skip(1).any(|word| word == parameter);
        match (name, arguments) {
            ("server", _) if hash.is_some() && has(BACKUP) => {
                return refuse(
                    "nginx refuses a backup after the hash directive; remove it, or put it before",
                );
            }
            ("server", _)
                if arguments
                    .iter()
                    .any(|word| word.contains(char::is_whitespace)) =>
            {
                return refuse(
                    "a server's address or parameter has a space in it; retype it without",
                );
            }
            ("server", [_, ..]) => {
                let spec = words.join(" ");
                let read =
                    server::parse(&server::without_down(&spec).unwrap_or_else(|| spec.clone()));
                let address = read
                    .map_err(|error| file.error_at(*line, &error.to_string()))?
                    .to_string();
                if *down.entry(address).or_insert(has(DOWN)) != has(DOWN) {
                    return refuse(
                        "the server is listed both as down and as up, which shardhash can't follow; mark all its lines alike",
                    );
                }
                servers.push(text(*line, spec));
            }
            (HASH, [key, mode @ ..]) if mode.is_empty() || mode == [CONSISTENT] => {
                let is_the_key = keys.len() == 1 && keys.contains(key);
                let key = if is_the_key && key.contains('$') {
                    MEMCACHED_KEY
                } else {
                    key
                };
                let key = match key.contains(char::is_whitespace) {
                    true => format!("\"{key}\""),
                    false => key.to_owned(),
                };
                hash = Some(text(*line, [&[key], mode].concat().join(" ")).named(HASH, *line));
            }
            (HASH, _) => {
                return refuse(
                    "write hash, an expression, and then consistent or nothing; is a ; missing?",
                );
            }
            ("server", _) => return refuse("the server has no address; add one"),
            ("include" | "state", _) => {
                return refuse(&format!(
                    "{} may hold servers, and is not read; put its lines here in a copy",
                    quoted(&words.join(" "))
                ));
            }
            _ if is_inert(name)
                && !arguments
                    .iter()
                    .any(|word| word == "server" || word == HASH) => {}
            _ if is_inert(name) => return refuse("the directive has no ; at its end; add it"),
            _ if OTHER_METHODS.contains(&name) || name.starts_with("balancer_by_lua") => {
                return refuse(&format!(
                    "the upstream {} is balanced by {}, and only hash is followed; choose an \
                     upstream that has hash alone",
                    quoted(&upstream.name),
                    quoted(name)
                ));
            }
            _ => {
                return refuse(&format!(
                    "unknown directive {}, which may bear on placement; if it doesn't, give a \
                     copy without it",
                    quoted(name)
                ));
            }
        }
    }
    let line = upstream.line;
    let Some(hash) = hash else {
        let cause = format!(
            "the upstream {} has no hash directive, so nginx takes its servers in turn \
             (round-robin), whatever the key; choose another, or add hash {MEMCACHED_KEY}",
            quoted(&upstream.name)
        );
        return Err(file.error_at(line, &cause));
    };
    Ok(vec![
        Node::new(line, Content::Table(vec![hash])).named("behaviors", line),
        Node::new(line, Content::List(servers)).named("servers", line),
    ])
}
