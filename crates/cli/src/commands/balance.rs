//! `shardhash balance`.

use std::path::PathBuf;

use shardhash_core::cluster::balance::BalanceCounter;

use crate::args::cluster::ClusterOrFileArgs;
use crate::args::keys::KeyFileArgs;
use crate::failure::Failure;
use crate::render::report::{self, Basis, percent};
use crate::render::{json, output, picture};

/// Show each server's share of the keys, and warn of traps
#[derive(clap::Args)]
#[command(after_help = "Examples:
  shardhash balance --servers cache1:11211:2,cache2 -b ketama_weighted=true
  shardhash balance cluster.toml --keys keys.txt --json
  shardhash balance --config nutcracker.yml --pool sessions --svg ring.svg")]
pub(crate) struct Balance {
    #[command(flatten)]
    keys: KeyFileArgs,

    /// Draw the ring and the shares in FILE
    #[arg(long, value_name = "FILE")]
    svg: Option<PathBuf>,

    /// Print one JSON object, with servers, exact, keys and advice
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    cluster: ClusterOrFileArgs,
}

impl Balance {
    pub(crate) fn run(self) -> Result<(), Failure> {
        let cluster = self.cluster.flags().cluster()?;
        let mut counter = BalanceCounter::new(&cluster);
        let mut all_ascii = true;
        let keys = self.keys.for_each_batch(&cluster, |batch| {
            all_ascii &= report::are_ascii(batch.keys);
            counter.add(batch);
            Ok(())
        })?;
        let balance = match keys {
            Some(_) => counter.finish(),
            None => cluster.balance(),
        };
        let basis = Basis::of(balance.exact, balance.keys);
        if let Some(path) = &self.svg {
            picture::balance(&cluster, &balance, basis).write(path)?;
        }
        let printed = output::print(&match self.json {
            true => json::line(&balance),
            false => text(&balance, basis).into_bytes(),
        });
        report::tell_advice(&cluster, &balance.advice, all_ascii);
        printed
    }
}

fn text(balance: &shardhash_core::Balance, basis: Basis) -> String {
    let has_names = balance.servers.iter().any(|s| s.location.name.is_some());
    let heads = ["server"].into_iter().chain(has_names.then_some("name"));
    let heads = heads.chain(["weight", "expected", "share", "ratio"]);
    let heads = heads.chain(balance.keys.map(|_| "keys"));
    let mut rows = vec![heads.map(str::to_owned).collect()];
    for part in &balance.servers {
        let ratio = (part.expected > 0.0).then(|| format!("{:.2}", part.share / part.expected));
        let mut row = vec![
            part.location.server.to_string(),
            part.weight.to_string(),
            percent(part.expected),
            percent(part.share),
            ratio.unwrap_or("-".to_owned()),
        ];
        if has_names {
            row.insert(1, part.location.name.as_deref().unwrap_or("-").to_owned());
        }
        row.extend(part.keys.map(|count| count.to_string()));
        rows.push(row);
    }
    let table = report::table(1 + usize::from(has_names), &rows);
    format!("{table}\nThe shares are {}.\n", basis.text())
}
