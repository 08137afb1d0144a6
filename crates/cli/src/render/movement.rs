//! A diff, summed up for each server.

use shardhash_core::cluster::balance::BalanceCounter;
use shardhash_core::cluster::diff::{AddressNumbers, DiffCounter};
use shardhash_core::{Advice, Cluster, Diff, Server, sort};
use shardhash_placement::NO_SERVER;

use super::report::{Basis, are_ascii, percent};
use crate::args::keys::KeyFileArgs;
use crate::failure::Failure;

pub(crate) struct Movement<'a> {
    pub(crate) old: &'a Cluster,
    pub(crate) new: &'a Cluster,
    pub(crate) address_numbers: AddressNumbers<'a>,
    pub(crate) diff: Diff,
    pub(crate) basis: Basis,
    /// Whether the user's own keys, if any, are all ASCII.
    pub(crate) all_ascii: bool,
    /// What was assumed of the two sides' keys, if they are not stored alike.
    pub(crate) key_advice: Option<Advice>,
    /// One for each address, at its number in `address_numbers`.
    pub(crate) address_changes: Vec<AddressChange<'a>>,
}

/// What happens to one address, in shares of all keys.
pub(crate) struct AddressChange<'a> {
    pub(crate) server: &'a Server,
    /// Its share in each cluster, if it is listed there.
    pub(crate) before: Option<f64>,
    pub(crate) after: Option<f64>,
    /// The number of each address that takes keys from it, and their share.
    pub(crate) targets: Vec<(u32, f64)>,
    pub(crate) loses: f64,
    pub(crate) gains: f64,
}

impl<'a> Movement<'a> {
    pub(crate) fn measure(
        old: &'a Cluster,
        new: &'a Cluster,
        keys: &KeyFileArgs,
        are_keys_same: bool,
    ) -> Result<Self, Failure> {
        let (mut before, mut after) = (BalanceCounter::new(old), BalanceCounter::new(new));
        let mut counter = DiffCounter::new(old, new);
        if are_keys_same {
            counter = counter.with_the_same_keys();
        }
        let mut all_ascii = true;
        let key_advice = counter.advice();
        let own_keys = keys.for_each_batch(counter.owner_of_stored_keys(), |batch| {
            all_ascii &= are_ascii(batch.keys);
            let [from, to] = counter.add_checked(batch)?;
            before.add_indexes(batch, &from);
            after.add_indexes(batch, &to);
            Ok(())
        })?;
        let (diff, before, after) = match own_keys {
            Some(_) => (counter.finish(), before.shares(), after.shares()),
            None => (
                counter.of_all_keys(),
                old.shares().shares,
                new.shares().shares,
            ),
        };
        let mut movement = Self {
            old,
            new,
            address_numbers: AddressNumbers::new(old, new),
            basis: Basis::of(diff.exact, own_keys),
            all_ascii,
            key_advice,
            diff,
            address_changes: Vec::new(),
        };
        movement.add_shares(&before, &after);
        Ok(movement)
    }

    fn add_shares(&mut self, before: &[f64], after: &[f64]) {
        let mut numbers = foldhash::HashMap::default();
        for (index, (server, share)) in (0..).zip(self.old.servers().iter().zip(before)) {
            let number = self.address_numbers.of(index, NO_SERVER).0;
            *self
                .address_change(number, server)
                .before
                .get_or_insert(0.0) += share;
            numbers.insert(server, number);
        }
        for (index, (server, share)) in (0..).zip(self.new.servers().iter().zip(after)) {
            let number = self.address_numbers.of(NO_SERVER, index).1;
            *self.address_change(number, server).after.get_or_insert(0.0) += share;
            numbers.insert(server, number);
        }
        for flow in &self.diff.moves {
            let (source, target) = (numbers[&flow.source], numbers[&flow.target]);
            self.address_changes[target as usize].gains += flow.share;
            let source = &mut self.address_changes[source as usize];
            source.loses += flow.share;
            source.targets.push((target, flow.share));
        }
    }

    /// Addresses are numbered as they first appear, so a new one is always the next.
    fn address_change(&mut self, number: u32, server: &'a Server) -> &mut AddressChange<'a> {
        if number as usize == self.address_changes.len() {
            self.address_changes.push(AddressChange {
                server,
                before: None,
                after: None,
                targets: Vec::new(),
                loses: 0.0,
                gains: 0.0,
            });
        }
        &mut self.address_changes[number as usize]
    }

    /// The changes with their numbers: those added or removed, then by how many keys change.
    pub(crate) fn most_affected(&self) -> Vec<(u32, &AddressChange<'a>)> {
        let mut address_changes: Vec<_> = (0..).zip(&self.address_changes).collect();
        let stays = |address_change: &AddressChange| {
            address_change.before.is_some() && address_change.after.is_some()
        };
        // Rounded, so that servers which fare alike keep the list's order.
        let traffic = |address_change: &AddressChange| {
            (1e6 * (address_change.loses + address_change.gains)).round() as i64
        };
        sort::by_key(&mut address_changes, |(_, address_change)| {
            (stays(address_change), -traffic(address_change))
        });
        address_changes
    }

    pub(crate) fn headline(&self) -> String {
        let moves = match self.diff.moved > 0.0 {
            true => format!("{} of the keys move", percent(self.diff.moved)),
            false => "No key moves".to_owned(),
        };
        match self.diff.cold {
            cold if cold == self.diff.moved => moves,
            1.0 => "Every key goes cold, since its stored name changes".to_owned(),
            cold => format!(
                "{moves}, and with those that are renamed {} go cold",
                percent(cold)
            ),
        }
    }

    /// What stands beside the headline if servers have names.
    pub(crate) fn by_name(&self) -> Option<String> {
        let moved = percent(self.diff.moved_by_name?);
        Some(format!("By name, {moved} of the keys change server"))
    }
}
