//! Tables of text, however a spreadsheet saved them.

use csv::{ReaderBuilder, StringRecord};
use encoding_rs::WINDOWS_1252;

use crate::Decoded;

pub const SEPARATORS: [u8; 4] = *b",;\t|";

/// The text of a file in UTF-8, UTF-16 or else Windows-1252.
pub fn text(bytes: &[u8]) -> String {
    match Decoded::new(bytes) {
        Decoded { malformed: Some("UTF-8"), .. } => {
            Decoded::new(WINDOWS_1252.decode(bytes).0.as_bytes()).text
        }
        Decoded { text, .. } => text,
    }
}

pub fn records(text: &str, separator: u8) -> impl Iterator<Item = csv::Result<StringRecord>> {
    let mut builder = ReaderBuilder::new();
    builder.delimiter(separator).has_headers(false).flexible(true);
    builder.from_reader(text.as_bytes()).into_records()
}

/// The cells of a row that a spreadsheet, expecting another separator, may have quoted as one.
pub fn unwrapped(row: StringRecord, separator: u8) -> StringRecord {
    let inner = (row.len() == 1).then(|| records(&row[0], separator).next()?.ok());
    inner.flatten().unwrap_or(row)
}

/// A cell without padding, or the empty cells of another separator.
pub fn bare(cell: &str) -> &str {
    cell.trim_matches(|edge: char| edge.is_whitespace() || "\";'".contains(edge))
}
