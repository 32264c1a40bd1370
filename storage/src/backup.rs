//! A backup: a profile's store and files at one moment, in one file that only its recovery phrase opens.
//!
//! After the heading come a salt, a tag of the key, and a checksum, so that a wrong phrase is told
//! from damage. The rest is sealed: the store's version, and then a record for each entry and file.

use std::io::{self, Read, Seek, Write};
use std::path::Path;

use cordial_core::store::{self, Batch, FORMAT_VERSION, Store};
use cordial_core::{FileKey, Identity};
use rand::{CryptoRng, RngExt};
use zeroize::Zeroizing;

use crate::new_store::{self, NewStore};
use crate::portable::{self, Kind};
use crate::{Error, Files, Folder, Opener, Sealer, file, files};

const BACKUP: Kind = Kind {
    noun: "backup",
    version: 1,
    codes: ["not-a-backup", "damaged-backup"],
    advice: "Copy all of it again or use another, or restore from the phrase alone",
};

const FOREIGN: &str = "foreign-backup";

/// The kinds of record.
const ENTRY: u8 = 1;
const FILE: u8 = 2;

/// Far more than any key or value has.
const FIELD_BYTES: u64 = 16 << 20;
/// Entries are put back in batches of about this.
const BATCH_BYTES: usize = 256 << 10;

/// The key for a backup with this salt, and the bytes that follow its heading.
fn keyed(identity: &Identity, salt: [u8; 32]) -> (FileKey, [[u8; 32]; 3]) {
    let material = Zeroizing::new([*identity.seed(), salt]);
    let [key, tag] = ["cordial v1 backup key", "cordial v1 backup key tag"]
        .map(|purpose| blake3::derive_key(purpose, material.as_flattened()));
    (FileKey::from_bytes(key), [salt, tag, checksum([salt, tag])])
}

fn checksum(fields: [[u8; 32]; 2]) -> [u8; 32] {
    blake3::hash(fields.as_flattened()).into()
}

/// Writes a backup of `store` and `files` to `path`, and returns its length. It replaces an earlier
/// backup there of the same profile, unless that is far fuller, and no other file.
pub fn write(
    path: &Path,
    identity: &Identity,
    (store, files): (&dyn Store, &Files),
    rng: &mut dyn CryptoRng,
) -> Result<u64, Error> {
    let (mut out, (key, preamble)) = (BACKUP.create(path)?, keyed(identity, rng.random()));
    let (failed, earlier) = (&Error::writing(path), earlier_length(path, identity)?);
    out.file.write_all(&[&BACKUP.heading(), preamble.as_flattened()].concat()).map_err(failed)?;
    let mut sealer = Sealer::new(&mut out.file, key);
    sealer.write_all(&FORMAT_VERSION.to_be_bytes()).map_err(failed)?;
    for entry in store.range_from(&[]) {
        let (key, value) = entry?;
        if store::is_portable(&key) {
            let [key_length, length] = [&key, &value].map(|it| (it.len() as u64).to_be_bytes());
            let record = [&[ENTRY][..], &key_length, &key, &length, &value];
            record.iter().try_for_each(|field| sealer.write_all(field)).map_err(failed)?;
        }
    }
    for id in files.all().map_err(failed)? {
        // Its message may have been deleted meanwhile.
        let copied = files.open(id).and_then(|mut file| {
            sealer.write_all(&[&[FILE][..], &file.metadata()?.len().to_be_bytes()].concat())?;
            io::copy(&mut file, &mut sealer).map(drop)
        });
        file::ignore_absence(copied).map_err(failed)?;
    }
    sealer.finish().map_err(failed)?;
    if earlier > 2 * out.file.stream_position().map_err(failed)? {
        return Err(keep(path, "holds far more than this profile has now"));
    }
    out.finish()
}

/// The length of `identity`'s backup at `path`, or 0 where there is none that could be read.
fn earlier_length(path: &Path, identity: &Identity) -> Result<u64, Error> {
    let Ok(mut file) = portable::open(path) else { return Ok(0) };
    match key_of((&mut file, path), identity) {
        Ok(_) => Ok(path.metadata().map_err(Error::reading(path))?.len()),
        Err(error) if error.code() == FOREIGN => Err(keep(path, "is another profile's backup")),
        Err(error @ Error::Newer(_)) => Err(error),
        Err(_) => Ok(0),
    }
}

fn keep(path: &Path, why: &str) -> Error {
    Error::refused("file-exists", format!("{} {why}; choose another name", path.display()))
}

