//! The one reader of delimited text, for points, labels and lists of images alike.
//!
//! The separator is chosen by a vote, because CSV sniffers misread the small files that people
//! have: they split `1,5;2,5` at the commas, and `cats/a.png 1` at the slash.

use csv_core::{ReadFieldResult, Reader, ReaderBuilder};

/// The separators, with the likeliest first. Spaces separate only where none of these does.
pub const SEPARATORS: [u8; 4] = *b",;\t|";
/// How many records choose the separator.
pub const SAMPLE: usize = 200;

/// One row. Its cells are unquoted, and have lost the spaces before them.
#[derive(Clone)]
pub struct Record {
    /// Where it starts, from 1.
    pub line: usize,
    pub cells: Vec<String>,
}

impl Record {
    /// The cells up to the last that is not empty.
    pub fn filled(&self) -> &[String] {
        &self.cells[..self.cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |at| at + 1)]
    }

    /// The cells of a row that a spreadsheet, expecting another separator, has quoted as one.
    pub fn unwrapped(self, separator: u8) -> Self {
        let [only] = &self.cells[..] else { return self };
        let inner =
            only.contains(char::from(separator)).then(|| Records::new(only, separator).next());
        Self { cells: inner.flatten().map_or(self.cells, |inner| inner.cells), ..self }
    }

    /// The same, without spaces around any cell.
    pub fn trimmed(mut self) -> Self {
        for cell in self.cells.iter_mut().filter(|cell| cell.trim().len() < cell.len()) {
            *cell = cell.trim().into();
        }
        self
    }
}

/// The records of a text whose lines end in `\n`, without its blank lines.
pub struct Records<'a> {
    pub separator: u8,
    reader: Box<Reader>,
    rest: &'a str,
    line: usize,
    is_comment: fn(&str) -> bool,
}

impl<'a> Records<'a> {
    pub fn new(text: &'a str, separator: u8) -> Self {
        let reader = ReaderBuilder::new().delimiter(separator).build().into();
        Self { separator, reader, rest: text, line: 1, is_comment: |_| false }
    }

    /// With the separator of Excel's `sep=` line, or else the one of `candidates` that gives the most
    /// records of `sample` one width. The earlier wins a tie.
    pub fn detect(text: &'a str, sample: &str, candidates: &[u8]) -> Self {
        if let [b's', b'e', b'p', b'=', separator @ ..=0x7f, b'\n', ..] = *text.as_bytes() {
            return Self { line: 2, ..Self::new(&text[6..], separator) };
        }
        let votes = |separator: u8| {
            let records = Records::new(sample, separator).take(SAMPLE);
            let widths = Vec::from_iter(records.map(|it| it.unwrapped(separator).filled().len()));
            let agreeing = |width: &usize| widths.iter().filter(|&other| other == width).count();
            widths.iter().filter(|&&width| width > 1).map(agreeing).max()
        };
        let best = candidates.iter().rev().filter_map(|&it| Some((it, votes(it)?)));
        let best = best.max_by_key(|&(_, votes)| votes).or_else(|| Some((b' ', votes(b' ')?)));
        Self::new(text, best.map_or(candidates[candidates.len() - 1], |(separator, _)| separator))
    }

    /// Also skips the lines that are comments.
    pub fn skipping(self, is_comment: fn(&str) -> bool) -> Self {
        Self { is_comment, ..self }
    }

    /// Reads a cell, and says whether it ends its record.
    fn cell(&mut self) -> (String, bool) {
        let separator = char::from(self.separator);
        // Left in place, padding would turn a quote into text, and a run of spaces into cells.
        let is_padding =
            |it: char| it == ' ' || (it.is_whitespace() && it != '\n' && it != separator);
        let mut input = self.rest.trim_start_matches(is_padding).as_bytes();
        let (mut cell, mut buffer) = (Vec::new(), [0; 128]);
        let is_last = loop {
            let (result, read, written) = self.reader.read_field(input, &mut buffer);
            self.line += input[..read].iter().filter(|&&byte| byte == b'\n').count();
            input = &input[read..];
            cell.extend_from_slice(&buffer[..written]);
            match result {
                ReadFieldResult::Field { record_end } => break record_end,
                ReadFieldResult::End => break true,
                ReadFieldResult::InputEmpty | ReadFieldResult::OutputFull => {}
            }
        };
        self.rest = &self.rest[self.rest.len() - input.len()..];
        (String::from_utf8(cell).expect("only ASCII was removed"), is_last)
    }
}

// A clone of the `Reader` loses its tables. Between records, a new one is in the same state.
impl Clone for Records<'_> {
    fn clone(&self) -> Self {
        Self {
            line: self.line,
            is_comment: self.is_comment,
            ..Self::new(self.rest, self.separator)
        }
    }
}

impl Iterator for Records<'_> {
    type Item = Record;

    fn next(&mut self) -> Option<Record> {
        loop {
            let first = self.rest.split_inclusive('\n').next()?;
            if !first.trim().is_empty() && !(self.is_comment)(first) {
                break;
            }
            (self.rest, self.line) = (&self.rest[first.len()..], self.line + 1);
        }
        let mut record = Record { line: self.line, cells: Vec::new() };
        loop {
            let (cell, is_last) = self.cell();
            if !cell.is_empty() || !is_last || self.separator != b' ' || record.cells.is_empty() {
                record.cells.push(cell);
            }
            if is_last {
                return Some(record);
            }
        }
    }
}

/// A cell without padding, or the empty cells of another separator.
pub fn bare(cell: &str) -> &str {
    cell.trim_matches(|edge: char| edge.is_whitespace() || "\";'".contains(edge))
}
