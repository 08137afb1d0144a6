//! Why a server has more than its due.
//!
//! Its excess, in requests or in bytes, is split into what each cause explains, and the largest
//! part names the cause.

use shardhash_core::{Cluster, Server, sort};

use super::{HotKey, Load, Reading, Weighting};
use crate::metadump::shown;
use crate::moving::plain_connection::Counters;

/// A server is hot from this many times its due. An ordinary ring comes near it.
const HOT: f64 = 1.2;

/// A count must also be this many standard deviations above its due.
const BEYOND_CHANCE: f64 = 4.0;

/// So many servers are examined by each measure.
const MOST_SERVERS: usize = 3;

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

/// A server that is far above its due by one measure. The figures are shares of that
/// measure's total, among the servers that told it.
#[derive(Clone, Copy)]
struct Excess<'a> {
    at: usize,
    server: &'a Server,
    noun: &'a str,
    total: f64,
    share: f64,
    due: f64,
    predicted: f64,
}

impl<'a> Excess<'a> {
    /// The few that are furthest above it, the furthest first.
    fn of(load: &'a Load, noun: &'a str, value: impl Fn(usize) -> Option<f64>) -> Vec<Self> {
        let told =
            (0..load.servers.len()).filter_map(|at| Some((at, &load.servers[at], value(at)?)));
        let total: f64 = told.clone().map(|row| row.2).sum();
        let due: f64 = told.clone().map(|row| row.1.expected).sum();
        let predicted: f64 = told.clone().map(|row| row.1.predicted).sum();
        let rows = told.filter(|row| total > 0.0 && row.1.expected > 0.0);
        let rows = rows.map(|(at, row, value)| Self {
            at,
            server: &row.server,
            noun,
            total,
            share: value / total,
            due: row.expected / due,
            predicted: row.predicted / predicted.max(f64::MIN_POSITIVE),
        });
        let mut rows = Vec::from_iter(rows);
        sort::by(&mut rows, |a, b| b.ratio().total_cmp(&a.ratio()));
        rows.truncate(MOST_SERVERS);
        rows
    }

    fn ratio(&self) -> f64 {
        self.share / self.due
    }

    /// Whether it is hot, beyond what so many random `draws` would give.
    fn is_hot(&self, draws: f64) -> bool {
        let deviation = (self.due * (1.0 - self.due) / draws).sqrt();
        self.ratio() >= HOT && self.share - self.due > BEYOND_CHANCE * deviation
    }

    /// Whether this much of the total is most of the excess.
    fn is_explained_by(&self, part: f64) -> bool {
        part >= (self.share - self.due) / 2.0
    }

    fn cause(&self, code: &'static str, because: &str) -> Cause {
        let (share, due) = (percent(self.share), percent(self.due));
        let Self { server, noun, .. } = self;
        Cause {
            code,
            server: Some((*server).clone()),
            text: format!("{server} has {share} of the {noun}, where it is due {due}, {because}"),
        }
    }
}

fn percent(share: f64) -> String {
    format!("{:.1}%", 100.0 * share)
}

