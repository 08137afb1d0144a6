//! From the ways to a pool to its settings, or to the reason why its keys can't be placed.

use std::collections::{BTreeSet, HashMap};

use shardhash_placement::error::quoted;

use super::branches::Branch;
use super::config::Config;
use super::hash::{HashSettings, rule_of, settings_in, with_pool_settings};
use super::routes::{Hashing, Paths, PoolPath};
use crate::client::mcrouter::failover::{MOST_TRIES, Try};
use crate::client::mcrouter::{Route, spec};
use crate::value::node::{Content, Node};
use crate::{Error, Result, Value};

/// A pool's fields that change its list or its ports by rules that are not followed.
const UNFOLLOWED: [&str; 4] = [
    "additional_fanout",
    "port_override",
    "port_override_within_dc",
    "port_override_cross_dc",
];

/// A pool whose placement can be told.
pub(super) struct KnownPool {
    pub(super) fields: Vec<Node>,
    /// `None` if it is not hashed.
    pub(super) rule: Option<HashSettings>,
    pub(super) servers: usize,
    /// One request may reach it and another pool.
    pub(super) is_shared: bool,
    /// A request that stores a key in it may have been to the other first.
    pub(super) may_follow: bool,
}

/// How one path chooses among a pool's servers.
#[derive(PartialEq)]
enum Choice {
    Hash(HashSettings),
    Route(Route),
}

pub(super) struct PoolReader<'a, 'c> {
    pub(super) config: &'c Config<'a>,
    pub(super) paths: &'c Paths<'a>,
    pub(super) pool: usize,
}

impl<'a, 'c> PoolReader<'a, 'c> {
    fn refuse(&self, line: usize, cause: &str) -> Error {
        let name = quoted(self.config.pool(self.pool).0);
        self.config.refuse(line, &format!("pool {name} {cause}"))
    }

    pub(super) fn read(&self) -> Result<KnownPool> {
        let servers = self.servers()?;
        let count = servers.children().len();
        let paths = self.first_paths();
        let Some(&main) = paths.iter().min_by_key(|path| path.above.traffic.rank()) else {
            let cause =
                "has no route that leads to it, and the route says how it is hashed; add one";
            return Err(self.refuse(self.config.pool(self.pool).1.line, cause));
        };
        if let Some(kind) = main.above.by_chance {
            return Err(self.refuse_unknown(main.line, kind));
        }
        let (choice, mut settings) = self.choice(main)?;
        for path in &paths {
            self.check_agrees(path, main, &choice, count)?;
        }
        let is_main = |path: &&PoolPath| path.above.traffic.rank() == main.above.traffic.rank();
        let mains = Vec::from_iter(paths.iter().copied().filter(is_main));

        let mut add = |name: &str, node: Node| settings.push(node.named(name, main.line));
        let text = |text: String| Node::new(main.line, Content::Scalar(text.into()));
        let list = |texts: Vec<String>| {
            Node::new(
                main.line,
                Content::List(texts.into_iter().map(text).collect()),
            )
        };
        match (&choice, &main.hashing) {
            (Choice::Hash(rule), _) => {
                if let Some(above) = self.hash_route(&mains, rule, count)? {
                    add(spec::HASH_ROUTE, above);
                }
            }
            (_, Hashing::Servers(kind)) => add(spec::ROUTE, text((*kind).to_owned())),
            _ => {}
        }
        let tries = self.failover(&mains, &choice)?;
        if !tries.is_empty() {
            add(spec::FAILOVER, list(tries.iter().map(Try::text).collect()));
        }
        let ignored = self.ignored()?;
        if !ignored.is_empty() {
            add(spec::IGNORED, list(ignored));
        }
        if let Some(keeps) = self.config.pool_field(self.pool, "keep_routing_prefix")? {
            settings.push(self.config.copy(keeps)?);
        }
        let behaviors =
            Node::new(main.line, Content::Table(settings)).named("behaviors", main.line);
        Ok(KnownPool {
            fields: vec![behaviors, servers],
            rule: match choice {
                Choice::Hash(rule) => Some(rule),
                Choice::Route(_) => None,
            },
            servers: count,
            is_shared: self.paths.by_pool[self.pool]
                .iter()
                .any(|p| p.above.traffic.is_shared),
            may_follow: mains.iter().any(|path| path.above.traffic.may_follow),
        })
    }

