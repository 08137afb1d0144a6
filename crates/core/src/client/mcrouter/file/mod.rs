//! mcrouter's JSON: its pools, each hashed as the routes that lead to it say.

mod branches;
mod config;
mod hash;
mod pool;
mod routes;

use shardhash_placement::error::quoted;

use self::config::Config;
use self::pool::{KnownPool, PoolReader};
use crate::client::format::{ConfigFormat, DecodedFile, FilePool, Recognition};
use crate::value::node::{Node, Syntax};
use crate::{ErrorKind, Result};

pub(super) const JSON: ConfigFormat = ConfigFormat { recognise, pools };

/// The top-level fields, none of which a cluster file has.
const FIELDS: [&str; 5] = ["pools", "route", "routes", "named_handles", "macros"];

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
    let paths = routes::follow(&mut config, &root)?;
    let mut found = Vec::new();
    for pool in 0..paths.by_pool.len() {
        let (config, paths) = (&config, &paths);
        found.push(
            match (PoolReader {
                config,
                paths,
                pool,
            })
            .read()
            {
                Err(error) if error.kind() == ErrorKind::LimitExceeded => return Err(error),
                other => other,
            },
        );
    }
    refuse_shared_picks(&config, &mut found);
    let pools = config.pools().zip(found);
    let pool = |((name, node), found): ((&str, &Node), Result<KnownPool>)| FilePool {
        name: name.to_owned(),
        line: node.line,
        doubt: None,
        fields: found.map(|found| found.fields),
    };
    Ok(pools.map(pool).collect())
}

/// An unsalted request keeps its last index, and uses it again for the next pool of the same size
/// and function, whatever that pool's own weights or tags are.
fn refuse_shared_picks(config: &Config, found: &mut [Result<KnownPool>]) {
    let mut alike = std::collections::HashMap::<_, Vec<(usize, &KnownPool)>>::new();
    for (number, pool) in found.iter().enumerate() {
        if let Ok(pool) = pool
            && pool.is_shared
            && let Some(rule) = &pool.rule
            && rule.salt.is_empty()
            && pool.servers > 1
        {
            let kind = (rule.function as u8, pool.servers);
            alike.entry(kind).or_default().push((number, pool));
        }
    }
    alike.retain(|_, pools| pools.iter().any(|pool| pool.1.rule != pools[0].1.rule));
    let followers = alike.values().flatten().filter(|pool| pool.1.may_follow);
    let numbers = Vec::from_iter(followers.map(|pool| pool.0));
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
