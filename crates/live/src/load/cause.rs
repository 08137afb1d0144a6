//! Why a server has more than its due.
//!
//! Its excess, in requests or in bytes, is split into what each cause explains, and the largest
//! part names the cause.

use shardhash_core::{Cluster, Server, sort};

use super::excess::{Excess, FEWEST_DRAWS, HOT, off_the_ring, percent};
use super::requests::Traffic;
use super::{HotKey, Load, Reading, Weighting};
use crate::metadump::shown;
use crate::moving::plain_connection::Counters;

/// Values are big only if they put a server this many bytes above its due.
const BIG_BYTES: f64 = 20_000.0;

/// So many keys, or fewer, are "a hot key".
const FEW_KEYS: usize = 5;

/// One reason for the load's spread.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct Cause {
    /// For programs: `hot_key`, `big_values`, `ring`, `uneven_keys`, `uneven_requests`, `even` or
    /// `unknown`. Later releases may add more.
    pub code: &'static str,
    /// The server that it makes hot, if any.
    pub server: Option<Server>,
    /// The cause and what would help, for people.
    pub text: String,
}

/// The causes, the main one first, and the weights that would end one of them.
pub(super) fn find(
    cluster: &Cluster,
    load: &Load,
    readings: &[Reading],
    restarted: &[Option<u64>],
) -> (Vec<Cause>, Option<Weighting>) {
    let rows = &load.servers;
    let held = |value: fn(&super::ServerUse) -> u64| {
        move |at: usize| rows[at].problem.is_none().then(|| value(&rows[at]) as f64)
    };
    let keys = Excess::of(load, "keys", held(|row| row.keys));
    let bytes = Excess::of(load, "bytes", held(|row| row.bytes));
    let all_keys = keys.first().map_or(0.0, |keys| keys.total);
    let is_watched = readings.iter().any(|reading| reading.traffic.is_some());
    let has_rivals = restarted.iter().filter(|uptime| uptime.is_none()).count() > 1;
    let since_start = |count: fn(&Counters) -> Option<u64>| {
        move |at: usize| {
            let is_compared = restarted[at].is_none() && (has_rivals || rows.len() == 1);
            let counters = readings[at].counters.as_ref().ok();
            Some(count(counters.filter(|_| is_compared)?)? as f64)
        }
    };
    let (requests, writes) = match is_watched {
        true => (
            Excess::of(load, "requests", |at| Some(rows[at].requests? as f64)),
            Vec::new(),
        ),
        false => (
            Excess::of(load, "gets", since_start(|counters| counters.gets)),
            Excess::of(
                load,
                "writes",
                since_start(|counters| counters.requests.checked_sub(counters.gets?)),
            ),
        ),
    };
    let traffic = |at: usize| readings[at].traffic.as_ref()?.as_ref().ok();
    let served = Excess::of(
        load,
        "bytes served",
        |at| Some(traffic(at)?.bytes()? as f64),
    );
    let variances = (0..rows.len())
        .filter_map(traffic)
        .map(Traffic::variance_of_bytes);
    let variance: f64 = variances.sum();

    let mut found = Vec::new();
    for &excess in requests
        .iter()
        .chain(&writes)
        .filter(|excess| excess.is_hot(excess.total))
    {
        // A server with more keys has more requests too, and the keys have a cause of their own.
        let has_the_keys = keys.first().is_some_and(|keys| keys.is_hot(all_keys))
            && excess.is_explained_by(excess.of_keys - excess.due);
        let unexplained = || (!has_the_keys).then(|| uneven_requests(excess, readings));
        let cause = hot_key(load, excess, 0, |hot| hot.requests).or_else(|| ring(excess));
        found.extend(cause.or_else(unexplained).map(|cause| (excess, cause)));
    }
    let is_of_size = |excess: &Excess, of_count: f64| {
        let part = excess.share - of_count;
        excess.is_explained_by(part) && part * excess.total >= BIG_BYTES
    };
    for &excess in &served {
        // So many requests of one size would vary as much.
        if !excess.is_hot(excess.total.powi(2) / variance) {
            continue;
        }
        let fewest = traffic(excess.at).map_or(0, |traffic| traffic.scaled(FEWEST_DRAWS));
        let big = || is_of_size(&excess, excess.of_requests).then(|| big_reads(load, excess));
        let is_named = found.iter().any(|(known, _)| known.at == excess.at);
        let is_of_requests = excess.is_explained_by(excess.of_requests - excess.due)
            && !excess.is_explained_by(excess.of_keys - excess.due);
        let busy = || (is_of_requests && !is_named).then(|| uneven_requests(excess, readings));
        let cause = hot_key(load, excess, fewest, |hot| hot.bytes).or_else(big);
        found.extend(cause.or_else(busy).map(|cause| (excess, cause)));
    }
    for &excess in bytes.iter().filter(|excess| excess.ratio() >= HOT) {
        if is_of_size(&excess, excess.of_keys) {
            found.push((excess, big_values(load, excess)));
        }
    }
    for &excess in keys.iter().take(1).filter(|excess| excess.is_hot(all_keys)) {
        found.push((
            excess,
            ring(excess).unwrap_or_else(|| uneven_keys(load, excess)),
        ));
    }
    // A key that was watched is hot now. Of the other causes, the largest excess comes first.
    let rank = |(excess, cause): &(Excess, Cause)| match cause.code {
        "hot_key" => f64::INFINITY,
        _ => excess.ratio(),
    };
    sort::by(&mut found, |a, b| rank(b).total_cmp(&rank(a)));
    let mut causes: Vec<Cause> = Vec::new();
    for (_, cause) in found {
        let is_same = |known: &Cause| {
            known.code == cause.code && (known.server == cause.server || cause.code == "ring")
        };
        if !causes.iter().any(is_same) {
            causes.push(cause);
        }
    }
    let weighting = causes.iter_mut().find(|cause| cause.code == "ring");
    let weighting = weighting.and_then(|cause| propose_weights(cluster, load, &mut cause.text));
    if causes.is_empty() {
        causes.push(no_cause(
            load,
            [keys, bytes, requests, writes, served].map(|all| all.first().copied()),
            restarted.iter().flatten().count(),
        ));
    }
    (causes, weighting)
}

