//! What `load` found.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::fmt;

use shardhash_core::{Cluster, Server, sort};

use super::prefixes::Prefixes;
use super::requests::Traffic;
use super::{Cause, LARGEST, Reading, cause};
use crate::Problem;

const PREFIXES: usize = 20;
/// So many by requests, and as many by bytes.
const HOT_KEYS: usize = 10;
/// A key with less than this share of the requests, and of the bytes, is not listed.
const WARM: f64 = 0.001;

/// What [`load`](super::load) found. It prints as the main cause's sentence.
#[derive(Clone, Debug, PartialEq, serde::Serialize)]
#[non_exhaustive]
#[must_use]
pub struct Load {
    /// One for each address that is not marked down, in the cluster's order.
    pub servers: Vec<ServerUse>,
    /// The prefixes with the most keys or bytes, the most bytes first.
    pub prefixes: Vec<PrefixUse>,
    /// The largest items, the largest first.
    pub largest: Vec<LargeItem>,
    /// The keys with the most requests or bytes, the most requests first. Empty unless the
    /// traffic was watched.
    pub hot: Vec<HotKey>,
    /// Why servers have more than their due, the main reason first. It is never empty.
    pub causes: Vec<Cause>,
    /// Weights that would even the ring out, if it is a cause, the keys follow it, and some would.
    pub weighting: Option<Weighting>,
    /// What weakens the result.
    pub warnings: Vec<String>,
}

/// One server's part of a [`Load`].
#[derive(Clone, Debug, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct ServerUse {
    /// The server, as the cluster names it.
    pub server: Server,
    /// How many items it has.
    pub keys: u64,
    /// The memory that they take, with their keys and headers.
    pub bytes: u64,
    /// Its fraction of the total weight.
    pub expected: f64,
    /// The fraction of all possible keys that the placement gives it.
    pub predicted: f64,
    /// The requests while it was watched, or else the gets since it started, if it tells.
    pub requests: Option<u64>,
    /// Whether it listed its keys. If not, the figures are its statistics, with expired items.
    pub listed: bool,
    /// Why it told neither. Its counts are then 0.
    pub problem: Option<Problem>,
}

/// The keys that start alike, but for those under a longer prefix of the list.
#[derive(Clone, Debug, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct PrefixUse {
    /// As stored. It is empty for the keys that have none.
    #[serde(flatten, serialize_with = "shardhash_core::report::prefix")]
    pub prefix: Vec<u8>,
    /// How many there are.
    pub keys: u64,
    /// The memory that they take.
    pub bytes: u64,
    /// The server that has the most of those bytes.
    pub server: Server,
    /// Its fraction of them.
    pub share: f64,
}

/// One of the largest items.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct LargeItem {
    /// As stored.
    #[serde(flatten, serialize_with = "shardhash_core::report::key")]
    pub key: Vec<u8>,
    /// The server that has it.
    pub server: Server,
    /// The memory that it takes.
    pub bytes: u64,
}

/// A key that was much asked for while the traffic was watched.
#[derive(Clone, Debug, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct HotKey {
    /// As stored.
    #[serde(flatten, serialize_with = "shardhash_core::report::key")]
    pub key: Vec<u8>,
    /// The server that was asked.
    pub server: Server,
    /// Its fraction of the requests to all the servers.
    pub share: f64,
    /// About how many requests it had.
    pub requests: u64,
    /// About how many bytes of its value those met.
    pub bytes: u64,
}

/// Weights under which the servers would get their due.
#[derive(Clone, Debug, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct Weighting {
    /// One for each entry of the cluster's list.
    pub weights: Vec<u32>,
    /// The fraction of the keys that the change would move.
    pub moved: f64,
    /// The fullest server's share over its due, afterwards.
    pub ratio: f64,
}

impl Load {
    pub(super) fn new(cluster: &Cluster, readings: &[Reading], mut warnings: Vec<String>) -> Self {
        let (shares, mut due) = (cluster.shares(), HashMap::<_, [f64; 2]>::new());
        for (at, server) in cluster.servers().iter().enumerate() {
            let [expected, predicted] = due.entry(server.address()).or_default();
            *expected += shares.expected[at];
            *predicted += shares.shares[at];
        }
        let row = |reading: &Reading| {
            let server = &cluster.servers()[reading.index];
            ServerUse::new(server, due[&server.address()], reading, &mut warnings)
        };
        let servers = Vec::from_iter(readings.iter().map(row));
        let restarted = cause::restarted(readings);
        let rows = servers.iter().zip(&restarted);
        warnings.extend(rows.filter_map(|(row, uptime)| {
            Some(format!(
                "{} restarted or joined {} s ago, later than another server, so its gets and \
                 writes are not compared; add --watch SECONDS",
                row.server,
                (*uptime)?
            ))
        }));
        let mut load = Self {
            prefixes: prefixes(&servers, readings),
            largest: largest(&servers, readings),
            hot: hot_keys(&servers, readings),
            causes: Vec::new(),
            weighting: None,
            servers,
            warnings,
        };
        (load.causes, load.weighting) = cause::find(cluster, &load, readings, &restarted);
        load
    }
}

