//! What `load` found, for people.

use shardhash_core::Cluster;
use shardhash_live::{Load, ServerUse, Weighting};

use super::escape::printable_bytes;
use super::report::{self, percent};
use super::verdict::Destination;

/// The most rows in each table but the servers'. `--json` has the others.
const ROWS: usize = 5;

/// The main cause comes last, so that it stays on the screen.
pub(crate) fn text(
    cluster: &Cluster,
    found: &Load,
    is_watched: bool,
    destination: Destination,
) -> String {
    let mut parts = vec![servers(found, is_watched)];
    let prefixes = found.prefixes.iter().take(2 * ROWS).map(|row| {
        let name = if row.prefix.is_empty() {
            "(none)".to_owned()
        } else {
            key(&row.prefix)
        };
        [
            name,
            row.server.to_string(),
            percent(row.share),
            row.keys.to_string(),
            size(row.bytes),
        ]
    });
    parts.extend(table(
        ["prefix", "most on", "its share", "keys", "bytes"],
        prefixes,
    ));
    let largest = found.largest.iter().take(ROWS);
    let largest = largest.map(|item| [key(&item.key), item.server.to_string(), size(item.bytes)]);
    parts.extend(table(["largest items", "server", "bytes"], largest));
    // The first few by requests, and the first few by bytes.
    let beaten = |bytes| {
        found
            .hot
            .iter()
            .filter(|other| other.bytes >= bytes)
            .count()
    };
    let hot = found
        .hot
        .iter()
        .enumerate()
        .filter(|(at, hot)| *at < ROWS || beaten(hot.bytes) <= ROWS);
    let hot = hot.map(|(_, hot)| {
        [
            key(&hot.key),
            hot.server.to_string(),
            percent(hot.share),
            hot.requests.to_string(),
            size(hot.bytes),
        ]
    });
    parts.extend(table(
        ["hottest keys", "server", "share", "requests", "bytes"],
        hot,
    ));
    parts.extend(
        found
            .weighting
            .as_ref()
            .and_then(|weighting| weights(cluster, weighting)),
    );
    let causes = found.causes.iter().rev();
    parts.extend(causes.map(|cause| {
        destination.sentence(&format!("{}: ", cause.code.replace('_', " ")), &cause.text)
    }));
    parts.join("\n")
}

/// Each server's share of the keys, of the bytes and of the requests.
pub(super) fn measures(found: &Load) -> [Vec<Option<f64>>; 3] {
    [
        shares(found, |row| Some(row.keys)),
        shares(found, |row| Some(row.bytes)),
        shares(found, |row| row.requests),
    ]
}

/// Each server's share of `value`, among those that told it.
fn shares(found: &Load, value: impl Fn(&ServerUse) -> Option<u64>) -> Vec<Option<f64>> {
    let values = found
        .servers
        .iter()
        .map(|row| value(row).filter(|_| row.problem.is_none()));
    let total: f64 = values.clone().flatten().map(|value| value as f64).sum();
    values
        .map(|value| Some(value? as f64 / total).filter(|_| total > 0.0))
        .collect()
}

fn servers(found: &Load, is_watched: bool) -> String {
    let columns = measures(found);
    let requests = if is_watched { "requests" } else { "gets" };
    let heads = [
        "server",
        "due",
        "predicted",
        "keys",
        "share",
        "bytes",
        "share",
        requests,
        "share",
        "",
    ];
    let mut rows = vec![heads.map(str::to_owned).to_vec()];
    for (at, row) in found.servers.iter().enumerate() {
        let mut cells = vec![
            row.server.to_string(),
            percent(row.expected),
            percent(row.predicted),
        ];
        let figures = [
            row.keys.to_string(),
            size(row.bytes),
            row.requests.unwrap_or(0).to_string(),
        ];
        for (figure, shares) in figures.into_iter().zip(&columns) {
            cells.extend(shares[at].map_or(["-", "-"].map(str::to_owned), |share| {
                [figure, percent(share)]
            }));
        }
        cells.push(match &row.problem {
            Some(problem) => problem.kind.name().to_owned(),
            None => if row.listed { "" } else { "from stats" }.to_owned(),
        });
        rows.push(cells);
    }
    report::table(1, &rows)
}

fn weights(cluster: &Cluster, weighting: &Weighting) -> Option<String> {
    let rows = cluster.servers().iter().zip(&weighting.weights);
    let rows = rows.map(|(server, new)| {
        [
            server.to_string(),
            server.weight().to_string(),
            new.to_string(),
        ]
    });
    table(["server", "weight", "proposed"], rows)
}

/// `None` if there are no rows. The first two columns are names.
fn table<const N: usize>(
    heads: [&str; N],
    rows: impl Iterator<Item = [String; N]>,
) -> Option<String> {
    let rows = Vec::from_iter(
        [heads.map(str::to_owned)]
            .into_iter()
            .chain(rows)
            .map(Vec::from),
    );
    (rows.len() > 1).then(|| report::table(2, &rows))
}

/// Cut in the middle if it is long, since keys differ at both ends.
fn key(key: &[u8]) -> String {
    const LONGEST: usize = 56;
    report::cut_in_the_middle(&printable_bytes(key), LONGEST)
}

fn size(bytes: u64) -> String {
    let units = [(1e9, "GB"), (1e6, "MB"), (1e3, "kB")];
    let unit = units.into_iter().find(|unit| bytes as f64 >= unit.0);
    unit.map_or(format!("{bytes} B"), |(size, name)| {
        format!("{:.1} {name}", bytes as f64 / size)
    })
}
