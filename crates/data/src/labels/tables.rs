//! Seeking the tables that label image files, among those files or in the folder above.

use std::collections::hash_map::Entry as Slot;
use std::fs;
use std::path::Path;

use rwgan_base::{At, Cache, invalid};

use super::columns::{Found, Unusable};
use super::finder::Finder;
use super::table::LabelTable;
use super::written::{Written, parse_file};
use crate::format::parquet::Parquet;
use crate::source::contents::Contents;
use crate::source::layout::{Split, words};
use crate::source::tree::{Entry, Tree};
use crate::{Error, Layout, Result};

/// The most tables of other names that are tried, the least deep first.
const MOST_TRIED: usize = 20;
/// Words in the names of tables that list images, but not with their classes.
const NO_LABELS: [&str; 5] = ["submission", "captions", "keypoints", "panoptic", "stuff"];

/// What a file's name promises.
#[derive(Clone, Copy, PartialEq)]
enum Promise {
    /// As `labels.csv`: it is an error if there are none.
    Labels,
    /// As `metadata.csv`, which may hold only captions.
    Metadata,
    /// Only that it is a table.
    Nothing,
}

/// Labels, or else why a table that might have had some gave none, if there was such a table.
type Outcome = Result<Written, Option<String>>;

/// The image `files` of a source, and all that is needed to find their tables.
pub(super) struct Search<'a> {
    pub contents: &'a Contents,
    pub files: &'a [&'a str],
    pub layout: &'a Layout,
    pub cache: &'a Cache,
}

impl Search<'_> {
    /// The labels in the table that the user has named.
    pub(super) fn named(&self, path: &Path) -> Result<Written> {
        let tree = &self.contents.tree;
        // One in an archive has no path of its own.
        let is_meant =
            |file: &&Entry| path.ends_with(&file.name) || path.ends_with(file.file_name());
        let written = match self.contents.others().iter().find(is_meant) {
            Some(file) if !path.is_file() || same_file(path, &tree.path_of(file)) => {
                self.read([(&**tree, file, Promise::Labels)], "")
            }
            _ if !path.is_file() => return Err(Error::NotFound(path.into())),
            _ => {
                let own = Tree::at(path, self.cache)?;
                self.read([(&own, &own.entries[0], Promise::Labels)], &root_name(tree))
            }
        };
        Ok(written?.unwrap_or_else(|excuse| Written::new(excuse.unwrap_or_default())))
    }

    /// The labels in tables whose names say that they hold some.
    pub(super) fn promised(&self) -> Result<Outcome> {
        let tables = self
            .contents
            .others()
            .iter()
            .filter_map(|file| Some((&*self.contents.tree, file, self.promise(file)?)));
        self.read(tables.filter(|&(.., promise)| promise != Promise::Nothing), "")
    }

    /// Likewise those in other tables, of the source or else of the folder above it.
    pub(super) fn guessed(&self) -> Result<Outcome> {
        let tree = &*self.contents.tree;
        let is_other = |file: &&Entry| self.promise(file) == Some(Promise::Nothing);
        let mut own = Vec::from_iter(self.contents.others().iter().filter(is_other));
        own.sort_by_key(|file| file.name.matches('/').count());
        let excuse = match self
            .read(own.into_iter().take(MOST_TRIED).map(|it| (tree, it, Promise::Nothing)), "")?
        {
            Ok(written) => return Ok(Ok(written)),
            Err(excuse) => excuse,
        };
        let above = above(tree, self.cache);
        let tables = above.iter().map(|own| (own, &own.entries[0], Promise::Nothing));
        Ok(self.read(tables, &root_name(tree))?.map_err(|other| excuse.or(other)))
    }

    /// Nothing, if it is no table. One in a folder with none of the images promises nothing.
    fn promise(&self, file: &Entry) -> Option<Promise> {
        let promise = promise_of_name(file)?;
        let is_near = || self.files.iter().any(|image| image.starts_with(file.folder()));
        Some(if promise != Promise::Nothing && is_near() { promise } else { Promise::Nothing })
    }

    /// `root` is what the `tables` would call the source, if they lie outside it.
    fn read<'t>(
        &self,
        tables: impl IntoIterator<Item = (&'t Tree, &'t Entry, Promise)>,
        root: &str,
    ) -> Result<Outcome> {
        let (mut written, mut excuse) = (None, None);
        for (tree, file, promise) in tables {
            let images = self.images_for(file, root);
            if images.is_empty() {
                continue;
            }
            let refuse =
                |problem: String| Err(crate::Error::reading(tree.path_of(file), invalid(problem)));
            let finder = Finder::new(images.iter().copied(), root, file.folder());
            let table = match self.table(tree, file) {
                Err(_) if promise == Promise::Nothing => continue,
                table => table?,
            };
            let Found { pairs, rows, guess } = match (table.labels(&finder, self.layout), promise) {
                (Ok(found), _) => found,
                (Err(Unusable::NamesNoImage(_)), Promise::Nothing) => continue,
                (Err(Unusable::HasNoLabels(problem)), Promise::Metadata | Promise::Nothing) => {
                    excuse.get_or_insert(format!("{} gives none, because {problem}", file.name));
                    continue;
                }
                (Err(Unusable::NamesNoImage(problem)), _) => {
                    return refuse(format!(
                        "{problem}. Name the table with data.label_file or --label-file, where \
                         `folders` takes the subfolders"
                    ));
                }
                (Err(Unusable::HasNoLabels(problem)), _) => return refuse(problem),
            };
            // A few ids may agree by chance, and what `metadata.csv` has may be a caption.
            let is_chance = 2 * pairs.len() < images.len().min(rows);
            match promise {
                Promise::Nothing if is_chance => continue,
                Promise::Metadata if guess.is_some() => {
                    let advice = "name its column with data.label_column or --label-column";
                    excuse.get_or_insert(format!("if {} has them, {advice}", file.name));
                    continue;
                }
                _ => {}
            }
            let written = written.get_or_insert_with(|| {
                let place = guess.as_ref().map(|it| format!("{it} of ")).unwrap_or_default();
                let is_guess = guess.is_some() || promise == Promise::Nothing;
                let advice = "data.label_file and data.label_column, or their flags, name others";
                let note = is_guess
                    .then(|| format!("took the labels from {place}{}; {advice}", file.name));
                Written { notes: note.into_iter().collect(), ..Written::new(file.file_name()) }
            });
            if let Some(image) = self.add(pairs, written) {
                return refuse(format!(
                    "it gives {image} two labels; keep one, or leave such images out with \
                     data.skip_unlabelled=true or --skip-unlabelled"
                ));
            }
        }
        Ok(written.ok_or(excuse))
    }

    /// Returns an image that has two labels, unless those are to count as none.
    fn add<'p>(&self, pairs: Vec<(&'p str, String)>, written: &mut Written) -> Option<&'p str> {
        for (image, label) in pairs {
            match written.by_file.entry(image.into()) {
                Slot::Vacant(slot) => _ = slot.insert(vec![label]),
                Slot::Occupied(slot) if slot.get().first() == Some(&label) => {}
                Slot::Occupied(mut slot) if self.layout.skip_unlabelled => slot.get_mut().clear(),
                Slot::Occupied(_) => return Some(image),
            }
        }
        None
    }

    /// The images that `table` may speak of. Ids often start afresh in each folder and each split.
    fn images_for(&self, table: &Entry, root: &str) -> Vec<&str> {
        let is_beneath = |image: &&str| image.starts_with(table.folder());
        let mut images = self.files.to_vec();
        if images.iter().any(is_beneath) {
            images.retain(is_beneath);
        }
        if let Some(own) = Split::named_in(&table.name).filter(|_| self.layout.table().is_none()) {
            let outer = Split::named_in(root);
            let split = |image: &str| Split::named_in(image.rsplit_once('/')?.0);
            // Where the images are not divided, only the table of the test set is passed over.
            let is_held_out = own != Split::Train
                && !images
                    .iter()
                    .any(|it| it.starts_with(table.folder()) && !table.folder().is_empty());
            images.retain(|image| split(image).or(outer).map_or(!is_held_out, |it| it == own));
        }
        images
    }

    fn table(&self, tree: &Tree, file: &Entry) -> Result<LabelTable> {
        match &*file.extension() {
            "parquet" => {
                let path = tree.path_of(file);
                let parquet = Parquet::open(file.open_seekable(&path, self.cache)?);
                Ok(parquet.and_then(|it| LabelTable::of_parquet(&it)).reading(path)?)
            }
            "json" => parse_file(tree, file, LabelTable::of_json),
            "jsonl" | "ndjson" => parse_file(tree, file, LabelTable::of_json_lines),
            "xls" | "xlsx" | "ods" => Err(Error::reading(
                tree.path_of(file),
                invalid("it is a spreadsheet; save it as CSV"),
            )),
            _ => parse_file(tree, file, LabelTable::of_text),
        }
    }
}

