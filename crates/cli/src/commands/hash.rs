//! `shardhash hash`.

use shardhash_core::cluster::KeyBatch;
use shardhash_core::{Char, Error, Hash};
use shardhash_placement::KeyHash;

use crate::args::keys::KeyArgs;
use crate::failure::Failure;
use crate::render::json::{self, Keyed};
use crate::render::output;

/// Print each key's hash value, one a line
#[derive(clap::Args)]
#[command(after_help = "Examples:
  shardhash hash --hash crc foo
  shardhash hash --char unsigned --json café")]
pub(crate) struct HashKeys {
    #[command(flatten)]
    keys: KeyArgs,

    /// default, md5, crc, fnv1_64, fnv1a_64, fnv1_32, fnv1a_32, hsieh, murmur, jenkins or murmur3;
    /// or another client's hash that detect names, such as crc32
    #[arg(long, value_name = "NAME", default_value = "default")]
    hash: String,

    /// Plain C char on the client's machine: signed (x86-64) or unsigned (arm64 Linux)
    #[arg(long, value_name = "KIND", default_value_t)]
    char: Char,

    /// Print one JSON object a line, with key and hash
    #[arg(long)]
    json: bool,
}

#[derive(serde::Serialize)]
struct Digest {
    hash: u32,
}

impl HashKeys {
    fn function(&self) -> Result<KeyHash, Error> {
        if let Ok(hash) = self.hash.parse::<Hash>() {
            return Ok(KeyHash::library(hash, self.char));
        }
        let others = shardhash_detect::named_hashes();
        let found = others
            .iter()
            .find(|other| other.name().eq_ignore_ascii_case(&self.hash));
        let unknown = || Error::unknown("hash", &self.hash, others.iter().map(KeyHash::name));
        found.cloned().ok_or_else(unknown)
    }

    pub(crate) fn run(self) -> Result<(), Failure> {
        let hash = self.function()?;
        let mut lines = Vec::new();
        let mut digits = itoa::Buffer::new();
        self.keys.source()?.for_each_batch(|KeyBatch { keys, .. }| {
            let digests = hash.digests(keys);
            lines.clear();
            for (key, &digest) in keys.iter().zip(&digests) {
                if self.json {
                    let report = Digest { hash: digest };
                    json::push_line(&mut lines, &Keyed { key, report });
                } else {
                    lines.extend_from_slice(digits.format(digest).as_bytes());
                    lines.push(b'\n');
                }
            }
            output::print(&lines)
        })
    }
}
