//! Sentences that fit an 80-column terminal.

pub(super) const COLUMNS: usize = 80;

/// A longer term gets a line of its own.
const WIDEST_TERM: usize = 26;

/// `text` in lines that each start with `indent`. A word is never broken.
pub(crate) fn wrapped(indent: &str, text: &str) -> String {
    let (mut lines, mut room) = (String::new(), 0);
    for word in text.split_whitespace() {
        let width = word.chars().count();
        if width < room {
            lines.push(' ');
            room -= 1;
        } else {
            lines.extend([if lines.is_empty() { "" } else { "\n" }, indent]);
            room = COLUMNS.saturating_sub(indent.len());
        }
        lines += word;
        room = room.saturating_sub(width);
    }
    lines + "\n"
}

/// Each term, with its meaning in a column beside it.
pub(crate) fn definitions(indent: &str, rows: &[(String, String)]) -> String {
    let widths = rows.iter().map(|(term, _)| term.len());
    let width = widths.filter(|&w| w <= WIDEST_TERM).max().unwrap_or(0);
    let margin = " ".repeat(indent.len() + width + 2);
    let row = |(term, meaning): &(String, String)| {
        let meaning = wrapped(&margin, meaning);
        match term.len() <= width {
            true => format!("{indent}{term:width$}  {}", meaning.trim_start_matches(' ')),
            false => format!("{indent}{term}\n{meaning}"),
        }
    };
    rows.iter().map(row).collect()
}
