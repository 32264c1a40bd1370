//! Reading text from files and standard input. It is UTF-8, or UTF-16 with a byte-order mark, and
//! may have any kind of line end.

use std::fs;
use std::io::{self, IsTerminal, Read};
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};

use cordial_core::{Identity, PhraseError, limits};
use encoding_rs::UTF_8;
use zeroize::Zeroizing;

use crate::api::Error;
use crate::calls::Failure;

/// More bytes than the longest allowed text takes in any accepted encoding.
const MOST_TEXT_BYTES: usize = 4 * limits::TEXT_BYTES + 8;
/// Enough for a long email with an invite code in it.
const MOST_CODE_BYTES: usize = 1 << 20;

/// Returns `argument`, or if that is `-`, standard input without its trailing line ends.
pub(super) fn text(argument: String) -> Result<String, Error> {
    if argument != "-" {
        return Ok(argument);
    }
    let bytes = standard_input(MOST_TEXT_BYTES + 1)?;
    if bytes.len() > MOST_TEXT_BYTES {
        cordial_core::check_text(&String::from_utf8_lossy(&bytes))?;
    }
    Ok(decode(&bytes, "standard input")?.trim_end_matches('\n').to_owned())
}

/// Returns `argument`, or if that is `-`, standard input decoded leniently. A code is ASCII, so the
/// encoding of the text around it does not matter.
pub(super) fn code(argument: String) -> Result<String, Error> {
    if argument != "-" {
        return Ok(argument);
    }
    let bytes = standard_input(MOST_CODE_BYTES)?;
    Ok(UTF_8.decode(&bytes).0.into_owned())
}

/// Returns a file's lines, without the empty ones. Fails if any line cannot be posted.
pub(super) fn lines(path: &Path) -> Result<Vec<String>, Error> {
    let bytes = whole_lines(path)?;
    let name = path.display().to_string();
    let text = decode(&bytes, &name)?;
    let checked = (1..).zip(text.lines().map(str::trim_end)).filter_map(|(number, line)| {
        check_line(line, number, &name).map(|is_text| is_text.then(|| line.to_owned())).transpose()
    });
    checked.collect()
}

/// Reads a passphrase: the first line that is not empty in a file, or in standard input for `-`.
pub(super) fn passphrase(path: &Path) -> Result<Zeroizing<String>, Error> {
    let mut bytes = Zeroizing::new(Vec::new());
    open(path)?.take(MOST_TEXT_BYTES as u64).read_to_end(&mut bytes).map_err(unreadable(path))?;
    let text = Zeroizing::new(decode(&bytes, &path.display().to_string())?);
    Ok(Zeroizing::new(text.lines().find(|line| !line.is_empty()).unwrap_or_default().into()))
}

/// Reads a recovery phrase from standard input. At a terminal, reading ends at an empty line or
/// once enough words have been typed, and a line with an unknown word is asked for again.
pub(super) fn phrase() -> Result<Zeroizing<String>, Error> {
    if !io::stdin().is_terminal() {
        return code("-".into()).map(Zeroizing::new);
    }
    super::output::note(
        "Type or paste the 24 words of your recovery phrase, on as many lines as you like:",
    );
    let mut text = Zeroizing::new(String::new());
    loop {
        let read = io::stdin().read_line(&mut text).map_err(Error::io("read standard input"))?;
        let start = text.len() - read;
        match Identity::from_phrase(&text) {
            _ if text[start..].trim().is_empty() => return Ok(text),
            Ok(_) => return Ok(text),
            Err(PhraseError::Count(..24)) => {}
            Err(error @ PhraseError::Unknown { .. }) => {
                super::output::note(&format!(
                    "{}\nType that line again:",
                    crate::words::sentence(&error.to_string())
                ));
                text.truncate(start);
            }
            Err(_) => return Ok(text),
        }
    }
}

