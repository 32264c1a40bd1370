//! Files that go with messages and profiles. A block holds only a file's hash.
//!
//! The engine never sees a file's bytes. It keeps the [`ledger`] of which are needed, wanted and
//! held, and [`Transfers`] chooses whom to take each from. The driver moves and stores them.

pub(crate) mod ledger;
mod transfers;

use std::fmt;

use chacha20poly1305::aead::{Aead, KeyInit};
use chacha20poly1305::{ChaCha20Poly1305, Nonce};
use rand::{CryptoRng, RngExt};
use serde::{Deserialize, Serialize};

pub(crate) use self::transfers::Transfers;
use crate::id::FileId;
use crate::{Error, limits};

/// An attachment, as its message holds it. The order of the fields is the format.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Enclosure {
    /// The file itself.
    pub file: FileRef,
    /// What its sender calls it. It must never choose a path.
    pub name: String,
    /// What it shows, for those who cannot see it.
    pub alt: String,
    /// A small version, if it is a picture.
    pub thumbnail: Option<Thumbnail>,
}

/// A small version of a picture, which is fetched without asking.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Thumbnail {
    /// A JPEG or a PNG.
    pub file: FileRef,
    /// Its width and height in pixels.
    pub size: (u16, u16),
}

/// What it takes to fetch a file and to read it.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct FileRef {
    /// The hash of the file as it travels and rests.
    pub id: FileId,
    /// Its length in bytes, unsealed.
    pub size: u64,
    /// What it is sealed with, if it is.
    pub key: Option<FileKey>,
}

/// The key of one file. It seals a piece at a time, under the piece's number and whether it is the
/// last, so that no piece can be moved or left out.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct FileKey([u8; 32]);

impl Enclosure {
    /// A file with no description.
    pub fn new(file: FileRef, name: String, thumbnail: Option<Thumbnail>) -> Self {
        Self { file, name, alt: String::new(), thumbnail }
    }

    /// Whether a message can have so many.
    pub fn check_count(count: usize) -> Result<(), Error> {
        Error::unless_within(count, "a message", limits::ATTACHMENTS, "attachments")
    }

    /// Whether one can have so many bytes.
    pub fn check_size(bytes: u64) -> Result<(), Error> {
        let bytes = usize::try_from(bytes).unwrap_or(usize::MAX);
        Error::unless_within(bytes, "an attachment", limits::ATTACHMENT_BYTES, "bytes (100 MiB)")
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        Self::check_size(self.file.size)?;
        self.thumbnail.iter().try_for_each(|thumbnail| thumbnail.file.check_as_thumbnail())?;
        Error::unless_within(self.name.len(), "a file's name", limits::FILE_NAME_BYTES, "bytes")?;
        Error::unless_within(self.alt.len(), "a picture's description", limits::ALT_BYTES, "bytes")
    }

    /// The file and its thumbnail.
    pub fn files(&self) -> impl Iterator<Item = FileRef> + use<> {
        [self.file].into_iter().chain(self.thumbnail.map(|thumbnail| thumbnail.file))
    }
}

impl Thumbnail {
    /// One of this width and height.
    pub fn new(file: FileRef, size: (u16, u16)) -> Self {
        Self { file, size }
    }
}

impl FileRef {
    /// A file that has this `size` before any `key` seals it.
    pub fn new(id: FileId, size: u64, key: Option<FileKey>) -> Self {
        Self { id, size, key }
    }

    /// Its length as it travels and rests.
    pub fn stored_size(&self) -> u64 {
        let pieces = self.key.map_or(0, |_| self.size / FileKey::PIECE_BYTES as u64 + 1);
        self.size.saturating_add(pieces * FileKey::TAG_BYTES as u64)
    }

    pub(crate) fn check_as_thumbnail(&self) -> Result<(), Error> {
        let bytes = usize::try_from(self.size).unwrap_or(usize::MAX);
        Error::unless_within(bytes, "a thumbnail", limits::THUMBNAIL_BYTES, "bytes")
    }
}

impl FileKey {
    /// The length of each piece but the last, which is shorter and may be empty.
    pub const PIECE_BYTES: usize = 64 * 1024;
    /// What sealing adds to each.
    pub const TAG_BYTES: usize = 16;

    /// A new key. It must seal one file only.
    pub fn generate(rng: &mut dyn CryptoRng) -> Self {
        Self(rng.random())
    }

    /// The key with these bytes, which must seal one file only.
    pub fn from_bytes(bytes: [u8; 32]) -> Self {
        Self(bytes)
    }

    /// Seals the piece with this `number`, counted from 0.
    #[doc(hidden)]
    pub fn seal(&self, number: u32, piece: &[u8]) -> Vec<u8> {
        let sealed = self.cipher().encrypt(&nonce(number, piece.len()), piece);
        sealed.expect("the cipher refuses only hundreds of gigabytes")
    }

    /// Opens what [`Self::seal`] made.
    #[doc(hidden)]
    pub fn open(&self, number: u32, sealed: &[u8]) -> Option<Vec<u8>> {
        let length = sealed.len().checked_sub(Self::TAG_BYTES)?;
        self.cipher().decrypt(&nonce(number, length), sealed).ok()
    }

    fn cipher(&self) -> ChaCha20Poly1305 {
        ChaCha20Poly1305::new((&self.0).into())
    }
}

fn nonce(number: u32, length: usize) -> Nonce {
    let mut nonce = [0; 12];
    nonce[7..11].copy_from_slice(&number.to_be_bytes());
    nonce[11] = u8::from(length < FileKey::PIECE_BYTES);
    nonce.into()
}

impl fmt::Debug for FileKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("FileKey")
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::rng;

    #[test]
    fn a_piece_opens_only_under_its_key_and_in_its_place() {
        let rng = &mut rng();
        let (key, other) = (FileKey::generate(rng), FileKey::generate(rng));
        let sealed = key.seal(3, b"plums");
        assert_eq!(key.open(3, &sealed).unwrap(), b"plums");
        assert_eq!(
            [key.open(2, &sealed), other.open(3, &sealed), key.open(3, &[])],
            [None, None, None]
        );
    }
}
