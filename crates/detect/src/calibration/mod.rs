//! How often `detect` is wrong, and how often it finds what can be known, on simulated clusters.
//!
//! `make calibrate` prints the table of docs/detect.md. The tests run the first clusters of it.

mod keys;
mod strangers;
mod world;

use std::collections::BTreeMap;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering};

use self::world::{Kind, World};
use super::doubt::MOST_WRONG;
use super::{DetectVerdict, Findings};

/// With so many keys a server, a cluster that can be known should be found.
const ENOUGH_KEYS: usize = 1000;

#[derive(Default)]
struct Row {
    clusters: u32,
    right: u32,
    wrong: u32,
    too_few: u32,
    no_match: u32,
}

#[derive(Default)]
struct Outcomes {
    rows: BTreeMap<(Kind, &'static str), Row>,
    /// Of the knowable clusters with enough keys that can tell: all, and those that were found.
    due: [u32; 2],
    /// Those that were told apart from them, since the keys can't.
    clumped: u32,
    /// Of those with a server left out: found to be incomplete, not told, and called whole.
    left_out: [u32; 3],
    false_matches: u32,
}

impl Outcomes {
    fn count(&mut self, world: &World, found: &Findings) {
        let tell = |what: &str| println!("{what}: {world}\n    {}: {found}", found.verdict.name());
        if world.kind == Kind::ServerLeftOut {
            let at = found
                .missing_share
                .map_or(1, |share| if share > 0.0 { 0 } else { 2 });
            self.left_out[at] += 1;
            if at == 2 {
                self.false_matches += 1;
                tell("FALSE, called whole");
            }
            return;
        }
        if found.shape.is_some_and(|shape| !world.has_shape(shape)) {
            self.false_matches += 1;
            tell(&format!("FALSE, {:?}", found.shape));
        }
        let has_enough = world.keys >= ENOUGH_KEYS * world.given.len();
        let size = match (world.kind.is_knowable(), has_enough) {
            (false, _) => "",
            (true, true) => ", 1,000 keys a server or more",
            (true, false) => ", fewer keys",
        };
        let row = self.rows.entry((world.kind, size)).or_default();
        row.clusters += 1;
        let error = found
            .matches
            .first()
            .map(|best| world.error_of(&best.settings));
        match (error, found.verdict) {
            (Some(error), _) if error > MOST_WRONG => {
                row.wrong += 1;
                self.false_matches += 1;
                tell(&format!("FALSE, {error} wrong"));
            }
            (Some(_), _) => row.right += 1,
            (None, DetectVerdict::TooFewKeys) => row.too_few += 1,
            (None, _) => row.no_match += 1,
        }
        if world.kind.is_knowable() && has_enough {
            if error.is_none() && world.keys_cannot_tell() {
                self.clumped += 1;
                return;
            }
            self.due[0] += 1;
            self.due[1] += u32::from(error.is_some());
            if error.is_none() {
                tell("missed");
            }
        }
    }

    fn print(&self) {
        println!(
            "| cluster | tried | right match | false match | `too_few_keys` | `no_match` or `mixed` |"
        );
        println!("|---|--:|--:|--:|--:|--:|");
        for ((kind, size), row) in &self.rows {
            let Row {
                clusters,
                right,
                wrong,
                too_few,
                no_match,
            } = row;
            println!("| {kind}{size} | {clusters} | {right} | {wrong} | {too_few} | {no_match} |");
        }
        let ([due, found], clumped, [shown, untold, whole]) =
            (self.due, self.clumped, self.left_out);
        println!(
            "Found {found} of {due} with enough keys, beside {clumped} whose keys can't tell."
        );
        println!("With a server left out: {shown} shown, {untold} not told, {whole} called whole.");
    }
}

fn calibrate(seeds: std::ops::Range<u64>, most_keys: usize) -> Outcomes {
    let (next, outcomes) = (AtomicU64::new(seeds.start), Mutex::new(Outcomes::default()));
    let work = || {
        let take =
            || Some(next.fetch_add(1, Ordering::Relaxed)).filter(|seed| seeds.contains(seed));
        for seed in std::iter::from_fn(take) {
            let world = World::new(seed, most_keys);
            let found = world.detect();
            outcomes.lock().unwrap().count(&world, &found);
        }
    };
    std::thread::scope(|scope| {
        for _ in 0..std::thread::available_parallelism().map_or(1, usize::from) {
            scope.spawn(work);
        }
    });
    let outcomes = outcomes.into_inner().unwrap();
    outcomes.print();
    outcomes
}

#[test]
fn a_slice_has_no_false_match_and_finds_what_it_should() {
    let outcomes = calibrate(0..48, 12_000);
    assert_eq!(
        (outcomes.false_matches, outcomes.due[1]),
        (0, outcomes.due[0])
    );
    assert!(outcomes.due[1] >= 5);
}

#[test]
fn a_new_server_among_many_is_not_taken_for_a_light_one() {
    let outcomes = calibrate(2451..2452, 100_000);
    assert_eq!((outcomes.false_matches, outcomes.due), (0, [1, 1]));
}

/// `CALIBRATE=first..end` chooses the seeds.
#[test]
#[ignore = "takes minutes: make calibrate"]
fn whole_run() {
    let seeds = std::env::var("CALIBRATE").unwrap_or("0..5010".to_owned());
    let (first, end) = seeds.split_once("..").expect("CALIBRATE is first..end");
    let outcomes = calibrate(first.parse().unwrap()..end.parse().unwrap(), 100_000);
    assert_eq!(outcomes.false_matches, 0);
    assert!(f64::from(outcomes.due[1]) >= 0.99 * f64::from(outcomes.due[0]));
}