/// Reads a file's bytes. So as not to read a huge or endless file of the wrong kind, it fails at a
/// line that is too long to post, and stops early at a run of NULs, which `decode` then refuses.
fn whole_lines(path: &Path) -> Result<Vec<u8>, Error> {
    let (mut input, mut bytes) = (open(path)?, Vec::new());
    loop {
        let (start, most) = (bytes.len(), MOST_TEXT_BYTES as u64);
        let read = input.by_ref().take(most).read_to_end(&mut bytes).map_err(unreadable(path))?;
        let piece = &bytes[start..];
        if read < MOST_TEXT_BYTES || memchr::memmem::find(piece, &[0; 4]).is_some() {
            return Ok(bytes);
        } else if memchr::memchr2(b'\n', b'\r', piece).is_none() {
            let text = UTF_8.decode(&bytes).0;
            let (number, line) = (1..).zip(text.lines()).last().unwrap_or_default();
            check_line(line, number, &path.display().to_string())?;
        }
    }
}

/// Returns whether `line` has any text to post, or an error that gives its line number.
fn check_line(line: &str, number: usize, name: &str) -> Result<bool, Error> {
    match cordial_core::check_text(line) {
        Ok(()) => Ok(true),
        Err(cordial_core::Error::Empty(_)) => Ok(false),
        Err(error) => {
            let error = Error::from(error);
            Err(error.reworded(format_args!("line {number} of {name}: {error}")))
        }
    }
}

fn open(path: &Path) -> Result<Box<dyn Read>, Error> {
    match path.to_str() {
        Some("-") => Ok(Box::new(take_standard_input()?)),
        _ => Ok(Box::new(fs::File::open(path).map_err(unreadable(path))?)),
    }
}

fn unreadable(path: &Path) -> impl Fn(io::Error) -> Error {
    Error::io(format!("read {}", path.display()))
}

/// Claims standard input. A second claim fails, because it would find the input already consumed.
fn take_standard_input() -> Result<io::Stdin, Error> {
    static IS_TAKEN: AtomicBool = AtomicBool::new(false);
    match IS_TAKEN.swap(true, Ordering::Relaxed) {
        true => Err(Failure::StandardInputTwice.into()),
        false => Ok(io::stdin()),
    }
}

fn standard_input(most: usize) -> Result<Vec<u8>, Error> {
    let mut bytes = Vec::new();
    take_standard_input()?
        .take(most as u64)
        .read_to_end(&mut bytes)
        .map_err(Error::io("read standard input"))?;
    Ok(bytes)
}

fn decode(bytes: &[u8], name: &str) -> Result<String, Error> {
    let (text, encoding, is_malformed) = UTF_8.decode(bytes);
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    // Guessing among legacy encodings would publish wrong letters, which cannot be taken back.
    if let Some(at) = text.find(|c| c == '\0' || is_malformed && c == char::REPLACEMENT_CHARACTER) {
        let (line, encoding) = (1 + text[..at].matches('\n').count(), encoding.name());
        return Err(Error::from(Failure::Encoding {
            line,
            name: name.into(),
            encoding,
            has_nul: text[at..].starts_with('\0'),
        }));
    }
    // Concatenated files have byte-order marks in the middle, and DOS tools end a file with Ctrl+Z.
    Ok(text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}').replace("\n\u{feff}", "\n"))
}

#[cfg(test)]
mod tests {
    use super::*;

    const CLEAN: &str = "Zoë 🎄\n\nשלום\n";

    #[test]
    fn text_as_people_save_it_reads_like_clean_text() {
        let utf16 =
            |text: &str, unit: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(unit).collect();
        let marked = format!("\u{feff}{}", CLEAN.replace('\n', "\r\n"));
        for bytes in [
            CLEAN.replace('\n', "\r").into_bytes(),
            utf16(&marked, u16::to_le_bytes),
            utf16(&marked, u16::to_be_bytes),
            marked.into_bytes(),
        ] {
            assert_eq!(decode(&bytes, "it").unwrap(), CLEAN);
        }
    }

    #[test]
    fn a_legacy_encoding_is_refused_with_its_line() {
        let error = decode(b"plain\ncaf\xe9\n", "posts.txt").unwrap_err();
        assert_eq!(error.message, "line 2 of posts.txt is not UTF-8 text; save it as UTF-8");
    }

    #[test]
    fn utf_16_without_its_mark_is_refused() {
        let bytes: Vec<_> = "Plums\n".encode_utf16().flat_map(u16::to_le_bytes).collect();
        assert_eq!(decode(&bytes, "posts.txt").unwrap_err().code.as_str(), "encoding");
    }
}
