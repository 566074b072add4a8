//! Users' text, on its way from a file or to a terminal.

use std::borrow::Cow;
use std::ffi::OsStr;
use std::path::Path;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{UTF_8, UTF_16BE, UTF_16LE};

/// The text of a file in UTF-8, UTF-16 or a legacy code page. Its lines end in `\n`.
///
/// ```
/// assert_eq!(rwgan_base::text::decode(b"caf\xe9\r\n"), "café\n");
/// assert_eq!(rwgan_base::text::decode(b"1\0\r\0\n\0"), "1\n");
/// ```
pub fn decode(bytes: &[u8]) -> String {
    let encoding = match bytes {
        // The detector does not know UTF-16, in which ASCII has a zero byte.
        [0, ..] => UTF_16BE,
        [_, 0, ..] => UTF_16LE,
        // The detector would say the same, but slowly.
        _ if str::from_utf8(bytes).is_ok() => UTF_8,
        _ => {
            let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
            detector.feed(bytes, true);
            // A Western domain as the hint lets Windows-1252 win on a few letters, as in `naïve`.
            detector.guess(Some(b"fr"), Utf8Detection::Allow)
        }
    };
    // A byte-order mark overrules the guess.
    encoding.decode(bytes).0.replace("\r\n", "\n").replace('\r', "\n")
}

/// Whether `text` has control characters, as the bytes of an archive or an array do.
pub fn is_binary(text: &str) -> bool {
    text.contains(|character: char| character.is_ascii_control() && !character.is_whitespace())
}

/// Escapes control characters and those that reorder text, so that a terminal only shows them.
///
/// ```
/// assert_eq!(rwgan_base::printable("é\x1b[2J\n"), "é\\u{1b}[2J\\n");
/// ```
pub fn printable(text: &str) -> Cow<'_, str> {
    if !text.contains(is_active) {
        return Cow::Borrowed(text);
    }
    let mut escaped = String::new();
    for character in text.chars() {
        if is_active(character) {
            escaped.extend(character.escape_default());
        } else {
            escaped.push(character);
        }
    }
    Cow::Owned(escaped)
}

/// A path as it must be typed in this system's shell.
pub fn quoted(path: &Path) -> Cow<'_, str> {
    let text = path.to_string_lossy();
    let is_plain =
        |c: char| c.is_alphanumeric() || "-_./:+".contains(c) || (cfg!(windows) && c == '\\');
    match text.chars().all(is_plain) {
        true => text,
        false if cfg!(windows) => quoted_for_windows(&text).into(),
        false => format!("'{}'", text.replace('\'', r"'\''")).into(),
    }
}

/// Double quotes serve both cmd and PowerShell. What either would expand there is quoted for
/// PowerShell alone.
fn quoted_for_windows(text: &str) -> String {
    if text.contains(['$', '`', '%', '"', '“', '”', '„']) {
        let doubled = |text: String, quote| text.replace(quote, &String::from(quote).repeat(2));
        return format!("'{}'", "'‘’‚‛".chars().fold(text.into(), doubled));
    }
    // Backslashes before a quote would escape it.
    format!("\"{text}{}\"", &text[text.trim_end_matches('\\').len()..])
}

/// A path or name as it appears in a message.
pub fn shown(text: impl AsRef<OsStr>) -> String {
    printable(&text.as_ref().to_string_lossy()).into_owned()
}

/// The first few of `names`, and how many more there are.
pub fn listed(names: impl ExactSizeIterator<Item = impl AsRef<OsStr>>) -> String {
    const SHOWN: usize = 5;
    let more = names.len().saturating_sub(SHOWN);
    let first = names.take(SHOWN).map(shown).collect::<Vec<_>>().join(", ");
    if more == 0 { first } else { format!("{first} and {more} more") }
}

/// Whether a terminal would obey `character` instead of showing it.
pub fn is_active(character: char) -> bool {
    character.is_control() || matches!(character, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

#[cfg(test)]
mod tests {
    use super::quoted_for_windows;

    #[test]
    fn windows_gets_double_quotes_unless_its_shells_would_expand_the_text() {
        assert_eq!(quoted_for_windows(r"C:\Ann's photos"), r#""C:\Ann's photos""#);
        assert_eq!(quoted_for_windows(r"my photos\"), r#""my photos\\""#);
        assert_eq!(quoted_for_windows("Ann's $(photos)"), "'Ann''s $(photos)'");
    }
}