impl ServerUse {
    fn new(server: &Server, due: [f64; 2], reading: &Reading, warnings: &mut Vec<String>) -> Self {
        let stated = reading.counters.as_ref().ok();
        let (sizes, problem) = match (&reading.holdings, stated.and_then(|stated| stated.holdings))
        {
            (Ok(listed), _) => ([listed.keys, listed.bytes], None),
            (Err(problem), Some(sizes)) => {
                let cause = problem.lack.as_ref().unwrap_or(&problem.message);
                warnings.push(format!(
                    "{server} listed no keys, so its figures are from `stats`, and its prefixes and \
                     items are unknown: {cause}"
                ));
                (sizes, None)
            }
            (Err(problem), None) => ([0, 0], Some(problem.clone())),
        };
        let requests = match &reading.traffic {
            None => stated.and_then(|stated| stated.gets),
            Some(Err(problem)) => {
                warnings.push(format!("{server} could not be watched: {problem}"));
                None
            }
            Some(Ok(traffic)) => {
                warnings.extend(traffic.logged.is_none().then(|| {
                    format!(
                        "{server} shows no log, as under -W or SASL, so its hot keys are unknown"
                    )
                }));
                Some(traffic.requests)
            }
        };
        Self {
            server: server.clone(),
            keys: sizes[0],
            bytes: sizes[1],
            expected: due[0],
            predicted: due[1],
            requests,
            listed: reading.holdings.is_ok(),
            problem,
        }
    }
}

fn prefixes(servers: &[ServerUse], readings: &[Reading]) -> Vec<PrefixUse> {
    let listed = readings.iter().enumerate();
    let listed = listed.filter_map(|(at, one)| Some((at, &one.holdings.as_ref().ok()?.prefixes)));
    let row = |(prefix, sums): (&[u8], Vec<(usize, [u64; 2])>)| {
        let [keys, bytes] = [0, 1].map(|kind| sums.iter().map(|sum| sum.1[kind]).sum::<u64>());
        let &(at, [_, most]) = sums.iter().min_by_key(|sum| Reverse(sum.1[1]))?;
        Some(PrefixUse {
            prefix: prefix.to_vec(),
            keys,
            bytes,
            server: servers[at].server.clone(),
            share: most as f64 / bytes.max(1) as f64,
        })
    };
    let merged = Prefixes::merged(&Vec::from_iter(listed));
    let mut rows = Vec::from_iter(merged.into_iter().filter_map(row));
    sort::by(&mut rows, |a, b| a.prefix.cmp(&b.prefix));
    top_by_either(rows, PREFIXES / 2, [|row| row.bytes, |row| row.keys])
}

fn largest(servers: &[ServerUse], readings: &[Reading]) -> Vec<LargeItem> {
    let mut items = Vec::new();
    for (row, reading) in servers.iter().zip(readings) {
        let own = reading.holdings.iter().flat_map(|listed| &listed.largest);
        items.extend(own.map(|(bytes, key)| LargeItem {
            key: key.clone(),
            server: row.server.clone(),
            bytes: u64::from(*bytes),
        }));
    }
    sort::by_key(&mut items, |item| Reverse(item.bytes));
    items.truncate(LARGEST);
    items
}

fn hot_keys(servers: &[ServerUse], readings: &[Reading]) -> Vec<HotKey> {
    const MEASURES: [fn(&HotKey) -> u64; 2] = [|hot| hot.requests, |hot| hot.bytes];
    let requests = servers.iter().filter_map(|row| row.requests);
    let (total, mut hot) = (requests.map(|count| count as f64).sum::<f64>(), Vec::new());
    for (row, reading) in servers.iter().zip(readings) {
        let Some(Ok(traffic)) = &reading.traffic else {
            continue;
        };
        let keys = traffic.logged.iter().flat_map(|logged| logged.keys.iter());
        let keys = keys.map(|(key, [requests, bytes])| HotKey {
            key: key.to_vec(),
            server: row.server.clone(),
            share: traffic.scaled(requests) as f64 / total,
            requests: traffic.scaled(requests),
            bytes: traffic.scaled(bytes),
        });
        hot.extend(top_by_either(keys.collect(), HOT_KEYS, MEASURES));
    }
    let traffic = readings
        .iter()
        .filter_map(|reading| reading.traffic.as_ref()?.as_ref().ok());
    let bytes: f64 = traffic
        .filter_map(Traffic::bytes)
        .map(|bytes| bytes as f64)
        .sum();
    hot.retain(|hot| hot.share >= WARM || hot.bytes as f64 > WARM * bytes);
    top_by_either(hot, HOT_KEYS, MEASURES)
}

/// The first `count` rows by each measure, in the order of the first measure.
fn top_by_either<T>(mut rows: Vec<T>, count: usize, measures: [fn(&T) -> u64; 2]) -> Vec<T> {
    sort::by_key(&mut rows, |row| Reverse(measures[0](row)));
    let mut rest = rows.split_off(count.min(rows.len()));
    sort::by_key(&mut rest, |row| Reverse(measures[1](row)));
    let beaten = |row: &T| {
        rows.iter()
            .filter(|top| measures[1](top) >= measures[1](row))
            .count()
    };
    let taken = (0..)
        .zip(&rest)
        .take_while(|(at, row)| at + beaten(row) < count)
        .count();
    rest.truncate(taken);
    sort::by_key(&mut rest, |row| Reverse(measures[0](row)));
    rows.append(&mut rest);
    rows
}

impl fmt::Display for Load {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.causes
            .first()
            .map_or(Ok(()), |cause| f.write_str(&cause.text))
    }
}
