//! `shardhash balance`.

use std::path::PathBuf;

use crate::cli::args::cluster::ClusterArgs;
use crate::cli::args::keys::KeyFileArgs;
use crate::cli::failure::Failure;
use crate::cli::render::report::{self, Basis, Tally, json_or_null, json_string, percent};
use crate::cli::render::{output, picture};
use crate::{Advice, Cluster, Shares};

/// Show each server's share of the keys, and the traps in the configuration
#[derive(clap::Args)]
#[command(after_help = "Examples:
  shardhash balance --servers cache1:11211:2,cache2 -b ketama_weighted=true
  shardhash balance --config cluster.toml --keys keys.txt --json
  shardhash balance --config nutcracker.yml --pool sessions --svg ring.svg")]
pub(in crate::cli) struct Balance {
    #[command(flatten)]
    keys: KeyFileArgs,

    /// Draw the ring and the shares in FILE
    #[arg(long, value_name = "FILE")]
    svg: Option<PathBuf>,

    /// Print one JSON object, with servers, exact, keys and advice
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    cluster: ClusterArgs,
}

impl Balance {
    pub(in crate::cli) fn run(self) -> Result<(), Failure> {
        let cluster = self.cluster.cluster()?;
        let mut tally = Tally::new(&cluster);
        let keys = self.keys.for_each_batch(|keys| drop(tally.add(keys)))?;
        let mut shares = cluster.shares();
        if keys.is_some() {
            (shares.shares, shares.exact) = (tally.shares(), false);
        }
        let basis = Basis::of(shares.exact, keys);
        if let Some(path) = &self.svg {
            picture::balance(&cluster, &shares, basis).write(path)?;
        }
        let (tally, advice) = (keys.map(|_| &tally), cluster.advice());
        let text = match self.json {
            true => json(&cluster, &shares, tally, &advice),
            false => text(&cluster, &shares, tally, basis),
        };
        let printed = output::print(text.as_bytes());
        report::tell_advice(&advice);
        printed
    }
}

fn text(cluster: &Cluster, shares: &Shares, tally: Option<&Tally>, basis: Basis) -> String {
    let heads = ["server", "weight", "expected", "share", "ratio"];
    let heads = heads.into_iter().chain(tally.map(|_| "keys"));
    let mut rows = vec![heads.map(str::to_owned).collect()];
    for (at, server) in cluster.servers().iter().enumerate() {
        let (share, expected) = (shares.shares[at], shares.expected[at]);
        let ratio = (expected > 0.0).then(|| format!("{:.2}", share / expected));
        let mut row = vec![
            server.to_string(),
            server.weight().to_string(),
            percent(expected),
            percent(share),
            ratio.unwrap_or("-".to_owned()),
        ];
        row.extend(tally.map(|tally| tally.counts[at].to_string()));
        rows.push(row);
    }
    let table = report::table(1, &rows);
    format!("{table}\nThe shares are {}.\n", basis.text())
}

fn json(cluster: &Cluster, shares: &Shares, tally: Option<&Tally>, advice: &[Advice]) -> String {
    let servers = cluster.servers().iter().enumerate().map(|(at, server)| {
        format!(
            r#"{{"server":{},"index":{at},"weight":{},"share":{:?},"expected":{:?},"keys":{}}}"#,
            json_string(server),
            server.weight(),
            shares.shares[at],
            shares.expected[at],
            json_or_null(tally.map(|tally| tally.counts[at])),
        )
    });
    format!(
        "{{\"servers\":{},\"exact\":{},\"keys\":{},\"advice\":{}}}\n",
        report::json_list(servers),
        shares.exact,
        json_or_null(tally.map(|tally| tally.total)),
        report::advice_json(advice),
    )
}