/// The uptime of each server whose counts since its start can't be set beside the oldest one's.
/// Scaling them would not do, since a cold cache has other traffic. A watch needs no such counts.
pub(super) fn restarted(readings: &[Reading]) -> Vec<Option<u64>> {
    /// Servers that were started together can differ by this many seconds.
    const SLACK: u64 = 10;
    let is_watched = readings.iter().any(|reading| reading.traffic.is_some());
    let uptime = |reading: &Reading| Some(reading.counters.as_ref().ok()?.uptime);
    let longest = readings.iter().filter_map(uptime).max().unwrap_or(0);
    let is_younger = |own: &u64| !is_watched && longest - own > SLACK.max(longest / 20);
    Vec::from_iter(readings.iter().map(|one| uptime(one).filter(is_younger)))
}

/// Only keys with at least `fewest` requests count.
fn hot_key(load: &Load, excess: Excess, fewest: u64, measure: fn(&HotKey) -> u64) -> Option<Cause> {
    let own = load
        .hot
        .iter()
        .filter(|hot| hot.server == *excess.server && hot.requests >= fewest);
    let mut own = Vec::from_iter(own.map(|hot| (measure(hot) as f64 / excess.total, &hot.key)));
    own.sort_by(|a, b| b.0.total_cmp(&a.0));
    let share = |count: usize| own[..count].iter().map(|hot| hot.0).sum::<f64>();
    let count =
        (1..=own.len().min(FEW_KEYS)).find(|&count| excess.is_explained_by(share(count)))?;
    let (key, share) = (shown(own[0].1), percent(share(count)));
    let keys = match count {
        1 => format!("a hot key: {key} alone has {share}"),
        _ => format!("hot keys: {key} and {} more have {share}", count - 1),
    };
    let because = format!(
        "because of {keys}. No weight or placement can spread one key; keep it in the application's \
         memory for a moment, or store it under several keys"
    );
    Some(excess.cause("hot_key", &because))
}

fn ring(excess: Excess) -> Option<Cause> {
    let because = format!(
        "because the ring gives it {} of all keys",
        percent(excess.predicted)
    );
    (excess.is_explained_by(excess.predicted - excess.due)).then(|| excess.cause("ring", &because))
}

fn big_values(load: &Load, excess: Excess) -> Cause {
    let row = &load.servers[excess.at];
    let surplus = |prefix: &&super::PrefixUse| (prefix.share - excess.due) * prefix.bytes as f64;
    let own = load
        .prefixes
        .iter()
        .filter(|prefix| prefix.server == row.server && !prefix.prefix.is_empty());
    let prefix = own.max_by(|a, b| surplus(a).total_cmp(&surplus(b)));
    let prefix = prefix.filter(|prefix| excess.is_explained_by(surplus(prefix) / excess.total));
    let prefix = prefix.map(|prefix| format!(" under {}", shown(&prefix.prefix)));
    let item = load.largest.iter().find(|item| item.server == row.server);
    let item = item.map(|item| format!(", such as {} with {} bytes", shown(&item.key), item.bytes));
    let which = prefix.unwrap_or_default() + &item.unwrap_or_default();
    excess.cause("big_values", &because_of_big_values(&which))
}

