//! Which process each server is, and whether it is fit to write to.

use std::collections::HashMap;

use shardhash_core::{Result, sort};

use super::job::MoveJob;
use super::server_stats::Process;
use crate::Problem;
use crate::problem::refused;
use crate::progress::Watch;

impl MoveJob<'_> {
    /// Each server that is unfit gets a problem.
    pub(super) fn examine(&mut self, watch: Watch) -> Result<()> {
        self.identify(watch)?;
        for (at, server_stats) in self.server_stats.iter().enumerate() {
            if let Err(problem) = server_stats {
                self.blame(at, problem.clone());
            }
        }
        Ok(())
    }

    /// As [`examine`](Self::examine), but the caller judges what was found.
    pub(super) fn identify(&mut self, watch: Watch) -> Result<()> {
        let positions = Vec::from_iter(0..self.routes.servers.len());
        let ask = |&at: &usize| match self.dial(at).map(|connection| connection.server_stats) {
            Ok(server_stats) => (at, Ok(server_stats), Some(server_stats.process)),
            // Such a server may be flushed, so it too must not be another one in disguise.
            Err(problem) if problem.lack.is_some() => {
                match self.plain(at).and_then(|mut server| server.counters()) {
                    Ok(counters) => (at, Err(problem), Some(counters.process)),
                    Err(problem) => (at, Err(problem), None),
                }
            }
            Err(problem) => (at, Err(problem), None),
        };
        let mut found = self.in_parallel(&positions, None, watch, ask)?;
        sort::by_key(&mut found, |&(at, ..)| at);
        // Two containers that start together have the same process id and start time.
        let mut alike = HashMap::<Process, Vec<usize>>::new();
        for (at, _, process) in &found {
            if let Some(process) = process {
                alike.entry(*process).or_default().push(*at);
            }
        }
        let groups = Vec::from_iter(alike.into_values().filter(|group| group.len() > 1));
        let compare = |group: &Vec<usize>| {
            let of_all = |problem: Problem| group.iter().map(|&at| (at, problem.clone())).collect();
            self.twins(group).unwrap_or_else(of_all)
        };
        for (at, problem) in self.in_parallel(&groups, None, watch, compare)?.concat() {
            found[at].1 = Err(problem);
        }
        self.server_stats = found
            .into_iter()
            .map(|(_, server_stats, _)| server_stats)
            .collect();
        Ok(())
    }

    pub(super) fn refuse_delayed_flush(&self, at: usize) {
        if self.server_stats[at]
            .as_ref()
            .is_ok_and(|now| now.will_flush)
        {
            let fault = "a delayed flush_all is due, which copies would outlive; wait for it";
            self.blame(at, refused(fault));
        }
    }

    /// Those of `group` that are one server with another, each with its problem.
    fn twins(&self, group: &[usize]) -> Result<Vec<(usize, Problem)>, Problem> {
        let mut twins = Vec::new();
        for pair in self.sharing_counts(group)? {
            // Among many, the counts are far apart in time, and clients can raise them too.
            if group.len() > 2 && self.sharing_counts(&pair)?.is_empty() {
                continue;
            }
            let [one, other] = pair.map(|at| &self.routes.servers[at]);
            let problem = refused(format!(
                "{one} and {other} are one server, so a key that moves between them would be lost; \
                 give it one address in both clusters, and each server a tunnel of its own"
            ));
            twins.extend(pair.map(|at| (at, problem.clone())));
        }
        Ok(twins)
    }

    /// Asks each for its count of bytes read, and then again in reverse. If two are one server,
    /// the later one's counts lie between the earlier one's. Returns the pairs for which they do.
    fn sharing_counts(&self, group: &[usize]) -> Result<Vec<[usize; 2]>, Problem> {
        let count = |&at| Ok(self.plain(at)?.counters()?.bytes_read);
        let counts = group.iter().chain(group.iter().rev()).map(count);
        let counts = counts.collect::<Result<Vec<_>, Problem>>()?;
        let second = |nth: usize| counts[counts.len() - 1 - nth];
        let pairs = (0..group.len()).flat_map(|inner| (0..inner).map(move |outer| [outer, inner]));
        let are_nested = |&[outer, inner]: &[usize; 2]| {
            [counts[outer], counts[inner], second(inner), second(outer)].is_sorted_by(|a, b| a < b)
        };
        let in_group = |pair: [usize; 2]| pair.map(|nth| group[nth]);
        Ok(pairs.filter(are_nested).map(in_group).collect())
    }
}
