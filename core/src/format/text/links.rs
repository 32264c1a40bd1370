//! Web addresses in running text. Only http and https are links.
//!
//! `linkify` says where an address begins and ends, `url` which host a browser would go to, and the
//! public suffix list whether a bare name is a host at all. Text becomes a link only if the link
//! leads to the whole host that a reader sees in it.

use std::ops::Range;

use linkify::{LinkFinder, LinkKind};
use unicode_normalization::char::is_combining_mark;
use url::{Host, Position, Url};

use super::fold::is_invisible;
use super::is_unspaced;

/// Top-level domains that are more often file extensions. A bare name that ends in one needs `www.`
/// or a path to count as an address.
const FILE_ENDINGS: [&str; 17] = [
    "cab", "cc", "data", "java", "map", "md", "mk", "mov", "name", "ps", "pub", "py", "rs", "sh",
    "so", "tf", "zip",
];
const WIDE_DOTS: [char; 2] = ['．', '。'];
const LONGEST_HOST: usize = 253;

/// Where each link is, and what it opens.
pub(super) fn find(text: &str) -> Vec<(Range<usize>, String)> {
    let mut finder = LinkFinder::new();
    finder.url_must_have_scheme(false);
    let (mut links, mut offset) = (Vec::new(), 0);
    for word in text.split_inclusive(char::is_whitespace) {
        let plain = if word.contains(['.', ':']) { for_linkify(word) } else { String::new() };
        for found in finder.links(&plain).filter(|found| *found.kind() == LinkKind::Url) {
            let Some(found_text) = word.get(found.start()..found.end()) else { continue };
            let (skipped, typed) = without_prose(found_text);
            let start = offset + found.start() + skipped;
            let typed = without_emphasis(&text[..start], typed);
            let at = start..start + typed.len();
            links.extend(target(&text[..start], typed, &text[at.end..]).map(|url| (at, url)));
        }
        offset += word.len();
    }
    links
}

/// Where in an address a character may be.
#[derive(Clone, Copy, PartialEq)]
enum Place {
    /// In prose, or in a host that has no scheme.
    Start,
    Host,
    /// In the path, the query or the fragment.
    Path,
}

/// Rewrites `word` for `linkify`, keeping every byte offset: a character that belongs in an address
/// becomes a letter, and one that ends an address becomes a space.
///
/// By itself, `linkify` does not accept `_` in a host, a top-level domain that is not ASCII, `|` in
/// a query, or `#` after a host. It also misses an address that touches a word, as in
/// `this.https://example.org's`.
fn for_linkify(word: &str) -> String {
    let (mut plain, mut place) = (String::with_capacity(word.len()), Place::Start);
    for (at, c) in word.char_indices() {
        let (before, after) = (&word[..at], &word[at + c.len_utf8()..]);
        let stand_in = stand_in(place, before, c, after);
        match stand_in {
            Some(stand_in) => plain.extend(std::iter::repeat_n(stand_in, c.len_utf8())),
            None => plain.push(c),
        }
        place = match (place, stand_in.unwrap_or(c)) {
            (_, ' ') => Place::Start,
            (Place::Start, '/') if plain.ends_with("://") => Place::Host,
            (Place::Start, '/') if plain.ends_with(":/") => Place::Start,
            (_, '/') | (Place::Host, '?' | '#') => Place::Path,
            _ => place,
        };
    }
    plain
}

