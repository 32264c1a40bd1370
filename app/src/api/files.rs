//! Attaching files and reading them. Their bytes pass between this process and the profile folder,
//! and never through the node.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use cordial_core::{Enclosure, FileId, FileKey, FileRef, Thumbnail, limits};
use cordial_storage::Files;
use tempfile::NamedTempFile;

use super::{Client, Error, FileInfo, Request};
use crate::{blocking, picture};

/// Enough of a file's start to tell whether it is a picture.
const SNIFFED_BYTES: u64 = 32;

/// Something to attach.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Original {
    /// A file on this computer.
    File(PathBuf),
    /// The name and the content of something that is no file yet.
    Bytes(String, Arc<[u8]>),
}

/// How many bytes of how many have been taken in. Clones share it.
#[derive(Clone, Debug, Default)]
pub struct Gauge(Arc<[AtomicU64; 2]>);

impl Gauge {
    /// The bytes done, and the bytes in all.
    pub fn read(&self) -> (u64, u64) {
        (self.0[0].load(Relaxed), self.0[1].load(Relaxed))
    }
}

impl Original {
    /// What it will be called.
    pub fn name(&self) -> String {
        let name = match self {
            Self::File(path) => path.file_name().unwrap_or_default().to_string_lossy(),
            Self::Bytes(name, _) => name.into(),
        };
        name[..name.floor_char_boundary(limits::FILE_NAME_BYTES)].into()
    }

    /// Opens it, if it is within the limit as far as can be told without reading it.
    fn open(&self) -> Result<(Box<dyn Read>, u64), Error> {
        let (content, length): (Box<dyn Read>, _) = match self {
            Self::Bytes(_, bytes) => (Box::new(io::Cursor::new(bytes.clone())), bytes.len() as u64),
            Self::File(path) => {
                let open = || File::open(path).and_then(|file| Ok((file.metadata()?.len(), file)));
                let (length, file) = open().map_err(self.unreadable())?;
                (Box::new(file), length)
            }
        };
        self.check_size(length)?;
        Ok((Box::new(content.take(limits::ATTACHMENT_BYTES as u64 + 1)), length))
    }

    /// Fails if it cannot be attached, as far as can be told at once.
    pub fn check(&self) -> Result<(), Error> {
        match self {
            Self::File(path) => {
                self.check_size(fs::metadata(path).map_err(self.unreadable())?.len())
            }
            Self::Bytes(_, bytes) => self.check_size(bytes.len() as u64),
        }
    }

    pub(crate) fn read(&self) -> Result<Vec<u8>, Error> {
        let mut bytes = Vec::new();
        self.open()?.0.read_to_end(&mut bytes).map_err(self.unreadable())?;
        self.check_size(bytes.len() as u64).map(|()| bytes)
    }

    fn check_size(&self, bytes: u64) -> Result<(), Error> {
        Enclosure::check_size(bytes).map_err(|error| self.blame(error.into()))
    }

    pub(crate) fn blame(&self, error: Error) -> Error {
        Error::new(&error.code, format_args!("“{}”: {error}", self.name()))
    }

    fn unreadable(&self) -> impl Fn(io::Error) -> Error {
        Error::io(match self {
            Self::File(path) => format!("read {}", path.display()),
            Self::Bytes(name, _) => format!("read {name}"),
        })
    }
}

impl Client {
    /// Takes something into the profile, for a message to hold. A picture is turned upright, loses
    /// its metadata and gets a thumbnail. For a private chat it has to be `sealed`.
    pub async fn attach(
        &self,
        original: Original,
        sealed: bool,
        gauge: Gauge,
    ) -> Result<Enclosure, Error> {
        let files = self.files.clone();
        blocking(move || {
            let ((mut content, length), mut start) = (original.open()?, Vec::new());
            gauge.0[1].store(length, Relaxed);
            content
                .by_ref()
                .take(SNIFFED_BYTES)
                .read_to_end(&mut start)
                .map_err(original.unreadable())?;
            let store = |content: &mut dyn Read| store(&files, &original, content, sealed, &gauge);
            if !picture::is_picture(&start) {
                return Ok(Enclosure::new(
                    store(&mut start.chain(content))?,
                    original.name(),
                    None,
                ));
            }
            content.read_to_end(&mut start).map_err(original.unreadable())?;
            original.check_size(start.len() as u64)?;
            let picture::Cleaned { bytes, thumbnail } = picture::clean(start);
            let thumbnail = thumbnail
                .map(|(bytes, size)| store(&mut &bytes[..]).map(|file| Thumbnail { file, size }));
            Ok(Enclosure::new(store(&mut &bytes[..])?, original.name(), thumbnail.transpose()?))
        })
        .await
    }

