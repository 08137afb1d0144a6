//! Other placements that fit all that was given, and the keys on which they disagree with ours.

use shardhash_placement::Placement;
use shardhash_placement::error::quoted_bytes;

use super::Cluster;
use crate::client::ClientId;

pub(super) struct Rival {
    placement: Placement,
    /// When it holds and what to do, to follow "is on another server".
    when: String,
}

impl Cluster {
    /// A warning if a rival puts one of `keys` elsewhere.
    pub(super) fn rival_warning(&self, keys: &[&[u8]]) -> Option<String> {
        if keys.is_empty() || self.is_random() {
            return None;
        }
        let rivals = self.compiled().rivals.get_or_init(|| self.rivals());
        let ours = (!rivals.is_empty()).then(|| self.placement().indexes(keys))?;
        rivals.iter().rev().find_map(|Rival { placement, when }| {
            let theirs = placement.indexes(keys);
            let at = ours.iter().zip(theirs).position(|(&a, b)| a != b)?;
            let key = quoted_bytes(keys[at]);
            Some(format!("{key} is on another server {when}"))
        })
    }

    fn rivals(&self) -> Vec<Rival> {
        let own = self.state.with_pool(|pool| self.state.client.rival(pool));
        let own = own.flatten().map(|(placement, when)| Rival {
            placement,
            when: when.to_owned(),
        });
        let earlier = self.recipe.client.rest_of_series();
        let earlier = earlier.filter_map(|release| self.under(release));
        own.into_iter().chain(earlier).collect()
    }

    /// `None` if `release` refuses these settings, and so can't be the one in use.
    fn under(&self, release: ClientId) -> Option<Rival> {
        let when = format!(
            "under {release}. This answer is for the last release of {}; name yours in full",
            self.client()
        );
        let mut recipe = self.recipe.clone();
        recipe.client = release;
        let placement = recipe.replay().ok()?.compile();
        Some(Rival { placement, when })
    }
}
