//! How often `detect` and `verify` are wrong, and how often `detect` finds what can be known, on
//! simulated clusters.
//!
//! `make calibrate` prints the table of docs/detect.md. The tests run a few of the tuning seeds.

mod keys;
mod strangers;
mod truth;
mod verifying;
mod world;

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering};

use self::world::{Kind, World};
use crate::{DEFAULT_SAMPLE, DetectVerdict, Findings, Held, MOST_WRONG, ServerKeys, infer};

/// With so many keys a server, a cluster that can be known should be found.
const ENOUGH_KEYS: usize = 1000;

/// The seeds of the manual's table. All lower ones are for tuning. Whoever changes the
/// inference after looking at these moves on to the next 5,000.
const PUBLISHED: &str = "120000..125000";

#[derive(Default)]
struct Totals {
    /// For each kind: all, then by verdict.
    rows: BTreeMap<Kind, [u32; 5]>,
    /// Of the knowable clusters with enough keys: those whose keys can't tell and the others,
    /// each with how many were found.
    excused: u32,
    found_anyway: u32,
    due: u32,
    found: u32,
    /// Of those that lack a server: how many showed it.
    shown: u32,
    /// The configurations under which `verify` found every key in its place.
    verified: u32,
    false_claims: u32,
    /// Those of them that are a match, a mix, a pass or a list called whole.
    false_verdicts: u32,
}

fn detect(world: &World) -> Findings {
    let read = |own: &Vec<Held>| ServerKeys {
        keys: own.iter().take(DEFAULT_SAMPLE as usize).cloned().collect(),
        items: Some(own.len() as u64),
        ..ServerKeys::default()
    };
    infer(
        &world.given,
        &[],
        &Vec::from_iter(world.held.iter().map(read)),
        &mut || Ok(()),
    )
    .unwrap()
}

/// What `found` says that is not so.
fn false_claim(world: &World, found: &Findings) -> Option<String> {
    let (truth, best) = (
        world.truth(),
        found.matches.first().map(|best| &best.settings),
    );
    // Of several clients, a match must be one that wrote all but a few strays.
    let clients = match world.kind {
        Kind::TwoClients | Kind::ManyPrefixes => &world.clients[..],
        _ => std::slice::from_ref(truth),
    };
    let error = best.map_or(0.0, |best| {
        clients
            .iter()
            .map(|client| world.error(best, client, &world.given))
            .fold(1.0, f64::min)
    });
    let will_part = |best| {
        truth.stranger.is_none()
            && world.kind.is_knowable()
            && world.error_after_resize(best) > error + MOST_WRONG
    };
    Some(match found.missing_share {
        _ if error > MOST_WRONG => format!("a match that is {error} wrong"),
        _ if found.verdict == DetectVerdict::Mixed && world.clients.len() == 1 => {
            "mixed".to_owned()
        }
        Some(0.0) if world.kind.lacks_a_server() => "called the list whole".to_owned(),
        Some(1e-9..)
            if !world.kind.lacks_a_server() && world.kind != Kind::WeightedAndRestarted =>
        {
            "a missing server".to_owned()
        }
        _ if found.shape.is_some_and(|shape| !world.has_shape(shape)) => {
            format!("{:?}", found.shape)
        }
        _ if found.same_after_resize == Some(true) && best.is_some_and(will_part) => {
            "same after a resize".to_owned()
        }
        _ => return None,
    })
}