/// For the values that were read, which need not be the largest that are stored.
fn big_reads(load: &Load, excess: Excess) -> Cause {
    let own = load.hot.iter().filter(|hot| hot.server == *excess.server);
    let example = own.max_by_key(|hot| hot.bytes).map(|hot| {
        let bytes = hot.bytes / hot.requests.max(1);
        format!(", such as {} with {bytes} bytes", shown(&hot.key))
    });
    excess.cause(
        "big_values",
        &because_of_big_values(&example.unwrap_or_default()),
    )
}

fn because_of_big_values(which: &str) -> String {
    format!(
        "because of big values{which}. Placement doesn't look at sizes, so no weight would keep \
         them apart; compress or split them"
    )
}

fn uneven_keys(load: &Load, excess: Excess) -> Cause {
    let (predicted, why) = (percent(excess.predicted), why_off_the_ring(load));
    let because = format!("though the placement predicts {predicted}. {why}");
    excess.cause("uneven_keys", &because)
}

/// Counts of keys can't tell these causes apart.
fn why_off_the_ring(load: &Load) -> String {
    let told = load.servers.iter().filter(|row| row.problem.is_none());
    let keys: f64 = told.clone().map(|row| row.keys as f64).sum();
    let mut drained = told.filter(|row| (row.keys as f64) < row.predicted * keys / 2.0);
    let server = drained.next().map_or("a server".to_owned(), |row| {
        format!("{}, which has under half of its keys,", row.server)
    });
    format!(
        "Either the hash clumps similar keys, as FNV does on a ring; or {server} was restarted or \
         flushed; or the clients place keys otherwise, which `shardhash verify` shows"
    )
}

fn uneven_requests(excess: Excess, readings: &[Reading]) -> Cause {
    let because = match &readings[excess.at].traffic {
        None => {
            "and the ring doesn't explain that. A hot key is likely; to find it, watch the traffic \
             with --watch SECONDS"
        }
        Some(Ok(traffic)) if traffic.logged.is_some() => {
            "and neither the ring nor a few keys explain that. A client may use this server alone, \
             which `shardhash verify` shows, or many of its keys are popular"
        }
        Some(_) => {
            "and the ring doesn't explain that. A hot key is likely, but its log can't be read"
        }
    };
    excess.cause("uneven_requests", because)
}

fn no_cause(load: &Load, measures: [Option<Excess>; 5], restarted: usize) -> Cause {
    let worst = measures
        .iter()
        .flatten()
        .max_by(|a, b| a.ratio().total_cmp(&b.ratio()));
    let unread = load
        .servers
        .iter()
        .filter(|row| row.problem.is_some())
        .count();
    let (code, text) = match worst {
        _ if unread > 0 => (
            "unknown",
            format!(
                "none of the servers that were read stands out, but {unread} could not be read"
            ),
        ),
        None => (
            "unknown",
            "the servers hold no keys and have had no requests".to_owned(),
        ),
        Some(worst) if worst.ratio() >= HOT => {
            let because = "but there are too few to tell that from chance";
            ("unknown", worst.cause("", because).text)
        }
        Some(_) if restarted > 0 => (
            "unknown",
            format!(
                "no server stands out, but {restarted} restarted or joined later, so not all \
                 requests can be compared; add --watch SECONDS"
            ),
        ),
        Some(worst) => {
            let nouns = Vec::from_iter(measures.iter().flatten().map(|measure| measure.noun));
            let (nouns, ratio) = (nouns.join(", "), worst.ratio());
            (
                "even",
                format!("no server is hot; none has more than {ratio:.2} times its due ({nouns})"),
            )
        }
    };
    let server = None;
    Cause { code, server, text }
}

/// Ends the sentence on the ring with what would help.
fn propose_weights(cluster: &Cluster, load: &Load, text: &mut String) -> Option<Weighting> {
    if let Some((server, shares)) = off_the_ring(load) {
        let ([share, predicted], why) = (shares.map(percent), why_off_the_ring(load));
        text.push_str(&format!(
            ". No weights are proposed, since the keys don't follow the ring: {server} has {share} \
             of them, where it predicts {predicted}. {why}"
        ));
        return None;
    }
    let Some((even, ratio)) = cluster.with_even_shares() else {
        let is_about_spread =
            |code| ["skewed", "crc_on_wide_ring", "ignored_weights"].contains(&code);
        let advice = cluster
            .advice()
            .into_iter()
            .find(|advice| is_about_spread(advice.code));
        text.push_str(". No weights that this client takes would even it out");
        text.extend(advice.map(|advice| format!(". {}", advice.mend)));
        return None;
    };
    let weights = Vec::from_iter(even.servers().iter().map(Server::weight));
    let moved = cluster.diff(&even).cold;
    text.push_str(&format!(
        ". The proposed weights would leave no server's part of the ring above {ratio:.2} times \
         its due, and move {} of the keys",
        percent(moved)
    ));
    Some(Weighting {
        weights,
        moved,
        ratio,
    })
}
