//! The fields with which a route and its pool choose a hash.

use std::collections::HashSet;

use super::config::Config;
use crate::client::mcrouter::{Function, lists};
use crate::value::node::{Content, Node};
use crate::{Result, Value};

/// What of a route's `hash` has a say in placement.
#[derive(PartialEq)]
pub(super) struct HashSettings {
    pub(super) function: Function,
    pub(super) salt: Vec<u8>,
    weights: Vec<f64>,
    tags: Vec<String>,
}

impl HashSettings {
    pub(super) fn differs_only_in_salt(&self, other: &Self) -> bool {
        (self.function, &self.weights, &self.tags) == (other.function, &other.weights, &other.tags)
    }

    /// Whether the index that one gives a key may bear on the other's.
    pub(super) fn is_tied_to(&self, other: &Self) -> bool {
        let tags: HashSet<_> = self.tags.iter().collect();
        let shares_tags = tags.is_empty() || other.tags.iter().any(|tag| tags.contains(tag));
        self.salt == other.salt && self.function.is_kin_of(other.function) && shares_tags
    }
}

/// The fields of a `hash` object or a HashRoute that bear on placement.
pub(super) fn settings_in(config: &Config, table: Option<&Node>) -> Result<Vec<Node>> {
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
pub(super) fn with_pool_settings(
    config: &Config,
    pool: usize,
    hash: Option<&Node>,
) -> Result<Vec<Node>> {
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

pub(super) fn rule_of(config: &Config, settings: &[Node]) -> Result<HashSettings> {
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
                    rule.weights = lists::weights(&value)?;
                }
                "tags" if rule.function.has_tags() => rule.tags = lists::tags(&value)?,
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
