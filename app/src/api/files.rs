//! Attaching files and reading them. Their bytes pass between this process and the profile folder,
//! and never through the node.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use cordial_core::{Enclosure, FileId, FileKey, FileRef, Thumbnail};
use cordial_storage::{Files, Opener, Sealer};

use super::{Client, Error, FileInfo, Original, Request};
use crate::{blocking, picture};

/// Enough of a file's start to tell whether it is a picture.
const SNIFFED_BYTES: u64 = 32;

/// How many bytes of how many have been taken in. Clones share it.
#[derive(Clone, Debug, Default)]
pub struct Gauge(Arc<[AtomicU64; 2]>);

impl Gauge {
    /// The bytes done, and the bytes in all.
    pub fn read(&self) -> (u64, u64) {
        (self.0[0].load(Relaxed), self.0[1].load(Relaxed))
    }
}

/// How a file rests and travels.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Secrecy {
    /// As it is.
    Public,
    /// Under a key that only its message holds. A private chat takes no other.
    Sealed,
}

impl Client {
    /// Takes something into the profile, for a message to hold. A picture is turned upright, loses
    /// its metadata and gets a thumbnail.
    pub async fn attach(
        &self,
        original: Original,
        secrecy: Secrecy,
        gauge: Gauge,
    ) -> Result<Enclosure, Error> {
        let (files, sealed) = (self.files.clone(), secrecy == Secrecy::Sealed);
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
                .map(|(bytes, size)| store(&mut &bytes[..]).map(|file| Thumbnail::new(file, size)));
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
            let mut file = cordial_storage::unfinished_file(&path).map_err(&unwritable)?;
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
    let mut file = files.create().map_err(&unsaved)?;
    let mut take_in = |out: &mut dyn Write| {
        let mut size = 0;
        for_each_piece(
            &mut BufReader::with_capacity(FileKey::PIECE_BYTES, &mut *content),
            original.unreadable(),
            |piece| {
                size += piece.len() as u64;
                original.check_size(size)?;
                gauge.0[0].store(size, Relaxed);
                out.write_all(piece).map_err(&unsaved)
            },
        )
        .map(|()| size)
    };
    let size = match key {
        None => take_in(&mut file)?,
        Some(key) => {
            let mut sealer = Sealer::new(&mut file, key);
            let size = take_in(&mut sealer)?;
            sealer.finish().map_err(&unsaved)?;
            size
        }
    };
    Ok(FileRef::new(file.finish().map_err(&unsaved)?, size, key))
}

/// Writes a file's content to `out`, which is at `place`.
fn copy(
    files: &Files,
    FileInfo { id, refs, .. }: &FileInfo,
    out: &mut dyn Write,
    place: &str,
) -> Result<(), Error> {
    let wrongly_sealed = || Error::new("damaged-file", "this file was damaged before it was sent");
    let unreadable = |cause: io::Error| match cause.kind() {
        io::ErrorKind::InvalidData => wrongly_sealed(),
        _ => Error::io("read the attachment")(cause),
    };
    let unwritable = Error::io(format!("write {place}"));
    if !files.is_sound(*id).map_err(unreadable)? {
        files.discard(*id).map_err(unreadable)?;
        let why = "the copy here was damaged, and is gone; ask for it again";
        return Err(Error::new("damaged-file", why));
    }
    for FileRef { key, .. } in refs {
        let file = files.open(*id).map_err(unreadable)?;
        let content: Box<dyn Read> = match *key {
            Some(key) => Box::new(Opener::new(file, key)),
            None => Box::new(file),
        };
        let mut content = BufReader::with_capacity(FileKey::PIECE_BYTES, content);
        match content.fill_buf() {
            // A message can lie about the key, which shows in the first piece.
            Err(cause) if cause.kind() == io::ErrorKind::InvalidData => continue,
            first => first.map_err(unreadable)?,
        };
        return for_each_piece(&mut content, unreadable, |it| {
            out.write_all(it).map_err(&unwritable)
        });
    }
    Err(wrongly_sealed())
}

/// Unlike [`io::copy`], it tells a failure to read from one to write.
fn for_each_piece(
    content: &mut dyn BufRead,
    unreadable: impl Fn(io::Error) -> Error,
    mut take: impl FnMut(&[u8]) -> Result<(), Error>,
) -> Result<(), Error> {
    loop {
        let length = match content.fill_buf() {
            Ok([]) => return Ok(()),
            Ok(piece) => take(piece).map(|()| piece.len())?,
            Err(cause) if cause.kind() == io::ErrorKind::Interrupted => 0,
            Err(cause) => return Err(unreadable(cause)),
        };
        content.consume(length);
    }
}