    /// Takes the middle of a picture into the profile, for one's own profile to show.
    pub async fn portrait(&self, original: Original) -> Result<FileRef, Error> {
        let files = self.files.clone();
        blocking(move || {
            let portrait =
                picture::portrait(&original.read()?).map_err(|error| original.blame(error))?;
            store(&files, &original, &mut &portrait[..], false, &Gauge::default())
        })
        .await
    }

    /// The content of a file that is here.
    pub async fn read_file(&self, id: FileId) -> Result<Vec<u8>, Error> {
        let (files, info) = (self.files.clone(), self.ask(Request::File(id.to_string())).await?);
        blocking(move || {
            let mut bytes = Vec::new();
            copy(&files, &info, &mut bytes, "memory").map(|()| bytes)
        })
        .await
    }

    /// Saves a file that is here at `path`. What was there is replaced only by all of it.
    pub async fn save_file(&self, id: FileId, path: &Path) -> Result<(), Error> {
        let (files, info) = (self.files.clone(), self.ask(Request::File(id.to_string())).await?);
        let (path, place) = (path.to_owned(), path.display().to_string());
        blocking(move || {
            let unwritable = Error::io(format!("write {place}"));
            if path.exists() && !path.is_file() {
                return copy(&files, &info, &mut File::create(&path).map_err(&unwritable)?, &place);
            }
            let folder =
                path.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."));
            let mut file =
                NamedTempFile::new_in(folder).map_err(|cause| unwritable(cause.kind().into()))?;
            copy(&files, &info, &mut file, &place)?;
            file.as_file().sync_all().map_err(&unwritable)?;
            file.persist(&path).map(drop).map_err(|failure| unwritable(failure.error))
        })
        .await
    }
}

fn store(
    files: &Files,
    original: &Original,
    content: &mut dyn Read,
    sealed: bool,
    gauge: &Gauge,
) -> Result<FileRef, Error> {
    let unsaved = Error::io(format!("keep a copy of {}", original.name()));
    let key = sealed.then(|| FileKey::generate(&mut rand::rng()));
    let (mut file, mut size, mut piece) = (files.create().map_err(&unsaved)?, 0, Vec::new());
    for number in 0.. {
        piece.clear();
        size += content
            .take(FileKey::PIECE_BYTES as u64)
            .read_to_end(&mut piece)
            .map_err(original.unreadable())? as u64;
        original.check_size(size)?;
        match key {
            Some(key) => file.write_all(&key.seal(number, &piece)),
            None => file.write_all(&piece),
        }
        .map_err(&unsaved)?;
        gauge.0[0].store(size, Relaxed);
        if piece.len() < FileKey::PIECE_BYTES {
            break;
        }
    }
    Ok(FileRef { id: file.finish().map_err(&unsaved)?, size, key })
}

/// Writes a file's content to `out`, which is at `place`.
fn copy(
    files: &Files,
    FileInfo { id, refs, .. }: &FileInfo,
    out: &mut dyn Write,
    place: &str,
) -> Result<(), Error> {
    let (unreadable, unwritable) =
        (Error::io("read the attachment"), Error::io(format!("write {place}")));
    let open = || files.open(*id).map_err(&unreadable);
    if blake3::Hasher::new().update_reader(open()?).map_err(&unreadable)?.finalize()
        != *id.as_bytes()
    {
        files.discard(*id).map_err(&unreadable)?;
        return Err(Error::new(
            "damaged-file",
            "the copy here was damaged, and is gone; ask for it again",
        ));
    }
    let wrongly_sealed = || Error::new("damaged-file", "this file was damaged before it was sent");
    'keys: for key in refs.iter().map(|file| file.key) {
        let (mut file, mut sealed) = (open()?, Vec::new());
        let Some(key) = key else { return io::copy(&mut file, out).map(drop).map_err(unwritable) };
        for number in 0.. {
            sealed.clear();
            let most = (FileKey::PIECE_BYTES + FileKey::TAG_BYTES) as u64;
            (&file).take(most).read_to_end(&mut sealed).map_err(&unreadable)?;
            let piece = match key.open(number, &sealed) {
                None if number == 0 => continue 'keys,
                piece => piece.ok_or_else(wrongly_sealed)?,
            };
            out.write_all(&piece).map_err(&unwritable)?;
            if piece.len() < FileKey::PIECE_BYTES {
                return Ok(());
            }
        }
    }
    Err(wrongly_sealed())
}
