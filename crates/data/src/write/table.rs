//! Tables as CSV that a spreadsheet opens without running any of it.

use std::io::Write;
use std::path::{Path, PathBuf};

use rwgan_base::{At, NewFile, printable};

use crate::Result;

/// A CSV file of `N` columns, which appears under its name when it is finished.
///
/// ```
/// use rwgan_data::write::CsvWriter;
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("scores.csv");
/// let mut table = CsvWriter::create(&path, ["name", "score"])?;
/// table.push(["=1+1.png".into(), (-0.5).into()])?;
/// table.finish()?;
/// assert_eq!(std::fs::read_to_string(path)?, "name,score\n'=1+1.png,-0.5\n");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct CsvWriter<const N: usize> {
    path: PathBuf,
    file: NewFile,
}

impl<const N: usize> CsvWriter<N> {
    /// Starts a table at `path`, which must not exist.
    pub fn create(path: impl AsRef<Path>, header: [&str; N]) -> Result<Self> {
        let mut table = Self { file: NewFile::create(&path)?, path: path.as_ref().into() };
        table.push(header.map(Cell::from))?;
        Ok(table)
    }

    /// Adds a row.
    pub fn push(&mut self, row: [Cell; N]) -> Result<()> {
        Ok(writeln!(self.file, "{}", row.map(|cell| cell.0).join(",")).writing(&self.path)?)
    }

    /// Gives the file its name.
    pub fn finish(self) -> Result<()> {
        Ok(self.file.finish()?)
    }

    /// The file, to finish it [with others](NewFile::finish_all).
    pub fn into_file(self) -> NewFile {
        self.file
    }
}

/// A number, a truth value or text, made with `into`.
///
/// Text has its control characters escaped, and an apostrophe before anything that a spreadsheet
/// would take for a formula.
#[derive(Clone, Debug)]
pub struct Cell(pub(crate) String);

impl From<&str> for Cell {
    fn from(text: &str) -> Self {
        // Where the decimal mark is a comma, spreadsheets also start a cell after each semicolon.
        let guard = |part| if starts_formula(part) { format!("'{part}") } else { part.into() };
        let text = printable(text).split(';').map(guard).collect::<Vec<_>>().join(";");
        let needs_quotes = text.is_empty() || text.contains([',', '"']);
        Self(if needs_quotes { format!("\"{}\"", text.replace('"', "\"\"")) } else { text })
    }
}

impl From<String> for Cell {
    fn from(text: String) -> Self {
        text.as_str().into()
    }
}

/// `None` is an empty cell.
impl<T: Into<Self>> From<Option<T>> for Cell {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self(String::new()), T::into)
    }
}

macro_rules! plain_cells {
    ($($type:ty),*) => {$(
        impl From<$type> for Cell {
            fn from(value: $type) -> Self {
                // Unlike `Display`, this writes very large and very small numbers with exponents.
                Self(format!("{value:?}"))
            }
        }
    )*};
}

plain_cells!(bool, usize, f32, f64);

/// Whether a spreadsheet would run a cell that holds `text`.
pub(crate) fn starts_formula(text: &str) -> bool {
    text.trim_start_matches(|first: char| first.is_whitespace() || first == '"')
        .starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠'])
}