/// The character that `linkify` should see in place of `c`, if `c` has to be replaced.
fn stand_in(place: Place, before: &str, c: char, after: &str) -> Option<char> {
    use Place::{Host, Path, Start};
    /// Whether the host name continues in `chars`, after any punctuation that a host may contain.
    fn name_goes_on(chars: impl Iterator<Item = char>) -> bool {
        chars.take(LONGEST_HOST).find(|c| !"_-.".contains(*c)).is_some_and(is_letter)
    }
    let is_before_a_scheme = scheme_length(after) > 0 && !"'\"=".contains(c);
    Some(match (place, c) {
        (Start | Host, _) | (Path, ',' | ';' | '|') if is_before_a_scheme => ' ',
        (Path, _) if is_before_a_scheme && is_unspaced(c) => ' ',
        (Path, '’' | '|' | '©' | '®' | '™')
            if after.starts_with(|c| is_letter(c) || "-_/".contains(c)) =>
        {
            'x'
        }
        // Seconds of arc, in a link to a map.
        (Path, '"') if before.ends_with(char::is_numeric) && after.starts_with(is_letter) => 'x',
        _ if ends_an_address(c) => ' ',
        (Host, '!' | '$' | '&'..=',' | ';' | '=') => ' ',
        (Start | Host, '#') if before.ends_with(is_letter) => '?',
        (Start | Host, '.') if after.starts_with("..") => ' ',
        (Host, '.') if after.starts_with('/') => 'x',
        (Host, '_' | '-') if name_goes_on(after.chars()) => 'x',
        (Start, '_') if before.ends_with(is_letter) && after.starts_with(is_letter) => 'x',
        (Start, '_') => ' ',
        _ if !c.is_ascii() && is_letter(c) => 'x',
        _ => return None,
    })
}

/// `typed` without the signs that close the emphasis which `before` opens, as in `~~…~~`.
fn without_emphasis<'t>(before: &str, typed: &'t str) -> &'t str {
    let opening = before.chars().rev().take(3).take_while(|c| "_~*".contains(*c));
    typed.strip_suffix(&String::from_iter(opening)).unwrap_or(typed)
}

fn is_letter(c: char) -> bool {
    c.is_alphanumeric() || is_combining_mark(c) || is_invisible(c)
}

/// The length of the `http://` or `https://` that `text` begins with.
fn scheme_length(text: &str) -> usize {
    let begins =
        |it: &&str| text.get(..it.len()).is_some_and(|start| start.eq_ignore_ascii_case(it));
    ["http://", "https://"].into_iter().find(begins).map_or(0, str::len)
}

/// The URL that `typed` opens, if it is a link. `before` and `after` are the text around it.
fn target(before: &str, typed: &str, after: &str) -> Option<String> {
    let scheme = scheme_length(typed);
    let (host, path) = typed[scheme..].split_at(host_length(&typed[scheme..]));
    let target = if scheme > 0 { typed.into() } else { format!("https://{typed}") };
    let url = Url::parse(&target).ok()?;
    // Refuse disguised hosts: a name before an `@`, or before a look-alike of a slash, reads as the
    // host but is not.
    let is_plain = host.chars().all(|c| is_letter(c) || "-_.:[]".contains(c))
        && url[Position::BeforeUsername..Position::BeforeHost].is_empty();
    let is_whole = (scheme > 0 || !host_begins_in(before, after))
        && !(path.is_empty() && host_continues_in(after));
    (is_plain && is_whole && (scheme > 0 || is_an_address(host, path, &url))).then_some(target)
}

fn host_length(address: &str) -> usize {
    address.find(['/', '?', '#']).unwrap_or(address.len())
}

/// Whether a reader would take `c` for the edge of a host name. Emoji, apostrophes and East Asian
/// full stops are not edges: hosts can contain emoji, a name may have an apostrophe, and browsers
/// treat those full stops as dots.
fn is_host_edge(c: char) -> bool {
    let may_join = is_invisible(c) || is_symbol(c) || c == '’' || WIDE_DOTS.contains(&c);
    (ends_an_address(c) || is_unspaced(c) || "()[]{}<>\",;:!?*|".contains(c)) && !may_join
}

/// Whether the host really begins in `before`, so that the match is only its tail, as `jam.org` is
/// of `plum+jam.org` and of `_jam.org`.
fn host_begins_in(before: &str, after: &str) -> bool {
    let mut start = before.chars().rev().take(LONGEST_HOST).take_while(|c| !is_host_edge(*c));
    start.any(|c| c.is_alphanumeric() || "#＃@＠/".contains(c))
        || before.ends_with('_') && !after.starts_with('_')
}

