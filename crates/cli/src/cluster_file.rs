//! The library's files, with the command's warnings and wording.

use std::path::{Path, PathBuf};

use shardhash_core::config::wording::Wording;
use shardhash_core::config::{TextFile, load, save};
use shardhash_core::{Cluster, Result, Server};

use super::render::output;

const FLAGS: Wording = Wording {
    pool: "--pool",
    bare_list: "give a list of servers with --servers-file",
    keys: "give a cluster file here, and the keys with --keys",
    resize: "give the cluster file of one side, or those of both to diff, warm, sweep and resize",
    client: "in its place give --client {} --servers A,B,C",
    option: "-b NAME=VALUE",
    detect: "run `shardhash detect --servers A,B,C --write cluster.toml`",
    django: ", and give that file in its place",
};

const FLAGS_OF_DETECT: Wording = Wording {
    client: "",
    ..FLAGS
};

/// A cluster file or server list.
pub(super) fn open(path: &Path) -> Result<TextFile> {
    TextFile::read(path).map(for_the_command)
}

pub(super) fn of_input(input: std::io::StdinLock) -> Result<TextFile> {
    TextFile::from_reader("standard input".to_owned(), input).map(for_the_command)
}

fn for_the_command(mut file: TextFile) -> TextFile {
    file.wording = &FLAGS;
    if let Some(line) = file.first_lossy_line {
        let name = &file.name;
        output::tell("warning", &format!("{name}:{line}: the file is not UTF-8"));
    }
    file
}

pub(super) fn read(path: &Path, pool: Option<&str>) -> Result<Cluster> {
    load::cluster(&open(path)?, pool)
}

/// The servers of the cluster in a file, for `detect`.
pub(super) fn servers(path: &Path, pool: Option<&str>) -> Result<Vec<Server>> {
    let mut file = open(path)?;
    file.wording = &FLAGS_OF_DETECT;
    Ok(load::cluster(&file, pool)?.servers().to_vec())
}

/// The clusters in two files. `pool` passes over one that has no pools, but not over both.
pub(super) fn read_both(paths: [&Path; 2], pool: Option<&str>) -> Result<[Cluster; 2]> {
    let (old, new) = (open(paths[0])?, open(paths[1])?);
    let has_pools = |file| load::format_of(file).is_some();
    let read =
        |file, other| load::cluster(file, pool.filter(|_| has_pools(file) || !has_pools(other)));
    Ok([read(&old, &new)?, read(&new, &old)?])
}

/// A flag's value as a path to save to, so that a bad one is refused before any work is done.
pub(super) fn path_to_write(path: PathBuf) -> Result<PathBuf> {
    save::syntax_to_save(&path).map(|_| path)
}
