//! Backups and private attachments are sealed a piece at a time, so that no piece can be changed,
//! moved or left out.

use std::io::{self, Cursor, Read, Write};

use cordial_core::FileKey;

/// Seals what is written to it. That is not whole until it is finished.
pub struct Sealer<W> {
    out: W,
    key: FileKey,
    number: u32,
    piece: Vec<u8>,
}

impl<W: Write> Sealer<W> {
    /// The `key` must seal nothing else.
    pub fn new(out: W, key: FileKey) -> Self {
        Self { out, key, number: 0, piece: Vec::new() }
    }

    /// Writes the last piece, which is the one that is not full.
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

/// Reads what a [`Sealer`] wrote. It ends only where that finished, and anywhere else fails with
/// [`InvalidData`](io::ErrorKind::InvalidData).
pub struct Opener<R> {
    input: R,
    key: FileKey,
    /// Of the next piece, unless the last has come.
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
