//! mcrouter's JSON: its pools, each hashed as the routes that lead to it say.

mod config;
mod routes;

use shardhash_placement::error::quoted;

use self::config::Config;
use self::routes::{Hashing, PoolPath};
use super::Function;
use crate::client::format::{ConfigFormat, DecodedFile, FilePool, Recognition};
use crate::value::node::{Content, Node, Syntax};
use crate::{ErrorKind, Result, Value};

pub(super) const JSON: ConfigFormat = ConfigFormat { recognise, pools };

/// The top-level fields, none of which a cluster file has.
const FIELDS: [&str; 5] = ["pools", "route", "routes", "named_handles", "macros"];

/// A pool's fields that change its list or its ports by rules that are not followed.
const UNFOLLOWED: [&str; 4] = [
    "additional_fanout",
    "port_override",
    "port_override_within_dc",
    "port_override_cross_dc",
];

fn recognise(file: &dyn DecodedFile) -> Option<Recognition> {
    let may_be = file.syntax() == Syntax::Json && FIELDS.iter().any(|f| file.text().contains(f));
    let root = may_be.then(|| file.parse(Syntax::Json))?.ok()?;
    let is_own = |field: &Node| FIELDS.contains(&field.name.as_str());
    let is_own = root.children().iter().any(is_own);
    is_own.then_some(Recognition::Content)
}

fn pools(file: &dyn DecodedFile) -> Result<Vec<FilePool>> {
    let root = file.parse(Syntax::Json)?;
    let mut config = Config::new(file, &root)?;
    let reaches = routes::follow(&mut config, &root)?;
    let mut found = Vec::new();
    for (number, reaches) in reaches.iter().enumerate() {
        found.push(match read(&config, number, reaches) {
            Err(error) if error.kind() == ErrorKind::LimitExceeded => return Err(error),
            other => other,
        });
    }
    refuse_shared_picks(&config, &mut found);
    let pools = config.pools().zip(found);
    let pool = |((name, node), found): ((&str, &Node), Result<KnownPool>)| FilePool {
        name: name.to_owned(),
        line: node.line,
        fields: found.map(|found| found.fields),
    };
    Ok(pools.map(pool).collect())
}

/// A pool whose placement can be told.
struct KnownPool {
    fields: Vec<Node>,
    rule: HashSettings,
    servers: usize,
    /// One request may reach it and another pool.
    is_shared: bool,
}

/// What of a route's `hash` has a say in placement.
#[derive(PartialEq)]
struct HashSettings {
    function: Function,
    salt: Vec<u8>,
    weights: Vec<f64>,
    tags: Vec<String>,
}

fn read(config: &Config, pool: usize, reaches: &[PoolPath]) -> Result<KnownPool> {
    let (name, node) = config.pool(pool);
    let refuse = |line, cause: &str| config.refuse(line, &format!("pool {} {cause}", quoted(name)));
    let servers = config.pool_field(pool, "servers")?;
    let servers = servers.ok_or_else(|| refuse(node.line, "has no \"servers\"; add them"))?;
    let mut fields = vec![config.copy(servers)?];
    if !matches!(servers.content, Content::List(_)) {
        return Err(refuse(
            servers.line,
            "needs its servers as a list; write one",
        ));
    }
    if let Some(route) = servers.children().iter().find(|s| s.text().is_none()) {
        let cause = "has a route or another value among its servers; give a pool of addresses";
        return Err(refuse(route.line, cause));
    }
    for name in UNFOLLOWED {
        let is_set = |node: &&Node| !matches!(node.content, Content::Scalar(Value::Int(0)));
        if let Some(node) = config.pool_field(pool, name)?.filter(is_set) {
            let cause = format!("has {name:?}, which is not followed; list the real addresses");
            return Err(refuse(node.line, &cause));
        }
    }

    let (mut first, mut is_shared) = (None::<(usize, HashSettings, Vec<Node>)>, false);
    for reach in reaches {
        let settings = match &reach.hashing {
            Hashing::Unknown(by) => {
                let cause = format!(
                    "is reached through {}, which doesn't place a key by the key and one pool \
                     alone; where its keys are can't be told",
                    quoted(by)
                );
                return Err(refuse(reach.line, &cause));
            }
            Hashing::PoolRoute(hash) => with_pool_settings(config, pool, *hash)?,
            Hashing::HashRoute(route) => settings_in(config, *route)?,
        };
        let rule = rule_of(config, &settings)?;
        is_shared |= reach.is_shared;
        match &first {
            Some((line, same, _)) if *same != rule && servers.children().len() > 1 => {
                let cause = format!(
                    "is hashed one way here and another on line {line}, so a key has two places; \
                     keep only the route that you mean in a copy of the file"
                );
                return Err(refuse(reach.line, &cause));
            }
            Some(_) => {}
            None => first = Some((reach.line, rule, settings)),
        }
    }
    let Some((line, rule, mut settings)) = first else {
        let cause = "has no route that leads to it, and the route says how it is hashed; add one";
        return Err(refuse(node.line, cause));
    };
    if let Some(keeps) = config.pool_field(pool, "keep_routing_prefix")? {
        settings.push(config.copy(keeps)?);
    }
    fields.insert(
        0,
        Node::new(line, Content::Table(settings)).named("behaviors", line),
    );
    Ok(KnownPool {
        fields,
        rule,
        servers: servers.children().len(),
        is_shared,
    })
}

