//! Replacing a file so that a reader, or a crash, finds all of the old or all of the new.

use std::fs::{self, File, Metadata, OpenOptions};
use std::io::{self, ErrorKind, Write};
#[cfg(unix)]
use std::os::unix::fs::{MetadataExt, OpenOptionsExt, fchown};
use std::path::{Path, PathBuf};

/// As many as Linux follows.
const MOST_LINKS: usize = 40;

/// Replaces the file at `path`, or makes it.
pub fn write(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let old = existing(path)?;
    match final_name(path) {
        Some(name) if old.as_ref().is_none_or(Metadata::is_file) => replace(&name, old, bytes),
        _ => fs::write(path, bytes),
    }
}

/// Fails where [`write()`] would, as far as that shows without changing the file.
pub fn check(path: &Path) -> io::Result<()> {
    let old = existing(path)?;
    let is_file = old.as_ref().map(Metadata::is_file);
    if path.is_dir() || is_file == Some(true) {
        OpenOptions::new().write(true).open(path)?;
    }
    // `file_name` overlooks a slash at the end.
    let is_file_name = |name: &Path| {
        let whole = name.as_os_str().as_encoded_bytes();
        (name.file_name()).is_some_and(|last| whole.ends_with(last.as_encoded_bytes()))
    };
    match final_name(path) {
        Some(name) if is_file != Some(false) && is_file_name(&name) => {
            let mut options = OpenOptions::new();
            fs::remove_file(create_in(folder(&name), options.write(true).create_new(true))?.1)
        }
        // A pipe is not opened, since closing it would end its reader's input.
        _ => fs::metadata(path).map(drop),
    }
}

fn existing(path: &Path) -> io::Result<Option<Metadata>> {
    match fs::metadata(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        found => found.map(Some),
    }
}

/// Where `path`'s links lead, even if nothing is there yet. There is no such name for an open
/// descriptor, such as /dev/stdout: whoever holds it would never see a file put in its place.
fn final_name(path: &Path) -> Option<PathBuf> {
    let is_of_descriptors =
        |real: PathBuf| real.starts_with("/proc") || real == Path::new("/dev/fd");
    let mut path = path.to_owned();
    for _ in 0..=MOST_LINKS {
        if folder(&path).canonicalize().is_ok_and(is_of_descriptors) {
            break;
        }
        match path.read_link() {
            Ok(target) => path = folder(&path).join(target),
            Err(_) => return Some(path),
        }
    }
    None
}

fn folder(path: &Path) -> &Path {
    let parent = path.parent().filter(|parent| *parent != Path::new(""));
    parent.unwrap_or(Path::new("."))
}

fn replace(path: &Path, old: Option<Metadata>, bytes: &[u8]) -> io::Result<()> {
    let mut options = OpenOptions::new();
    options.write(true);
    if old.is_some() {
        // Renaming asks only the folder's leave, and would get past a read-only file.
        options.open(path)?;
        #[cfg(unix)]
        options.mode(0o600);
    }
    let (file, temporary) = create_in(folder(path), options.create_new(true))?;
    let replaced = fill(file, old, bytes).and_then(|()| fs::rename(&temporary, path));
    if replaced.is_err() {
        let _ = fs::remove_file(temporary);
    } else if let Ok(folder) = File::open(folder(path)) {
        // The new file is in place, and not every file system can sync a folder.
        let _ = folder.sync_all();
    }
    replaced
}

fn create_in(folder: &Path, options: &OpenOptions) -> io::Result<(File, PathBuf)> {
    loop {
        let path = folder.join(format!(".shardhash-{:016x}.tmp", fastrand::u64(..)));
        match options.open(&path) {
            Err(error) if error.kind() == ErrorKind::AlreadyExists => {}
            opened => return Ok((opened?, path)),
        }
    }
}

fn fill(mut file: File, old: Option<Metadata>, bytes: &[u8]) -> io::Result<()> {
    file.write_all(bytes)?;
    if let Some(old) = old {
        // Only root may give a file away, but a member of its group may keep that.
        #[cfg(unix)]
        let _ = fchown(&file, Some(old.uid()), Some(old.gid()))
            .or_else(|_| fchown(&file, None, Some(old.gid())));
        file.set_permissions(old.permissions())?;
    }
    file.sync_all()
}
