//! The flags that `warm` and `sweep` share.

use std::ffi::OsString;
use std::path::PathBuf;

use shardhash_core::Cluster;
use shardhash_live::{Access, MoveOptions};

use super::change::{ChangeArgs, SideArgs};
use super::cluster::ClusterArgs;
use crate::failure::Failure;
use crate::render::progress;

#[derive(Clone, Copy)]
enum Rate {
    Keys(u64),
    Bytes(u64),
}

#[derive(clap::Args)]
pub(crate) struct MoveArgs {
    #[command(flatten)]
    pub(crate) sides: SideArgs,

    /// Write to the servers. Without it, this only tells what it would do
    #[arg(long)]
    apply: bool,

    /// The file that accounts for the copies. warm writes it, and sweep checks that it is finished
    #[arg(long, value_name = "FILE")]
    pub(crate) journal: Option<PathBuf>,

    /// Leave alone every key that doesn't start with this, as the servers show it
    #[arg(long)]
    prefix: Option<OsString>,

    /// The most keys a second, as 5000, or bytes a second, as 20MB; or both, with a comma
    #[arg(long, value_name = "LIMIT", value_delimiter = ',', value_parser = rate)]
    rate: Vec<Rate>,

    /// Print one JSON object, with verdict, applied, the counts, servers and warnings
    #[arg(long)]
    pub(crate) json: bool,

    #[command(flatten)]
    cluster: ClusterArgs,

    #[command(flatten)]
    change: ChangeArgs,
}

impl MoveArgs {
    pub(crate) fn clusters(&self) -> Result<([Cluster; 2], Access), Failure> {
        self.sides.clusters(&self.cluster, &self.change)
    }

    pub(crate) fn options(&self) -> MoveOptions<'static> {
        let options = MoveOptions::new()
            .apply(self.apply)
            .watch(progress::bar("planning"));
        let mut options = self.journal.iter().fold(options, MoveOptions::journal);
        if let Some(prefix) = &self.prefix {
            options = options.prefix(prefix.as_encoded_bytes());
        }
        self.rate.iter().fold(options, |options, rate| match *rate {
            Rate::Keys(keys) => options.rate(keys),
            Rate::Bytes(bytes) => options.byte_rate(bytes),
        })
    }
}

fn rate(text: &str) -> Result<Rate, &'static str> {
    const FIX: &str = "give a whole number of keys, as 5000, or of B, kB, MB or GB, as 20MB";
    let text = text.trim();
    let (digits, unit) = text.split_at(text.bytes().take_while(u8::is_ascii_digit).count());
    let count: u64 = digits.parse().or(Err(FIX))?;
    let power = match unit.trim().to_ascii_lowercase().as_str() {
        "" => return Ok(Rate::Keys(count)),
        "b" => 0,
        "kb" => 1,
        "mb" => 2,
        "gb" => 3,
        _ => return Err(FIX),
    };
    Ok(Rate::Bytes(count.saturating_mul(1000u64.pow(power))))
}
