//! What a sweep looks at before it deletes anything.

use shardhash_core::{Result, Side};

use super::Sweep;
use crate::moving::MoveVerdict;
use crate::moving::journal::{Journal, JournalStage};
use crate::moving::survey::Survey;
use crate::moving::traffic::{self, was_used_after};
use crate::moving::warm::finish::Finishing;
use crate::moving::warm::plan::KeyFacts;
use crate::moving::warm::recheck::{self, SinceFinish};
use crate::progress::Watch;

impl Sweep<'_> {
    /// Whether the clients have left the keys that are to be deleted.
    pub(super) fn check_use(&mut self, has_journal: bool, watch: Watch) -> Result<MoveVerdict> {
        if let (Some(reshuffle), keys @ 1..) =
            (self.survey.reshuffle(self.job), self.survey.new_strays)
        {
            self.warnings.push(format!(
                "clients have lately written {keys} keys where neither cluster puts them, and \
                 {reshuffle}. If they are, give --force"
            ));
            return Ok(MoveVerdict::Unexplained);
        }
        // Whoever finished the journal has said that the switch was over by then.
        let sign = match (has_journal, self.doomed.read_since_finish) {
            (false, _) => self.survey.last_use.sign_of(Side::Old),
            (true, 0) => None,
            (true, keys) => Some(format!("{keys} have been used since the last --finish")),
        };
        let Some(sign) = sign.map_or_else(|| self.watch_servers(watch), |sign| Ok(Some(sign)))?
        else {
            return Ok(MoveVerdict::Complete);
        };
        self.warnings.push(format!(
            "the keys to delete are still being read or written: {sign}. Check that the old cluster \
             comes first, that every client has switched, and that the new cluster has the clients' \
             very settings; a prefix leaves other applications out"
        ));
        Ok(MoveVerdict::InUse)
    }

    /// A sign that the keys are in use just now.
    fn watch_servers(&mut self, watch: Watch) -> Result<Option<String>> {
        let job = self.job;
        let watched = traffic::watch_for(Side::Old, job, watch)?;
        let mut unwatched = watched.unwatched;
        unwatched.retain(|at| self.doomed.totals.contains_key(at));
        if watched.sign.is_some() || unwatched.is_empty() {
            return Ok(watched.sign);
        }
        for &at in &unwatched {
            self.warnings.push(format!(
                "{} doesn't allow `watch`, as under -W, so only its times of last access were \
                 checked, which leave out some reads",
                job.routes.servers[at]
            ));
        }
        let mut used_since = 0;
        Survey::take(job, self.history, watch, |seen| {
            let began = job.server_stats[seen.holder].as_ref().map(|then| then.time);
            let is_later = began.is_ok_and(|began| was_used_after(seen.used, began));
            used_since += u64::from(is_later && seen.side == Some(Side::Old));
        })?;
        Ok((used_since > 0).then(|| format!("{used_since} were used in the last few seconds")))
    }

    /// Once the sources are gone, nothing can show which values on the targets are outdated.
    pub(super) fn check_targets(
        &mut self,
        journal: Option<&mut Journal>,
        facts: KeyFacts,
        watch: Watch,
    ) -> Result<MoveVerdict> {
        let (job, history) = (self.job, self.history);
        let plan = facts.into_plan(job, history, watch)?;
        let Some(journal) = journal else {
            if !self.force
                && let keys @ 1.. = recheck::overtaken_values(job, &plan, watch)?
            {
                self.warnings.push(format!(
                    "{keys} keys have an older value on their new server than on their old one. \
                     Run warm with --finish, which deletes those, and then give its journal here; \
                     if there is no journal, run warm with a new one first"
                ));
                return Ok(MoveVerdict::Outdated);
            }
            if let keys @ 1.. = plan.keys_on_both() {
                self.warnings.push(format!(
                    "{keys} keys are on both of their servers, and without a journal nothing shows \
                     that the values which stay are current. A sweep undoes a warm of this change \
                     that is not finished, so give its journal if there was one"
                ));
            }
            return Ok(MoveVerdict::Complete);
        };
        let SinceFinish { changed, lost } = recheck::since_finish(job, history, &plan, watch)?;
        let is_swept = recheck::is_swept(history, &plan);
        if let (keys @ 1.., 0) = (changed + lost, self.doomed.keys.entries) {
            self.warnings.push(format!(
                "{keys} keys have gone from their old servers since the last --finish, and none \
                 is left. If a sweep without this journal did that, all is done. Otherwise \
                 their copies may be outdated, and another --finish deletes every one"
            ));
            return Ok(MoveVerdict::Outdated);
        }
        if changed > 0 && !self.force {
            let which = match is_swept {
                true => "every key that has moved, since their sources are swept",
                false => "those",
            };
            self.warnings.push(format!(
                "{changed} keys have changed on their old servers since the last --finish, so the \
                 new servers may hold outdated values; once every client has switched, run warm \
                 with --finish again, which deletes {which}"
            ));
            return Ok(MoveVerdict::Outdated);
        }
        // A finish in format 1 spared values that the rule doesn't.
        let is_of_format_1 = history.finish.is_none() && history.stage == JournalStage::Finished;
        if changed + lost == 0 && (!is_of_format_1 || is_swept) {
            return Ok(MoveVerdict::Complete);
        }
        let finishing = Finishing {
            job,
            history,
            survey: self.survey,
            plan: &plan,
        };
        let report = finishing.run(journal, changed, watch)?;
        self.warnings.extend(report.warnings);
        Ok(report.verdict)
    }
}
