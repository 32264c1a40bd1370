//! Attaching files, and reading attachments. The client's process reads and writes the profile
//! folder itself, so a file's bytes never pass through the node.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use cordial_core::{AttachedFile, FileId, FileKey, FileRef, Thumbnail};
use cordial_storage::{Files, Opener, Outgoing, Sealer};

use super::{Client, Error, FileInfo, Original, Request};
use crate::calls::Failure;
use crate::media::Kind;
use crate::{blocking, media, picture};

/// The progress of copying an attachment into the profile, in bytes. Clones share the counters.
#[derive(Clone, Debug, Default)]
pub struct AttachProgress(Arc<[AtomicU64; 2]>);

impl AttachProgress {
    /// Returns the number of bytes copied so far, and the total.
    pub fn read(&self) -> (u64, u64) {
        (self.0[0].load(Relaxed), self.0[1].load(Relaxed))
    }
}

/// Whether a file is encrypted, both on disk and in transit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Secrecy {
    /// Not encrypted.
    Public,
    /// Encrypted with a key that only its message holds. A private chat accepts only sealed files.
    Sealed,
}

#[derive(Clone, Copy, PartialEq)]
enum Metadata {
    Removed,
    Kept,
}

impl Client {
    /// Copies `original` into the profile, ready to be attached to a message. A photo, a video or a
    /// recording has its metadata removed, and a picture is turned upright and gets a thumbnail.
    /// Media whose metadata cannot be removed is refused with the code `cannot-clean`.
    pub async fn attach(
        &self,
        original: Original,
        secrecy: Secrecy,
        gauge: AttachProgress,
    ) -> Result<AttachedFile, Error> {
        let files = self.files.clone();
        blocking(move || import(&files, &original, secrecy, &gauge, Metadata::Removed)).await
    }

    /// Like [`Self::attach`], but keeps every byte, including any metadata that says where the file
    /// was made.
    pub async fn attach_as_it_is(
        &self,
        original: Original,
        secrecy: Secrecy,
        gauge: AttachProgress,
    ) -> Result<AttachedFile, Error> {
        let files = self.files.clone();
        blocking(move || import(&files, &original, secrecy, &gauge, Metadata::Kept)).await
    }

    /// Crops a picture to a square at its centre, and stores that for use as the profile picture.
    pub async fn avatar(&self, original: Original) -> Result<FileRef, Error> {
        self.square(original, false).await
    }

    /// Like [`Self::avatar`], for the picture of a private group, which is sealed.
    pub async fn group_picture(&self, original: Original) -> Result<FileRef, Error> {
        self.square(original, true).await
    }

    async fn square(&self, original: Original, is_sealed: bool) -> Result<FileRef, Error> {
        let files = self.files.clone();
        blocking(move || {
            let avatar = picture::avatar(&original.read()?)
                .map_err(|error| original.with_file_name(error))?;
            store(&files, &original, &mut &avatar[..], is_sealed, &AttachProgress::default())
        })
        .await
    }

    /// Returns the content of a file that is already on this computer.
    pub async fn read_file(&self, id: FileId) -> Result<Vec<u8>, Error> {
        let (files, info) = (self.files.clone(), self.ask(Request::File(id.to_string())).await?);
        blocking(move || {
            let mut bytes = Vec::new();
            copy(&files, &info, &mut bytes, "memory").map(|()| bytes)
        })
        .await
    }

    /// Saves a file that is already on this computer to `path`, which may also be a pipe. Unless
    /// the client is [`forced`](Self::forced), it does not replace a different file at `path`.
    pub async fn save_file(&self, id: FileId, path: &Path) -> Result<(), Error> {
        let (files, info) = (self.files.clone(), self.ask(Request::File(id.to_string())).await?);
        let (path, destination, overwrite) =
            (path.to_owned(), path.display().to_string(), self.overwrite);
        blocking(move || {
            if is_a_stream(&path) {
                let stream = File::options().write(true).open(&path);
                let mut stream = stream.map_err(Error::io(format!("write {destination}")))?;
                return copy(&files, &info, &mut stream, &destination);
            }
            let mut file = Outgoing::create(&path, overwrite)?;
            copy(&files, &info, &mut file, &destination)?;
            Ok(file.finish().map(drop)?)
        })
        .await
    }
}

/// Whether `path` is a pipe or a terminal, where writing replaces nothing.
#[cfg(unix)]
fn is_a_stream(path: &Path) -> bool {
    use std::os::unix::fs::FileTypeExt;
    path.metadata().is_ok_and(|it| it.file_type().is_fifo() || it.file_type().is_char_device())
}

#[cfg(not(unix))]
fn is_a_stream(_: &Path) -> bool {
    false
}