/// Whether the host continues in `after`, as `plum.org` does in `plum.org%2ejam.org`.
fn host_continues_in(after: &str) -> bool {
    let rest = after.chars().take(LONGEST_HOST).take_while(|c| !is_host_edge(*c) && *c != '/');
    let rest = rest.filter(|c| !is_invisible(*c)).collect::<String>().replace(WIDE_DOTS, ".");
    let rest = rest.split("...").next().unwrap_or_default();
    rest.starts_with(char::is_alphanumeric)
        || rest.split('.').skip(1).any(|label| label.starts_with(char::is_alphanumeric))
}

/// Whether `host`, which was written without a scheme, is meant as a web address.
fn is_an_address(host: &str, path: &str, url: &Url) -> bool {
    let Some(Host::Domain(domain)) = url.host() else { return path.starts_with('/') };
    let ending = host.rsplit('.').next().unwrap_or_default();
    // In "home.It was late", a space is missing.
    let begins_a_sentence =
        ending.starts_with(char::is_uppercase) && ending.ends_with(char::is_lowercase);
    let is_doubtful = begins_a_sentence || FILE_ENDINGS.contains(&&*ending.to_lowercase());
    domain.contains('.')
        && psl::suffix(domain.as_bytes()).is_some_and(|suffix| suffix.is_known())
        && (!is_doubtful || domain.starts_with("www.") || path.starts_with('/'))
}

/// Whether `c` ends an address. Whitespace and symbols do, and so do the punctuation of other
/// scripts and marks that change the text's direction.
pub(super) fn ends_an_address(c: char) -> bool {
    c.is_whitespace()
        || c.is_control()
        || is_symbol(c)
        || matches!(c,
            '«' | '»' | '،' | '؟' | '।' | '\u{2014}'..='\u{202e}' | '\u{200b}' | '\u{200e}' | '\u{200f}'
            | '\u{2066}'..='\u{2069}' | '\u{3001}'..='\u{3003}' | '\u{3008}'..='\u{301b}'
            | '！' | '（' | '）' | '，' | '．' | '：' | '；' | '？'
        )
}

/// Arrows, emoji and the like.
fn is_symbol(c: char) -> bool {
    matches!(c,
        '©' | '®' | '™' | '\u{2190}'..='\u{21ff}' | '\u{2300}'..='\u{27bf}' | '\u{2b00}'..='\u{2bff}'
        | '\u{1f000}'..='\u{1faff}'
    )
}