/// Reads all that comes before the sealed part.
fn key_of((input, path): (&mut impl Read, &Path), identity: &Identity) -> Result<FileKey, Error> {
    BACKUP.expect(input, path)?;
    let mut preamble = [[0; 32]; 3];
    input.read_exact(preamble.as_flattened_mut()).map_err(|cause| BACKUP.failure(path, cause))?;
    let ([salt, tag, sum], (key, expected)) = (preamble, keyed(identity, preamble[0]));
    if sum != checksum([salt, tag]) {
        return Err(BACKUP.damaged(""));
    } else if preamble != expected {
        let why = "this backup is of another profile than that recovery phrase is for";
        return Err(Error::refused(FOREIGN, why));
    }
    Ok(key)
}

/// Reads a backup from `input`, which errors call `path`, into `store`, and has `keep` read each file.
/// After an error, all that they were given is to be thrown away.
pub fn read(
    (mut input, path): (impl Read, &Path),
    identity: &Identity,
    store: &mut dyn Store,
    mut keep: impl FnMut(&mut dyn Read) -> io::Result<()>,
) -> Result<(), Error> {
    let failed = |cause| BACKUP.failure(path, cause);
    let key = key_of((&mut input, path), identity)?;
    let mut input = Opener::new(input, key);
    match u32::from_be_bytes(array(&mut input).map_err(failed)?) {
        FORMAT_VERSION => {}
        0 => return Err(BACKUP.damaged("")),
        _ => return Err(Error::Newer(path.into())),
    }
    let (mut batch, mut bytes, mut kind) = (Batch::new(), 0, [0]);
    while input.read(&mut kind).map_err(failed)? > 0 {
        match kind {
            [ENTRY] => {
                let (key, value) =
                    (field(&mut input).map_err(failed)?, field(&mut input).map_err(failed)?);
                bytes += key.len() + value.len();
                batch.extend(store::is_portable(&key).then_some((key, Some(value))));
            }
            [FILE] => exactly(&mut input, u64::MAX, &mut keep).map_err(failed)?,
            _ => return Err(BACKUP.damaged("")),
        }
        if bytes > BATCH_BYTES {
            store.apply(std::mem::take(&mut batch))?;
            bytes = 0;
        }
    }
    Ok(store.apply(batch)?)
}

fn array<const N: usize>(input: &mut impl Read) -> io::Result<[u8; N]> {
    let mut bytes = [0; N];
    input.read_exact(&mut bytes).map(|()| bytes)
}

fn field(input: &mut impl Read) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    exactly(input, FIELD_BYTES, |field| field.read_to_end(&mut bytes).map(drop)).map(|()| bytes)
}

/// Reads a length of at `most` so much, and has `read` read that many bytes.
fn exactly(
    input: &mut impl Read,
    most: u64,
    read: impl FnOnce(&mut dyn Read) -> io::Result<()>,
) -> io::Result<()> {
    let length = Some(u64::from_be_bytes(array(input)?)).filter(|length| *length <= most);
    let mut part = input.take(length.ok_or(io::ErrorKind::InvalidData)?);
    read(&mut part)?;
    if part.limit() == 0 { Ok(()) } else { Err(io::ErrorKind::UnexpectedEof.into()) }
}

impl Folder {
    /// Makes the backup at `path` this folder's store, and sets any other aside. Once all of that has been found
    /// whole, and before anything shows, it is for `commit` to write the key file.
    pub fn restore(
        &self,
        path: &Path,
        identity: &Identity,
        commit: impl FnOnce() -> Result<(), Error>,
    ) -> Result<(), Error> {
        let input = portable::open(path).map_err(Error::reading(path))?;
        let (mut new, scratch) = (NewStore::create(self)?, new_store::scratch(self)?);
        let files = Files::of(scratch.path());
        read((input, path), identity, &mut new.store, |content| {
            let mut file = files.create()?;
            io::copy(content, &mut file).and_then(|_| file.finish()).map(drop)
        })?;
        commit()?;
        let [from, to] = [scratch.path(), self.path()].map(|dir| dir.join(files::DIR));
        let move_files = || {
            file::private_dir(&to)?;
            let mut names = files.all()?.into_iter().map(|id| id.to_string());
            names.try_for_each(|name| std::fs::rename(from.join(&name), to.join(name)))?;
            file::sync(&to)
        };
        move_files().map_err(Error::io(&to))?;
        new.install().map(drop)
    }
}
