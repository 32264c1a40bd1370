//! The container of MP4, MOV, M4A, 3GP, HEIC and AVIF (ISO/IEC 14496-12): a tree of boxes, some of
//! which say where in the file each piece of picture or sound lies.
//!
//! A box that is not needed becomes a zeroed `free` box of the same size. Of the media data, only
//! the video, picture and audio samples are kept, so whatever lay between them is removed, GPS
//! tracks included.

mod boxes;
mod fragments;
mod items;
mod tracks;

pub(super) use self::boxes::{Boxes, Part};
use self::tracks::Tracks;
use super::redaction::Redaction;

pub(super) fn clean(bytes: &[u8]) -> Option<Vec<u8>> {
    let mut parts: Vec<_> = Boxes::of_file(bytes).collect();
    // Drop any second file that is appended, such as the video of a motion photo.
    parts.truncate(parts.iter().skip(1).take_while(|part| &part.kind != b"ftyp").count() + 1);
    let first = |kind: &[u8; 4]| parts.iter().find(|part| &part.kind == kind).copied();
    let brands = first(b"ftyp").map_or(&[][..], |it| it.body().as_chunks::<4>().0);
    let pictures = first(b"meta").filter(items::are_pictures);
    let is_still = pictures.is_some() && ![b"msf1", b"avis"].iter().any(|it| brands.contains(it));
    let movie = first(b"moov").filter(|_| !is_still);

    let mut out = Redaction::of(bytes);
    let tracks = movie.map_or(Some(Tracks::default()), |movie| Tracks::keep(&mut out, movie))?;
    if pictures.is_none() && tracks.is_empty() {
        return None;
    }
    for part in parts.iter().copied() {
        match &part.kind {
            _ if Some(part) == movie => {}
            _ if Some(part) == pictures => items::keep(&mut out, part)?,
            b"moof" if !is_still => fragments::keep(&mut out, part, &tracks)?,
            b"mdat" => part.keep_header(&mut out)?,
            b"ftyp" | b"styp" | b"sidx" | b"mfra" => _ = part.keep(&mut out)?,
            _ => part.free(&mut out)?,
        }
    }
    Some(out.finish())
}
