//! Reading a list of names, or a table of verdicts.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use rwgan_base::invalid;
use rwgan_base::text::decode;

use crate::format::image;
use crate::limits;
use crate::table::records::{Record, Records, SEPARATORS, bare};

/// A table's header may come after so many lines of titles.
const TITLE_LINES: usize = 20;
/// Truth values as people and spreadsheets in several languages write them.
const YES: [&str; 8] = ["true", "yes", "y", "x", "wahr", "vrai", "verdadero", "vero"];
const NO: [&str; 8] = ["false", "no", "n", "", "falsch", "faux", "falso", "-"];
/// The titles of a column of verdicts, as [`word`] leaves them, and whether a yes there excludes.
const VERDICTS: [(&str, bool); 7] = [
    ("outlier", true),
    ("outliers", true),
    ("exclude", true),
    ("excluded", true),
    ("inlier", false),
    ("keep", false),
    ("kept", false),
];
/// Columns that may hold only 0 and 1 by chance.
const NUMBERS: [&str; 6] = ["", "index", "id", "score", "class", "group"];

/// One name, and what is to become of its image.
#[derive(Debug, PartialEq)]
pub struct Row {
    pub name: String,
    pub is_excluded: bool,
    /// Whether that only follows from an empty cell.
    pub is_blank: bool,
}

/// `is_image` tells the names of the source from the titles of a table.
pub fn read(path: &Path, is_image: impl Fn(&str) -> bool) -> io::Result<Vec<Row>> {
    let file = File::open(path)?;
    if file.metadata()?.len() > limits::LIST_BYTES {
        return Err(invalid("it is larger than 1 GiB, so it cannot be a list of names"));
    }
    let mut bytes = Vec::new();
    file.take(limits::LIST_BYTES).read_to_end(&mut bytes)?;
    if bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xd0\xcf\x11\xe0") {
        return Err(invalid("it is a workbook; save it as CSV"));
    }
    parse(&decode(&bytes), is_image)
}

fn parse(text: &str, is_image: impl Fn(&str) -> bool) -> io::Result<Vec<Row>> {
    let mut start = 0;
    for (skipped, line) in text.split_inclusive('\n').take(TITLE_LINES).enumerate() {
        start += line.len();
        let (name, body) = (unquoted(line.trim()), &text[start..]);
        let is_file = name.rsplit_once('.').is_some_and(|(_, it)| image::is_extension(&word(it)));
        match Header::of(line).filter(|_| !is_file) {
            Some(header) if !body.trim().is_empty() => return header.rows(body, skipped + 1),
            // No header comes after a name.
            _ if is_image(&name) => break,
            Some(_) => return Ok(Vec::new()),
            None => {}
        }
    }
    let lines = text.lines().map(str::trim).filter(|line| !line.is_empty());
    Ok(lines.map(|line| Row { name: unquoted(line), is_excluded: true, is_blank: false }).collect())
}

/// A spreadsheet quotes a lone cell too, if it has a comma or a quote.
fn unquoted(line: &str) -> String {
    match line.strip_prefix('"').and_then(|it| it.strip_suffix('"')) {
        Some(inner) => inner.replace("\"\"", "\""),
        None => line.into(),
    }
}

/// A title in lower case, without punctuation or a leading `is`: `Is_Outlier?` is `outlier`.
fn word(title: &str) -> String {
    let letters = title.to_lowercase().replace(|it: char| !it.is_alphanumeric(), "");
    letters.strip_prefix("is").map_or_else(|| letters.clone(), String::from)
}

/// Where a table has the columns that matter.
struct Header {
    separator: u8,
    titles: Vec<String>,
    name: usize,
    /// Its place, and whether a yes there excludes. Without it, every row is excluded.
    verdict: Option<(usize, bool)>,
}

impl Header {
    fn of(line: &str) -> Option<Self> {
        let split_at = |separator| {
            let titles = Records::new(line, separator).next()?.unwrapped(separator).cells;
            let name = titles.iter().position(|title| bare(title).eq_ignore_ascii_case("name"))?;
            let verdict = VERDICTS.into_iter().find_map(|(wanted, excludes)| {
                Some((titles.iter().position(|title| word(title) == wanted)?, excludes))
            });
            Some(Self { separator, titles, name, verdict })
        };
        SEPARATORS.into_iter().find_map(split_at)
    }

    /// The rows of `body`, which comes after `lines_before`.
    fn rows(&self, body: &str, lines_before: usize) -> io::Result<Vec<Row>> {
        if self.verdict.is_none() {
            self.refuse_unknown_verdicts(body)?;
        }
        let mut rows = Vec::new();
        for Record { line, cells } in self.records(body) {
            let refuse = |problem| invalid(format!("line {} {problem}", lines_before + line));
            let cell = |column: usize| {
                cells.get(column).ok_or_else(|| refuse("has fewer cells than the header".into()))
            };
            let (is_excluded, is_blank) = match self.verdict {
                None => (true, false),
                Some((column, excludes)) => {
                    let (verdict, title) = (bare(cell(column)?), bare(&self.titles[column]));
                    let unclear =
                        || refuse(format!("has `{verdict}` under `{title}`; write 1 or 0"));
                    (truth(verdict).ok_or_else(unclear)? == excludes, verdict.is_empty())
                }
            };
            match cell(self.name)?.as_str() {
                "" if is_excluded => return Err(refuse("has nothing under `name`".into())),
                name => rows.push(Row { name: name.into(), is_excluded, is_blank }),
            }
        }
        Ok(rows)
    }

    /// Those that are neither empty nor a comment.
    fn records(&self, body: &str) -> impl Iterator<Item = Record> {
        let unwrap = |record: Record| match self.verdict {
            Some(_) => record.unwrapped(self.separator),
            None => record,
        };
        let is_idle = |Record { cells, .. }: &Record| {
            (self.name > 0 && cells[0].starts_with('#'))
                || cells.iter().all(|it| bare(it).is_empty())
        };
        Records::new(body, self.separator).map(unwrap).filter(move |record| !is_idle(record))
    }

    /// A column of yes and no under another title surely means that only some rows are excluded.
    fn refuse_unknown_verdicts(&self, body: &str) -> io::Result<()> {
        let rows = Vec::from_iter(self.records(body));
        for (column, title) in self.titles.iter().map(|title| bare(title)).enumerate() {
            let cells = || rows.iter().map(|row| row.cells.get(column).map_or("", |it| bare(it)));
            let is_verdict = cells().all(|cell| truth(cell).is_some())
                && cells().any(|cell| truth(cell) == Some(false))
                && cells().any(|cell| !cell.is_empty());
            if is_verdict && column != self.name && !NUMBERS.contains(&&*word(title)) {
                return Err(invalid(format!(
                    "its column `{title}` says yes or no, but to what is unknown; call it \
                     `outlier` if yes means to leave the image out, or `keep` if it means to keep \
                     it, or remove it to leave out every row"
                )));
            }
        }
        Ok(())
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
