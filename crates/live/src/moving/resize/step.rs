//! Which stage may follow which, and what work is due at each.

use shardhash_core::{Error, Result, Side, Stage};

use super::journal::Standing;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Work {
    /// Nothing has begun, so the servers are only looked at.
    Check,
    /// Hosts are about to read the other side: delete what is outdated there, and copy to it.
    Fill,
    /// Hosts read both sides, so nothing may be written.
    Count,
    /// Hosts are leaving the other side: delete the keys that move from it.
    Sweep,
}

impl Work {
    pub(super) fn due(stage: Stage, towards: Side) -> Self {
        match stage {
            _ if stage.reads_other() => Self::Count,
            _ if stage.deletes_on_other() && towards != stage.side() => Self::Fill,
            _ => Self::Sweep,
        }
    }

    pub(super) fn writes(self) -> bool {
        matches!(self, Self::Fill | Self::Sweep)
    }
}

#[derive(Clone, Copy)]
pub(super) struct Step {
    pub(super) stage: Stage,
    pub(super) towards: Side,
    /// The way that the hosts took to get here. It differs from `towards` where they turn round.
    pub(super) came_towards: Side,
    pub(super) work: Work,
}

impl Step {
    /// The step to `stage`, unless that is out of order. `command` is as in `ResizeOptions`.
    pub(super) fn after(
        last: &Standing,
        stage: Stage,
        towards: Option<Side>,
        command: &str,
    ) -> Result<Self> {
        if stage == last.stage {
            let towards = towards.unwrap_or(last.towards);
            let work = match (stage, last.done) {
                (Stage::Old, true) => Work::Check,
                _ => Work::due(stage, towards),
            };
            return Ok(Self {
                stage,
                towards,
                came_towards: towards,
                work,
            });
        }
        let way = if stage > last.stage {
            Side::New
        } else {
            Side::Old
        };
        let (at, due) = (last.stage, last.stage.towards(way).unwrap_or(stage));
        // A finished sweep leaves the other side as safe to read as a finished fill does.
        let is_safe_to_read = last.done && last.outdated.is_empty();
        if due.reads_other() && !at.reads_other() && !is_safe_to_read {
            return Err(Error::invalid(format!(
                "{due} reads the {way} side, which may hold outdated values until the work at {at} \
                 is done; have every application at {at}, and run: {command} --at {at} --towards \
                 {way} --apply"
            )));
        }
        if stage != due {
            return Err(Error::invalid(format!(
                "--at {stage} skips a stage, since the resize is at {at}; start another resize with a \
                 new journal, or deploy {due} to every application, and run: {command} --at {due} \
                 --apply"
            )));
        }
        let towards = towards.unwrap_or(way);
        let work = Work::due(stage, towards);
        Ok(Self {
            stage,
            towards,
            came_towards: way,
            work,
        })
    }

    /// The side of each key's other server.
    pub(super) fn other(self) -> Side {
        self.stage.side().other()
    }

    /// The journal while this step's work is under way.
    pub(super) fn begun(self, last: &Standing) -> Standing {
        let mut standing = Standing {
            stage: self.stage,
            towards: self.towards,
            done: false,
            ..last.clone()
        };
        if Work::due(last.stage, last.towards) != Work::due(self.stage, self.towards) {
            standing.cleared.clear();
        }
        standing
    }
}
