//! How far a server is above its due, and whether chance explains that.

use shardhash_core::{Server, sort};

use super::{Cause, Load, ServerUse};

/// A server is hot from this many times its due. An ordinary ring comes near it.
pub(super) const HOT: f64 = 1.2;

/// A count must also be this many standard deviations above its due.
const BEYOND_CHANCE: f64 = 4.0;

/// So many servers are examined by each measure.
const MOST_SERVERS: usize = 3;

/// Fewer events than this show nothing, however small a server's due is.
pub(super) const FEWEST_DRAWS: u64 = 10;

/// Keys follow the ring while each server has its predicted share to within this part of it.
const OFF_THE_RING: f64 = 0.05;

/// A server that is far above its due by one measure. The figures are shares of that
/// measure's total, among the servers that told it.
#[derive(Clone, Copy)]
pub(super) struct Excess<'a> {
    pub(super) at: usize,
    pub(super) server: &'a Server,
    pub(super) noun: &'a str,
    pub(super) total: f64,
    pub(super) share: f64,
    pub(super) due: f64,
    pub(super) predicted: f64,
    /// Its shares of those servers' keys and requests.
    pub(super) of_keys: f64,
    pub(super) of_requests: f64,
}

impl<'a> Excess<'a> {
    /// The few that are furthest above it, the furthest first.
    pub(super) fn of(
        load: &'a Load,
        noun: &'a str,
        value: impl Fn(usize) -> Option<f64>,
    ) -> Vec<Self> {
        let told =
            (0..load.servers.len()).filter_map(|at| Some((at, &load.servers[at], value(at)?)));
        let total: f64 = told.clone().map(|row| row.2).sum();
        let due: f64 = told.clone().map(|row| row.1.expected).sum();
        let predicted: f64 = told.clone().map(|row| row.1.predicted).sum();
        let requests = |row: &ServerUse| row.requests.unwrap_or(0) as f64;
        let all_keys: f64 = told.clone().map(|row| row.1.keys as f64).sum();
        let all_requests: f64 = told.clone().map(|row| requests(row.1)).sum();
        let rows = told.filter(|row| total > 0.0 && row.1.expected > 0.0);
        let rows = rows.map(|(at, row, value)| Self {
            at,
            server: &row.server,
            noun,
            total,
            share: value / total,
            due: row.expected / due,
            predicted: row.predicted / predicted.max(f64::MIN_POSITIVE),
            of_keys: row.keys as f64 / all_keys.max(1.0),
            of_requests: requests(row) / all_requests.max(1.0),
        });
        let mut rows = Vec::from_iter(rows);
        sort::by(&mut rows, |a, b| b.ratio().total_cmp(&a.ratio()));
        rows.truncate(MOST_SERVERS);
        rows
    }

    pub(super) fn ratio(&self) -> f64 {
        self.share / self.due
    }

    /// Whether it is hot, beyond what so many random `draws` would give.
    pub(super) fn is_hot(&self, draws: f64) -> bool {
        self.ratio() >= HOT
            && self.share * draws >= FEWEST_DRAWS as f64
            && is_beyond_chance(self.share, self.due, draws)
    }

    /// Whether this much of the total is most of the excess.
    pub(super) fn is_explained_by(&self, part: f64) -> bool {
        part >= (self.share - self.due) / 2.0
    }

    pub(super) fn cause(&self, code: &'static str, because: &str) -> Cause {
        let (share, due) = (percent(self.share), percent(self.due));
        let Self { server, noun, .. } = self;
        Cause {
            code,
            server: Some((*server).clone()),
            text: format!("{server} has {share} of the {noun}, where it is due {due}, {because}"),
        }
    }
}

pub(super) fn percent(share: f64) -> String {
    format!("{:.1}%", 100.0 * share)
}

fn is_beyond_chance(share: f64, expected: f64, draws: f64) -> bool {
    (share - expected).abs() > BEYOND_CHANCE * (expected * (1.0 - expected) / draws).sqrt()
}

/// A server whose keys are not the share that the placement predicts, with both shares.
pub(super) fn off_the_ring(load: &Load) -> Option<(&Server, [f64; 2])> {
    let told = load.servers.iter().filter(|row| row.problem.is_none());
    let keys: f64 = told.clone().map(|row| row.keys as f64).sum();
    let predicted: f64 = told.clone().map(|row| row.predicted).sum();
    let shares = |row: &ServerUse| [row.keys as f64 / keys, row.predicted / predicted];
    let gap = |[share, predicted]: [f64; 2]| (share - predicted).abs();
    told.map(|row| (&row.server, shares(row)))
        .filter(|(_, both)| gap(*both) > OFF_THE_RING * both[1])
        .filter(|(_, both)| is_beyond_chance(both[0], both[1], keys))
        .max_by(|a, b| gap(a.1).total_cmp(&gap(b.1)))
}