/// Trims the words that touch a host name in a script that has no spaces. Returns the number of
/// bytes skipped at the start, and the address that remains.
fn without_prose(found: &str) -> (usize, &str) {
    let host_start = found.find("://").map_or(0, |scheme| scheme + 3);
    let host = &found[host_start..][..host_length(&found[host_start..])];
    let Some(dot) = host.rfind('.') else { return (0, found) };
    let ending = &host[dot + 1..];
    if !ending.starts_with(|c: char| c.is_ascii()) {
        return (0, found);
    }
    let end = ending.find(is_unspaced).map_or(found.len(), |at| host_start + dot + 1 + at);
    let prose = host[..dot].char_indices().rfind(|(_, c)| is_unspaced(*c));
    let start = prose.map(|(at, c)| at + c.len_utf8());
    let start = start.filter(|&start| host_start == 0 && host.find('.') > Some(start));
    (start.unwrap_or(0), &found[start.unwrap_or(0)..end])
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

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
            ("https://example.org's pears", "https://example.org"),
            ("Read this.https://example.org/a", "https://example.org/a"),
            ("1.https://example.org", "https://example.org"),
            ("'https://example.org/a'", "https://example.org/a"),
            ("|https://example.org/a|", "https://example.org/a"),
            ("_example.org_", "example.org"),
            ("Shop:example.fr✨", "example.fr"),
            ("example.org...and so", "example.org"),
            ("_https://example.org/a_", "https://example.org/a"),
            ("~~https://example.org/a~~", "https://example.org/a"),
            ("https://example.org’s pears", "https://example.org"),
            ("👉https://example.org/a👈", "https://example.org/a"),
            ("見て。example.org。いいね", "example.org"),
            ("[pears](https://example.org/a)", "https://example.org/a"),
        ] {
            assert_eq!(typed(text), [link], "{text}");
        }
        assert_eq!(find("example.com")[0].1, "https://example.com");
    }

    #[test]
    fn a_real_address_is_a_link_from_end_to_end() {
        for link in [
            "https://pear_tart.example.org/menu",
            "pear_tart.org",
            "https://груши.рф/",
            "груши.рф",
            "https://pears.中国/",
            "https://مثال.السعودية/می\u{200c}خواهم",
            "pears.nl",
            "pears.com.au",
            "pears.github.io",
            "www.pears.md",
            "docs.rs/url",
            "https://example.org/?kinds=pear|quince",
            "https://example.org#top",
            "https://example.org/l'été_(1)",
            "https://archive.example/2020/https://example.org/a",
            "http://localhost:8080/a",
            "http://[::1]:8080",
            "192.0.2.1/admin",
            "https://_pear.example.org/a",
            "https://pear__tart_.example.org/",
            "https://pear-.example.org/a_",
            "https://example.org./a",
            "www.梨2020.jp",
            "https://example.org/wiki/Pear’s_Tart®-Tin™/a|b",
            "https://example.org/place/48°51'30.2\"N+2°17'40.2\"E/@48.8,2.2",
            "example.org?next=https://example.net/a",
        ] {
            assert_eq!(typed(&format!("See {link}, or not")), [link]);
        }
        let listed = ["https://example.org/a", "https://example.net/b"];
        assert_eq!(typed(&listed.join(",")), listed);
        let two = "https://example.comとhttps://example.org pears.nl,pears.be";
        assert_eq!(
            typed(two),
            ["https://example.com", "https://example.org", "pears.nl", "pears.be"]
        );
    }

    #[test]
    fn a_part_of_a_host_or_a_host_in_disguise_is_no_link() {
        for text in [
            "https://bank.example@evil.example.org/",
            "https://bank.com:x@evil.org",
            "https://bank.com∕login.evil.org",
            "https://bank.com%2eevil.org",
            "https://bank.com\u{200b}.evil.org",
            "https://pear+tart.org/menu",
            "https://pear~tart.org/menu",
            "pear\u{200b}tart.org/menu",
            "AT&T.com",
            "pear’s.com",
            "_dmarc.example.org",
            "i❤pears.ws/menu",
            "https://www.❤pear.ws/",
            "https://pear.co．uk/menu",
        ] {
            assert_eq!(typed(text), [""; 0], "{text}");
        }
    }

    proptest! {
        #![proptest_config(crate::testing::cases(512))]

        #[test]
        fn a_link_leads_to_the_host_that_was_typed(
            scheme in "(https://)?",
            name in "_?[a-cя]{1,3}([-_~+&=%$'’❤．.\u{ad}\u{200b}]{1,2}[a-cя]{1,3}){1,2}",
        ) {
            let host = |address: &str| Url::parse(address).ok().map(|url| url.host().map(|it| it.to_owned()));
            for (_, target) in find(&format!("{scheme}{name}.org/menu")) {
                prop_assert_eq!(host(&target), host(&format!("https://{name}.org")));
            }
        }
    }

    #[test]
    fn nothing_else_is_a_link() {
        for text in [
            "file:///etc/passwd ftp://example.com/a smb://example.com javascript:alert(1)",
            "notes.md and main.rs, e.g. at 3.14 and/or so",
            "ann@example.com ann_lee@груши.рф",
            "notes.txt my_script.py photos.zip v1.2 10.0.0.1 went home.It was late",
            "#example.com",
        ] {
            assert_eq!(typed(text), [""; 0]);
        }
    }
}
