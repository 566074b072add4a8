//! What the user has said of some images: a table of `name` and `outlier`.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use rwgan_base::text::{listed, shown};
use rwgan_base::{At, NewFile, invalid};

use crate::table::exclusion::{Register, Row};
use crate::write::Cell;
use crate::{Error, Loader, Mixture, Result, Source};

/// Whether each image that has an answer is an outlier, by its index.
pub type Answers = BTreeMap<usize, bool>;

/// The file of answers about a set of images. It is read as [a list of
/// exclusions](Loader::exclude) is, and of two answers about one image the later holds.
pub struct AnswerFile {
    path: PathBuf,
    data: Mixture,
    source: Source,
    register: Register,
    loader: Loader,
}

impl AnswerFile {
    /// The file at `path`, about `data`, which came from `source`. Warnings go to `loader`.
    pub fn new(path: &Path, data: &Mixture, source: &Source, loader: &Loader) -> Self {
        let (register, loader) = (Register::of(data, source), loader.clone());
        Self { path: path.into(), data: data.clone(), source: source.clone(), register, loader }
    }

    /// Its answers. A name that matches nothing gets a warning, as its file may be gone.
    pub fn read(&self) -> Result<Answers> {
        let rows = self.rows()?;
        let is_unknown = |row: &&Row| !row.name.starts_with('#') && self.find(row).is_empty();
        let unknown = Vec::from_iter(rows.iter().filter(is_unknown).map(|row| &row.name));
        let (answers, source) = (self.answers(&rows), shown(self.source.to_string()));
        let names = listed(unknown.iter());
        if !unknown.is_empty() && answers.is_empty() {
            let problem = format!("it names no image of {source}, only {names}; name another file");
            return Err(Error::reading(&self.path, invalid(problem)));
        } else if !unknown.is_empty() {
            let file = shown(&self.path);
            self.loader.monitor().warn(format!("{file} names what {source} lacks: {names}"));
        }
        Ok(answers)
    }

    /// Gives each image of `changes` that answer, or none, and returns all the answers.
    ///
    /// The file is read again first, so that edits by hand survive. If it holds more than would be
    /// written back, such as other columns, a copy is kept beside it.
    ///
    /// # Panics
    /// If an index is out of range.
    pub fn change(&self, changes: &BTreeMap<usize, Option<bool>>) -> Result<Answers> {
        let mut rows = Vec::new();
        if self.path.exists() {
            let bytes = fs::read(&self.path).reading(&self.path)?;
            rows = self.rows()?;
            if !bytes.is_empty() && bytes != table(&rows).as_bytes() {
                self.keep_copy(&bytes)?;
            }
        }
        rows.retain(|row| !self.find(row).iter().any(|index| changes.contains_key(index)));
        for (&index, answer) in changes {
            let name = self.data.listed_name(index);
            rows.extend(answer.map(|is_excluded| Row { name, is_excluded, is_blank: false }));
        }
        // A link stays a link.
        let target = self.path.canonicalize().unwrap_or_else(|_| self.path.clone());
        NewFile::replace(target, table(&rows).as_bytes())?;
        Ok(self.answers(&rows))
    }

    /// An empty cell means no only among rows that all say yes. Otherwise it is no answer.
    fn rows(&self) -> Result<Vec<Row>> {
        let mut rows = self.register.read(&self.path)?;
        let mut said = rows.iter().filter(|row| !row.is_blank).map(|row| row.is_excluded);
        let only = said.next().filter(|&first| said.all(|verdict| verdict == first));
        rows.retain(|row| !row.is_blank || only == Some(!row.is_excluded));
        Ok(rows)
    }

    fn find(&self, row: &Row) -> &[usize] {
        self.register.find(&row.name).map_or(&[], Vec::as_slice)
    }

    fn answers(&self, rows: &[Row]) -> Answers {
        let of = |row| self.find(row).iter().map(|&index| (index, row.is_excluded));
        rows.iter().flat_map(of).collect()
    }

    fn keep_copy(&self, bytes: &[u8]) -> Result<()> {
        let mut names = (1..).map(|number| self.path.with_added_extension(format!("{number}.bak")));
        let copy = names.find(|name| !name.exists()).expect("the numbers never end");
        NewFile::save(&copy, bytes)?;
        let (file, copy) = (shown(&self.path), shown(copy));
        self.loader
            .monitor()
            .warn(format!("{file} is rewritten in two columns; {copy} is as it was"));
        Ok(())
    }
}

fn table(rows: &[Row]) -> String {
    let line = |row: &Row| format!("{},{}\n", Cell::from(&*row.name).0, u8::from(row.is_excluded));
    String::from("name,outlier\n") + &String::from_iter(rows.iter().map(line))
}
