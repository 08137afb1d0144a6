//! Keys from the command line, a file or standard input, in bounded memory.

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use super::failure::Failure;

/// Also the longest line.
const BUFFER_BYTES: usize = 1 << 16;

const BOM: &[u8] = "\u{feff}".as_bytes();

#[derive(clap::Args)]
pub(super) struct KeyArgs {
    /// Keys, taken byte for byte. With none, they are read from standard input
    #[arg(value_name = "KEY")]
    listed: Vec<OsString>,

    /// Read the keys from FILE, one a line ("-" is standard input)
    #[arg(long = "keys", value_name = "FILE", conflicts_with = "listed")]
    file: Option<PathBuf>,
}

impl KeyArgs {
    /// Calls `take` with all the keys, in order, a batch at a time.
    pub(super) fn for_each_batch(
        &self,
        mut take: impl FnMut(&[&[u8]]) -> Result<(), Failure>,
    ) -> Result<(), Failure> {
        if !self.listed.is_empty() {
            let keys: Vec<&[u8]> = self
                .listed
                .iter()
                .map(|key| key.as_encoded_bytes())
                .collect();
            return take(&keys);
        }
        match self.file.as_deref().filter(|path| *path != Path::new("-")) {
            None => read_lines(io::stdin().lock(), "standard input", take),
            Some(path) => {
                let name = path.display().to_string();
                let file = File::open(path).map_err(|error| unreadable(&name, &error))?;
                read_lines(file, &name, take)
            }
        }
    }
}

fn unreadable(name: &str, error: &io::Error) -> Failure {
    Failure::BadInput(format!("can't read {name}: {error}"))
}

fn read_lines(
    mut input: impl Read,
    name: &str,
    mut take: impl FnMut(&[&[u8]]) -> Result<(), Failure>,
) -> Result<(), Failure> {
    let mut buffer = vec![0; BUFFER_BYTES];
    let (mut held, mut lines_read) = (0, 0);
    loop {
        let read = match input.read(&mut buffer[held..]) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
            read => read.map_err(|error| unreadable(name, &error))?,
        };
        held += read;
        let last_end = (read == 0).then_some(held);
        let (mut keys, mut start) = (Vec::new(), 0);
        for end in memchr::memchr_iter(b'\n', &buffer[..held]).chain(last_end) {
            let line = &buffer[start..end];
            let line = line
                .strip_prefix(BOM)
                .filter(|_| lines_read == 0)
                .unwrap_or(line);
            keys.extend(Some(line.trim_ascii()).filter(|key| !key.is_empty()));
            (start, lines_read) = (end + 1, lines_read + 1);
        }
        take(&keys)?;
        if read == 0 {
            return Ok(());
        }
        buffer.copy_within(start..held, 0);
        held -= start;
        if held == BUFFER_BYTES {
            return Err(Failure::BadInput(format!(
                "{name}:{}: the line has {BUFFER_BYTES} bytes or more; give one key a line",
                lines_read + 1
            )));
        }
    }
}