fn promise_of_name(file: &Entry) -> Option<Promise> {
    let stem = file.stem().rsplit('/').next().unwrap_or_default();
    let mut words = words(stem);
    let has_split = words.extract_if(.., |word| Split::of_word(word).is_some()).count() > 0;
    let has = |any: &[&str]| words.iter().any(|word| any.contains(&&**word));
    let hints = has_split || has(&["label", "labels", "annotations", "instances", "coco"]);
    match (&*words.join(" "), &*file.extension()) {
        _ if has(&NO_LABELS) => None,
        ("label" | "labels", "csv" | "tsv" | "xls" | "xlsx" | "ods") => Some(Promise::Labels),
        ("classes", "csv") if stem.starts_with('_') => Some(Promise::Labels),
        ("metadata", "csv" | "jsonl" | "parquet") => Some(Promise::Metadata),
        (_, "csv" | "tsv" | "jsonl") => Some(Promise::Nothing),
        (_, "json" | "txt" | "parquet") if hints => Some(Promise::Nothing),
        _ => None,
    }
}

/// The tables beside the folder or archive of `source`, and in `annotations` there.
pub(crate) fn above(source: &Tree, cache: &Cache) -> Vec<Tree> {
    let root = source.root.canonicalize().unwrap_or_default();
    let folders = root.parent().into_iter().flat_map(|it| [it.into(), it.join("annotations")]);
    let files = folders
        .flat_map(fs::read_dir::<std::path::PathBuf>)
        .flatten()
        .flatten()
        .map(|it| it.path());
    let mut paths = Vec::from_iter(files.filter(|path| path.is_file()));
    paths.sort();
    let trees = paths.iter().filter_map(|path| Tree::at(path, cache).ok());
    trees.filter(|tree| promise_of_name(&tree.entries[0]).is_some()).take(MOST_TRIED).collect()
}

/// An archive's name is no part of its members' paths.
fn root_name(source: &Tree) -> String {
    let root = source.root.canonicalize().ok().filter(|root| root.is_dir());
    root.and_then(|root| Some(root.file_name()?.to_string_lossy().into())).unwrap_or_default()
}

fn same_file(a: &Path, b: &Path) -> bool {
    a.canonicalize().is_ok_and(|a| b.canonicalize().is_ok_and(|b| a == b))
}
