//! A way to set a client up, for `detect` to try.

use super::ClientSpec;
use super::rings::SlottedRing;
use crate::value::Behaviors;
use crate::{Server, Value, sort};

/// A client and its settings, without servers.
#[derive(Clone, Debug, Default)]
pub struct Candidate {
    /// Its name in the registry.
    pub client: &'static str,
    /// Given to the constructor.
    pub behaviors: Behaviors,
    /// Set once the client has its servers.
    pub then: Behaviors,
    /// The client object is a clone.
    pub cloned: bool,
    /// What a server's position in the list decides.
    pub order: Order,
    /// The client hashes a server's name, if it has one.
    pub takes_names: bool,
    /// The client hashes a server as it is spelled, and that is without the usual port.
    pub omits_usual_port: bool,
    /// The setting for a prefix that is stored but not hashed.
    pub prefix_setting: Option<&'static str>,
    /// The prefix that the client stores unless told otherwise.
    pub usual_prefix: &'static [u8],
    /// The servers that the client has given up on.
    pub down: Vec<Server>,
    /// The flag that makes it take such a server out of its table, if that is optional.
    pub eject_setting: Option<&'static str>,
    /// Its table is a map that was read off this ring.
    pub slotted_ring: Option<SlottedRing>,
    /// Of candidates that explain the same keys, the least rare is named.
    pub rarity: u8,
}

/// What a server's position in the list decides.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Order {
    /// Ties at most.
    #[default]
    Ignored,
    /// Which one slot of a table it has.
    Slots,
    /// Where its run of `weight` slots starts.
    WeightedSlots,
}

/// Every client's candidates, the likeliest first.
pub fn all() -> Vec<Candidate> {
    likeliest_first(|spec| (spec.candidates)())
}

/// Every candidate with these servers down, and again with ejection where that is optional.
pub fn during_outage(down: &[Server]) -> Vec<Candidate> {
    if down.is_empty() {
        return all();
    }
    let mut found = likeliest_first(with_ejecting);
    for candidate in &mut found {
        candidate.down = down.to_vec();
        // Keys that have gone to another server's slots would mislead the search for an order.
        candidate.order = Order::Ignored;
    }
    found
}

fn likeliest_first(of: fn(&ClientSpec) -> Vec<Candidate>) -> Vec<Candidate> {
    let mut all: Vec<_> = super::CLIENTS.iter().flat_map(|spec| of(spec)).collect();
    sort::by_key(&mut all, |candidate| candidate.rarity);
    all
}

/// A client's candidates, and each again with ejection if the client doesn't eject by itself.
pub(super) fn with_ejecting(spec: &ClientSpec) -> Vec<Candidate> {
    let mut found = (spec.candidates)();
    let ejecting = found.iter().filter_map(|candidate| {
        let setting = candidate.eject_setting?;
        Some(candidate.with(setting, true).rarer())
    });
    found.extend(ejecting.collect::<Vec<_>>());
    found
}

impl Candidate {
    pub(super) fn of(client: &'static str) -> Self {
        Self {
            client,
            ..Self::default()
        }
    }

    /// The same settings and outage, given to a `framework` over this client.
    pub(super) fn under(&self, framework: &'static str) -> Self {
        Self {
            behaviors: self.behaviors.clone(),
            down: self.down.clone(),
            ..Self::of(framework)
        }
    }

    /// The frameworks over this client whose marks most of the `stored` keys bear. One may refuse
    /// these settings, or place keys otherwise with them.
    pub fn frameworks(&self, stored: &[&[u8]]) -> Vec<Self> {
        let keys = Vec::from_iter(stored.iter().filter_map(|key| str::from_utf8(key).ok()));
        let commonest = |that_stored: &super::framework::Recognizer| {
            let found = Vec::from_iter(keys.iter().filter_map(|key| that_stored(key, self)));
            let has_most = |one: &&Self| {
                let is_same = |other: &&Self| {
                    (one.client, &one.behaviors) == (other.client, &other.behaviors)
                };
                2 * found.iter().filter(is_same).count() > stored.len()
            };
            found.iter().find(has_most).cloned()
        };
        let recognizers = super::framework::RECOGNIZERS.iter();
        recognizers.filter_map(commonest).collect()
    }

    pub(super) fn with(&self, name: &str, value: impl Into<Value>) -> Self {
        let mut new = self.clone();
        new.behaviors.push((name.to_owned(), value.into()));
        new
    }

    /// Says nothing where `value` is the client's default.
    pub(super) fn choosing(&self, name: &str, value: &str, default: &str) -> Self {
        if value == default {
            return self.clone();
        }
        self.with(name, value)
    }

    pub(super) fn later(&self, name: &str, value: impl Into<Value>) -> Self {
        let mut new = self.clone();
        new.then.push((name.to_owned(), value.into()));
        new
    }

    pub(super) fn ordered(self, order: Order) -> Self {
        Self { order, ..self }
    }

    pub(super) fn prefixed_by(self, setting: &'static str) -> Self {
        let prefix_setting = Some(setting);
        Self {
            prefix_setting,
            ..self
        }
    }

    pub(crate) fn named(self) -> Self {
        Self {
            takes_names: true,
            ..self
        }
    }

    pub(super) fn ejecting_by(self, setting: &'static str) -> Self {
        Self {
            eject_setting: Some(setting),
            ..self
        }
    }

    pub(super) fn rarer(self) -> Self {
        Self {
            rarity: self.rarity + 1,
            ..self
        }
    }
}
