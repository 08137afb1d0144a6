//! What `warm` and `sweep` did, for people or as JSON, and the exit status that follows.

use std::fmt::Display;
use std::io;

use indicatif::DecimalBytes;
use serde::Serialize;

use super::report::{counted, table};
use super::verdict::{self, Page, unless_closed};
use super::{json, output};
use crate::cli::failure::Failure;
use crate::live::{MoveVerdict, ServerLoad, Sweeping, Warming};

const PAIRS_ON_A_SCREEN: usize = 20;

pub(in crate::cli) fn tell_warming(found: &Warming, json: bool) -> Result<(), Failure> {
    tell_notes(&found.warnings, &found.servers);
    let text = transfers(found) + &loads(&found.servers, true) + &counts(found);
    conclude(found, found.verdict, found.applied, (!json).then_some(text))
}

pub(in crate::cli) fn tell_sweeping(found: &Sweeping, json: bool) -> Result<(), Failure> {
    tell_notes(&found.warnings, &found.servers);
    let text = loads(&found.servers, false);
    conclude(found, found.verdict, found.applied, (!json).then_some(text))
}

fn tell_notes(warnings: &[String], servers: &[ServerLoad]) {
    verdict::tell_notes(
        warnings,
        servers.iter().map(|load| (&load.server, &load.problem)),
    );
}

/// Without `text`, the report is printed as JSON.
fn conclude(
    found: &(impl Serialize + Display),
    verdict: MoveVerdict,
    applied: bool,
    text: Option<String>,
) -> Result<(), Failure> {
    let summary = found.to_string();
    let outcome = match verdict {
        MoveVerdict::Complete => Ok(()),
        MoveVerdict::Unexplained | MoveVerdict::Switched => Err(Failure::Mismatch(summary.clone())),
        MoveVerdict::Incomplete => Err(Failure::Unchecked(summary.clone())),
    };
    let Some(text) = text else {
        unless_closed(output::print(&json::line(found)))?;
        return outcome;
    };
    let (head, summary) = match outcome {
        Ok(()) if !applied => ("dry run", summary + "; add --apply to do it"),
        _ => (verdict.name(), summary),
    };
    let text = text + &Page::of(&io::stdout()).sentence(&format!("{head}: "), &summary);
    unless_closed(output::print(text.as_bytes()))?;
    outcome.map_err(Failure::already_told)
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
    let most = match Page::of(&io::stdout()) {
        Page::Terminal => PAIRS_ON_A_SCREEN,
        Page::Pipe => usize::MAX,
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

fn loads(servers: &[ServerLoad], are_gains: bool) -> String {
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
        ("withheld after the switch", found.withheld),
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
