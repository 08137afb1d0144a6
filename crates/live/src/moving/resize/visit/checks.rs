//! What a run looks at before it writes anything.

use std::collections::{BTreeMap, BTreeSet};

use shardhash_core::{Result, Side, Stage};

use super::Visit;
use crate::moving::MoveVerdict;
use crate::moving::journal::History;
use crate::moving::resize::hosts;
use crate::moving::resize::report::{HostsAnswer, listed};
use crate::moving::resize::step::Work;
use crate::moving::survey::Survey;
use crate::progress::Watch;
use crate::{Problem, ProblemKind};

impl Visit<'_> {
    /// Watches the hosts and lists the keys. It writes nothing.
    pub(super) fn check(&mut self, watch: Watch) -> Result<MoveVerdict> {
        let (job, step) = (self.job, self.step);
        for (at, found) in job.server_stats.iter().enumerate() {
            match found {
                Err(problem) => self.judge(at, problem),
                Ok(_) if step.work == Work::Fill => job.refuse_delayed_flush(at),
                Ok(_) => {}
            }
        }
        if job.has_problems() {
            return Ok(MoveVerdict::Incomplete);
        }
        // First, so that the list has whatever a host that has just moved on left behind.
        let hosts = hosts::look(job, step, &self.holders, &self.gone, watch)?;
        if job.has_problems() {
            return Ok(MoveVerdict::Incomplete);
        }
        let survey = self.list(watch)?;
        let is_first = self.last.stage == Stage::Old && step.towards == Side::New;
        let swapped = survey.last_use.sign_of(Side::New).filter(|_| is_first);
        let is_in_use = swapped.is_some() || hosts.answer == HostsAnswer::Sign;
        let (warnings, stage) = (&mut self.report.warnings, step.stage);
        warnings.extend(survey.warnings(job));
        warnings.extend(survey.reshuffle(job).filter(|_| is_first));
        warnings.extend(swapped.map(|sign| {
            format!(
                "keys are being read where only the new cluster looks: {sign}. Check that the \
                 cluster which the applications use today comes first, or give --force"
            )
        }));
        warnings.extend(match hosts.answer {
            HostsAnswer::Sign if self.leave.force => Some(hosts.text.clone()),
            HostsAnswer::Sign => Some(format!(
                "{}. Deploy {stage} to every application, and run again. If that is done, check \
                 that they have these very clusters, in this order; --prefix leaves other \
                 applications out, and --force goes on",
                hosts.text
            )),
            HostsAnswer::CannotTell => Some(hosts.text.clone()),
            HostsAnswer::NoSign => None,
        });
        self.report.hosts = Some(hosts);
        Ok(match survey.verdict() {
            _ if self.leave.force => MoveVerdict::Complete,
            // Wrong settings give signs too, so they come first.
            MoveVerdict::Unexplained if step.work != Work::Count => MoveVerdict::Unexplained,
            _ if is_in_use => MoveVerdict::InUse,
            _ => MoveVerdict::Complete,
        })
    }

    /// Decides whether the run can go on without the server's keys.
    fn judge(&mut self, at: usize, problem: &Problem) {
        let (job, own) = (self.job, self.step.stage.side());
        let is_left = self.step.towards == own && !job.routes.lists(own, at);
        let is_unused = !self.step.stage.deletes_on_other() || self.leave.force;
        if let Some(lack) = &problem.lack {
            self.unlisted.insert(at, lack.clone());
        } else if problem.kind == ProblemKind::Unreachable && is_left && is_unused {
            self.gone.insert(at);
            self.report.warnings.push(format!(
                "{} can't be reached, and is passed over, since only the {} cluster has it; \
                 empty it before any other use",
                job.routes.servers[at],
                own.other()
            ));
        } else {
            job.blame(at, problem.clone());
        }
    }

    fn list(&mut self, watch: Watch) -> Result<Survey> {
        let (job, step, held) = (self.job, self.step, &mut self.held);
        let sides = match step.work {
            Work::Check => vec![],
            Work::Fill => vec![Side::Old, Side::New],
            Work::Count => vec![step.towards.other()],
            Work::Sweep => vec![step.other()],
        };
        let survey = Survey::of_fit_servers(job, &History::default(), watch, |seen| {
            sides
                .iter()
                .for_each(|&side| held[side as usize].add(side, &seen));
        })?;
        for (at, problem) in &survey.unlisted {
            self.judge(*at, problem);
        }
        let mut by_cause = BTreeMap::<_, BTreeSet<_>>::new();
        for (at, cause) in &self.unlisted {
            by_cause.entry(cause).or_default().insert(*at);
        }
        let warn = |(cause, servers)| {
            format!(
                "{}: {cause}, so no key is copied to or from there",
                listed(job, &servers)
            )
        };
        if matches!(step.work, Work::Check | Work::Fill) {
            self.report.warnings.extend(by_cause.into_iter().map(warn));
        }
        Ok(survey)
    }
}
