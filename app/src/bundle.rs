//! The file that a bundle is: a heading, its parts each behind its length, and a checksum.
//!
//! The parts are signed, so the checksum is only against accidents. It is checked before anything
//! is imported, and a file is written whole or not at all.

use std::fs::File;
use std::io::{self, BufReader, Read, Write};
use std::path::Path;

use cordial_core::{BundleError, BundlePart, limits};
use tempfile::NamedTempFile;
use tokio::task::spawn_blocking;

use crate::api::{Client, Error, Request};

const MAGIC: &[u8] = b"cordial bundle\n";
const VERSION: u8 = 1;

impl Client {
    /// Writes a bundle for `person` to `path`, and says how many blocks it holds. It replaces an
    /// earlier bundle there, and no other file.
    pub async fn export_bundle(&self, person: &str, path: &Path) -> Result<u64, Error> {
        let path = path.to_owned();
        let mut writer = blocking(move || Writer::create(&path)).await?;
        let (mut from, mut blocks) = (None, 0);
        loop {
            let part: BundlePart =
                self.ask(Request::ExportBundle { person: person.into(), from }).await?;
            (from, blocks) = (part.next, blocks + part.blocks);
            writer = blocking(move || writer.part(&part.bytes).map(|()| writer)).await?;
            if from.is_none() {
                return blocking(move || writer.finish()).await.map(|()| blocks);
            }
        }
    }

    /// Imports the bundle at `path`, and says how many of its blocks were new.
    pub async fn import_bundle(&self, path: &Path) -> Result<u64, Error> {
        let path = path.to_owned();
        let checked = move || {
            let mut whole = Reader::open(&path)?;
            while whole.part()?.is_some() {}
            Reader::open(&path)
        };
        let (mut reader, mut blocks) = (blocking(checked).await?, 0);
        loop {
            let part;
            (part, reader) = blocking(move || Ok((reader.part()?, reader))).await?;
            let Some(part) = part else { return Ok(blocks) };
            blocks += self.ask::<u64>(Request::ImportBundle(part)).await?;
        }
    }
}

async fn blocking<T: Send + 'static>(
    work: impl FnOnce() -> Result<T, Error> + Send + 'static,
) -> Result<T, Error> {
    spawn_blocking(work).await.map_err(|_| Error::stopped())?
}

struct Writer {
    file: NamedTempFile,
    path: Box<Path>,
    sum: blake3::Hasher,
}

impl Writer {
    fn create(path: &Path) -> Result<Self, Error> {
        let failed = Error::io(format!("write {}", path.display()));
        let start = match heading(path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Vec::new(),
            opened => opened.map_err(&failed)?.0,
        };
        if !start.is_empty() && !start.starts_with(MAGIC) {
            let message =
                format_args!("{} exists and is no bundle; choose another name", path.display());
            return Err(Error::new("file-exists", message));
        }
        let folder = path.parent().filter(|folder| *folder != Path::new(""));
        // The cause names a temporary file, which would only puzzle.
        let file = NamedTempFile::new_in(folder.unwrap_or(Path::new(".")));
        let file = file.map_err(|cause| failed(cause.kind().into()))?;
        let mut writer = Self { file, path: path.into(), sum: blake3::Hasher::new() };
        writer.write(&[MAGIC, &[VERSION]].concat())?;
        Ok(writer)
    }

    fn part(&mut self, part: &[u8]) -> Result<(), Error> {
        self.write(&(part.len() as u32).to_be_bytes())?;
        self.write(part)
    }

    fn finish(mut self) -> Result<(), Error> {
        self.part(&[])?;
        self.write(self.sum.finalize().as_bytes())?;
        let failed = Error::io(format!("write {}", self.path.display()));
        self.file.as_file().sync_all().map_err(&failed)?;
        self.file.persist(&self.path).map(drop).map_err(|cause| failed(cause.error))
    }

    fn write(&mut self, bytes: &[u8]) -> Result<(), Error> {
        self.sum.update(bytes);
        self.file.write_all(bytes).map_err(Error::io(format!("write {}", self.path.display())))
    }
}

struct Reader {
    file: BufReader<File>,
    path: Box<Path>,
    sum: blake3::Hasher,
}

impl Reader {
    fn open(path: &Path) -> Result<Self, Error> {
        let (start, file) = heading(path).map_err(Error::io(format!("read {}", path.display())))?;
        match start.strip_prefix(MAGIC) {
            Some([VERSION]) => {
                let mut sum = blake3::Hasher::new();
                sum.update(&start);
                Ok(Self { file, path: path.into(), sum })
            }
            Some([version]) if *version > VERSION => Err(Error::new(
                "newer-version",
                "this bundle was made by a newer version of Cordial; update to import it",
            )),
            Some(_) => Err(damaged()),
            None if start.starts_with(MAGIC.trim_ascii_end()) => Err(damaged()),
            None => Err(Error::new(
                "not-a-bundle",
                format_args!("{} is not a Cordial bundle", path.display()),
            )),
        }
    }

    /// The next part, or none once the checksum has been found right.
    fn part(&mut self) -> Result<Option<Vec<u8>>, Error> {
        let length =
            self.read(4)?.into_iter().fold(0, |length, byte| length << 8 | usize::from(byte));
        match length {
            0 if *self.sum.finalize().as_bytes() == *self.read(blake3::OUT_LEN)? => Ok(None),
            1..=limits::FRAME_BYTES => self.read(length).map(Some),
            _ => Err(damaged()),
        }
    }

    fn read(&mut self, length: usize) -> Result<Vec<u8>, Error> {
        let mut bytes = vec![0; length];
        self.file.read_exact(&mut bytes).map_err(|cause| match cause.kind() {
            io::ErrorKind::UnexpectedEof => Error::new(
                &damaged().code,
                "this bundle is damaged: its end is missing. Copy all of it again, or ask for a new one",
            ),
            _ => Error::io(format!("read {}", self.path.display()))(cause),
        })?;
        self.sum.update(&bytes);
        Ok(bytes)
    }
}

/// As much of a file's start as a heading takes, and the file from there on.
fn heading(path: &Path) -> io::Result<(Vec<u8>, BufReader<File>)> {
    // Opening a pipe would wait for its other end, and a bundle has to be read twice.
    if !path.metadata()?.is_file() {
        return Err(io::Error::other("it is not an ordinary file"));
    }
    let (mut start, mut file) = (Vec::new(), BufReader::new(File::open(path)?));
    file.by_ref().take(MAGIC.len() as u64 + 1).read_to_end(&mut start)?;
    Ok((start, file))
}

fn damaged() -> Error {
    cordial_core::Error::from(BundleError::Damaged).into()
}
