//! One way to set the other client up, which can be made for any list of servers.

use super::lists::Listing;
use crate::client::ClientId;
use crate::cluster::Cluster;
use crate::cluster::recipe::Step;
use crate::value::Behaviors;
use crate::{Result, Server};

#[derive(Clone, Default)]
pub(super) struct Setup {
    /// Given before the servers.
    pub(super) behaviors: Behaviors,
    /// Set once the client has its servers.
    pub(super) then: Behaviors,
    /// `None` for the source's own calls, made to the other client.
    pub(super) listing: Option<Listing>,
    /// What the program puts before each key.
    pub(super) prefix: Vec<u8>,
    /// The program does more than that: it makes each stored name itself.
    pub(super) is_given_names: bool,
}

impl Setup {
    pub(super) fn with(&self, more: &Behaviors) -> Self {
        let mut new = self.clone();
        new.behaviors.extend_from_slice(more);
        new
    }

    /// The `target` client with these settings. `servers` are those of `source`, or some of them.
    pub(super) fn build(
        &self,
        target: &ClientId,
        source: &Cluster,
        servers: &[Server],
    ) -> Result<Cluster> {
        let Some(listing) = self.listing else {
            return copied(target, source);
        };
        let mut cluster =
            Cluster::from_recipe(super::super::Recipe::new(target.clone(), source.char()))?;
        cluster.set_behaviors(self.behaviors.clone())?;
        cluster.set_servers(listing.of(servers)?)?;
        if !self.then.is_empty() {
            cluster.set_behaviors(self.then.clone())?;
        }
        Ok(cluster)
    }
}

/// This finds what no list of candidates has, such as a salt, where both clients spell it alike.
fn copied(target: &ClientId, source: &Cluster) -> Result<Cluster> {
    let mut recipe = source.recipe.clone();
    recipe.client = target.clone();
    recipe.steps.retain(|step| !matches!(step, Step::Mark(..)));
    // By way of a file, which checks each server as this client would, and has no custom hash.
    Cluster::from_json(&Cluster::from_recipe(recipe)?.to_json()?)
}
