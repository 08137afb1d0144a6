//! From servers and their keys to a verdict, with no network.

use std::collections::HashSet;

use super::sample::{Sample, Score};
use super::search::{CONVINCING, Fit, GoOn, search};
use super::{DetectVerdict, Detection, Match, Settings};
use crate::placement::NO_SERVER;
use crate::{Result, Server};

/// The share of the keys that a match may leave unexplained.
const MOST_STRAYS: f64 = 0.05;

/// With fewer keys than these, finding nothing means nothing.
const FEWEST_KEYS: usize = 60;
const FEWEST_KEYS_A_SERVER: usize = 10;

const PROBE_KEYS: usize = 4096;

pub(super) fn infer(
    servers: &[Server],
    down: &[Server],
    sample: &Sample,
    go_on: GoOn,
) -> Result<Detection> {
    let mut seen = HashSet::new();
    let sizes = sample.sizes();
    let distinct = servers.iter().zip(sizes.iter().copied());
    let distinct: Vec<_> = distinct
        .filter(|row| !down.contains(row.0) && seen.insert(row.0.address()))
        .collect();
    if distinct.len() == 1 {
        let summary = "every client puts every key on the only server; give all the servers";
        return Ok(Detection::new(DetectVerdict::TooFewKeys, summary));
    }
    let empty: Vec<&Server> = distinct.iter().filter(|r| r.1 == 0).map(|r| r.0).collect();
    let mut fits = search(servers, down, sample, go_on)?;
    // Nothing tells the order of two servers that have no keys, unless they are meant to have none.
    fits.retain(|fit| {
        let cluster = &fit.settings.cluster;
        let in_doubt = || {
            let shares = cluster.servers().iter().zip(cluster.shares().shares);
            let mut due = shares.filter(|row| row.1 > 0.0).map(|row| row.0.address());
            due.any(|address| empty.iter().any(|server| server.address() == address))
        };
        fit.freedom == 0.0 || empty.len() < 2 || !in_doubt()
    });
    let mut found = judge(servers, down, sample, &fits, go_on)?;

    let keys = sample.keys.len();
    let wanted = FEWEST_KEYS.max(FEWEST_KEYS_A_SERVER * distinct.len());
    if found.verdict == DetectVerdict::NoMatch && keys < wanted {
        let summary = format!(
            "{keys} keys are too few to tell; try again when the servers, and the sample, hold \
             {wanted} or more"
        );
        return Ok(Detection::new(DetectVerdict::TooFewKeys, summary));
    }
    if let [first, others @ ..] = empty.as_slice() {
        found.warnings.push(match others.len() {
            0 => format!("{first} has no keys; leave it out if the client doesn't use it"),
            more => format!(
                "{first} and {more} more have no keys; leave out those that the client doesn't use"
            ),
        });
    }
    let copies = sample.copies();
    if !is_small(copies, keys) {
        found.warnings.push(format!(
            "{copies} keys are also on another server: two clients wrote them, or one writes \
             replicas, which detect doesn't look for; give verify the replica setting to check that"
        ));
    }
    Ok(found)
}

fn judge(
    servers: &[Server],
    down: &[Server],
    sample: &Sample,
    fits: &[Fit],
    go_on: GoOn,
) -> Result<Detection> {
    const MEND: &str = "check that every server is listed, with the host name and weight that \
                        the client has";
    let Some(best) = fits.first() else {
        let summary = format!("no known client explains the keys better than chance; {MEND}");
        return Ok(Detection::new(DetectVerdict::NoMatch, summary));
    };
    let keys = sample.keys.len();
    let predicted = best.predict(sample);
    let rest = sample.unexplained(&predicted);
    let strays = rest.keys.len();
    let mut matches = group(unrefuted(fits, sample, &predicted), sample, go_on)?;
    let explains = format!(
        "{} explains {} of {keys} keys",
        best.settings,
        keys - strays
    );

    let seconds = match strays {
        0 => Vec::new(),
        _ => search(servers, down, &rest, go_on)?,
    };
    if let Some(second) = seconds.first()
        && second.score.agreed * 2 > strays
        && is_small(strays - second.score.agreed, keys)
        && is_second_client(second, sample, &predicted)
    {
        let summary = format!(
            "two clients share the servers: {explains}, and {} explains {} of the other {strays}",
            second.settings, second.score.agreed
        );
        let tied = seconds.iter();
        let tied = tied.take_while(|fit| fit.score.agreed == second.score.agreed);
        matches.truncate(1);
        matches.extend(group(tied, sample, go_on)?.into_iter().take(1));
        let mut found = Detection::new(DetectVerdict::Mixed, summary);
        found.partial = matches;
        return Ok(found);
    }

    let flaw = match foreign_server(sample, &rest) {
        _ if !is_small(strays, keys) => Some("no more".to_owned()),
        Some(index) => Some(format!("few of those on {}", servers[index])),
        None => None,
    };
    if let Some(flaw) = flaw {
        let summary = format!("nothing fits: {explains}, but {flaw}; {MEND}");
        let mut found = Detection::new(DetectVerdict::NoMatch, summary);
        matches.truncate(1);
        found.partial = matches;
        return Ok(found);
    }
    let mut found = Detection::new(DetectVerdict::Match, explains);
    found.matches = matches;
    if strays > 0 {
        found.warnings.push(format!(
            "{strays} keys are strays, left by an earlier server list or another writer, or else \
             a weight is slightly off; verify shows examples"
        ));
    }
    Ok(found)
}

