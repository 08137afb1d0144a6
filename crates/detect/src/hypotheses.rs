//! The server lists to try, from the one given to those that the keys suggest.

use shardhash_core::Result;
use shardhash_placement::KeyHash;

use super::catalog::{self, Entry};
use super::fit::{Fit, Fitted};
use super::listing::{self, Aliases, Listed, Listing, Spelling};
use super::sample::Sample;
use super::search::{CancelCheck, keep_best, search};
use super::{modulus, order, weights};

/// How many different rings get their weights or spellings fitted.
const MOST_REFINED: usize = 4;

/// Where a weight multiplies the points, this one shares a good part of its ring with all from 3
/// to 20.
const HEAVY: u32 = 7;

/// All that is known before the keys are looked at.
pub(super) struct Known {
    pub(super) entries: Vec<Entry>,
    pub(super) hashes: Vec<KeyHash>,
    pub(super) given: Listing,
    pub(super) aliases: Vec<Aliases>,
    pub(super) has_outage: bool,
}

impl Known {
    pub(super) fn new(
        servers: &[shardhash_core::Server],
        down: &[shardhash_core::Server],
        aliases: Vec<Aliases>,
    ) -> Self {
        let entries = catalog::entries(down);
        Self {
            hashes: catalog::hashes(&entries),
            entries,
            given: listing::as_given(servers),
            aliases,
            has_outage: !down.is_empty(),
        }
    }

    /// The fits for the list as it was given, best first.
    pub(super) fn plain_fits(
        &self,
        sample: &Sample,
        check_cancelled: CancelCheck,
    ) -> Result<Vec<Fit<'_>>> {
        search(
            self.entries.iter(),
            &self.given,
            Fitted::default(),
            sample,
            check_cancelled,
        )
    }

    /// The fits among the candidates that have no ring, which are far quicker to set up.
    pub(super) fn table_fits(
        &self,
        listing: &[Listed],
        fitted: Fitted,
        sample: &Sample,
        check_cancelled: CancelCheck,
    ) -> Result<Vec<Fit<'_>>> {
        let tables = self.entries.iter().filter(|entry| entry.is_positional());
        search(tables, listing, fitted, sample, check_cancelled)
    }

    /// The fits, best first. Other lists are tried only while keys are left unexplained.
    pub(super) fn fits(
        &self,
        sample: &Sample,
        check_cancelled: CancelCheck,
    ) -> Result<Vec<Fit<'_>>> {
        let mut found = Found {
            fits: self.plain_fits(sample, check_cancelled)?,
            sample,
        };
        // A server that is down is known by its spelling and position, so the list must stay.
        if self.has_outage {
            return Ok(found.fits);
        }
        let all = || self.entries.iter();
        let sizes = sample.sizes();
        let in_use = listing::without(&self.given, |holder| sizes[holder as usize] == 0);
        let mut others = listing::respelled(&self.given, &self.aliases);
        if (2..self.given.len()).contains(&in_use.len()) {
            others.extend(listing::respelled(&in_use, &self.aliases));
            others.insert(0, in_use);
        }
        for other in &others {
            if found.strays() > 0 {
                found.offer(search(
                    all(),
                    other,
                    Fitted::default(),
                    sample,
                    check_cancelled,
                )?);
            }
        }
        for fit in found.distinct_best() {
            check_cancelled()?;
            let refined = [
                self.respelled_one_by_one(&fit, sample),
                weights::fit(&fit, sample),
                order::settle_ties(&fit, sample),
            ];
            for better in refined.into_iter().flatten() {
                if found.is_beaten_by(&better) {
                    let (listing, fitted) = (&better.listing, better.fitted);
                    found.offer(search(all(), listing, fitted, sample, check_cancelled)?);
                }
            }
            if found.strays() == 0 {
                break;
            }
        }
        if found.strays() > 0 {
            for list in modulus::find(&self.hashes, sample, check_cancelled)? {
                for listing in list.listings(&self.given) {
                    found.offer(self.table_fits(
                        &listing,
                        list.fitted(),
                        sample,
                        check_cancelled,
                    )?);
                }
            }
        }
        if found.may_be_heavier()
            && let Some(heavy) = self.heavy_fit(sample, check_cancelled)?
            && found.is_beaten_by(&heavy)
        {
            found.offer(search(
                all(),
                &heavy.listing,
                heavy.fitted,
                sample,
                check_cancelled,
            )?);
        }
        Ok(found.fits)
    }

    /// For a ring with so many points that the few of weight 1 explain hardly any key.
    fn heavy_fit(&self, sample: &Sample, check_cancelled: CancelCheck) -> Result<Option<Fit<'_>>> {
        let multiplying = self.entries.iter().filter(|e| e.points_a_weight.is_some());
        let listing = listing::weighted(&self.given, std::iter::repeat(HEAVY));
        let starts = search(
            multiplying,
            &listing,
            Fitted::default(),
            sample,
            check_cancelled,
        )?;
        let refined = starts.into_iter().take(MOST_REFINED).map(|start| {
            let fitted = weights::as_fitted(&start);
            weights::fit(&start, sample).unwrap_or(Fit { fitted, ..start })
        });
        Ok(refined.min_by_key(Fit::rank))
    }

    /// For a client whose list spells some servers one way and some another.
    fn respelled_one_by_one<'a>(&self, fit: &Fit<'a>, sample: &Sample) -> Option<Fit<'a>> {
        let few = sample.first(2000.max(40 * fit.listing.len()));
        let mut best = fit.clone().scored(&few);
        for at in 0..fit.listing.len() {
            let spellings = Spelling::ALL.iter();
            for other in spellings.filter_map(|s| s.of(&fit.listing[at], &self.aliases)) {
                if other == best.listing[at] || best.score.agreed == few.keys.len() {
                    continue;
                }
                let mut listing = best.listing.clone();
                listing[at] = other;
                let tried = best.relisted(listing, &few);
                if let Some(better) = tried.filter(|t| t.score.agreed > best.score.agreed) {
                    best = better;
                }
            }
        }
        best.fitted.freedom += fit.listing.len() as f64 * (Spelling::ALL.len() as f64).ln();
        (best.listing != fit.listing).then(|| best.scored(sample))
    }
}

