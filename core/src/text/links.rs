//! Web addresses in running text. Only http and https are links.

use std::ops::Range;

use linkify::{LinkFinder, LinkKind};

use super::is_unspaced;

/// A bare name with one of these endings is an address. With another, such as `notes.md`, it needs
/// a path or `www.` to be one.
const PLAIN_ENDINGS: [&str; 6] = [".com", ".org", ".net", ".edu", ".gov", ".info"];

/// Where each link is, and what it opens.
pub(super) fn find(text: &str) -> Vec<(Range<usize>, String)> {
    let mut finder = LinkFinder::new();
    finder.url_must_have_scheme(false);
    let (mut links, mut offset) = (Vec::new(), 0);
    for stretch in text.split_inclusive(ends_an_address) {
        let words = stretch.trim_end_matches(ends_an_address);
        for found in finder.links(words).filter(|found| *found.kind() == LinkKind::Url) {
            let (skipped, typed) = without_prose(found.as_str());
            let start = offset + found.start() + skipped;
            if !text[..start].ends_with(['#', '＃', '@', '＠']) {
                links.extend(url(typed).map(|url| (start..start + typed.len(), url)));
            }
        }
        offset += stretch.len();
    }
    links
}

/// Spaces, the punctuation of scripts that have none, and marks that change the text's direction.
pub(super) fn ends_an_address(c: char) -> bool {
    c.is_whitespace()
        || c.is_control()
        || matches!(c,
            '«' | '»' | '،' | '؟' | '।' | '\u{2014}'..='\u{202e}' | '\u{200b}' | '\u{200e}' | '\u{200f}'
            | '\u{2066}'..='\u{2069}' | '\u{3001}'..='\u{3003}' | '\u{3008}'..='\u{301b}'
            | '！' | '（' | '）' | '，' | '．' | '：' | '；' | '？' | '\u{1f000}'..='\u{1faff}'
        )
}

/// Takes off the words that an unspaced script has set against a host name. Returns the bytes
/// skipped, and the rest.
fn without_prose(found: &str) -> (usize, &str) {
    let host_start = found.find("://").map_or(0, |scheme| scheme + 3);
    let host = found[host_start..].split(['/', '?', '#']).next().unwrap_or_default();
    let Some(dot) = host.rfind('.') else { return (0, found) };
    let ending = &host[dot + 1..];
    if !ending.starts_with(|c: char| c.is_ascii()) {
        return (0, found);
    }
    let end = ending.find(is_unspaced).map_or(found.len(), |at| host_start + dot + 1 + at);
    let prose = host[..dot].char_indices().rfind(|(_, c)| is_unspaced(*c));
    let start = prose.map(|(at, c)| at + c.len_utf8());
    let start = start.filter(|&start| host_start == 0 && !host[start..].starts_with('.'));
    (start.unwrap_or(0), &found[start.unwrap_or(0)..end])
}

fn url(typed: &str) -> Option<String> {
    let lower = typed.to_lowercase();
    let host = lower.split(['/', '?', '#', ':']).next()?;
    if lower[host.len()..].starts_with("://") {
        return matches!(host, "http" | "https").then(|| typed.into());
    }
    let is_address = host.starts_with("www.")
        || lower[host.len()..].contains('/')
        || PLAIN_ENDINGS.iter().any(|ending| host.ends_with(ending));
    is_address.then(|| format!("https://{typed}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn typed(text: &str) -> Vec<&str> {
        find(text).into_iter().map(|(at, _)| &text[at]).collect()
    }

    #[test]
    fn a_link_ends_before_the_punctuation_around_it() {
        for (text, link) in [
            ("See https://example.org/a?b=c#d.", "https://example.org/a?b=c#d"),
            ("(HTTP://example.org/Plum_(fruit))", "HTTP://example.org/Plum_(fruit)"),
            ("“https://example.org/x”", "https://example.org/x"),
            ("見てhttps://example.org/梅。いいね", "https://example.org/梅"),
            ("これはexample.comです", "example.com"),
            ("https://例え.jp/a", "https://例え.jp/a"),
            ("at www.example.de, or", "www.example.de"),
            ("example.de/plums!", "example.de/plums"),
            ("https://example.org/\u{202e}gpj.exe", "https://example.org/"),
        ] {
            assert_eq!(typed(text), [link]);
        }
        assert_eq!(find("example.com")[0].1, "https://example.com");
    }

    #[test]
    fn nothing_else_is_a_link() {
        for text in [
            "file:///etc/passwd ftp://example.com/a smb://example.com javascript:alert(1)",
            "notes.md and main.rs, e.g. at 3.14 and/or so",
            "ann@example.com",
            "#example.com",
        ] {
            assert_eq!(typed(text), [""; 0]);
        }
    }
}
