//! The file format of a bundle: a heading, the parts, each prefixed with its length, and a
//! checksum.
//!
//! The parts are signed, so the checksum is only against accidents.

use std::fs::File;
use std::io::{BufReader, Read, Write};
use std::path::{Path, PathBuf};

use cordial_core::{AgentId, BundlePart, limits};

use crate::Obstacle;
use crate::error::Portable;
use crate::portable::{self, Kind};
use crate::{Error, Outgoing, Overwrite};

const BUNDLE: Kind = Kind { of: Portable::Bundle, version: 2 };

/// A bundle that is being written. Dropping it leaves nothing.
pub struct Writer {
    out: Outgoing,
    sum: blake3::Hasher,
}

impl Writer {
    /// Begins a bundle at `path`. `parties` are its sender and its recipient. Unless `overwrite`
    /// says otherwise, it replaces only an earlier bundle with the same parties.
    pub fn create(
        path: &Path,
        overwrite: Overwrite,
        parties: (AgentId, AgentId),
    ) -> Result<Self, Error> {
        let mut out = Outgoing::create(path, overwrite)?;
        if let Some(earlier) = out.obstacle()? {
            let first = Reader::new(earlier, path).and_then(|mut reader| reader.part());
            match first.ok().flatten().and_then(|part| BundlePart::parties(&part)) {
                Some(theirs) if theirs == parties => out.supersede(),
                Some((from, _)) if from == parties.0 => {
                    return Err(out.refusal(Obstacle::BundleForAnother));
                }
                Some(_) => return Err(out.refusal(Obstacle::BundleByAnother)),
                None => return Err(out.refusal(Obstacle::NoBundle)),
            }
        }
        let mut writer = Self { out, sum: blake3::Hasher::new() };
        writer.write(&BUNDLE.heading()).map(|()| writer)
    }

    /// Adds a part.
    pub fn part(&mut self, part: &[u8]) -> Result<(), Error> {
        self.write(&(part.len() as u32).to_be_bytes())?;
        self.write(part)
    }

    /// Writes the end marker and the checksum, and gives the file its final name.
    pub fn finish(mut self) -> Result<(), Error> {
        self.part(&[])?;
        self.write(self.sum.finalize().as_bytes())?;
        self.out.finish().map(drop)
    }

    fn write(&mut self, bytes: &[u8]) -> Result<(), Error> {
        self.sum.update(bytes);
        self.out.write_all(bytes).map_err(Error::writing(&self.out.path))
    }
}

/// A bundle that is being read.
pub struct Reader<R = BufReader<File>> {
    input: R,
    path: PathBuf,
    sum: blake3::Hasher,
}

impl Reader {
    /// Opens the bundle at `path`, after reading it through once to verify its checksum.
    pub fn open(path: &Path) -> Result<Self, Error> {
        let open = || Self::new(portable::open(path).map_err(Error::reading(path))?, path);
        let mut whole = open()?;
        while whole.part()?.is_some() {}
        open()
    }
}

impl<R: Read> Reader<R> {
    /// Begins to read a bundle from `input`. Errors name the file as `path`.
    pub fn new(mut input: R, path: &Path) -> Result<Self, Error> {
        let mut sum = blake3::Hasher::new();
        sum.update(&BUNDLE.expect(&mut input, path)?);
        Ok(Self { input, path: path.into(), sum })
    }

    /// Reads the next part. Returns `None` at the end, once the checksum has been verified.
    pub fn part(&mut self) -> Result<Option<Vec<u8>>, Error> {
        let length =
            self.read(4)?.into_iter().fold(0, |length, byte| length << 8 | usize::from(byte));
        match length {
            0 if *self.sum.finalize().as_bytes() == *self.read(blake3::OUT_LEN)? => Ok(None),
            1..=limits::FRAME_BYTES => self.read(length).map(Some),
            _ => Err(BUNDLE.damaged()),
        }
    }

    fn read(&mut self, length: usize) -> Result<Vec<u8>, Error> {
        let mut bytes = vec![0; length];
        self.input.read_exact(&mut bytes).map_err(|cause| BUNDLE.failure(&self.path, cause))?;
        self.sum.update(&bytes);
        Ok(bytes)
    }
}
