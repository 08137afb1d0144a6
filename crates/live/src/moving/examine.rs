//! Which process each server is, and whether it is fit to write to.

use std::collections::HashMap;

use shardhash_core::{Result, sort};

use super::job::MoveJob;
use super::server_stats::{Process, refused};
use crate::Problem;
use crate::dump::Watch;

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
        let mut suspects = Vec::new();
        for (at, _, process) in &found {
            if let Some(process) = process {
                let earlier = alike.entry(*process).or_default();
                suspects.extend(earlier.iter().map(|&other| [other, *at]));
                earlier.push(*at);
            }
        }
        let compare = |&pair: &[usize; 2]| (pair, self.tell_apart(pair));
        for (pair, outcome) in self.in_parallel(&suspects, None, watch, compare)? {
            if let Err(problem) = outcome {
                pair.iter()
                    .for_each(|&at| found[at].1 = Err(problem.clone()));
            }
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

    /// If they are one server, what is sent to either shows in the other's count.
    fn tell_apart(&self, [one, other]: [usize; 2]) -> Result<(), Problem> {
        let count = |at| Ok::<_, Problem>(self.plain(at)?.counters()?.bytes_read);
        let counts = [count(one)?, count(other)?, count(other)?, count(one)?];
        if !counts.is_sorted_by(|a, b| a < b) {
            return Ok(());
        }
        let [one, other] = [one, other].map(|at| &self.routes.servers[at]);
        Err(refused(format!(
            "{one} and {other} are one server, so a key that moves between them would be lost; \
             give it one address in both clusters, and each server a tunnel of its own"
        )))
    }
}