/// The fields of a `hash` object or a HashRoute that bear on placement.
fn settings_in(config: &Config, table: Option<&Node>) -> Result<Vec<Node>> {
    let mut settings = Vec::new();
    for name in ["hash_func", "salt", "weights", "tags"] {
        if let Some(table) = table
            && let Some(node) = config.field(table, name)?
        {
            settings.push(config.copy(node)?);
        }
    }
    Ok(settings)
}

/// What a PoolRoute's `hash` says, and the pool for the rest.
fn with_pool_settings(config: &Config, pool: usize, hash: Option<&Node>) -> Result<Vec<Node>> {
    let mut settings = match hash {
        Some(name) if !matches!(name.content, Content::Table(_)) => {
            vec![config.copy(name)?.named("hash_func", name.line)]
        }
        table => settings_in(config, table)?,
    };
    let lacks = |settings: &[Node], name: &str| settings.iter().all(|given| given.name != name);
    for name in ["weights", "tags"] {
        let Some(node) = config.pool_field(pool, name)? else {
            continue;
        };
        if name == "weights" && lacks(&settings, "hash_func") {
            let function = Node::new(node.line, Content::Scalar("WeightedCh3".into()));
            settings.insert(0, function.named("hash_func", node.line));
        }
        if lacks(&settings, name) {
            settings.push(config.copy(node)?);
        }
    }
    Ok(settings)
}

fn rule_of(config: &Config, settings: &[Node]) -> Result<HashSettings> {
    let mut rule = HashSettings {
        function: Function::Ch3,
        salt: Vec::new(),
        weights: Vec::new(),
        tags: Vec::new(),
    };
    // The function comes first.
    for setting in settings {
        let mut take = |value: Value| -> Result<()> {
            match setting.name.as_str() {
                "hash_func" => rule.function = Function::named(&value)?,
                "salt" => rule.salt = value.bytes()?.into(),
                "weights" if rule.function.has_weights() => {
                    rule.weights = super::lists::weights(&value)?;
                }
                "tags" if rule.function.has_tags() => rule.tags = super::lists::tags(&value)?,
                _ => {}
            }
            Ok(())
        };
        take(value_of(setting))
            .map_err(|error| config.refuse(setting.line, &format!("{}: {error}", setting.name)))?;
    }
    Ok(rule)
}

fn value_of(node: &Node) -> Value {
    match &node.content {
        Content::Scalar(value) => value.clone(),
        Content::List(items) => Value::List(items.iter().map(value_of).collect()),
        Content::Table(_) => Value::Map(Vec::new()),
    }
}

/// An unsalted request keeps its last index, and uses it again for the next pool of the same size
/// and function, whatever that pool's own weights or tags are.
fn refuse_shared_picks(config: &Config, found: &mut [Result<KnownPool>]) {
    let mut alike = std::collections::HashMap::<_, Vec<(usize, &KnownPool)>>::new();
    for (number, pool) in found.iter().enumerate() {
        if let Ok(pool) = pool
            && pool.is_shared
            && pool.rule.salt.is_empty()
            && pool.servers > 1
        {
            let kind = (pool.rule.function as u8, pool.servers);
            alike.entry(kind).or_default().push((number, pool));
        }
    }
    alike.retain(|_, pools| pools.iter().any(|pool| pool.1.rule != pools[0].1.rule));
    let numbers = Vec::from_iter(alike.values().flatten().map(|pool| pool.0));
    for number in numbers {
        let (name, node) = config.pool(number);
        let cause = format!(
            "pool {} may share a request with one of the same size and function but other \
             weights or tags, and mcrouter then reuses the first one's index; keep only the \
             route that comes first in a copy of the file",
            quoted(name)
        );
        found[number] = Err(config.refuse(node.line, &cause));
    }
}
