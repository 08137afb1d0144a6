//! What `balance`, `diff` and `locate --explain` have in common: figures and tables.

use std::sync::{Mutex, PoisonError};

use shardhash_core::client::advice::EJECTION_LAPSES;
use shardhash_core::{Advice, Cluster};

use super::escape::printable;
use super::output;

/// What a report's figures were counted over.
#[derive(Clone, Copy)]
pub(crate) enum Basis {
    Exact,
    RandomKeys,
    OwnKeys(u64),
}

impl Basis {
    pub(crate) fn of(exact: bool, own_keys: Option<u64>) -> Self {
        match own_keys {
            Some(count) => Self::OwnKeys(count),
            None if exact => Self::Exact,
            None => Self::RandomKeys,
        }
    }

    pub(crate) fn text(self) -> String {
        match self {
            Self::Exact => "exact, over every hash value".to_owned(),
            Self::RandomKeys => "sampled with random keys".to_owned(),
            Self::OwnKeys(count) => format!("sampled with your {}", counted(count, "key")),
        }
    }
}

pub(crate) fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// Never rounds some to none, nor nearly all to all.
pub(crate) fn percent(share: f64) -> String {
    // Below one hash value in 2³², and above the error of a sum of shares.
    const NOISE: f64 = 1e-11;
    match 100.0 * share {
        _ if share < NOISE => "0%".to_owned(),
        _ if share > 1.0 - NOISE => "100%".to_owned(),
        ..0.0001 => "<0.0001%".to_owned(),
        small @ ..0.1 => format!("{small:.4}%"),
        99.99.. => ">99.99%".to_owned(),
        usual => format!("{usual:.2}%"),
    }
}

/// `text` in at most `longest` characters, with its last twelve.
pub(crate) fn cut_in_the_middle(text: &str, longest: usize) -> String {
    let chars = Vec::from_iter(text.chars());
    if chars.len() <= longest {
        return text.to_owned();
    }
    let (head, tail) = (&chars[..longest - 13], &chars[chars.len() - 12..]);
    head.iter().chain(&['…']).chain(tail).collect()
}

/// Lines up `rows`: the first `names` columns to the left, and the others to the right.
pub(crate) fn table(names: usize, rows: &[Vec<String>]) -> String {
    let printed = |row: &Vec<String>| row.iter().map(printable).collect();
    let rows: Vec<Vec<String>> = rows.iter().map(printed).collect();
    let width = |at: usize| rows.iter().map(|row| row[at].chars().count()).max();
    let widths: Vec<usize> = (0..rows[0].len()).filter_map(width).collect();
    let line = |row: &Vec<String>| {
        let cells = row.iter().zip(&widths).enumerate();
        let cells = cells.map(|(at, (cell, &width))| match at < names {
            true => format!("{cell:<width$}  "),
            false => format!("{cell:>width$}  "),
        });
        cells.collect::<String>().trim_end().to_owned() + "\n"
    };
    rows.iter().map(line).collect()
}

/// `all_ascii` says that no key at hand is anything but ASCII.
pub(crate) fn tell_advice(cluster: &Cluster, advice: &[Advice], all_ascii: bool) {
    let warnings = cluster.warnings();
    warn_of(cluster);
    for advice in advice.iter().filter(|advice| !warnings.contains(advice)) {
        if advice.code == EJECTION_LAPSES && !cluster.down().is_empty() {
            continue;
        }
        if !(advice.spares_ascii && all_ascii) {
            output::tell("advice", &format!("{advice} [{}]", advice.code));
        }
    }
}

/// Warns of what puts the cluster's answers in doubt, of each thing once a run.
pub(crate) fn warn_of(cluster: &Cluster) {
    static TOLD: Mutex<Vec<String>> = Mutex::new(Vec::new());
    let mut told = TOLD.lock().unwrap_or_else(PoisonError::into_inner);
    for advice in cluster.warnings().into_iter().chain(cluster.lapse()) {
        let (subject, lead) = match advice.code {
            EJECTION_LAPSES => (advice.code, "this holds only while the server is ejected. "),
            _ => (advice.message.as_str(), ""),
        };
        if !told.iter().any(|earlier| earlier == subject) {
            output::tell("warning", &format!("{lead}{advice} [{}]", advice.code));
            told.push(subject.to_owned());
        }
    }
}

pub(crate) fn are_ascii(keys: &[&[u8]]) -> bool {
    keys.iter().all(|key| key.is_ascii())
}
