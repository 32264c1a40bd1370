//! Backups and private attachments are sealed a piece at a time, so that no piece can be changed,
//! moved or left out.

use std::io::{self, Cursor, Read, Write};

use cordial_core::FileKey;

/// How many bytes sealing to the phrase adds.
pub(crate) const TO_PHRASE_BYTES: usize = 32 + 16;

/// How many bytes a [`Sealer`] makes of so many.
pub(crate) fn length(bytes: u64) -> u64 {
    bytes + (bytes / FileKey::PIECE_BYTES as u64 + 1) * FileKey::TAG_BYTES as u64
}

/// A writer that seals its input. The output is incomplete until [`Self::finish`] is called.
pub struct Sealer<W> {
    out: W,
    key: FileKey,
    number: u32,
    piece: Vec<u8>,
}

impl<W: Write> Sealer<W> {
    /// Starts sealing to `out`. The `key` must not be used to seal anything else.
    pub fn new(out: W, key: FileKey) -> Self {
        Self { out, key, number: 0, piece: Vec::new() }
    }

    /// Writes the last piece. It is the only one that is not full, which is how a reader knows the
    /// end.
    pub fn finish(mut self) -> io::Result<()> {
        self.seal()
    }

    fn seal(&mut self) -> io::Result<()> {
        self.out.write_all(&self.key.seal(self.number, &self.piece))?;
        self.piece.clear();
        self.number = self.number.checked_add(1).ok_or(io::ErrorKind::FileTooLarge)?;
        Ok(())
    }
}

impl<W: Write> Write for Sealer<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let taken = bytes.len().min(FileKey::PIECE_BYTES - self.piece.len());
        self.piece.extend_from_slice(&bytes[..taken]);
        if self.piece.len() == FileKey::PIECE_BYTES {
            self.seal()?;
        }
        Ok(taken)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Reads what a [`Sealer`] wrote. Input that ends anywhere but where the sealer finished fails with
/// [`InvalidData`](io::ErrorKind::InvalidData).
pub struct Opener<R> {
    input: R,
    key: FileKey,
    /// The number of the next piece, or `None` once the last has been read.
    number: Option<u32>,
    piece: Cursor<Vec<u8>>,
}

impl<R: Read> Opener<R> {
    /// Opens `input` from its start.
    pub fn new(input: R, key: FileKey) -> Self {
        Self { input, key, number: Some(0), piece: Cursor::default() }
    }
}

impl<R: Read> Read for Opener<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let is_used_up = self.piece.position() == self.piece.get_ref().len() as u64;
        if let Some(number) = self.number.filter(|_| is_used_up) {
            let (most, mut sealed) = (FileKey::PIECE_BYTES + FileKey::TAG_BYTES, Vec::new());
            self.input.by_ref().take(most as u64).read_to_end(&mut sealed)?;
            let piece = self.key.open(number, &sealed).ok_or(io::ErrorKind::InvalidData)?;
            self.number = number.checked_add(1).filter(|_| sealed.len() == most);
            self.piece = Cursor::new(piece);
        }
        self.piece.read(buffer)
    }
}
