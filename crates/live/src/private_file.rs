//! Files that only their owner can read, since they hold keys.

use std::fs::{self, File};
use std::path::Path;
use std::{env, io};

#[cfg(unix)]
const MODE: u32 = 0o600;

/// Fails if there is one already.
pub(super) fn create(path: &Path) -> io::Result<File> {
    let mut options = File::options();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, MODE);
    options.read(true).write(true).create_new(true).open(path)
}

/// One that is gone once it is closed.
pub(super) fn nameless() -> io::Result<File> {
    let path = env::temp_dir().join(format!("shardhash-{:016x}", fastrand::u64(..)));
    let file = create(&path)?;
    fs::remove_file(path)?;
    Ok(file)
}

/// Whether `path` still leads to `file`, where the system tells.
#[cfg_attr(not(unix), allow(unused_variables))]
pub(super) fn has_name(file: &File, path: &Path) -> io::Result<bool> {
    #[cfg(unix)]
    {
        use std::os::unix::fs::MetadataExt;
        Ok(file.metadata()?.ino() == fs::metadata(path)?.ino())
    }
    #[cfg(not(unix))]
    Ok(true)
}

/// Makes the file at `path` private, whoever made it, and has its name outlast a power cut.
#[cfg_attr(not(unix), allow(unused_variables))]
pub(super) fn keep(file: &File, path: &Path) -> io::Result<()> {
    #[cfg(unix)]
    {
        file.set_permissions(std::os::unix::fs::PermissionsExt::from_mode(MODE))?;
        if let Some(folder) = path.canonicalize()?.parent() {
            File::open(folder)?.sync_all()?;
        }
    }
    Ok(())
}
