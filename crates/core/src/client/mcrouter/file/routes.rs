//! Follows every route, to find how each pool is reached.

use std::collections::{HashMap, HashSet};

use shardhash_placement::error::quoted;

use super::branches::{Branch, Level, Traffic};
use super::config::Config;
use crate::value::node::{Content, Node};
use crate::{Result, Value, sort};

/// Routes that hand the key, as it is, to one child that the key or the operation chooses.
const CHOOSING: &str = "PrefixSelectorRoute OperationSelectorRoute PrefixPolicyRoute HashRoute \
    LoggingRoute ModifyExptimeRoute RateLimitRoute LatencyInjectionRoute BlackholeRoute \
    HashStopAllowListRoute NullRoute ErrorRoute DevNullRoute";

/// Routes that hand the key, as it is, to several children in turn or at once.
const COPYING: &str = "AllSyncRoute AllAsyncRoute AllFastestRoute AllInitialRoute \
    AllMajorityRoute WarmUpRoute MigrateRoute L1L2CacheRoute ShadowRoute";

/// Routes that try their children in turn. The last does so only for reads and deletes.
const FAILING_OVER: &str = "FailoverRoute FailoverWithExptimeRoute MissFailoverRoute";

/// Routes that hand the key, as it is, to a child that something else chooses.
const BY_CHANCE: &str = "RandomRoute LatestRoute LoadBalancerRoute HostIdRoute";

/// Routes that change the key, or are not followed.
const OPAQUE: &str = "ModifyKeyRoute \
    KeySplitRoute KeyParseRoute BigValueRoute L1L2SizeSplitRoute OriginalClientHashRoute \
    StagingRoute CarbonLookasideRoute DistributionRoute RoutingGroupRoute \
    SetDistributionTargetRoute";

/// The fields that hold a route or a list of routes. A failover route's are in their order.
const CHILDREN: &str = "children child target wildcard default_policy normal failover cold warm \
    from to l1 l2 staging";

/// The fields that hold a table of routes.
const POLICIES: [&str; 2] = ["policies", "operation_policies"];

/// The fields of a PoolRoute or its `hash` with which something other than the key is hashed.
const REKEYING: [&str; 3] = ["shard_splits", "bucketize", "useBucketHashSelector"];

/// What a PoolRoute reads from its `hash`, and a HashRoute from itself.
const HASH_FIELDS: &str = "hash_func salt weights tags";

/// Likely names for `hash_func` in a `hash`.
const MISNAMED: &str = "type hash func function hash_function hashFunc";

/// A route may be reached in very many ways, and each counts towards the limit on values.
const VALUES_A_STEP: usize = 8;

fn is_among(names: &str, name: &str) -> bool {
    names.split_ascii_whitespace().any(|known| known == name)
}

/// One way to a pool.
pub(super) struct PoolPath<'a> {
    pub(super) line: usize,
    pub(super) hashing: Hashing<'a>,
    pub(super) above: RouteContext<'a>,
}

