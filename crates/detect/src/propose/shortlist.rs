//! A quick first try on a few keys, so that only promising writers are scored on them all.

use shardhash_core::sort;

use crate::DECISIVE;
use crate::sample::{Agreement, Sample};
use crate::writer::Writer;

/// The keys of the try, in all and for each server. With 40 a server, a list's order shows even
/// if it wrote a tenth of them.
const KEYS: [usize; 2] = [1200, 40];

/// A writer that misses this many keys more than another can't end up near it.
const MISSES_BEHIND: usize = 3;

/// So many that place keys differently are kept even so: each may be one of several writers, or
/// may only lack its weights.
const LEADERS: usize = 4;

pub(super) struct Shortlist<'a, 'k> {
    pub(super) part: &'k Sample<'k>,
    pub(super) keys: Sample<'k>,
    /// In the order in which they came.
    kept: Vec<(Writer<'a>, Agreement)>,
    /// Those that are so plain that they are worth scoring anyway.
    pub(super) favoured: Vec<Writer<'a>>,
    /// The evidence that each of the leaders has, highest first.
    leads: Vec<f64>,
    most_agreed: usize,
}

impl<'a, 'k> Shortlist<'a, 'k> {
    /// For writers of the keys in `part`.
    pub(super) fn new(part: &'k Sample<'k>) -> Self {
        let keys = part.independent(KEYS[0].max(KEYS[1] * part.servers));
        let (kept, favoured, leads, most_agreed) = Default::default();
        Self {
            part,
            keys,
            kept,
            favoured,
            leads,
            most_agreed,
        }
    }

    /// Whether a writer that does so on [`keys`](Self::keys) would be kept.
    pub(super) fn wants(&self, agreement: Agreement) -> bool {
        let is_leader = self
            .leads
            .get(LEADERS - 1)
            .is_none_or(|&last| evidence(agreement) >= last);
        evidence(agreement) >= DECISIVE / 2.0
            && (is_leader || agreement.agreed + MISSES_BEHIND > self.most_agreed)
    }

    pub(super) fn offer(&mut self, writer: Writer<'a>) {
        let agreement = writer.agreement(&self.keys);
        if !self.wants(agreement) {
            return;
        }
        self.most_agreed = self.most_agreed.max(agreement.agreed);
        self.kept.push((writer, agreement));
        if !self.leads.contains(&evidence(agreement)) {
            self.leads.push(evidence(agreement));
            sort::by(&mut self.leads, |a, b| b.total_cmp(a));
            let mut kept = std::mem::take(&mut self.kept);
            kept.retain(|row| self.wants(row.1));
            self.kept = kept;
        }
    }

    pub(super) fn explains_all(&self) -> bool {
        self.most_agreed == self.keys.len()
    }

    /// One writer for each lead, and another if weights count for only one of the two.
    pub(super) fn leaders(&self) -> Vec<Writer<'a>> {
        // One with a small part of the best's evidence only shares a few of its points.
        let leads = self
            .leads
            .iter()
            .take(LEADERS)
            .filter(|&&lead| 4.0 * lead > self.leads[0]);
        let kinds = leads.flat_map(|&lead| [(lead, true), (lead, false)]);
        let first = |kind| {
            self.kept
                .iter()
                .find(|(w, a)| (evidence(*a), w.has_weighted_ring()) == kind)
        };
        kinds.filter_map(first).map(|row| row.0.clone()).collect()
    }

    pub(super) fn into_writers(self) -> impl Iterator<Item = Writer<'a>> {
        self.kept.into_iter().map(|row| row.0).chain(self.favoured)
    }
}

/// The keys of a server that was taken off are all on it, and no less telling for that.
fn evidence(agreement: Agreement) -> f64 {
    Agreement {
        chance: agreement.chance.min(0.5),
        ..agreement
    }
    .evidence()
}
