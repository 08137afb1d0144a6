//! What `warm` and `sweep` did, for people or as JSON, and the exit status that follows.

use std::fmt::Display;
use std::io;

use indicatif::DecimalBytes;
use serde::Serialize;
use shardhash_live::{MoveVerdict, ServerLoad, Sweeping, Warming};

use super::output;
use super::report::{counted, table};
use super::verdict::{self, Destination};
use crate::args::moving::NextStep;
use crate::failure::Failure;

const PAIRS_ON_A_SCREEN: usize = 20;

/// The flags of `warm` that its report doesn't show.
pub(crate) struct WarmFlags {
    pub(crate) json: bool,
    pub(crate) finish: bool,
    pub(crate) has_journal: bool,
}

/// A step that puts things right, and its command.
type Next = Option<(NextStep, String)>;

pub(crate) fn tell_warming(
    mut found: Warming,
    asked: &WarmFlags,
    next: Next,
) -> Result<(), Failure> {
    if found.leftovers > 0 && !asked.has_journal {
        let hint = "if the leftovers are copies that this resize has made, give its --journal";
        found.warnings.push(hint.to_owned());
    }
    tell_notes(&mut found.warnings, &found.servers, next);
    let text = transfers(&found) + &loads(&found.servers, true) + &counts(&found);
    let dry_run = (!found.applied).then(|| match (asked.finish, asked.has_journal) {
        (true, _) => format!(
            "would remove {} outdated copies and finish the journal; add --apply",
            found.removed
        ),
        (_, true) => format!("{found}; add --apply"),
        _ => format!("{found}; add --apply and --journal FILE"),
    });
    conclude(&found, found.verdict, dry_run, text, asked.json)
}

pub(crate) fn tell_sweeping(mut found: Sweeping, json: bool, next: Next) -> Result<(), Failure> {
    tell_notes(&mut found.warnings, &found.servers, next);
    let text = loads(&found.servers, false);
    let dry_run = (!found.applied).then(|| format!("{found}; add --apply"));
    conclude(&found, found.verdict, dry_run, text, json)
}

/// The `next` step joins the `warnings`, for the JSON.
fn tell_notes(warnings: &mut Vec<String>, servers: &[ServerLoad], next: Next) {
    verdict::tell_notes(
        warnings,
        servers
            .iter()
            .map(|load| (&load.server, load.problem.as_ref())),
    );
    if let Some((step, command)) = next {
        let lead = match step {
            NextStep::ReverseSweep => "if no client has switched, this removes the leftovers:",
            NextStep::Finish => "once every client has switched, run:",
        };
        // On a line of its own and never wrapped, so that it can be pasted.
        output::tell_text(&format!("shardhash: warning: {lead}\n  {command}\n"));
        warnings.push(format!("{lead} {command}"));
    }
}

/// `dry_run` says what would be done, and with which flags.
fn conclude(
    found: &(impl Serialize + Display),
    verdict: MoveVerdict,
    dry_run: Option<String>,
    text: String,
    as_json: bool,
) -> Result<(), Failure> {
    let summary = found.to_string();
    let outcome = outcome(verdict, &summary);
    let (head, summary) = match dry_run {
        Some(offer) if outcome.is_ok() => ("dry run", offer + " to do it"),
        _ => (verdict.name(), summary),
    };
    verdict::print(found, as_json, |to| {
        text + &to.sentence(&format!("{head}: "), &summary)
    })?;
    outcome.map_err(|failure| failure.told_unless(as_json))
}

pub(super) fn outcome(verdict: MoveVerdict, summary: &str) -> Result<(), Failure> {
    match verdict {
        MoveVerdict::Complete => Ok(()),
        MoveVerdict::Unexplained
        | MoveVerdict::Switched
        | MoveVerdict::Leftovers
        | MoveVerdict::InUse
        | MoveVerdict::Outdated
        | MoveVerdict::CutShort => Err(Failure::Mismatch(summary.to_owned())),
        _ => Err(Failure::Unchecked(summary.to_owned())),
    }
}

/// A table and a blank line, or nothing if there are no `rows`.
fn section(names: usize, heads: &[&str], rows: impl Iterator<Item = Vec<String>>) -> String {
    let heads = heads.iter().map(|&head| head.to_owned()).collect();
    match Vec::from_iter([heads].into_iter().chain(rows)) {
        rows if rows.len() > 1 => table(names, &rows) + "\n",
        _ => String::new(),
    }
}

fn transfers(found: &Warming) -> String {
    let most = match Destination::of(&io::stdout()) {
        Destination::Terminal => PAIRS_ON_A_SCREEN,
        Destination::Pipe => usize::MAX,
    };
    let rows = found.transfers.iter().take(most).map(|pair| {
        let (source, target, bytes) = (&pair.source, &pair.target, DecimalBytes(pair.bytes));
        vec![
            source.to_string(),
            target.to_string(),
            pair.keys.to_string(),
            bytes.to_string(),
        ]
    });
    let text = section(2, &["from", "to", "keys", "bytes"], rows);
    match found.transfers.len().saturating_sub(most) as u64 {
        0 => text,
        more => format!(
            "{}\nand {}, which --json lists\n\n",
            text.trim_end(),
            counted(more, "more pair")
        ),
    }
}

pub(super) fn loads(servers: &[ServerLoad], are_gains: bool) -> String {
    let rows = servers.iter().filter(|load| load.keys > 0).map(|load| {
        let room = load
            .has_room
            .map_or("maybe", |has| if has { "yes" } else { "no" });
        let bytes = DecimalBytes(load.bytes).to_string();
        let cells = [load.server.to_string(), load.keys.to_string(), bytes];
        cells
            .into_iter()
            .chain(are_gains.then(|| room.to_owned()))
            .collect()
    });
    match are_gains {
        true => section(1, &["server", "gains", "bytes", "has room"], rows),
        false => section(1, &["server", "loses", "bytes"], rows),
    }
}

fn counts(found: &Warming) -> String {
    let counts = [
        ("copies that are up to date", found.unchanged),
        ("written by a client", found.overwritten),
        ("copies that are gone", found.vanished),
        ("withheld, in case of a switch", found.withheld),
        ("invalidated or expiring", found.expired),
        ("too large", found.too_large),
        ("leftovers", found.leftovers),
    ];
    let rows = counts.into_iter().filter(|&(_, keys)| keys > 0);
    section(
        1,
        &["left alone", "keys"],
        rows.map(|(why, keys)| vec![why.to_owned(), keys.to_string()]),
    )
}
