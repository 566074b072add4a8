//! Leaving out the images that a list names.

mod list;

use std::collections::HashMap;
use std::path::Path;

use encoding_rs::WINDOWS_1252;
use rwgan_base::text::{listed, shown};
use rwgan_base::{At, invalid};
use unicode_normalization::UnicodeNormalization;

pub(crate) use self::list::Row;
use crate::{Error, Loader, Mixture, Result, Source};

impl Loader {
    /// `data`, which came from `source`, without the images that the file `list` names.
    ///
    /// That is a name on each line, or a table with the columns `name` and `outlier`, however a
    /// spreadsheet saved it. Names are those of [`Mixture::listed_name`], or paths through the
    /// source's folder. A name that matches nothing gets a warning, as its file may be gone.
    pub fn exclude(&self, data: &Mixture, source: &Source, list: &Path) -> Result<Mixture> {
        Ok(data.without(&self.excluded(data, source, list)?))
    }

    /// The indices, in order, of the images that [`exclude`](Self::exclude) leaves out.
    pub fn excluded(&self, data: &Mixture, source: &Source, list: &Path) -> Result<Vec<usize>> {
        let register = Register::of(data, source);
        let rows = register.read(list)?;
        let (mut excluded, mut unknown, mut any_known) = (Vec::new(), Vec::new(), false);
        for Row { name, is_excluded, .. } in &rows {
            let found = register.find(name);
            any_known |= found.is_some();
            match found {
                Some(indices) if *is_excluded => excluded.extend_from_slice(indices),
                None if *is_excluded && !name.starts_with('#') => unknown.push(name),
                _ => {}
            }
        }

        let (source, names) = (shown(source.to_string()), listed(unknown.iter()));
        if !unknown.is_empty() && !any_known {
            let problem = format!(
                "it names no image of {source}, only {names}; give names as `rwgan outliers` \
                 writes them, or drop the list if those files are gone"
            );
            return Err(Error::reading(list, invalid(problem)));
        } else if !unknown.is_empty() {
            self.monitor().warn(format!("{} names what {source} lacks: {names}", shown(list)));
        } else if rows.is_empty() {
            self.monitor().warn(format!("{} has no names, so nothing is left out", shown(list)));
        }
        excluded.sort_unstable();
        excluded.dedup();
        if excluded.len() == data.len() {
            let problem = "it excludes every image; keep the column `outlier`, or shorten the list";
            return Err(Error::reading(list, invalid(problem)));
        }
        Ok(excluded)
    }

    /// As [`excluded`](Self::excluded), for a run that goes on: a name that matches nothing is
    /// that of a file which has been deleted since, as is only natural.
    pub fn still_excluded(data: &Mixture, source: &Source, list: &Path) -> Result<Vec<usize>> {
        let register = Register::of(data, source);
        let excluded = register.read(list)?.into_iter().filter(|row| row.is_excluded);
        Ok(excluded.filter_map(|row| register.find(&row.name)).flatten().copied().collect())
    }
}

/// The images of a set, by name.
pub(crate) struct Register {
    exact: HashMap<String, Vec<usize>>,
    /// From the [`relaxed`] form of each name to the name, unless two names share it.
    relaxed: HashMap<String, Option<String>>,
    /// The source's own name, as it ends a path to the source.
    folder: Option<String>,
}

impl Register {
    pub fn of(data: &Mixture, source: &Source) -> Self {
        let (mut exact, mut forms) = (HashMap::<_, Vec<_>>::new(), HashMap::new());
        for index in 0..data.len() {
            exact.entry(data.listed_name(index)).or_default().push(index);
        }
        for name in exact.keys() {
            forms.entry(relaxed(name)).and_modify(|it| *it = None).or_insert(Some(name.clone()));
        }
        let folder = match source {
            Source::Path(path) => path.file_name().map(|name| relaxed(&name.to_string_lossy())),
            _ => None,
        };
        Self { exact, relaxed: forms, folder }
    }

    pub fn read(&self, list: &Path) -> Result<Vec<Row>> {
        Ok(list::read(list, |name| self.find(name).is_some()).reading(list)?)
    }

    pub fn find(&self, name: &str) -> Option<&Vec<usize>> {
        let find_relaxed = |name: &str| self.exact.get(self.relaxed.get(&relaxed(name))?.as_ref()?);
        let find_path = || {
            let path = format!("/{}", relaxed(name));
            let folder = format!("/{}/", self.folder.as_ref()?);
            path.match_indices(&folder).find_map(|(at, _)| find_relaxed(&path[at + folder.len()..]))
        };
        // Excel takes UTF-8 without a mark for Windows-1252, and may then save what it shows.
        let find_misread = || find_relaxed(str::from_utf8(&WINDOWS_1252.encode(name).0).ok()?);
        // An apostrophe guards a cell against being run as a formula.
        let find_guarded = || find_relaxed(name.strip_prefix('\'')?);
        (self.exact.get(name).or_else(|| find_relaxed(name)))
            .or_else(find_path)
            .or_else(find_misread)
            .or_else(find_guarded)
    }
}

/// A name without the differences that editors and operating systems introduce.
fn relaxed(name: &str) -> String {
    name.trim().replace('\\', "/").replace('’', "'").trim_start_matches("./").nfc().collect()
}
