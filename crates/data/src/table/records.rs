//! Splitting text into records and cells.
//!
//! The `csv` crate cannot do this part: it takes a quote after a space for text, a run of spaces for
//! many separators, and either every `#` line or none for a comment.

/// The separators tried, in order. Commas come late because they may be decimal marks.
const SEPARATORS: [char; 5] = ['\t', ';', '|', ',', ' '];
/// How many lines choose the separator.
const SAMPLE: usize = 200;

/// One row of cells, which are trimmed and unquoted.
#[derive(Clone)]
pub(super) struct Record<'a> {
    /// Where it starts, from 1.
    pub line: usize,
    pub cells: Vec<&'a str>,
}

impl<'a> Record<'a> {
    /// The cells up to the last that is not empty.
    pub fn filled(&self) -> &[&'a str] {
        &self.cells[..self.cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |at| at + 1)]
    }
}

/// The records of a text, without its blank lines and comments.
#[derive(Clone)]
pub(super) struct Records<'a> {
    pub separator: char,
    rest: &'a str,
    line: usize,
}

impl<'a> Records<'a> {
    /// Takes the separator from Excel's `sep=` line, or else from most lines that have a digit.
    pub fn new(text: &'a str, decimal_comma: Option<bool>) -> Self {
        let declared = text.strip_prefix("sep=").and_then(|rest| rest.split_once('\n'));
        if let Some((separator, rest)) = declared
            && let Ok(separator) = separator.parse()
        {
            return Self { separator, rest, line: 2 };
        }
        let has_data =
            |line: &&str| !is_comment(line) && line.contains(|c: char| c.is_ascii_digit());
        let lines: Vec<&str> = text.lines().filter(has_data).take(SAMPLE).map(str::trim).collect();
        // Lines that start with a word are titles, unless they all do.
        let numeric: Vec<&str> = lines
            .iter()
            .copied()
            .filter(|line| !line.trim_start_matches('"').starts_with(char::is_alphabetic))
            .collect();
        let lines = if numeric.is_empty() { lines } else { numeric };
        let is_common = |&separator: &char| {
            let is_unquoted_in =
                |line: &&&str| line.split('"').step_by(2).any(|part| part.contains(separator));
            (separator != ',' || decimal_comma != Some(true))
                && 2 * lines.iter().filter(is_unquoted_in).count() >= lines.len().max(1)
        };
        // A single column has no separator, and then a comma can only be a mistake or a mark.
        let fallback = if decimal_comma == Some(true) { ';' } else { ',' };
        Self {
            separator: SEPARATORS.into_iter().find(is_common).unwrap_or(fallback),
            rest: text,
            line: 1,
        }
    }

    /// Reads a cell and the character that ends it.
    fn cell(&mut self) -> (&'a str, Option<char>) {
        let is_padding =
            |c: char| c == ' ' || (c.is_whitespace() && c != '\n' && c != self.separator);
        let text = self.rest.trim_start_matches(is_padding);
        let quoted = quoted_length(text).unwrap_or(0);
        let end = text[quoted..].find([self.separator, '\n']).map_or(text.len(), |at| quoted + at);
        let (cell, mut rest) = (text[..end].trim_end(), text[end..].chars());
        let ending = rest.next();
        self.rest = rest.as_str();
        self.line += cell.matches('\n').count() + usize::from(ending == Some('\n'));
        (if quoted > 0 && quoted == cell.len() { cell[1..quoted - 1].trim() } else { cell }, ending)
    }
}

impl<'a> Iterator for Records<'a> {
    type Item = Record<'a>;

    fn next(&mut self) -> Option<Record<'a>> {
        loop {
            let first = self.rest.split_inclusive('\n').next()?;
            if !first.trim().is_empty() && !is_comment(first) {
                break;
            }
            (self.rest, self.line) = (&self.rest[first.len()..], self.line + 1);
        }
        let mut record = Record { line: self.line, cells: Vec::new() };
        loop {
            let (cell, ending) = self.cell();
            record.cells.push(cell);
            if ending != Some(self.separator) {
                return Some(record);
            }
        }
    }
}

/// The length of the quoted text at the start, with its quotes. Two quotes in a row stand for one.
fn quoted_length(text: &str) -> Option<usize> {
    let mut rest = text.strip_prefix('"')?;
    loop {
        rest = rest.split_once('"')?.1;
        match rest.strip_prefix('"') {
            Some(after) => rest = after,
            None => return Some(text.len() - rest.len()),
        }
    }
}

fn is_comment(line: &str) -> bool {
    let line = line.trim();
    // `#1` names a row.
    line.strip_prefix('#').is_some_and(|rest| !rest.starts_with(|c: char| c.is_ascii_digit()))
        && !is_spreadsheet_error(line)
}

/// Whether `text` starts like `#N/A` or `#DIV/0!`, which is a missing value in any language.
pub(super) fn is_spreadsheet_error(text: &str) -> bool {
    let Some(rest) = text.strip_prefix('#') else { return false };
    let word = rest.split(SEPARATORS).next().unwrap_or_default();
    let is_code = word.ends_with(['!', '?']) || word.contains('/') || matches!(word, "NV" | "NB");
    is_code && word.starts_with(char::is_uppercase) && !word.contains(char::is_lowercase)
}