    fn servers(&self) -> Result<Node> {
        let (config, line) = (self.config, self.config.pool(self.pool).1.line);
        let servers = config.pool_field(self.pool, "servers")?;
        let servers = servers.ok_or_else(|| self.refuse(line, "has no \"servers\"; add them"))?;
        let servers = config.copy(servers)?;
        if !matches!(servers.content, Content::List(_)) {
            return Err(self.refuse(servers.line, "needs its servers as a list; write one"));
        }
        if let Some(route) = servers.children().iter().find(|s| s.text().is_none()) {
            let cause = "has a route or another value among its servers; give a pool of addresses";
            return Err(self.refuse(route.line, cause));
        }
        for name in UNFOLLOWED {
            let is_set = |node: &&Node| !matches!(node.content, Content::Scalar(Value::Int(0)));
            if let Some(node) = config.pool_field(self.pool, name)?.filter(is_set) {
                let cause = format!("has {name:?}, which is not followed; list the real addresses");
                return Err(self.refuse(node.line, &cause));
            }
        }
        Ok(servers)
    }

    /// The paths that requests take while all the pool's servers are up.
    fn first_paths(&self) -> Vec<&'c PoolPath<'a>> {
        let all = &self.paths.by_pool[self.pool];
        let only_falls_back = all.iter().all(|path| path.above.traffic.is_fallback);
        let mut earliest = HashMap::new();
        for branch in all.iter().filter_map(|path| path.above.failover) {
            let position = earliest.entry(branch.id).or_insert(branch.position);
            *position = branch.position.min(*position);
        }
        let is_first = |path: &&PoolPath| match only_falls_back {
            true => path
                .above
                .failover
                .is_none_or(|at| earliest[&at.id] == at.position),
            false => !path.above.traffic.is_fallback,
        };
        all.iter().filter(is_first).collect()
    }

    fn refuse_unknown(&self, line: usize, by: &str) -> Error {
        let cause = format!(
            "is reached through {}, which doesn't place a key by the key and one pool alone; \
             where its keys are can't be told",
            quoted(by)
        );
        self.refuse(line, &cause)
    }

    /// With the settings of any hash.
    fn choice(&self, path: &PoolPath) -> Result<(Choice, Vec<Node>)> {
        let settings = match path.hashing {
            Hashing::PoolRoute(hash) => with_pool_settings(self.config, self.pool, hash)?,
            Hashing::HashRoute(route) => settings_in(self.config, route)?,
            Hashing::Servers(kind) => {
                let route = Route::over_servers(kind)
                    .ok_or_else(|| self.refuse_unknown(path.line, kind))?;
                return Ok((Choice::Route(route), Vec::new()));
            }
            Hashing::Unknown(by) => {
                return Err(self.refuse_unknown(path.line, by));
            }
        };
        Ok((Choice::Hash(rule_of(self.config, &settings)?), settings))
    }

    fn check_agrees(
        &self,
        path: &PoolPath,
        main: &PoolPath,
        choice: &Choice,
        servers: usize,
    ) -> Result<()> {
        let everywhere = Choice::Route(Route::Everywhere);
        let stores_less = path.above.traffic.is_without_sets && !main.above.traffic.is_without_sets;
        // Any server has the key to read, and a delete that goes to all of them stores nothing.
        if stores_less && *choice == everywhere {
            return Ok(());
        }
        let (other, _) = self.choice(path)?;
        if other == *choice || servers < 2 || (stores_less && other == everywhere) {
            return Ok(());
        }
        let cause = format!(
            "is hashed one way here and another on line {}, so a key has two places; keep only \
             the route that you mean in a copy of the file",
            main.line
        );
        Err(self.refuse(path.line, &cause))
    }

    /// What is tried when a key's server is down, if all the `mains` agree on that.
    fn failover(&self, mains: &[&PoolPath], choice: &Choice) -> Result<Vec<Try>> {
        if *choice == Choice::Route(Route::Everywhere) {
            return Ok(Vec::new());
        }
        let tries = self.tries_after(mains[0], choice)?;
        for path in &mains[1..] {
            if self.tries_after(path, choice)? != tries {
                return Ok(vec![Try::Unknown]);
            }
        }
        Ok(tries)
    }

