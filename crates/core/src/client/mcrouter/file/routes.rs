//! Follows every route, to find how each pool is reached.

use std::collections::{HashMap, HashSet};

use shardhash_placement::error::quoted;

use super::config::Config;
use crate::value::node::{Content, Node};
use crate::{Result, Value, sort};

/// Routes that hand the key, as it is, to one child that the key or the operation chooses.
const CHOOSING: &str = "PrefixSelectorRoute OperationSelectorRoute PrefixPolicyRoute HashRoute \
    LoggingRoute ModifyExptimeRoute RateLimitRoute LatencyInjectionRoute BlackholeRoute \
    HashStopAllowListRoute NullRoute ErrorRoute DevNullRoute";

/// Routes that hand the key, as it is, to several children in turn or at once.
const COPYING: &str = "AllSyncRoute AllAsyncRoute AllFastestRoute AllInitialRoute \
    AllMajorityRoute FailoverRoute FailoverWithExptimeRoute MissFailoverRoute WarmUpRoute \
    MigrateRoute L1L2CacheRoute ShadowRoute";

/// Routes that change the key, or choose by something else.
const OPAQUE: &str = "RandomRoute LatestRoute LoadBalancerRoute HostIdRoute ModifyKeyRoute \
    KeySplitRoute KeyParseRoute BigValueRoute L1L2SizeSplitRoute OriginalClientHashRoute \
    SaltedFailoverRoute StagingRoute CarbonLookasideRoute DistributionRoute RoutingGroupRoute \
    SetDistributionTargetRoute";

/// The fields that hold a route or a list of routes.
const CHILDREN: &str = "children child target wildcard default_policy normal failover cold warm \
    from to l1 l2 staging";

/// The fields that hold a table of routes.
const POLICIES: [&str; 2] = ["policies", "operation_policies"];

/// The fields of a PoolRoute or its `hash` with which something other than the key is hashed.
const REKEYING: [&str; 3] = ["shard_splits", "bucketize", "useBucketHashSelector"];

fn is_among(names: &str, name: &str) -> bool {
    names.split_ascii_whitespace().any(|known| known == name)
}

/// One way to a pool.
pub(super) struct PoolPath<'a> {
    pub(super) line: usize,
    pub(super) hashing: Hashing<'a>,
    /// The same request may go to another pool too.
    pub(super) is_shared: bool,
}

pub(super) enum Hashing<'a> {
    /// With its `hash`.
    PoolRoute(Option<&'a Node>),
    /// With its own fields, unless it is in the short form. The pool's have no say.
    HashRoute(Option<&'a Node>),
    /// The route or field that is to blame.
    Unknown(&'a str),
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
struct RouteContext<'a> {
    /// The type of the route whose child it is.
    parent: &'a str,
    /// The parent's fields, if it is a HashRoute that has no other child.
    hashed_by: Option<Option<&'a Node>>,
    opaque: Option<&'a str>,
    is_shared: bool,
}

struct RouteWalker<'a, 'c> {
    config: &'c mut Config<'a>,
    handles: HashMap<&'a str, &'a Node>,
    pending: Vec<(Route<'a>, RouteContext<'a>)>,
    /// Each pool's name as a route gives it. A pool may be defined further on.
    found: Vec<(&'a str, PoolPath<'a>)>,
}

/// For each of the pools, which include those that routes define, the ways to it.
pub(super) fn follow<'a>(
    config: &mut Config<'a>,
    root: &'a Node,
) -> Result<Vec<Vec<PoolPath<'a>>>> {
    let mut walk = RouteWalker {
        config,
        handles: HashMap::new(),
        pending: Vec::new(),
        found: Vec::new(),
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
        let state = (above.opaque.is_some(), above.is_shared, hashed_by);
        if seen.insert((std::ptr::from_ref(node), state)) {
            walk.node(node, above)?;
        }
    }
    let mut reaches = Vec::from_iter(walk.config.pools().map(|_| Vec::new()));
    sort::by_key(&mut walk.found, |(_, reach)| reach.line);
    for (name, reach) in walk.found {
        // mcrouter looks for any other pool outside the file.
        if let Some(number) = walk.config.number_of(name) {
            reaches[number].push(reach);
        }
    }
    Ok(reaches)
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
                let mut below = self.below(kind, line, above)?;
                below.hashed_by = (kind == "HashRoute").then_some(None);
                self.pending.push((Route::Short(rest, line), below));
            }
        }
        Ok(())
    }

    fn node(&mut self, node: &'a Node, mut above: RouteContext<'a>) -> Result<()> {
        if let Some(text) = node.text() {
            return self.short(text, node.line, above);
        }
        if let Content::List(routes) = &node.content {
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
        above.is_shared |= shadows.is_some();
        if let Some(shadows) = shadows {
            self.config.check_data(shadows)?;
            let parent = "shadows";
            for shadow in shadows.children() {
                self.config.check_data(shadow)?;
                let target = self.config.field(shadow, "target")?;
                let hashed_by = None;
                let below = RouteContext {
                    parent,
                    hashed_by,
                    ..above
                };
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
        match (kind, pool) {
            ("Pool", _) => {
                let name = self.pool_name(node)?;
                self.reach_servers(name, node.line, above);
            }
            ("PoolRoute", Some(pool)) => {
                hash.map_or(Ok(()), |hash| self.config.check_data(hash))?;
                let name = self.pool_name(pool)?;
                self.reach(name, node.line, Hashing::PoolRoute(hash), above);
            }
            ("PoolRoute", None) => {
                let cause = "the PoolRoute has no \"pool\"; add one";
                return Err(self.config.refuse(node.line, cause));
            }
            _ => {
                let mut below = self.below(kind, node.line, above)?;
                below.hashed_by = (kind == "HashRoute").then_some(Some(node));
                if let Some(pool) = pool {
                    let name = self.pool_name(pool)?;
                    self.reach_servers(name, node.line, below);
                }
                self.push_children(node, below)?;
            }
        }
        Ok(())
    }

    fn push_children(&mut self, route: &'a Node, below: RouteContext<'a>) -> Result<()> {
        for field in route.children().iter().rev() {
            let children = if POLICIES.contains(&field.name.as_str()) {
                self.config.check_data(field)?;
                field.children()
            } else if is_among(CHILDREN, &field.name) {
                std::slice::from_ref(field)
            } else {
                &[]
            };
            let children = children.iter().rev().map(Route::Node);
            self.pending.extend(children.map(|child| (child, below)));
        }
        Ok(())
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
            above.is_shared = true;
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
        above.parent = kind;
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
            (None, parent) => Hashing::Unknown(parent),
        };
        self.reach(pool, line, hashing, above);
    }

    fn reach(&mut self, pool: &'a str, line: usize, hashing: Hashing<'a>, above: RouteContext<'a>) {
        let reach = PoolPath {
            line,
            hashing: above.opaque.map_or(hashing, Hashing::Unknown),
            is_shared: above.is_shared,
        };
        self.found.push((pool, reach));
    }
}
