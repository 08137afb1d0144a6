//! What `detect` found, for people.

use shardhash_live::{DetectVerdict, Detection, Match, Settings, TableKind};

use super::flags::Flags;
use super::report::{counted, percent};
use super::verdict::Destination;

/// A terminal's lines, less one for the prompt.
const SCREEN: usize = 23;

/// The lines of flags for the equivalents, the rivals and the earlier settings, roomiest first.
const LAYOUTS: [[usize; 3]; 4] = [[8, 3, 8], [5, 0, 5], [0, 0, 5], [0, 0, 0]];

/// The settings that a saved file names beside its own.
const MOST_NOTED: usize = 3;

/// On a terminal, the lists give way so that the best match stays on the screen.
pub(crate) fn text(found: &Detection, destination: Destination) -> String {
    let mut text = String::new();
    for lines in LAYOUTS {
        text = laid_out(found, destination, lines);
        if destination == Destination::Pipe || text.lines().count() <= SCREEN {
            break;
        }
    }
    text
}

/// What a saved match must say of the settings that would part from it, if any would.
pub(crate) fn resize_note(found: &Detection) -> Option<String> {
    let all = found
        .matches
        .iter()
        .flat_map(|m| [&m.settings].into_iter().chain(&m.equivalents));
    let parting = all
        .filter(|other| other.parts_on_resize)
        .map(ToString::to_string);
    let names = Vec::from_iter(parting.take(MOST_NOTED));
    (!names.is_empty()).then(|| {
        format!(
            "Other settings fit the keys as well, but place them differently once a server is \
             added, such as {}. Check which client you have before a resize.",
            names.join("; ")
        )
    })
}

fn laid_out(found: &Detection, destination: Destination, lines: [usize; 3]) -> String {
    let [for_equivalents, for_rivals, for_earlier] = lines;
    let equivalents = |shown: &Match| {
        let others = shown.equivalents.iter();
        let (parting, staying): (Vec<_>, Vec<_>) = others.partition(|other| other.parts_on_resize);
        let room = for_equivalents
            / if parting.is_empty() || staying.is_empty() {
                1
            } else {
                2
            };
        let until = "places identically, until a server is added";
        list(until, parting.into_iter(), destination, room)
            + &list("places identically", staying.into_iter(), destination, room)
    };
    let mut text = String::new();
    if let [best, rivals @ ..] = found.matches.as_slice() {
        text += &placement(best, found.checked, destination);
        text += &equivalents(best);
        let rivals = rivals.iter().map(|rival| &rival.settings);
        text += &list(
            "differs, but these keys don't rule it out",
            rivals,
            destination,
            for_rivals,
        );
        text += "\n";
    }
    if !found.partial.is_empty() {
        text += match found.verdict {
            DetectVerdict::Mixed => "Each of these explains a part of the keys:\n\n",
            DetectVerdict::TooFewKeys => "These fit so far, but the keys don't prove them:\n\n",
            _ => "These come closest:\n\n",
        };
    }
    for part in &found.partial {
        text += &placement(part, found.checked, destination);
        // A screen has no room for the equivalents of what is not the answer.
        if destination == Destination::Pipe {
            text += &equivalents(part);
        }
        text += "\n";
    }
    let earlier = list(
        "placed by the earlier settings",
        found.earlier.iter(),
        destination,
        for_earlier,
    );
    let facts = facts(found, destination) + &earlier;
    if !facts.is_empty() {
        text += &(facts + "\n");
    }
    text + &destination.sentence(&format!("{}: ", found.verdict.name()), &found.to_string())
}

fn placement(shown: &Match, checked: u64, destination: Destination) -> String {
    let mut text = flags(&shown.settings, "", destination);
    // Rounded down, so that 100% means every key.
    let agreement = format!(
        "{:.2}% of {checked} keys; chance would give {:.2}%",
        (shown.agreement * 1e4).floor() / 100.0,
        shown.chance * 100.0
    );
    text += &destination.sentence("  agreement  ", &agreement);
    if !shown.settings.prefix.is_empty() {
        let prefix = shown.settings.prefix.escape_ascii();
        let prefix = format!("\"{prefix}\" is stored, but not hashed");
        text += &destination.sentence("  prefix     ", &prefix);
    }
    text
}

/// What the keys show besides a placement.
fn facts(found: &Detection, destination: Destination) -> String {
    let mut text = String::new();
    if let Some(shape) = found.shape {
        let table = match shape.table {
            TableKind::Ring => "on a ring",
            TableKind::Modulo => "under a modulo",
            _ => "in a table",
        };
        text += &destination.sentence("shape      ", &format!("the hash {} {table}", shape.hash));
    }
    if let Some(share) = found.missing_share {
        let missing = match share > 0.0 {
            true => format!("about {} of the keys", percent(share)),
            false => "none; the keys leave no holes for another server".to_owned(),
        };
        text += &destination.sentence("missing    ", &missing);
    }
    if found.leftovers > 0 {
        let keys = counted(found.leftovers, "key");
        text += &destination.sentence("leftovers  ", &format!("{keys}, no longer used"));
    }
    text
}

/// A terminal gets at most `room` lines of flags.
fn list<'a>(
    head: &str,
    all: impl ExactSizeIterator<Item = &'a Settings>,
    destination: Destination,
    room: usize,
) -> String {
    let (mut text, mut left) = (String::new(), all.len());
    if left == 0 {
        return text;
    }
    for settings in all {
        let more = flags(settings, "    ", destination);
        if destination == Destination::Terminal && text.lines().chain(more.lines()).count() > room {
            let rest = match (text.is_empty(), left) {
                (true, 1) => settings.to_string(),
                (true, _) => format!("{settings} and {} more", left - 1),
                (false, _) => format!("and {left} more"),
            };
            text += &destination.sentence("    ", &format!("{rest}; `| less` shows the flags"));
            break;
        }
        text += &more;
        left -= 1;
    }
    format!("  {head}:\n{text}")
}

fn flags(settings: &Settings, indent: &str, destination: Destination) -> String {
    match Flags::of(settings) {
        Ok(flags) => flags.text(indent, destination),
        Err(what) => {
            let fix = "a cluster file can, and --write makes one of the best match";
            destination.sentence(
                indent,
                &format!("{settings}: no flag can give {what}; {fix}"),
            )
        }
    }
}