pub(super) enum Hashing<'a> {
    /// With its `hash`.
    PoolRoute(Option<&'a Node>),
    /// With its own fields, unless it is in the short form. The pool's have no say.
    HashRoute(Option<&'a Node>),
    /// The servers are children of a route of this type.
    Servers(&'a str),
    /// The route or field that is to blame.
    Unknown(&'a str),
}

pub(super) struct Paths<'a> {
    /// For each of the pools, which include those that routes define, the ways to it.
    pub(super) by_pool: Vec<Vec<PoolPath<'a>>>,
    pub(super) levels: Vec<Level<'a>>,
    /// For a failover route's id and a child's position, a pool's number and one of its paths.
    by_branch: HashMap<(usize, usize), (usize, usize)>,
    /// The children of failover routes under which lies a pool outside the file, or more failover.
    obscure: HashSet<(usize, usize)>,
}

impl<'a> Paths<'a> {
    /// A pool that a failover route's child leads to, and the way there.
    pub(super) fn under(&self, branch: Branch) -> Option<(usize, &PoolPath<'a>)> {
        let &(pool, path) = self.by_branch.get(&(branch.id, branch.position))?;
        Some((pool, &self.by_pool[pool][path]))
    }

    pub(super) fn is_obscure(&self, branch: Branch) -> bool {
        self.obscure.contains(&(branch.id, branch.position))
    }

    /// Whether the route tries each child in turn for a server that is down.
    pub(super) fn is_in_order(&self, config: &Config, branch: Branch) -> Result<bool> {
        let has = |name| {
            branch
                .route
                .map_or(Ok(None), |route| config.field(route, name))
        };
        Ok(has("failover_policy")?
            .or(has("failover_errors")?)
            .is_none())
    }
}

/// A route, in either of its forms.
#[derive(Clone, Copy)]
enum Route<'a> {
    Node(&'a Node),
    /// A name, or `Type|rest`, and its line.
    Short(&'a str, usize),
}

/// What lies above a route.
#[derive(Clone, Copy, Default)]
pub(super) struct RouteContext<'a> {
    /// The type of the route whose child it is.
    parent: &'a str,
    /// The parent's fields, if it is a HashRoute that has no other child.
    hashed_by: Option<Option<&'a Node>>,
    opaque: Option<&'a str>,
    pub(super) traffic: Traffic,
    /// The type of the route that makes it `is_by_chance`.
    pub(super) by_chance: Option<&'a str>,
    /// Under the nearest failover route.
    pub(super) failover: Option<Branch<'a>>,
    /// No other route stands between that one and the pool.
    pub(super) is_direct: bool,
    /// That route fails writes over too.
    pub(super) fails_over_sets: bool,
    /// The number of the nearest HashRoute's level.
    pub(super) level: Option<usize>,
    /// A field on the way that mcrouter doesn't read, and what it is on.
    pub(super) ignored: Option<(&'a str, &'a str)>,
}

struct RouteWalker<'a, 'c> {
    config: &'c mut Config<'a>,
    handles: HashMap<&'a str, &'a Node>,
    pending: Vec<(Route<'a>, RouteContext<'a>)>,
    /// Each pool's name as a route gives it. A pool may be defined further on.
    found: Vec<(&'a str, PoolPath<'a>)>,
    levels: Vec<Level<'a>>,
    obscure: HashSet<(usize, usize)>,
}

pub(super) fn follow<'a>(config: &mut Config<'a>, root: &'a Node) -> Result<Paths<'a>> {
    let mut walk = RouteWalker {
        config,
        handles: HashMap::new(),
        pending: Vec::new(),
        found: Vec::new(),
        levels: Vec::new(),
        obscure: HashSet::new(),
    };
    walk.start(root)?;
    let mut seen = HashSet::new();
    while let Some((route, above)) = walk.pending.pop() {
        let node = match route {
            Route::Node(node) => node,
            Route::Short(text, line) => {
                walk.short(text, line, above)?;
                continue;
            }
        };
        // Once is enough for all that tells its pools apart, which also ends a circle of names.
        let hashed_by = above.hashed_by.map(|by| by.map(std::ptr::from_ref));
        let branch = above
            .failover
            .map(|at| (at.id, at.position, above.is_direct));
        let marks = (
            above.opaque.is_some(),
            above.ignored.is_some(),
            above.traffic,
        );
        let state = (marks, above.parent, hashed_by, branch, above.level);
        if seen.insert((std::ptr::from_ref(node), state)) {
            walk.node(node, above)?;
        }
    }
    let mut paths = Paths {
        by_pool: Vec::from_iter(walk.config.pools().map(|_| Vec::new())),
        levels: walk.levels,
        by_branch: HashMap::new(),
        obscure: walk.obscure,
    };
    sort::by_key(&mut walk.found, |(_, path)| path.line);
    for (name, path) in walk.found {
        let branch = path.above.failover.map(|at| (at.id, at.position));
        // mcrouter looks for any other pool outside the file.
        let Some(number) = walk.config.number_of(name) else {
            paths.obscure.extend(branch);
            continue;
        };
        let place = (number, paths.by_pool[number].len());
        paths.by_branch.extend(branch.map(|branch| (branch, place)));
        paths.by_pool[number].push(path);
    }
    Ok(paths)
}

impl<'a> RouteWalker<'a, '_> {
    fn start(&mut self, root: &'a Node) -> Result<()> {
        let config = &*self.config;
        let mut tops = Vec::from_iter(config.field(root, "route")?);
        if let Some(routes) = config.field(root, "routes")? {
            config.check_data(routes)?;
            if !tops.is_empty() {
                let cause = "mcrouter refuses both \"route\" and \"routes\"; keep one";
                return Err(config.refuse(routes.line, cause));
            }
            for entry in routes.children() {
                match routes.content {
                    Content::List(_) => {
                        config.check_data(entry)?;
                        tops.extend(config.field(entry, "route")?);
                    }
                    _ => tops.push(entry),
                }
            }
        }
        let named = config.field(root, "named_handles")?;
        if let Some(named) = named {
            config.check_data(named)?;
            for handle in named.children().iter().filter(|h| !h.name.is_empty()) {
                self.handles.insert(&handle.name, handle);
            }
        }
        // Any route with a name can be referred to by it, and the first of a name stands for all.
        let trees = named.into_iter().chain(tops.iter().copied());
        for node in trees.flat_map(Node::descendants) {
            let config = &*self.config;
            if let Some(name) = config.field(node, "name")?.and_then(Node::text)
                && node.name != "pool"
                && config.field(node, "type")?.is_some()
            {
                self.handles.entry(name).or_insert(node);
            }
        }
        let tops = tops.into_iter().rev().map(Route::Node);
        self.pending
            .extend(tops.map(|top| (top, RouteContext::default())));
        Ok(())
    }

    fn short(&mut self, text: &'a str, line: usize, above: RouteContext<'a>) -> Result<()> {
        if let Some(handle) = self.handles.get(text) {
            self.pending.push((Route::Node(handle), above));
            return Ok(());
        }
        self.config.check_text(line, text)?;
        match text.split_once('|').unwrap_or((text, "")) {
            // What follows the bar is a message, not a child.
            ("" | "ErrorRoute" | "NullRoute" | "DevNullRoute", _) => {}
            ("PoolRoute", pool) => self.reach(pool, line, Hashing::PoolRoute(None), above),
            ("Pool", pool) => self.reach_servers(pool, line, above),
            (kind, rest) => {
                let below = self.below(kind, line, above)?;
                let id = text.as_ptr().addr();
                self.push_list(None, id, vec![Route::Short(rest, line)], below)?;
            }
        }
        Ok(())
    }

    fn node(&mut self, node: &'a Node, mut above: RouteContext<'a>) -> Result<()> {
        if let Some(text) = node.text() {
            return self.short(text, node.line, above);
        }
        if let Content::List(routes) = &node.content {
            self.config.count(VALUES_A_STEP * routes.len())?;
            above.hashed_by = above.hashed_by.filter(|_| routes.len() == 1);
            let routes = routes.iter().rev().map(|route| (Route::Node(route), above));
            self.pending.extend(routes);
            return Ok(());
        }
        let field = |name| self.config.field(node, name);
        if let Some(name) = field("name")?.and_then(Node::text)
            && let Some(&first) = self.handles.get(name)
            && !std::ptr::eq(first, node)
        {
            self.pending.push((Route::Node(first), above));
            return Ok(());
        }
        let Some(kind) = field("type")?.and_then(Node::text) else {
            let cause = "a route is a string, or an object with a \"type\"; write one";
            return Err(self.config.refuse(node.line, cause));
        };
        let (pool, hash, shadows) = (field("pool")?, field("hash")?, field("shadows")?);
        if let Some(shadows) = shadows {
            above.traffic.is_shared = true;
            self.config.check_data(shadows)?;
            self.config
                .count(VALUES_A_STEP * shadows.children().len())?;
            let parent = "shadows";
            for shadow in shadows.children() {
                self.config.check_data(shadow)?;
                let target = self.config.field(shadow, "target")?;
                let hashed_by = None;
                let mut below = RouteContext {
                    parent,
                    hashed_by,
                    failover: None,
                    ..above
                };
                below.traffic.may_follow = true;
                self.pending.extend(target.map(|t| (Route::Node(t), below)));
            }
        }
        if self.config.is_macro(kind) {
            return Err(self.config.refuse_macro(node.line, kind));
        }
        for table in [Some(node), hash].into_iter().flatten() {
            for name in REKEYING {
                let is_on = |on: &Node| !matches!(on.content, Content::Scalar(Value::Bool(false)));
                if self.config.field(table, name)?.is_some_and(is_on) {
                    above.opaque.get_or_insert(name);
                }
            }
        }
        above.ignored = self.ignored_field(kind, node)?.or(above.ignored);
        above.traffic.has_other_failover |= kind == "SaltedFailoverRoute";
        match (kind, pool) {
            ("Pool", _) => {
                let name = self.pool_name(node)?;
                self.reach_servers(name, node.line, above);
            }
            ("PoolRoute" | "SaltedFailoverRoute", Some(pool)) => {
                hash.map_or(Ok(()), |hash| self.config.check_data(hash))?;
                let name = self.pool_name(pool)?;
                self.reach(name, node.line, Hashing::PoolRoute(hash), above);
            }
            ("PoolRoute" | "SaltedFailoverRoute", None) => {
                let cause = format!("the {kind} has no \"pool\"; add one");
                return Err(self.config.refuse(node.line, &cause));
            }
            _ => {
                let mut below = self.below(kind, node.line, above)?;
                below.hashed_by = (kind == "HashRoute").then_some(Some(node));
                if let Some(pool) = pool {
                    let name = self.pool_name(pool)?;
                    // Only some routes read it, and none of those that have the servers as children.
                    below.opaque = below.opaque.or(Some(kind).filter(|_| kind != "HashRoute"));
                    self.reach_servers(name, node.line, below);
                }
                self.push_children(node, below)?;
            }
        }
        Ok(())
    }

    /// A field that looks as if it chose a hash but has no say, and what it is on.
    fn ignored_field(&self, kind: &'a str, route: &'a Node) -> Result<Option<(&'a str, &'a str)>> {
        let among = |table: &'a Node, names: &str| {
            let fields = table.children().iter();
            fields
                .map(|field| &*field.name)
                .find(|name| is_among(names, name))
        };
        let hash = self.config.field(route, "hash")?;
        Ok(match kind {
            "PoolRoute" => among(route, HASH_FIELDS)
                .map(|name| (name, kind))
                .or_else(|| among(hash?, MISNAMED).map(|name| (name, "PoolRoute's hash"))),
            // A failover policy has a hash of its own, and a pool's fields are checked with it.
            "Pool" | "SaltedFailoverRoute" => None,
            _ if self.config.field(route, "failover_policy")?.is_some() => None,
            _ => hash.map(|_| ("hash", kind)),
        })
    }

    fn push_children(&mut self, route: &'a Node, mut below: RouteContext<'a>) -> Result<()> {
        let mut others = Vec::new();
        for name in POLICIES {
            let Some(table) = self.config.field(route, name)? else {
                continue;
            };
            self.config.check_data(table)?;
            self.config.count(VALUES_A_STEP * table.children().len())?;
            let by_operation = name == "operation_policies";
            for policy in table.children().iter().rev() {
                let mut below = below;
                below.traffic.is_without_sets |= by_operation && policy.name != "set";
                self.pending.push((Route::Node(policy), below));
            }
            below.traffic.is_without_sets |=
                by_operation && self.config.field(table, "set")?.is_some();
        }
        for name in CHILDREN.split_ascii_whitespace() {
            others.extend(self.config.field(route, name)?.map(Route::Node));
        }
        self.push_list(Some(route), std::ptr::from_ref(route).addr(), others, below)
    }

    /// Gives each of a route's children what its position means under that route.
    fn push_list(
        &mut self,
        route: Option<&'a Node>,
        id: usize,
        lists: Vec<Route<'a>>,
        below: RouteContext<'a>,
    ) -> Result<()> {
        let children = self.flattened(lists)?;
        self.config.count(VALUES_A_STEP * children.len())?;
        let mut is_counted = children.len() > 1;
        for &child in &children {
            is_counted &= !self.stands_for_several(child)?;
        }
        for (position, &child) in children.iter().enumerate().rev() {
            let branch = Branch {
                route,
                id,
                position,
                children: children.len(),
            };
            let mut below = below;
            below.hashed_by = (below.parent == "HashRoute" && children.len() == 1).then_some(route);
            if below.parent == "HashRoute" && is_counted {
                self.levels.push(Level {
                    branch,
                    above: below.level,
                });
                below.level = Some(self.levels.len() - 1);
            } else if is_among(FAILING_OVER, below.parent) {
                if let Some(outer) = below.failover {
                    self.obscure.insert((outer.id, outer.position));
                    below.traffic.has_other_failover |= below.fails_over_sets;
                }
                below.traffic.is_fallback |= position > 0;
                below.traffic.may_follow |= position > 0;
                below.fails_over_sets = below.parent != "MissFailoverRoute";
                (below.failover, below.is_direct) = (Some(branch), true);
            }
            self.pending.push((child, below));
        }
        Ok(())
    }

    /// The routes in `lists`, in order, as mcrouter merges lists and looks names up.
    fn flattened(&self, mut lists: Vec<Route<'a>>) -> Result<Vec<Route<'a>>> {
        let mut routes = Vec::new();
        lists.reverse();
        while let Some(route) = lists.pop() {
            self.config.count(1)?;
            match route {
                Route::Node(Node {
                    content: Content::List(inner),
                    ..
                }) => {
                    self.config.count(inner.len())?;
                    lists.extend(inner.iter().rev().map(Route::Node));
                }
                Route::Node(node) => match node.text() {
                    Some(text) => lists.push(Route::Short(text, node.line)),
                    None => routes.push(route),
                },
                Route::Short("", _) => {}
                Route::Short(text, _) => {
                    self.config.count(text.len() / 32)?;
                    match self.handles.get(text) {
                        Some(handle) => lists.push(Route::Node(handle)),
                        None => routes.push(route),
                    }
                }
            }
        }
        Ok(routes)
    }

    fn stands_for_several(&self, route: Route<'a>) -> Result<bool> {
        let kind = match route {
            Route::Node(node) => self.config.field(node, "type")?.and_then(Node::text),
            Route::Short(text, _) => text.split('|').next(),
        };
        Ok(matches!(kind, Some("Pool" | "ShadowRoute")))
    }

    /// What lies above the children of a route of this `kind`.
    fn below(
        &self,
        kind: &'a str,
        line: usize,
        mut above: RouteContext<'a>,
    ) -> Result<RouteContext<'a>> {
        if is_among(OPAQUE, kind) {
            above.opaque.get_or_insert(kind);
        } else if is_among(COPYING, kind) {
            (above.traffic.is_shared, above.traffic.may_follow) = (true, true);
        } else if is_among(FAILING_OVER, kind) {
            above.traffic.is_shared = true;
        } else if is_among(BY_CHANCE, kind) {
            above.by_chance.get_or_insert(kind);
            above.traffic.is_by_chance = true;
        } else if !is_among(CHOOSING, kind) {
            // It could lead to any pool.
            let cause = format!(
                "{} is a macro, or a route or handle that is not known, so where it sends keys \
                 can't be told; give the file that `get __mcrouter__.preprocessed_config` \
                 returns, or a copy without it",
                quoted(kind)
            );
            return Err(self.config.refuse(line, &cause));
        }
        (above.parent, above.is_direct) = (kind, false);
        Ok(above)
    }

    /// The name of a pool that a route names, or defines on the spot.
    fn pool_name(&mut self, pool: &'a Node) -> Result<&'a str> {
        self.config.check_data(pool)?;
        if let Some(name) = pool.text() {
            return Ok(name);
        }
        let Some(name) = self.config.field(pool, "name")?.and_then(Node::text) else {
            let cause = "a pool is a name, or an object with a \"name\"; write one";
            return Err(self.config.refuse(pool.line, cause));
        };
        self.config.check_text(pool.line, name)?;
        self.config.define(name, pool);
        Ok(name)
    }

    /// The pool's servers are themselves the children of a route.
    fn reach_servers(&mut self, pool: &'a str, line: usize, above: RouteContext<'a>) {
        let hashing = match (above.hashed_by, above.parent) {
            (Some(route), _) => Hashing::HashRoute(route),
            (None, "") => Hashing::Unknown("Pool"),
            (None, parent) => Hashing::Servers(parent),
        };
        self.reach(pool, line, hashing, above);
    }

    fn reach(&mut self, pool: &'a str, line: usize, hashing: Hashing<'a>, above: RouteContext<'a>) {
        let hashing = above.opaque.map_or(hashing, Hashing::Unknown);
        let path = PoolPath {
            line,
            hashing,
            above,
        };
        self.found.push((pool, path));
    }
}
