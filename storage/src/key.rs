//! The key file: a label, a version, the seed, and the id that the seed must give.
//!
//! It is apart from the store so that no fault in the database can cost someone their identity.
//! The id is a checksum: any 32 bytes are a seed, so damage would silently make another person.

use std::path::Path;

use cordial_core::Identity;
use zeroize::Zeroizing;

use crate::{Error, file};

pub(crate) const FILE: &str = "key";
const LABEL: &[u8] = b"cordial key\n";
const VERSION: u8 = 1;

pub(crate) fn write(dir: &Path, identity: &Identity) -> Result<(), Error> {
    let bytes =
        Zeroizing::new([LABEL, &[VERSION], identity.seed(), identity.id().as_bytes()].concat());
    file::write(dir, FILE, &bytes)
}

pub(crate) fn read(dir: &Path) -> Result<Option<Identity>, Error> {
    let path = dir.join(FILE);
    let Some(bytes) = file::read(&path)?.map(Zeroizing::new) else { return Ok(None) };
    let fields = match bytes.strip_prefix(LABEL).and_then(<[u8]>::split_first) {
        Some((&VERSION, fields)) => fields,
        Some((&version, _)) if version > VERSION => return Err(Error::Newer(path)),
        _ => return Err(Error::damaged(&path, "it is not a key file")),
    };
    let identity = fields.split_first_chunk().map(|(seed, id)| (Identity::from_seed(seed), id));
    match identity {
        Some((identity, id)) if identity.id().as_bytes() == id => Ok(Some(identity)),
        _ => Err(Error::damaged(&path, "the key does not match its checksum")),
    }
}