/// The causes, the main one first, and the weights that would end one of them.
pub(super) fn find(
    cluster: &Cluster,
    load: &Load,
    readings: &[Reading],
) -> (Vec<Cause>, Option<Weighting>) {
    let rows = &load.servers;
    let held = |value: fn(&super::ServerUse) -> u64| {
        move |at: usize| rows[at].problem.is_none().then(|| value(&rows[at]) as f64)
    };
    let keys = Excess::of(load, "keys", held(|row| row.keys));
    let bytes = Excess::of(load, "bytes", held(|row| row.bytes));
    let all_keys = keys.first().map_or(0.0, |keys| keys.total);
    let share_of_keys = |excess: &Excess| rows[excess.at].keys as f64 / all_keys.max(1.0);
    let is_watched = readings.iter().any(|reading| reading.traffic.is_some());
    let since_start = |count: fn(&Counters) -> Option<u64>| {
        move |at: usize| {
            Some(count(readings[at].counters.as_ref().ok()?)? as f64 * uptime_scale(readings, at))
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
    let served = Excess::of(load, "bytes served", |at| {
        let traffic = readings[at].traffic.as_ref()?.as_ref().ok()?;
        Some(traffic.bytes()? as f64)
    });
    let all_requests = requests.first().map_or(0.0, |requests| requests.total);

    let mut found = Vec::new();
    for &excess in requests
        .iter()
        .chain(&writes)
        .filter(|excess| excess.is_hot(excess.total))
    {
        // A server with more keys has more requests too, and the keys have a cause of their own.
        let has_the_keys = keys.first().is_some_and(|keys| keys.is_hot(all_keys))
            && excess.is_explained_by(share_of_keys(&excess) - excess.due);
        let unexplained = || (!has_the_keys).then(|| uneven_requests(excess, readings));
        let cause = hot_key(load, excess, |hot| hot.requests).or_else(|| ring(excess));
        found.extend(cause.or_else(unexplained).map(|cause| (excess, cause)));
    }
    for &excess in served.iter().filter(|excess| excess.is_hot(all_requests)) {
        found.extend(hot_key(load, excess, |hot| hot.bytes).map(|cause| (excess, cause)));
    }
    for &excess in bytes.iter().filter(|excess| excess.ratio() >= HOT) {
        let of_size = excess.share - share_of_keys(&excess);
        if excess.is_explained_by(of_size) && of_size * excess.total >= BIG_BYTES {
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
    let weighting = weighting.and_then(|cause| propose_weights(cluster, &mut cause.text));
    if causes.is_empty() {
        causes.push(no_cause(
            load,
            [keys, bytes, requests, writes].map(|all| all.first().copied()),
        ));
    }
    (causes, weighting)
}

/// Makes up for a server that has had less time than the others to count its requests.
fn uptime_scale(readings: &[Reading], at: usize) -> f64 {
    /// Servers that were started together can differ by this many seconds.
    const SLACK: f64 = 60.0;
    let uptime = |reading: &Reading| reading.counters.as_ref().map_or(0.0, |c| c.uptime as f64);
    let longest = readings.iter().map(uptime).fold(0.0, f64::max);
    match uptime(&readings[at]) {
        own if longest - own > SLACK => longest / own.max(1.0),
        _ => 1.0,
    }
}

fn hot_key(load: &Load, excess: Excess, measure: fn(&HotKey) -> u64) -> Option<Cause> {
    let own = load.hot.iter().filter(|hot| hot.server == *excess.server);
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
    let because = format!(
        "because of big values{}{}. Placement doesn't look at sizes, so no weight would keep them \
         apart; compress or split them",
        prefix.unwrap_or_default(),
        item.unwrap_or_default()
    );
    excess.cause("big_values", &because)
}

fn uneven_keys(load: &Load, excess: Excess) -> Cause {
    let is_drained = |row: &&super::ServerUse| {
        row.problem.is_none() && (row.keys as f64) < row.predicted * excess.total / 2.0
    };
    let other = match load.servers.iter().find(is_drained) {
        Some(row) => format!(
            "{}, which has under half of its keys, was restarted or flushed",
            row.server
        ),
        None => "the hash lets the keys' pattern through".to_owned(),
    };
    let because = format!(
        "though the placement predicts {}. Either {other}, or the clients place keys otherwise, \
         which `shardhash verify` shows",
        percent(excess.predicted)
    );
    excess.cause("uneven_keys", &because)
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

fn no_cause(load: &Load, measures: [Option<Excess>; 4]) -> Cause {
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
fn propose_weights(cluster: &Cluster, text: &mut String) -> Option<Weighting> {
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
        ". The proposed weights would leave no server above {ratio:.2} times its due, and move {} \
         of the keys",
        percent(moved)
    ));
    Some(Weighting {
        weights,
        moved,
        ratio,
    })
}
