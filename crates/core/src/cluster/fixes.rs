//! Fixes that are known to work: each is tried on a copy of the cluster before it is offered.

use super::{Change, Cluster};
use crate::Advice;
use crate::client::advice::{Fix, Goal};

/// Looks for some of the traps. Trying a fix then costs only that search again.
pub(super) type TrapFinder = fn(&Cluster) -> Vec<Advice>;

/// When a program makes a setting.
#[derive(Clone, Copy)]
enum SetWhen {
    InConstructor,
    /// For where the constructor's would be undone by a later one.
    Last,
}

impl Cluster {
    /// What `find` finds, each with the settings that end it if the client has any.
    pub(super) fn with_working_fixes(&self, find: TrapFinder) -> Vec<Advice> {
        let found = find(self);
        let with_fix = |advice: &Advice| {
            let text = self.working_fix_text(advice, find, &found);
            Advice {
                mend: text.unwrap_or_else(|| advice.mend.clone()),
                fixes: Vec::new(),
                ..advice.clone()
            }
        };
        found.iter().map(with_fix).collect()
    }

    /// The first fix that ends the trap and brings no other, or else the first that ends it.
    fn working_fix_text(
        &self,
        advice: &Advice,
        find: TrapFinder,
        before: &[Advice],
    ) -> Option<String> {
        let has = |list: &[Advice], code: &str| list.iter().any(|found| found.code == code);
        let mut second_best = None;
        for when in [SetWhen::InConstructor, SetWhen::Last] {
            for fix in &advice.fixes {
                let after = self.with_fix(fix, when).map(|new| find(&new));
                let Some(after) = after.filter(|after| !has(after, advice.code)) else {
                    continue;
                };
                let text = advice.fix_template.replace("{}", &in_words(fix, when));
                if after.iter().all(|found| has(before, found.code)) {
                    return Some(text);
                }
                second_best.get_or_insert(text);
            }
            if second_best.is_some() {
                break;
            }
        }
        second_best
    }

    pub(super) fn fixes_for(&self, goals: &[Goal]) -> Vec<Fix> {
        let fixes = |&goal: &Goal| {
            let own = self.state.client.fixes_for(goal);
            own.unwrap_or_else(|| self.recipe.client.spec.likely_fixes(goal))
        };
        goals.iter().flat_map(fixes).collect()
    }

    /// `None` if the client refuses the settings.
    fn with_fix(&self, fix: &Fix, when: SetWhen) -> Option<Self> {
        let mut settings = fix.iter().map(|(name, value)| (name, value.as_str()));
        match when {
            SetWhen::InConstructor => {
                let with = |change: Change, (name, value)| change.behavior(name, value);
                self.changed(&settings.fold(Change::new(), with)).ok()
            }
            SetWhen::Last => settings.try_fold(self.clone(), |mut new, (name, value)| {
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
        let mut own = self.with_working_fixes(Self::own_traps).into_iter();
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
        let when = SetWhen::InConstructor;
        new.fixes_for(&[Goal::Ring]).iter().find_map(|fix| {
            let ring = new.with_fix(fix, when).filter(|ring| !has_slots(ring))?;
            let on_ring = least(&self.with_fix(fix, when)?.diff(&ring));
            (on_ring < FAR_FEWER * least(diff)).then(|| {
                let message = format!(
                    "Most keys move because there is no ring; on one, this change would move {:.0}%",
                    100.0 * on_ring
                );
                let text = format!("Set {}, which moves most keys once", in_words(fix, when));
                Advice::new("no_ring", message, &text)
            })
        })
    }
}

fn in_words(fix: &Fix, when: SetWhen) -> String {
    let settings = fix.iter().map(|(name, value)| format!("{name}={value}"));
    let settings = settings.collect::<Vec<_>>().join(" and ");
    match when {
        SetWhen::InConstructor => settings,
        SetWhen::Last => settings + " after the other settings",
    }
}