fn is_small(part: usize, whole: usize) -> bool {
    part as f64 <= MOST_STRAYS * whole as f64
}

/// A server that is mostly strays. In a large cluster it would hide in the tolerated share.
fn foreign_server(sample: &Sample, strays: &Sample) -> Option<usize> {
    let mut sizes = sample.sizes().into_iter().zip(strays.sizes());
    sizes.position(|(all, strays)| strays >= FEWEST_KEYS_A_SERVER && strays * 2 > all)
}

/// Whether `second` explains more of what the `first` predictions missed than it would if those
/// keys had strayed at random. A stray is known not to be on one server, which makes it easier to
/// guess: of two servers, the first fit's mirror image explains every one.
fn is_second_client(second: &Fit, sample: &Sample, first: &[u32]) -> bool {
    let (sizes, keys) = (sample.sizes(), sample.keys.len());
    let size = |server: u32| sizes.get(server as usize).copied().unwrap_or(0);
    let (mut hits, mut covered) = (0.0, 0.0);
    for (&first, second) in first.iter().zip(second.predict(sample)) {
        if second != NO_SERVER {
            covered += 1.0;
            if second != first {
                hits += size(second) as f64 / (keys - size(first)).max(1) as f64;
            }
        }
    }
    let chance = second.score.chance.max(hits / covered);
    let score = Score {
        chance,
        ..second.score
    };
    score.evidence() - second.freedom >= CONVINCING
}

/// The best fit, whose predictions are `best`, and those that the keys on which they differ from it
/// don't rule out.
fn unrefuted<'a>(fits: &'a [Fit], sample: &Sample, best: &[u32]) -> impl Iterator<Item = &'a Fit> {
    let most = fits[0].score.agreed;
    fits.iter().filter(move |fit| {
        let lead = most - fit.score.agreed;
        if lead == 0 || most == sample.keys.len() {
            return lead == 0;
        }
        // A sign test, at two standard deviations.
        let rows = sample.holders.iter().zip(best).zip(fit.predict(sample));
        let telling =
            rows.filter(|&((holder, best), other)| (holder == best) != (*holder == other));
        lead * lead <= 4 * telling.count()
    })
}

/// One match for each set of fits that place identically.
fn group<'a>(
    fits: impl Iterator<Item = &'a Fit>,
    sample: &Sample,
    go_on: GoOn,
) -> Result<Vec<Match>> {
    let probes = probes();
    let keys = sample.keys.len();
    let mut groups: Vec<(Vec<(&str, u16)>, Match)> = Vec::new();
    for fit in fits {
        go_on()?;
        let (settings, cluster) = (&fit.settings, &fit.settings.cluster);
        let address = |key| cluster.locate(key).map_or(("", 0), Server::address);
        let places: Vec<_> = probes.iter().map(address).collect();
        let score = sample.score(&fit.predict(sample));
        let strays = (keys - score.agreed) as u64;
        let mut alike = groups.iter_mut().filter(|(theirs, group)| {
            *theirs == places && group.settings.prefix == settings.prefix && group.strays == strays
        });
        let is_twin = |other: &Settings| {
            (other.cluster.client(), other.cloned) == (cluster.client(), settings.cloned)
                && (&other.behaviors, &other.then) == (&settings.behaviors, &settings.then)
        };
        let joined = alike.any(|(_, group)| {
            // Where `char` has no say, the other kind is not worth a mention.
            if is_twin(&group.settings) || group.equivalents.iter().any(is_twin) {
                return true;
            }
            let identical = group.settings.cluster.diff(cluster).moved == 0.0;
            group
                .equivalents
                .extend(identical.then(|| settings.clone()));
            identical
        });
        if !joined {
            let found = Match {
                settings: settings.clone(),
                agreement: score.agreed as f64 / keys as f64,
                chance: score.chance * score.covered as f64 / keys as f64,
                strays,
                equivalents: Vec::new(),
            };
            groups.push((places, found));
        }
    }
    Ok(groups.into_iter().map(|(_, group)| group).collect())
}

/// Keys that bring out the differences that plain ones hide: hash tags, and bytes above 127.
fn probes() -> Vec<String> {
    let mut random = fastrand::Rng::with_seed(0);
    let probe = |number: usize| {
        let id = random.u64(..) >> random.u32(..48);
        match number % 4 {
            0 => format!("{id:x}"),
            1 => format!("user:{{{id}}}:name"),
            2 => format!("café:{id}"),
            _ => format!("{id}:日本"),
        }
    };
    (0..PROBE_KEYS).map(probe).collect()
}
