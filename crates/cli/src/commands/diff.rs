//! `shardhash diff`.

use std::path::PathBuf;

use shardhash_core::{Advice, Diff};

use crate::args::change::{ChangeArgs, SideArgs};
use crate::args::cluster::ClusterArgs;
use crate::args::keys::KeyFileArgs;
use crate::args::values;
use crate::failure::Failure;
use crate::render::movement::Movement;
use crate::render::report::{self, counted, percent};
use crate::render::{json, output, picture};

const SHOWN_SERVERS: usize = 20;
const SHOWN_MOVES: usize = 10;

const AS_STORED: &str = "compared_as_stored";

/// Show which keys a change moves, from where to where
#[derive(clap::Args)]
#[command(after_help = "Examples:
  shardhash diff old.toml new.toml --svg moves.svg
  shardhash diff old.toml new.toml --max-moved 80
  shardhash diff old.toml new.toml --keys keys.txt --json
  shardhash diff --servers cache1,cache2,cache3 -b ketama=true --add cache4
  shardhash diff --config cluster.toml --replace cache1=cache1:11211:2
  shardhash diff --config old.toml --to-client twemproxy --to-behavior hash=md5")]
pub(crate) struct Compare {
    #[command(flatten)]
    sides: SideArgs,

    #[command(flatten)]
    keys: KeyFileArgs,

    /// End with status 1 if more than this share of the keys would move or be renamed
    #[arg(long, value_name = "PERCENT", value_parser = values::percent)]
    max_moved: Option<f64>,

    /// Draw what moves in FILE
    #[arg(long, value_name = "FILE")]
    svg: Option<PathBuf>,

    /// Print one JSON object, with moved, cold, moved_by_name, exact, keys, moves and advice
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    cluster: ClusterArgs,

    #[command(flatten)]
    change: ChangeArgs,
}

/// The two reports that --json prints as one object.
#[derive(serde::Serialize)]
struct DiffWithAdvice<'a> {
    #[serde(flatten)]
    diff: &'a Diff,
    advice: &'a [Advice],
}

impl Compare {
    pub(crate) fn run(self) -> Result<(), Failure> {
        let ([old, new], _) = self.sides.clusters(&self.cluster, &self.change)?;
        let sets_a_prefix = self.change.sets_a_prefix(&old, &new)?;
        let movement = Movement::measure(&old, &new, &self.keys, sets_a_prefix)?;
        if let Some(path) = &self.svg {
            picture::diff(&movement).write(path)?;
        }
        let mut of_change = vec![
            movement.key_advice.clone(),
            old.lack_of_ring(&new, &movement.diff),
            old.shifted_list(&new, &movement.diff),
        ];
        if of_change
            .iter()
            .flatten()
            .all(|advice| [AS_STORED, "some_keys_renamed"].contains(&advice.code))
        {
            of_change.push(old.needless_moves(&new, &movement.diff));
        }
        let text = (!self.json).then(|| text(&movement));
        let (all_ascii, diff) = (movement.all_ascii, movement.diff);
        // Trying a fix builds another ring.
        drop(old);
        let mut advice = new.advice();
        advice.extend(of_change.into_iter().flatten());
        let (diff, advice) = (&diff, &advice);
        let json = || json::line(&DiffWithAdvice { diff, advice });
        let printed = output::print(&text.map_or_else(json, String::into_bytes));
        report::tell_advice(&new, advice, all_ascii);
        // A share that is equal to the limit must not fail for its last bit.
        match self
            .max_moved
            .filter(|max| diff.cold > max * (1.0 + 4.0 * f64::EPSILON))
        {
            Some(max) => Err(Failure::Mismatch(format!(
                "{} of the keys would go cold, and --max-moved allows {}",
                percent(diff.cold),
                percent(max)
            ))),
            None => {
                let is_assumed = advice.iter().any(|advice| advice.code == AS_STORED);
                if is_assumed && self.max_moved.is_some_and(|max| max < 1.0) {
                    output::tell(
                        "warning",
                        "--max-moved passes only because the two sides are taken to describe one \
                         deployment; if the prefix really changes, every key goes cold",
                    );
                }
                printed
            }
        }
    }
}

fn text(movement: &Movement) -> String {
    let mut text = format!("{} ({}).\n", movement.headline(), movement.basis.text());
    if let Some(by_name) = movement.by_name() {
        text += &format!("{by_name}.\n");
    }
    if movement.diff.moved > 0.0 {
        text += &format!("\n{}\n{}", address_changes(movement), moves(&movement.diff));
    }
    text
}

fn address_changes(movement: &Movement) -> String {
    let address_changes = movement.most_affected();
    let (shown, rest) = address_changes.split_at(address_changes.len().min(SHOWN_SERVERS));
    let heads = ["server", "before", "after", "loses", "gains"];
    let mut rows = vec![heads.map(str::to_owned).to_vec()];
    rows.extend(shown.iter().map(|(_, address_change)| {
        vec![
            address_change.server.to_string(),
            address_change.before.map_or("added".to_owned(), percent),
            address_change.after.map_or("removed".to_owned(), percent),
            percent(address_change.loses),
            percent(address_change.gains),
        ]
    }));
    if !rest.is_empty() {
        let figures = rest.iter().map(|(_, a)| {
            let [before, after] = [a.before, a.after].map(Option::unwrap_or_default);
            [before, after, a.loses, a.gains]
        });
        let sums = (0..4).map(|at| percent(figures.clone().map(|row| row[at]).sum()));
        let name = counted(rest.len() as u64, "other");
        rows.push([name].into_iter().chain(sums).collect());
    }
    report::table(1, &rows)
}

fn moves(diff: &Diff) -> String {
    let (shown, rest) = diff.moves.split_at(diff.moves.len().min(SHOWN_MOVES));
    let mut rows = vec![["from", "to", "share"].map(str::to_owned).to_vec()];
    let shown = shown.iter();
    rows.extend(shown.map(|m| vec![m.source.to_string(), m.target.to_string(), percent(m.share)]));
    let mut text = report::table(2, &rows);
    if !rest.is_empty() {
        let pairs = counted(rest.len() as u64, "more pair");
        let share = percent(rest.iter().map(|flow| flow.share).sum());
        text += &format!("and {share} in {pairs}, which --json lists\n");
    }
    text
}
