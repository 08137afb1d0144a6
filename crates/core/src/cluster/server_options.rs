//! Keeps the options that have an entry for each server, such as mcrouter's weights, in step with
//! the list.

use std::collections::{HashMap, VecDeque};

use super::Cluster;
use super::recipe::{Recipe, Step};
use crate::client::ServerOption;
use crate::value::Behaviors;
use crate::{Error, Result, Server, Value};

impl Cluster {
    /// The cluster of `recipe`, which is this one's with another list. Each server keeps its
    /// entries, but in the options that are `given` anew.
    pub(super) fn relisted(&self, mut recipe: Recipe, given: &Behaviors) -> Result<Self> {
        let options = self.state.client.server_options();
        if options.is_empty() {
            return Self::from_recipe(recipe);
        }
        let servers = Vec::from_iter(recipe.server_lists().flatten().map(|s| s.clone()));
        let origins = origins(self.servers(), &servers);
        for ServerOption { name, entries } in options {
            let is_it = |pair: &&(String, Value)| pair.0.eq_ignore_ascii_case(name);
            let value = match (given.iter().rfind(is_it), entries) {
                (Some((_, value)), _) => value.clone(),
                (None, Some(entries)) => followed(name, &entries, &origins, &servers)?,
                (None, None) => continue,
            };
            for step in &mut recipe.steps {
                let Step::Set(behaviors) = step else { continue };
                for pair in behaviors.iter_mut().filter(|pair| is_it(&&**pair)) {
                    pair.1 = value.clone();
                }
            }
        }
        Self::from_recipe(recipe)
    }

    /// Whether one of `behaviors` has an entry for each server.
    pub(super) fn is_given_entries(&self, behaviors: &Behaviors) -> bool {
        let options = self.state.client.server_options();
        let has_entries = |name: &str| options.iter().any(|o| o.name.eq_ignore_ascii_case(name));
        behaviors.iter().any(|(name, _)| has_entries(name))
    }
}

/// For each of `new`, its position in `old`. One that replaces a server or extends the list has
/// its own.
fn origins(old: &[Server], new: &[Server]) -> Vec<Option<usize>> {
    let mut listings = HashMap::<_, VecDeque<usize>>::new();
    for (at, server) in old.iter().enumerate() {
        listings.entry(server.address()).or_default().push_back(at);
    }
    let addresses = new.iter().map(Server::address);
    let mut origins: Vec<_> = addresses
        .map(|at| listings.get_mut(&at)?.pop_front())
        .collect();
    for free in listings.into_values().flatten().chain(old.len()..new.len()) {
        if let Some(origin @ None) = origins.get_mut(free) {
            *origin = Some(free);
        }
    }
    origins
}

/// Servers at the end may be left without an entry, for the client to judge.
fn followed(
    name: &str,
    entries: &[Value],
    origins: &[Option<usize>],
    servers: &[Server],
) -> Result<Value> {
    let entry = |origin: &Option<usize>| entries.get((*origin)?);
    let kept: Vec<Value> = origins.iter().map_while(entry).cloned().collect();
    if origins[kept.len()..].iter().any(|o| entry(o).is_some()) {
        return Err(Error::invalid(format!(
            "{name} has no entry for {}; give the new list and its {name} together",
            servers[kept.len()]
        )));
    }
    Ok(kept.into())
}
