//! What `resize` did and what is to be done next, for people or as JSON.

use std::path::Path;

use shardhash_live::{HostsAnswer, MoveVerdict, Resizing};

use super::moving::{loads, outcome};
use super::verdict::{self, Destination};
use crate::failure::Failure;

/// What the report doesn't show of a run.
pub(crate) struct ResizeFlags<'a> {
    pub(crate) json: bool,
    pub(crate) has_stage: bool,
    /// The resize file, if one was saved.
    pub(crate) written: Option<&'a Path>,
    /// The command line, less the flags of one step.
    pub(crate) command: &'a str,
}

pub(crate) fn tell(found: &Resizing, flags: &ResizeFlags) -> Result<(), Failure> {
    let problems = found
        .servers
        .iter()
        .map(|one| (&one.server, one.problem.as_ref()));
    verdict::tell_notes(&found.warnings, problems);
    verdict::print(found, flags.json, |to| text(found, flags, to))?;
    outcome(found.verdict, &found.to_string()).map_err(|failure| failure.told_unless(flags.json))
}

fn text(found: &Resizing, flags: &ResizeFlags, destination: Destination) -> String {
    let say = |head: &str, words: &str| destination.sentence(&format!("{head}: "), words);
    // On a line of its own and never wrapped, so that it can be pasted.
    let run = |step: &str| format!("  {} --at {step} --apply\n", flags.command);
    let (stage, towards) = (found.stage, found.towards);

    let mut text = loads(&found.servers, found.has_gains());
    // The other answers are among the warnings.
    if let Some(hosts) = &found.hosts
        && hosts.answer == HostsAnswer::NoSign
    {
        text += &say("hosts", &hosts.text);
    }
    if found.verdict != MoveVerdict::Complete {
        return text + &say(found.verdict.name(), &found.to_string());
    }
    if flags.has_stage && !found.applied {
        let then = (stage.towards(towards)).map(|next| format!(", and only then deploy {next}"));
        let offer = format!(
            "{found}; add --apply to do and record it{}",
            then.unwrap_or_default()
        );
        return text + &say("dry run", &offer);
    }
    let head = if flags.has_stage {
        "complete"
    } else {
        "resize"
    };
    text += &say(head, &found.to_string());
    if let Some(path) = flags.written {
        let saved = found.next.unwrap_or(stage);
        text += &say(
            "saved",
            &format!("{} now has the stage {saved}", path.display()),
        );
    }
    text += &match (found.done, found.next) {
        (false, _) => {
            let words = format!("keep every application at {stage}, and run:");
            say("next", &words) + &run(stage.name())
        }
        (_, Some(next)) => {
            let words = format!("deploy {next} to every application, and then run:");
            say("next", &words) + &run(next.name())
        }
        (_, None) => say(
            "next",
            &format!("nothing, since the resize has ended on the {towards} cluster"),
        ),
    };
    // Hosts that follow the saved file move on by themselves.
    let (here, back) = (
        flags.written.and(found.next).unwrap_or(stage),
        towards.other(),
    );
    if here.towards(back).is_some() {
        let words = format!("to head for {back} instead, with every application at {here}, run:");
        text += &say("back", &words);
        text += &run(&format!("{here} --towards {back}"));
    }
    text
}
