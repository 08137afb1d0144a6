//! `shardhash hash`.

use crate::cli::args::keys::KeyArgs;
use crate::cli::failure::Failure;
use crate::cli::render::json::{self, Keyed};
use crate::cli::render::output;
use crate::{Char, Hash};

/// Print each key's hash value, one a line
#[derive(clap::Args)]
#[command(after_help = "Examples:
  shardhash hash --hash crc foo
  shardhash hash --char unsigned --json café")]
pub(in crate::cli) struct HashKeys {
    #[command(flatten)]
    keys: KeyArgs,

    /// default, md5, crc, fnv1_64, fnv1a_64, fnv1_32, fnv1a_32, hsieh, murmur, jenkins or murmur3
    #[arg(long, value_name = "NAME", default_value = "default")]
    hash: Hash,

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
    pub(in crate::cli) fn run(self) -> Result<(), Failure> {
        let (mut lines, mut digests) = (Vec::new(), Vec::new());
        let mut digits = itoa::Buffer::new();
        self.keys.for_each_batch(|keys| {
            digests.resize(keys.len(), 0);
            self.hash.digest_many(keys, self.char, &mut digests);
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