/// The best fits so far.
struct Found<'a, 's> {
    fits: Vec<Fit<'a>>,
    sample: &'s Sample<'s>,
}

impl<'a> Found<'a, '_> {
    fn strays(&self) -> usize {
        self.sample.keys.len() - self.fits.first().map_or(0, |best| best.score.agreed)
    }

    /// Something fitted can always explain a few more keys, so it must explain half of those left.
    fn is_beaten_by(&self, fit: &Fit) -> bool {
        2 * (self.sample.keys.len() - fit.score.agreed) < self.strays()
    }

    /// Whether little is explained, or weights were fitted to a ring that may have the wrong number
    /// of points for each.
    fn may_be_heavier(&self) -> bool {
        let is_multiple = |fit: &Fit| fit.fitted.weights && fit.entry.points_a_weight.is_some();
        4 * self.strays() > self.sample.keys.len()
            || self.strays() > 0 && self.fits.first().is_some_and(is_multiple)
    }

    fn offer(&mut self, mut fits: Vec<Fit<'a>>) {
        let most = self.fits.first().map(|best| best.score.agreed);
        let ties_fitted = |fit: &Fit| self.fits[0].fitted.weights && Some(fit.score.agreed) == most;
        fits.retain(|fit| {
            !fit.fitted.weights || most.is_none() || self.is_beaten_by(fit) || ties_fitted(fit)
        });
        self.fits.extend(fits);
        keep_best(&mut self.fits);
    }

    /// The best that hash names and place keys differently, unless no key is left to explain.
    fn distinct_best(&self) -> Vec<Fit<'a>> {
        let few = self.sample.first(500);
        let mut seen = std::collections::HashSet::new();
        let by_name = self
            .fits
            .iter()
            .filter(|fit| fit.placement().modulus().is_none());
        let distinct = by_name.filter(|fit| seen.insert((fit.predict(&few), weights::count(fit))));
        let wanted = if self.strays() > 0 { MOST_REFINED } else { 0 };
        distinct.take(wanted).cloned().collect()
    }
}
