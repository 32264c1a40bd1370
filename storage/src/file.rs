//! Helpers for replacing small files atomically, and for files and folders that only their owner
//! can use.

use std::fs::{self, DirBuilder, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use crate::Error;

/// How the names of files that are still being written begin.
pub(crate) const TEMPORARY: &str = ".tmp";

/// Creates a folder and any missing parents, accessible only to the owner. An existing folder is
/// left as it is.
pub fn create_private_dir(path: &Path) -> Result<(), Error> {
    private_dir(path).map_err(Error::io(path))
}

pub(crate) fn private_dir(path: &Path) -> io::Result<()> {
    let mut builder = DirBuilder::new();
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
    builder.recursive(true).create(path)
}

/// Options that create a file if it is missing, accessible only to the owner.
pub fn private() -> fs::OpenOptions {
    let mut options = File::options();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    options.create(true).truncate(false);
    options
}

/// Lists a folder's entries. A missing folder has none.
pub(crate) fn list(dir: &Path) -> io::Result<Vec<PathBuf>> {
    match fs::read_dir(dir) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(Vec::new()),
        entries => entries?.map(|entry| Ok(entry?.path())).collect(),
    }
}

/// Every file in `dir` and in the folders below it.
pub(crate) fn all_below(dir: &Path) -> io::Result<Vec<PathBuf>> {
    let below = |path: PathBuf| {
        if path.symlink_metadata()?.is_dir() { all_below(&path) } else { Ok(vec![path]) }
    };
    Ok(list(dir)?.into_iter().map(below).collect::<io::Result<Vec<_>>>()?.concat())
}

pub(crate) fn ignore_absence(result: io::Result<()>) -> io::Result<()> {
    result
        .or_else(|error| if error.kind() == io::ErrorKind::NotFound { Ok(()) } else { Err(error) })
}

pub(crate) fn read(path: &Path) -> Result<Option<Vec<u8>>, Error> {
    match fs::read(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
        read => read.map(Some).map_err(Error::io(path)),
    }
}

/// Replaces a file atomically and durably. The file is accessible only to the owner.
pub fn write(dir: &Path, name: &str, bytes: &[u8]) -> Result<(), Error> {
    let path = dir.join(name);
    let write = || {
        let mut file = NamedTempFile::with_prefix_in(TEMPORARY, dir)?;
        file.write_all(bytes)?;
        file.as_file().sync_all()?;
        file.persist(&path)?;
        sync(dir)
    };
    write().map_err(Error::io(&path))
}

/// Makes a file's contents, or a folder's list of files, durable.
pub(crate) fn sync(path: &Path) -> io::Result<()> {
    File::open(path)?.sync_all()
}

pub(crate) fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."))
}

/// Parses a file of one line. Returns `None` if the file is missing or does not parse.
pub(crate) fn read_value<T: std::str::FromStr>(path: &Path) -> Result<Option<T>, Error> {
    Ok(read(path)?.and_then(|bytes| String::from_utf8_lossy(&bytes).trim().parse().ok()))
}

/// The lengths of all the files below `dir`, together.
pub(crate) fn bytes_below(dir: &Path) -> io::Result<u64> {
    Ok(all_below(dir)?.iter().map(|path| path.metadata().map_or(0, |it| it.len())).sum())
}