    fn tries_after(&self, path: &PoolPath, choice: &Choice) -> Result<Vec<Try>> {
        let mut tries = Vec::new();
        if let Some(branch) = path.above.failover.filter(|_| path.above.fails_over_sets) {
            if !path.above.is_direct || !self.paths.is_in_order(self.config, branch)? {
                return Ok(vec![Try::Unknown]);
            }
            // The pool's other servers are the route's next children.
            tries.extend(matches!(choice, Choice::Route(_)).then_some(Try::InOrder));
            for position in branch.position + 1..branch.children {
                if tries
                    .last()
                    .is_some_and(|last| !matches!(last, Try::Salted(_)))
                {
                    return Ok(tries);
                }
                self.config.count(1)?;
                match tries.len() + 2 < MOST_TRIES {
                    true => tries.extend(self.try_at(Branch { position, ..branch }, choice)?),
                    false => tries.push(Try::Unknown),
                }
            }
        }
        if path.above.traffic.has_other_failover && tries.iter().all(Try::is_followed) {
            tries.push(Try::Unknown);
        }
        Ok(tries)
    }

    /// `None` for a child that leads to no pool.
    fn try_at(&self, branch: Branch, first: &Choice) -> Result<Option<Try>> {
        if self.paths.is_obscure(branch) {
            return Ok(Some(Try::Unknown));
        }
        let Some((pool, path)) = self.paths.under(branch) else {
            return Ok(None);
        };
        if !path.above.is_direct {
            return Ok(Some(Try::Unknown));
        }
        if pool != self.pool {
            return Ok(Some(Try::OtherPool(self.config.pool(pool).0.to_owned())));
        }
        Ok(Some(
            match (self.choice(path).map(|found| found.0), first) {
                (Ok(Choice::Route(Route::First)), _) => Try::InOrder,
                (Ok(Choice::Hash(next)), Choice::Hash(first))
                    if next.differs_only_in_salt(first) =>
                {
                    String::from_utf8(next.salt).map_or(Try::Unknown, Try::Salted)
                }
                _ => Try::Unknown,
            },
        ))
    }

    /// The HashRoute above that shares the pool's hash, as a setting, if any of the `mains` has one.
    fn hash_route(
        &self,
        mains: &[&PoolPath],
        rule: &HashSettings,
        servers: usize,
    ) -> Result<Option<Node>> {
        let mut levels = Vec::new();
        for path in mains {
            levels.push(self.level_like(path, rule, servers)?);
        }
        let Some((first, upper, settings)) = levels.iter().flatten().next() else {
            return Ok(None);
        };
        let mut chosen = BTreeSet::new();
        for level in &levels {
            match level {
                Some((at, same, _)) if at.children == first.children && same == upper => {
                    chosen.insert(at.position);
                }
                // Any key may come that way.
                _ => {
                    chosen = (0..first.children).collect();
                    break;
                }
            }
        }
        self.config.count(chosen.len())?;
        let line = mains[0].line;
        let number = |number: usize| Node::new(line, Content::Scalar((number as u32).into()));
        let chosen = Node::new(
            line,
            Content::List(chosen.into_iter().map(number).collect()),
        );
        let mut fields = settings.clone();
        fields.extend([
            number(first.children).named("children", line),
            chosen.named("chosen", line),
        ]);
        Ok(Some(Node::new(line, Content::Table(fields))))
    }

    fn level_like(
        &self,
        path: &PoolPath<'a>,
        rule: &HashSettings,
        servers: usize,
    ) -> Result<Option<(Branch<'a>, HashSettings, Vec<Node>)>> {
        let mut next = path.above.level;
        while let Some(level) = next.map(|number| self.paths.levels[number]) {
            next = level.above;
            self.config.count(1)?;
            let settings = settings_in(self.config, level.branch.route)?;
            // Such as `Latest`, which doesn't go by the key.
            let Ok(upper) = rule_of(self.config, &settings) else {
                continue;
            };
            let is_reused = upper.function == rule.function && level.branch.children == servers;
            if is_reused && upper.salt.is_empty() && rule.salt.is_empty() && upper != *rule {
                let cause = "is under a HashRoute of the same size and function but other weights \
                    or tags, and mcrouter then reuses that route's index; give one of the two a salt";
                return Err(self.refuse(path.line, cause));
            }
            if upper.is_tied_to(rule) {
                return Ok(Some((level.branch, upper, settings)));
            }
        }
        Ok(None)
    }

    /// The fields that look as if they chose the pool's hash, and don't.
    fn ignored(&self) -> Result<Vec<String>> {
        let mut found = BTreeSet::new();
        for name in ["hash", "hash_func", "salt"] {
            if self.config.pool_field(self.pool, name)?.is_some() {
                found.insert(format!("{name} on the pool"));
            }
        }
        let paths = &self.paths.by_pool[self.pool];
        let in_routes = paths.iter().filter_map(|path| path.above.ignored);
        found.extend(in_routes.map(|(name, place)| format!("{name} on {place}")));
        Ok(found.into_iter().collect())
    }
}
