//! What `verify` found, for people, and its list of misplaced keys.

use serde::Serialize;
use shardhash_core::Server;
use shardhash_live::{MisplacedKey, ServerCheck, Verdict, Verification};

use super::escape::{printable, printable_bytes};
use super::json::{self, Keyed};
use super::output::KeyStyle;
use super::report;
use super::verdict::Destination;

const MOST_EXAMPLES: usize = 5;

/// A heading, and the count under it.
type Column = (&'static str, fn(&ServerCheck) -> u64);

/// The verdict comes last and the table before it, so that both stay on the screen.
pub(crate) fn text(found: &Verification, destination: Destination, is_listed: bool) -> String {
    let mut text = match is_listed || found.misplaced == 0 {
        true => String::new(),
        false => examples(found, destination),
    };
    text += &table(found);
    text += "\n";
    text + &destination.sentence(&format!("{}: ", found.verdict.name()), &summary(found))
}

pub(crate) fn summary(found: &Verification) -> String {
    let next = match (found.misplaced, found.leftovers) {
        _ if found.verdict != Verdict::Misplaced || found.deleted > 0 => "",
        (misplaced, 0) if misplaced <= found.checked / 100 && found.refusal().is_some() => "",
        (misplaced, 0) if misplaced <= found.checked / 100 => {
            "; `--delete-strays --apply` deletes them, and `--max-misplaced` allows some"
        }
        (_, 0) => "; `shardhash detect` finds the settings that wrote them",
        _ => "; once a resize is finished, `shardhash sweep` deletes its leftovers",
    };
    format!("{found}{next}")
}

/// One from each server in turn.
fn examples(found: &Verification, destination: Destination) -> String {
    let nth = |n: usize| {
        let checks = found.servers.iter();
        checks.filter_map(move |check| Some((&check.server, check.examples.get(n)?)))
    };
    let mut text = "For example (--list prints them all):\n".to_owned();
    for (holder, example) in (0..MOST_EXAMPLES).flat_map(nth).take(MOST_EXAMPLES) {
        let key = printable_bytes(&example.key);
        let home = example.expected.as_ref();
        let home = home.map_or("no server".to_owned(), printable);
        let places = format!("is on {} but belongs on {home}", printable(holder));
        let line = format!("  {key} {places}\n");
        // The key is not wrapped, since its spaces are its own.
        text += &match destination == Destination::Terminal
            && line.chars().count() > super::prose::COLUMNS
        {
            true => format!("  {key}\n{}", destination.sentence("    ", &places)),
            false => line,
        };
    }
    text + "\n"
}

fn table(found: &Verification) -> String {
    let mut columns: Vec<Column> = vec![("checked", |c| c.checked), ("misplaced", |c| c.misplaced)];
    if found.leftovers > 0 {
        columns.push(("leftovers", |c| c.leftovers));
    }
    if found.skipped > 0 {
        columns.push(("skipped", |c| c.skipped));
    }
    let heads = columns.iter().map(|column| column.0);
    let heads = ["server"].into_iter().chain(heads).chain([""]);
    let mut rows = vec![heads.map(str::to_owned).collect()];
    for check in &found.servers {
        let note = match &check.problem {
            Some(problem) => problem.kind.name(),
            None if check.sampled => "sampled",
            None => "",
        };
        let mut row = vec![check.server.to_string()];
        row.extend(columns.iter().map(|(_, count)| count(check).to_string()));
        row.push(note.to_owned());
        rows.push(row);
    }
    report::table(1, &rows)
}

/// Appends a line of `--list`: the key, where it is, and where it belongs.
pub(crate) fn push_stray(to: &mut Vec<u8>, style: KeyStyle, server: &Server, stray: &MisplacedKey) {
    #[derive(Serialize)]
    struct Places<'a> {
        server: &'a Server,
        expected: Option<&'a Server>,
    }
    let (key, expected) = (stray.key.as_slice(), stray.expected.as_ref());
    if let KeyStyle::Json = style {
        let report = Places { server, expected };
        return json::push_line(to, &Keyed { key, report });
    }
    style.push(to, key);
    for place in [Some(server), expected] {
        let place = place.map_or("-".to_owned(), Server::to_string);
        to.push(b'\t');
        KeyStyle::StrangersPipe.push(to, place.as_bytes());
    }
    to.push(b'\n');
}
