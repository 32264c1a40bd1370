//! The file that a bundle is: a heading, its parts each behind its length, and a checksum.
//!
//! The parts are signed, so the checksum is only against accidents.

use std::fs::File;
use std::io::{BufReader, Read, Write};
use std::path::{Path, PathBuf};

use cordial_core::limits;

use crate::Error;
use crate::portable::{self, Kind, Outgoing};

const BUNDLE: Kind = Kind {
    noun: "bundle",
    version: 1,
    codes: ["not-a-bundle", "damaged-bundle"],
    advice: "Copy all of it again, or ask for a new one",
};

/// A bundle that is being written. Dropping it leaves nothing.
pub struct Writer {
    out: Outgoing,
    sum: blake3::Hasher,
}

impl Writer {
    /// Begins one that is to replace an earlier bundle at `path`, and no other file.
    pub fn create(path: &Path) -> Result<Self, Error> {
        let mut writer = Self { out: BUNDLE.create(path)?, sum: blake3::Hasher::new() };
        writer.write(&BUNDLE.heading()).map(|()| writer)
    }

    /// Adds a part.
    pub fn part(&mut self, part: &[u8]) -> Result<(), Error> {
        self.write(&(part.len() as u32).to_be_bytes())?;
        self.write(part)
    }

    /// Ends it, and gives it its name.
    pub fn finish(mut self) -> Result<(), Error> {
        self.part(&[])?;
        self.write(self.sum.finalize().as_bytes())?;
        self.out.finish().map(drop)
    }

    fn write(&mut self, bytes: &[u8]) -> Result<(), Error> {
        self.sum.update(bytes);
        self.out.file.write_all(bytes).map_err(Error::writing(&self.out.path))
    }
}

/// A bundle that is being read.
pub struct Reader<R = BufReader<File>> {
    input: R,
    path: PathBuf,
    sum: blake3::Hasher,
}

impl Reader {
    /// Opens the bundle at `path`, once all of it has been found whole.
    pub fn open(path: &Path) -> Result<Self, Error> {
        let open = || Self::new(portable::open(path).map_err(Error::reading(path))?, path);
        let mut whole = open()?;
        while whole.part()?.is_some() {}
        open()
    }
}

impl<R: Read> Reader<R> {
    /// Begins to read `input`, which errors call `path`.
    pub fn new(mut input: R, path: &Path) -> Result<Self, Error> {
        BUNDLE.expect(&mut input, path)?;
        let mut sum = blake3::Hasher::new();
        sum.update(&BUNDLE.heading());
        Ok(Self { input, path: path.into(), sum })
    }

    /// The next part, or none once the checksum has been found right.
    pub fn part(&mut self) -> Result<Option<Vec<u8>>, Error> {
        let length =
            self.read(4)?.into_iter().fold(0, |length, byte| length << 8 | usize::from(byte));
        match length {
            0 if *self.sum.finalize().as_bytes() == *self.read(blake3::OUT_LEN)? => Ok(None),
            1..=limits::FRAME_BYTES => self.read(length).map(Some),
            _ => Err(BUNDLE.damaged("")),
        }
    }

    fn read(&mut self, length: usize) -> Result<Vec<u8>, Error> {
        let mut bytes = vec![0; length];
        self.input.read_exact(&mut bytes).map_err(|cause| BUNDLE.failure(&self.path, cause))?;
        self.sum.update(&bytes);
        Ok(bytes)
    }
}