/// Copies `original` into the profile. A photo, a video or a recording is read into memory so that
/// it can be cleaned, and any other file is streamed.
fn import(
    files: &Files,
    original: &Original,
    secrecy: Secrecy,
    gauge: &AttachProgress,
    metadata: Metadata,
) -> Result<AttachedFile, Error> {
    let ((mut content, length), mut bytes) = (original.open()?, Vec::new());
    gauge.0[1].store(length, Relaxed);
    let start = content.by_ref().take(Kind::START_BYTES).read_to_end(&mut bytes);
    start.map_err(original.unreadable())?;
    let sealed = secrecy == Secrecy::Sealed;
    let store = |content: &mut dyn Read| store(files, original, content, sealed, gauge);
    let Some(kind) = Kind::of(&bytes) else {
        return Ok(AttachedFile::new(store(&mut bytes.chain(content))?, original.name(), None));
    };
    content.read_to_end(&mut bytes).map_err(original.unreadable())?;
    original.check_size(bytes.len() as u64)?;
    let opened = picture::open_own(&bytes);
    if metadata == Metadata::Removed {
        let clean = media::clean(&kind, &bytes)
            .and_then(|it| picture::upright(it, &bytes, opened.as_ref()));
        bytes = clean.map_err(|why| {
            let refusal = original.with_file_name(Error::from(Failure::Uncleanable(why)));
            refusal.advising(". To send it as it is, add --as-is")
        })?;
    }
    let thumbnail = opened.and_then(|picture| picture.thumbnail());
    let thumbnail = thumbnail
        .map(|(bytes, size)| store(&mut &bytes[..]).map(|file| Thumbnail::new(file, size)));
    Ok(AttachedFile::new(store(&mut &bytes[..])?, original.name(), thumbnail.transpose()?))
}

fn store(
    files: &Files,
    original: &Original,
    content: &mut dyn Read,
    sealed: bool,
    gauge: &AttachProgress,
) -> Result<FileRef, Error> {
    let save_error = Error::io(format!("keep a copy of {}", original.name()));
    let key = sealed.then(|| FileKey::generate(&mut rand::rng()));
    let mut file = files.create().map_err(&save_error)?;
    let mut write_to = |out: &mut dyn Write| {
        let mut size = 0;
        for_each_piece(
            &mut BufReader::with_capacity(FileKey::PIECE_BYTES, &mut *content),
            original.unreadable(),
            |piece| {
                size += piece.len() as u64;
                original.check_size(size)?;
                gauge.0[0].store(size, Relaxed);
                out.write_all(piece).map_err(&save_error)
            },
        )
        .map(|()| size)
    };
    let size = match key {
        None => write_to(&mut file)?,
        Some(key) => {
            let mut sealer = Sealer::new(&mut file, key);
            let size = write_to(&mut sealer)?;
            sealer.finish().map_err(&save_error)?;
            size
        }
    };
    Ok(FileRef::new(file.finish().map_err(&save_error)?, size, key))
}

/// Writes a stored file's content to `out`, decrypting it if need be. `destination` names `out` in
/// error messages. A stored file that turns out to be damaged is erased.
fn copy(
    files: &Files,
    FileInfo { id, refs, .. }: &FileInfo,
    out: &mut dyn Write,
    destination: &str,
) -> Result<(), Error> {
    let wrongly_sealed = || Error::from(Failure::DamagedBeforeSending);
    let unreadable = |cause: io::Error| match cause.kind() {
        io::ErrorKind::InvalidData => wrongly_sealed(),
        _ => Error::io("read the attachment")(cause),
    };
    let unwritable = Error::io(format!("write {destination}"));
    if !files.is_sound(*id).map_err(unreadable)? {
        files.discard(*id).map_err(unreadable)?;
        return Err(Failure::DamagedHere.into());
    }
    for FileRef { key, .. } in refs {
        let file = files.open(*id).map_err(unreadable)?;
        let content: Box<dyn Read> = match *key {
            Some(key) => Box::new(Opener::new(file, key)),
            None => Box::new(file),
        };
        let mut content = BufReader::with_capacity(FileKey::PIECE_BYTES, content);
        match content.fill_buf() {
            // A message may give a wrong key. The first piece then fails to decrypt, and the next
            // message's key is tried.
            Err(cause) if cause.kind() == io::ErrorKind::InvalidData => continue,
            first => first.map_err(unreadable)?,
        };
        return for_each_piece(&mut content, unreadable, |it| {
            out.write_all(it).map_err(&unwritable)
        });
    }
    Err(wrongly_sealed())
}

/// Passes all of `content` to `take`, a piece at a time. Unlike [`io::copy`], this keeps read
/// errors apart from write errors.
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