fn count(seed: u64, most_keys: usize, totals: &Mutex<Totals>) {
    let world = World::new(seed, most_keys);
    let found = detect(&world);
    let tell = |what: &str| println!("{what}: {world}\n    {}: {found}", found.verdict.name());
    let (verified, false_pass) = verifying::check(&world);
    let claims = Vec::from_iter(false_claim(&world, &found).into_iter().chain(false_pass));
    let has_enough = world.kind.is_knowable() && world.keys >= ENOUGH_KEYS * world.given.len();
    let is_excused = has_enough && world.keys_cannot_tell();
    let is_match = found.verdict == DetectVerdict::Match;

    let mut totals = totals.lock().unwrap();
    claims
        .iter()
        .for_each(|claim| tell(&format!("FALSE, {claim}")));
    totals.false_claims += claims.len() as u32;
    let verdicts = [
        "a match",
        "mixed",
        "called",
        "verify called",
        "verify passed",
    ];
    let is_verdict = |claim: &&String| verdicts.iter().any(|start| claim.starts_with(start));
    totals.false_verdicts += claims.iter().filter(is_verdict).count() as u32;
    totals.verified += verified;
    totals.shown += u32::from(world.kind.lacks_a_server() && found.missing_share > Some(0.0));
    totals.excused += u32::from(is_excused);
    totals.found_anyway += u32::from(is_excused && is_match);
    if has_enough && !is_excused {
        totals.due += 1;
        totals.found += u32::from(is_match);
        if !is_match {
            tell("missed");
        }
    }
    let row = totals.rows.entry(world.kind).or_default();
    row[0] += 1;
    row[1 + (found.verdict as usize).min(3)] += 1;
}

fn calibrate(seeds: Range<u64>, most_keys: usize) -> Totals {
    let (next, totals) = (AtomicU64::new(seeds.start), Mutex::default());
    let work = || {
        let take =
            || Some(next.fetch_add(1, Ordering::Relaxed)).filter(|seed| seeds.contains(seed));
        std::iter::from_fn(take).for_each(|seed| count(seed, most_keys, &totals));
    };
    std::thread::scope(|scope| {
        for _ in 0..std::thread::available_parallelism().map_or(1, usize::from) {
            scope.spawn(work);
        }
    });
    let totals: Totals = totals.into_inner().unwrap();
    println!(
        "| Cluster | Tried | `match` | `mixed` | `no_match` | `too_few_keys` |\n|---|--:|--:|--:|--:|--:|"
    );
    for (kind, row) in &totals.rows {
        println!(
            "| {kind} | {} |",
            row.map(|count| count.to_string()).join(" | ")
        );
    }
    let Totals {
        excused,
        found_anyway,
        due,
        found,
        shown,
        verified,
        false_claims,
        ..
    } = totals;
    println!("Found {found} of {due} with enough keys, beside {excused} whose keys can't tell.");
    println!("Of those {excused}, {found_anyway} were found all the same.");
    println!(
        "{shown} showed their missing server. verify found every key in its place {verified} times."
    );
    println!("False claims: {false_claims}.");
    totals
}

#[test]
fn a_slice_has_no_false_claim_and_finds_what_it_should() {
    let totals = calibrate(0..50, 12_000);
    assert_eq!((totals.false_claims, totals.found), (0, totals.due));
    assert!(totals.due >= 5 && totals.verified >= 5);
}

/// Each of these once gave a false claim, of another kind.
#[test]
fn hard_seeds_give_no_false_claim() {
    let patchwork = [53, 353];
    let holes = [86, 733, 863, 1428, 100_145, 100_238, 101_589];
    let weak_hashes = [1360, 101_828, 102_049, 102_060, 105_317, 110_355, 111_405];
    for seed in [
        &patchwork[..],
        &holes,
        &weak_hashes,
        &[631, 101_959, 111_347],
    ]
    .concat()
    {
        assert_eq!(calibrate(seed..seed + 1, 100_000).false_claims, 0, "{seed}");
    }
}

/// `CALIBRATE=first..end` chooses the seeds.
#[test]
#[ignore = "takes minutes: make calibrate"]
fn whole_run() {
    let seeds = std::env::var("CALIBRATE").unwrap_or(PUBLISHED.to_owned());
    let (first, end) = seeds.split_once("..").expect("CALIBRATE is first..end");
    let totals = calibrate(first.parse().unwrap()..end.parse().unwrap(), 100_000);
    assert_eq!(totals.false_verdicts, 0);
    assert!(f64::from(totals.found) >= 0.98 * f64::from(totals.due));
}
