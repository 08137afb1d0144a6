//! Mends that are known to work: each is tried on a copy of the cluster before it is offered.

use super::{Change, Cluster};
use crate::Advice;
use crate::client::advice::{Goal, Way};

/// Looks for some of the traps. Trying a mend then costs only that search again.
pub(super) type Finder = fn(&Cluster) -> Vec<Advice>;

/// When a program makes a setting.
#[derive(Clone, Copy)]
enum When {
    InConstructor,
    /// For where the constructor's would be undone by a later one.
    Last,
}

impl Cluster {
    /// What `find` finds, each with the settings that end it if the client has any.
    pub(super) fn mended(&self, find: Finder) -> Vec<Advice> {
        let found = find(self);
        let mended = |advice: &Advice| {
            let mend = self.working_mend(advice, find, &found);
            Advice {
                mend: mend.unwrap_or_else(|| advice.mend.clone()),
                ways: Vec::new(),
                ..advice.clone()
            }
        };
        found.iter().map(mended).collect()
    }

    /// The first way that ends the trap and brings no other, or else the first that ends it.
    fn working_mend(&self, advice: &Advice, find: Finder, before: &[Advice]) -> Option<String> {
        let has = |list: &[Advice], code: &str| list.iter().any(|found| found.code == code);
        let mut second_best = None;
        for when in [When::InConstructor, When::Last] {
            for way in &advice.ways {
                let after = self.with_way(way, when).map(|new| find(&new));
                let Some(after) = after.filter(|after| !has(after, advice.code)) else {
                    continue;
                };
                let mend = advice.mend_by_way.replace("{}", &in_words(way, when));
                if after.iter().all(|found| has(before, found.code)) {
                    return Some(mend);
                }
                second_best.get_or_insert(mend);
            }
            if second_best.is_some() {
                break;
            }
        }
        second_best
    }

    pub(super) fn ways_to(&self, goals: &[Goal]) -> Vec<Way> {
        let ways = |&goal: &Goal| {
            let own = self.state.client.ways_to(goal);
            own.unwrap_or_else(|| self.recipe.client.spec.likely_ways(goal))
        };
        goals.iter().flat_map(ways).collect()
    }

    /// `None` if the client refuses the settings.
    fn with_way(&self, way: &Way, when: When) -> Option<Self> {
        let mut settings = way.iter().map(|(name, value)| (name, value.as_str()));
        match when {
            When::InConstructor => {
                let with = |change: Change, (name, value)| change.behavior(name, value);
                self.changed(&settings.fold(Change::new(), with)).ok()
            }
            When::Last => settings.try_fold(self.clone(), |mut new, (name, value)| {
                new.set_behavior(name, value).ok().map(|()| new)
            }),
        }
    }
}

impl Cluster {
    /// The advice that an answer for the servers that are down won't stay true.
    #[doc(hidden)]
    pub fn lapse(&self) -> Option<Advice> {
        if self.down().is_empty() {
            return None;
        }
        let mut own = self.mended(Self::own_traps).into_iter();
        own.find(|advice| advice.code == crate::client::advice::EJECTION_LAPSES)
    }

    /// The advice for a change to `new` that moves most keys, where a ring would move far fewer.
    #[doc(hidden)]
    pub fn lack_of_ring(&self, new: &Self, diff: &crate::Diff) -> Option<Advice> {
        const MOST: f64 = 0.5;
        const FAR_FEWER: f64 = 0.75;
        let least = |diff: &crate::Diff| diff.moved.min(diff.moved_by_name.unwrap_or(1.0));
        let has_slots = |cluster: &Self| {
            let table = cluster.placement().table();
            !cluster.is_random() && table.is_some_and(|table| table.highest_point().is_none())
        };
        let is_alike = self.client() == new.client()
            && self.placement().hashes_like(new.placement())
            && has_slots(self)
            && has_slots(new);
        if least(diff) <= MOST || !is_alike {
            return None;
        }
        let when = When::InConstructor;
        new.ways_to(&[Goal::Ring]).iter().find_map(|way| {
            let ring = new.with_way(way, when).filter(|ring| !has_slots(ring))?;
            let on_ring = least(&self.with_way(way, when)?.diff(&ring));
            (on_ring < FAR_FEWER * least(diff)).then(|| {
                let message = format!(
                    "Most keys move because there is no ring; on one, this change would move {:.0}%",
                    100.0 * on_ring
                );
                let mend = format!("Set {}, which moves most keys once", in_words(way, when));
                Advice::new("no_ring", message, &mend)
            })
        })
    }
}

fn in_words(way: &Way, when: When) -> String {
    let settings = way.iter().map(|(name, value)| format!("{name}={value}"));
    let settings = settings.collect::<Vec<_>>().join(" and ");
    match when {
        When::InConstructor => settings,
        When::Last => settings + " after the other settings",
    }
}
