//! Reading a list of names, or a table of verdicts.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use csv::Position;

use crate::error::invalid;
use crate::limits;
use crate::spreadsheet::{self, SEPARATORS, bare, records, unwrapped};

/// A table's header may come after so many lines of titles.
const TITLE_LINES: usize = 20;
/// Truth values as people and spreadsheets in several languages write them.
const YES: [&str; 8] = ["true", "yes", "y", "x", "wahr", "vrai", "verdadero", "vero"];
const NO: [&str; 8] = ["false", "no", "n", "", "falsch", "faux", "falso", "-"];

/// One name, and what is to become of its image.
#[derive(Debug, PartialEq)]
pub struct Row {
    pub name: String,
    pub is_excluded: bool,
}

pub fn read(path: &Path) -> io::Result<Vec<Row>> {
    let file = File::open(path)?;
    if file.metadata()?.len() > limits::LIST_BYTES {
        return Err(invalid("it is larger than 1 GiB, so it cannot be a list of names"));
    }
    let mut bytes = Vec::new();
    file.take(limits::LIST_BYTES).read_to_end(&mut bytes)?;
    if bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xd0\xcf\x11\xe0") {
        return Err(invalid("it is a workbook; save it as CSV"));
    }
    parse(&spreadsheet::text(&bytes))
}

fn parse(text: &str) -> io::Result<Vec<Row>> {
    let mut start = 0;
    for (skipped, line) in text.split_inclusive('\n').take(TITLE_LINES).enumerate() {
        start += line.len();
        if let Some(header) = Header::of(line) {
            return header.rows(&text[start..], skipped + 1);
        }
    }
    // A spreadsheet quotes a lone cell too, if it has a comma or a quote.
    let unquoted = |line: &str| match line.strip_prefix('"').and_then(|it| it.strip_suffix('"')) {
        Some(inner) => inner.replace("\"\"", "\""),
        None => line.into(),
    };
    let lines = text.lines().map(str::trim).filter(|line| !line.is_empty());
    Ok(lines.map(|line| Row { name: unquoted(line), is_excluded: true }).collect())
}

/// Where a table has the columns that matter.
struct Header {
    separator: u8,
    name: usize,
    /// Without it, every row is excluded.
    outlier: Option<usize>,
}

impl Header {
    fn of(line: &str) -> Option<Self> {
        let split_at = |separator| {
            let cells = unwrapped(records(line, separator).next()?.ok()?, separator);
            let column =
                |title| cells.iter().position(|cell| bare(cell).eq_ignore_ascii_case(title));
            Some(Self { separator, name: column("name")?, outlier: column("outlier") })
        };
        SEPARATORS.into_iter().find_map(split_at)
    }

    /// The rows of `body`, which comes after `lines_before`.
    fn rows(&self, body: &str, lines_before: usize) -> io::Result<Vec<Row>> {
        let mut rows = Vec::new();
        for record in records(body, self.separator) {
            let record = record?;
            let number = lines_before as u64 + record.position().map_or(0, Position::line);
            let cells =
                if self.outlier.is_some() { unwrapped(record, self.separator) } else { record };
            let is_comment = self.name > 0 && cells[0].starts_with('#');
            if is_comment || cells.iter().all(|cell| bare(cell).is_empty()) {
                continue;
            }
            let refuse = |problem: String| invalid(format!("line {number} {problem}"));
            let cell = |column: usize| {
                cells.get(column).ok_or_else(|| refuse("has fewer cells than the header".into()))
            };
            let is_excluded = match self.outlier.map(cell).transpose()?.map(bare) {
                None => true,
                Some(verdict) => truth(verdict).ok_or_else(|| {
                    refuse(format!("has `{verdict}` under `outlier`; write 1 or 0"))
                })?,
            };
            match cell(self.name)? {
                "" if is_excluded => return Err(refuse("has nothing under `name`".into())),
                name => rows.push(Row { name: name.into(), is_excluded }),
            }
        }
        Ok(rows)
    }
}

fn truth(cell: &str) -> Option<bool> {
    let word = cell.to_lowercase();
    match word.replace(',', ".").parse::<f64>() {
        Ok(1.0) => Some(true),
        Ok(0.0) => Some(false),
        _ => YES.contains(&&*word).then_some(true).or(NO.contains(&&*word).then_some(false)),
    }
}
