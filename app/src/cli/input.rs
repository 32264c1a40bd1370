//! Reading text as people save it: with or without a byte-order mark, in UTF-8 or UTF-16, and
//! with any kind of line end.

use std::fs;
use std::io::{self, IsTerminal, Read};
use std::path::Path;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use cordial_core::{Identity, PhraseError, limits};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use zeroize::Zeroizing;

use crate::api::Error;

/// More than any text within the limit takes, in any encoding.
const MOST_TEXT_BYTES: usize = 4 * limits::TEXT_BYTES + 8;
/// Room for a long mail around a code.
const MOST_CODE_BYTES: usize = 1 << 20;

/// The argument itself, or for `-` standard input without its last line end.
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

/// A code is ASCII, so it does not matter what the text around it is encoded in.
pub(super) fn code(argument: String) -> Result<String, Error> {
    if argument != "-" {
        return Ok(argument);
    }
    let bytes = standard_input(MOST_CODE_BYTES)?;
    Ok(encoding_of(&bytes).decode(&bytes).0.into_owned())
}

/// The lines of a file that are not empty, all of them fit to post.
pub(super) fn lines(path: &Path) -> Result<Vec<String>, Error> {
    let bytes = whole_lines(path)?;
    let name = path.display().to_string();
    let text = decode(&bytes, &name)?;
    let checked = (1..).zip(text.lines().map(str::trim_end)).filter_map(|(number, line)| {
        check_line(line, number, &name).map(|is_text| is_text.then(|| line.to_owned())).transpose()
    });
    checked.collect()
}

/// A passphrase is the first line of its file, or for `-` of standard input.
pub(super) fn passphrase(path: &Path) -> Result<Zeroizing<String>, Error> {
    let mut bytes = Zeroizing::new(Vec::new());
    open(path)?.take(MOST_TEXT_BYTES as u64).read_to_end(&mut bytes).map_err(unreadable(path))?;
    let text = Zeroizing::new(decode(&bytes, &path.display().to_string())?);
    Ok(Zeroizing::new(text.lines().find(|line| !line.is_empty()).unwrap_or_default().into()))
}

/// The text on standard input. At a terminal it ends once it is a phrase, or with an empty line.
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

/// A file's bytes, up to the first line that is too long to post, or shows that it is no text.
fn whole_lines(path: &Path) -> Result<Vec<u8>, Error> {
    let (mut input, mut bytes) = (open(path)?, Vec::new());
    loop {
        let (start, most) = (bytes.len(), MOST_TEXT_BYTES as u64);
        let read = input.by_ref().take(most).read_to_end(&mut bytes).map_err(unreadable(path))?;
        let piece = &bytes[start..];
        if read < MOST_TEXT_BYTES || memchr::memmem::find(piece, &[0; 4]).is_some() {
            return Ok(bytes);
        } else if memchr::memchr2(b'\n', b'\r', piece).is_none() {
            let text = encoding_of(&bytes).decode(&bytes).0;
            let (number, line) = (1..).zip(text.lines()).last().unwrap_or_default();
            check_line(line, number, &path.display().to_string())?;
        }
    }
}

/// Says whether there is anything to post.
fn check_line(line: &str, number: usize, name: &str) -> Result<bool, Error> {
    match cordial_core::check_text(line) {
        Ok(()) => Ok(true),
        Err(cordial_core::Error::Empty(_)) => Ok(false),
        Err(error) => {
            Err(Error::new(error.code(), format_args!("line {number} of {name}: {error}")))
        }
    }
}

fn open(path: &Path) -> Result<Box<dyn Read>, Error> {
    match path.to_str() {
        Some("-") => Ok(Box::new(io::stdin())),
        _ => Ok(Box::new(fs::File::open(path).map_err(unreadable(path))?)),
    }
}

fn unreadable(path: &Path) -> impl Fn(io::Error) -> Error {
    Error::io(format!("read {}", path.display()))
}

fn standard_input(most: usize) -> Result<Vec<u8>, Error> {
    let mut bytes = Vec::new();
    io::stdin()
        .take(most as u64)
        .read_to_end(&mut bytes)
        .map_err(Error::io("read standard input"))?;
    Ok(bytes)
}

fn decode(bytes: &[u8], name: &str) -> Result<String, Error> {
    let (text, encoding, is_malformed) = encoding_of(bytes).decode(bytes);
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    // Guessing among legacy encodings would publish wrong letters, which cannot be taken back.
    if let Some(at) = text.find(|c| c == '\0' || is_malformed && c == char::REPLACEMENT_CHARACTER) {
        let (line, encoding) = (1 + text[..at].matches('\n').count(), encoding.name());
        let advice = match text[at..].starts_with('\0') {
            true => "it has a NUL character in it".into(),
            false => format!("it looks like {}. Save it as UTF-8", likely_encoding(bytes)),
        };
        return Err(Error::new(
            "encoding",
            format_args!("line {line} of {name} is not {encoding} text; {advice}"),
        ));
    }
    // Files that were joined end to end keep their marks, and DOS tools end one with Ctrl+Z.
    Ok(text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}').replace("\n\u{feff}", "\n"))
}

fn likely_encoding(bytes: &[u8]) -> &'static str {
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(bytes, true);
    detector.guess(None, Utf8Detection::Deny).name()
}

/// Without a byte-order mark, UTF-16 shows by the zero half of each space and line end.
fn encoding_of(bytes: &[u8]) -> &'static Encoding {
    let (units, odd_byte) = bytes.as_chunks::<2>();
    let zeros = |half: usize| units.iter().filter(|unit| unit[half] == 0).count();
    let is_plausible = |zeros: usize| odd_byte.is_empty() && zeros > units.len() / 16;
    match (Encoding::for_bom(bytes), zeros(0), zeros(1)) {
        (Some((encoding, _)), ..) => encoding,
        (None, first, second) if second > first && is_plausible(second) => UTF_16LE,
        (None, first, second) if first > second && is_plausible(first) => UTF_16BE,
        _ => UTF_8,
    }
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
            utf16(CLEAN, u16::to_le_bytes),
            utf16(CLEAN, u16::to_be_bytes),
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
        assert!(error.message.starts_with("line 2 of posts.txt is not UTF-8"), "{error}");
    }
}
