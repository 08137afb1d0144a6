//! A diff, summed up for each server.

use super::report::{Basis, are_ascii, percent};
use crate::cli::args::keys::KeyFileArgs;
use crate::cli::failure::Failure;
use crate::cluster::balance::Tally;
use crate::cluster::diff::{DiffCounter, Machines};
use crate::placement::NO_SERVER;
use crate::{Cluster, Diff, Server};

pub(in crate::cli) struct Movement<'a> {
    pub(in crate::cli) old: &'a Cluster,
    pub(in crate::cli) new: &'a Cluster,
    pub(in crate::cli) machines: Machines<'a>,
    pub(in crate::cli) diff: Diff,
    pub(in crate::cli) basis: Basis,
    /// Whether the user's own keys, if any, are all ASCII.
    pub(in crate::cli) all_ascii: bool,
    /// One for each address, at its number in `machines`.
    pub(in crate::cli) accounts: Vec<Account<'a>>,
}

/// What happens to one address, in shares of all keys.
pub(in crate::cli) struct Account<'a> {
    pub(in crate::cli) server: &'a Server,
    /// Its share in each cluster, if it is listed there.
    pub(in crate::cli) before: Option<f64>,
    pub(in crate::cli) after: Option<f64>,
    /// The number of each machine that takes keys from it, and their share.
    pub(in crate::cli) targets: Vec<(u32, f64)>,
    pub(in crate::cli) loses: f64,
    pub(in crate::cli) gains: f64,
}

impl<'a> Movement<'a> {
    pub(in crate::cli) fn measure(
        old: &'a Cluster,
        new: &'a Cluster,
        keys: &KeyFileArgs,
    ) -> Result<Self, Failure> {
        let (mut before, mut after) = (Tally::new(old), Tally::new(new));
        let mut counter = DiffCounter::new(old, new);
        let mut all_ascii = true;
        let own_keys = keys.for_each_batch(|keys| {
            all_ascii &= are_ascii(keys);
            counter.add_indexes(&before.add(keys), &after.add(keys));
        })?;
        let (diff, before, after) = match own_keys {
            Some(_) => (counter.finish(), before.shares(), after.shares()),
            None => (old.diff(new), old.shares().shares, new.shares().shares),
        };
        let mut movement = Self {
            old,
            new,
            machines: Machines::new(old, new),
            basis: Basis::of(diff.exact, own_keys),
            all_ascii,
            diff,
            accounts: Vec::new(),
        };
        movement.settle(&before, &after);
        Ok(movement)
    }

    fn settle(&mut self, before: &[f64], after: &[f64]) {
        let mut numbers = foldhash::HashMap::default();
        for (index, (server, share)) in (0..).zip(self.old.servers().iter().zip(before)) {
            let number = self.machines.of(index, NO_SERVER).0;
            *self.account(number, server).before.get_or_insert(0.0) += share;
            numbers.insert(server, number);
        }
        for (index, (server, share)) in (0..).zip(self.new.servers().iter().zip(after)) {
            let number = self.machines.of(NO_SERVER, index).1;
            *self.account(number, server).after.get_or_insert(0.0) += share;
            numbers.insert(server, number);
        }
        for flow in &self.diff.moves {
            let (source, target) = (numbers[&flow.source], numbers[&flow.target]);
            self.accounts[target as usize].gains += flow.share;
            let source = &mut self.accounts[source as usize];
            source.loses += flow.share;
            source.targets.push((target, flow.share));
        }
    }

    /// Machines are numbered as they first appear, so a new one is always the next.
    fn account(&mut self, number: u32, server: &'a Server) -> &mut Account<'a> {
        if number as usize == self.accounts.len() {
            self.accounts.push(Account {
                server,
                before: None,
                after: None,
                targets: Vec::new(),
                loses: 0.0,
                gains: 0.0,
            });
        }
        &mut self.accounts[number as usize]
    }

    /// The accounts with their numbers: those added or removed, then by how many keys change.
    pub(in crate::cli) fn most_affected(&self) -> Vec<(u32, &Account<'a>)> {
        let mut accounts: Vec<_> = (0..).zip(&self.accounts).collect();
        let stays = |account: &Account| account.before.is_some() && account.after.is_some();
        // Rounded, so that servers which fare alike keep the list's order.
        let traffic = |account: &Account| (1e6 * (account.loses + account.gains)).round() as i64;
        accounts.sort_by_key(|(_, account)| (stays(account), -traffic(account)));
        accounts
    }

    pub(in crate::cli) fn headline(&self) -> String {
        match self.diff.moved > 0.0 {
            true => format!("{} of the keys move", percent(self.diff.moved)),
            false => "No key moves".to_owned(),
        }
    }

    /// What stands beside the headline if servers have names.
    pub(in crate::cli) fn by_name(&self) -> Option<String> {
        let moved = percent(self.diff.moved_by_name?);
        Some(format!("By name, {moved} of the keys change server"))
    }
}
