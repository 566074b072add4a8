//! Choosing which files of a source to read.

mod arrays;
mod candidate;
mod kind;
mod rows;
mod series;
mod shards;

use std::collections::HashMap;
use std::mem;
use std::sync::Arc;

use rwgan_base::{Cache, invalid};

use self::candidate::{Candidate, Sorted};
pub use self::kind::PackFormat;
pub use self::series::is_archive_name;
use self::series::{missing_parts, training_set};
use crate::format::image;
use crate::source::layout::Split;
use crate::source::tree::{Entry, Tree};
use crate::{Error, Layout, Report, Result};

/// So many images or more are a set of their own, whatever lies beside them.
const ILLUSTRATIONS: usize = 100;
/// Up to so many images are a preview of any larger set beside them.
const PREVIEWS: usize = 4;
/// Between the two, they are a preview of what is so many times as large.
const DWARFED: u64 = 10;

/// The files that hold a source's images.
pub struct Contents {
    /// Has only those files left.
    pub tree: Arc<Tree>,
    pub storage: Storage,
    /// About how many images there are. IDX files and CIFAR batches count as the most possible.
    pub count: usize,
    pub report: Report,
    /// The files of the innermost folder or archive that are not named as images.
    others: Option<Vec<Entry>>,
    /// Whether each image of each file is read, if not all are.
    kept: Option<Arc<HashMap<String, Vec<bool>>>>,
    pub layout: Arc<Layout>,
}

/// How files hold images.
#[derive(Clone)]
pub enum Storage {
    /// One in each.
    Files,
    /// Many of one size in each, as plain values.
    Packs(PackFormat),
    /// As image files in this column of Parquet files.
    Column(String, Box<Cache>),
    /// As image files in tar archives, leaving out these fields of each sample.
    Shards(Vec<String>),
}

/// An image file, or a row of a table that holds one.
pub struct Item {
    pub entry: Entry,
    pub row: Option<usize>,
}

pub type Items = Box<dyn Iterator<Item = Result<Item>> + Send>;

/// What a look at a candidate finds, if it is not damaged.
pub enum Found {
    Images(Contents),
    /// The error to give if nothing else has any.
    NoImages(Error),
}

impl Contents {
    pub fn of(tree: Tree, cache: &Cache, layout: &Layout) -> Result<Self> {
        let mut contents = match choose(tree, cache, layout, true)? {
            Found::Images(contents) => Self { layout: layout.clone().into(), ..contents },
            Found::NoImages(error) => return Err(error),
        };
        let Tree { root, entries, .. } = &*contents.tree;
        let is_of = |split| {
            entries.iter().all(|it| {
                Split::named_in(&it.name).or(Split::named_in(&root.to_string_lossy()))
                    == Some(split)
            })
        };
        let is_divided = !contents.report.choices.is_empty()
            && entries.iter().any(|it| Split::named_in(it.folder()) == layout.named_split());
        if !layout.has_valid_split() {
            let problem =
                format!("there is no split {}; use train, val, test or all", layout.split);
            return Err(Error::reading(root, invalid(problem)));
        } else if layout.named_split().is_some_and(|split| !is_of(split) && !is_divided) {
            return Err(Error::reading(root, invalid(format!("it has no split {}", layout.split))));
        }
        contents.report.doubts.extend(missing_parts(entries));
        Ok(contents)
    }

    fn new(tree: &Tree, files: Vec<Entry>, storage: Storage, format: &str, count: usize) -> Self {
        let report = Report { format: format.into(), ..Report::default() };
        let (tree, layout) = (Arc::new(tree.with(files)), Arc::default());
        Self { tree, storage, count, report, others: None, kept: None, layout }
    }

    /// One of its image files alone.
    pub fn only(&self, file: Entry) -> Self {
        let only = Self::new(&self.tree, vec![file], Storage::Files, &self.report.format, 1);
        Self { layout: self.layout.clone(), ..only }
    }

    /// The names of the image files. Shards must be read through for that, and tables have none.
    pub fn file_names(&self) -> Result<Vec<String>> {
        match self.storage {
            Storage::Files | Storage::Shards(_) => {
                self.items().map(|it| Ok(it?.entry.name)).collect()
            }
            _ => Ok(Vec::new()),
        }
    }

    /// Reads only the images that are `kept`, by their files and rows.
    pub fn keep(&mut self, kept: HashMap<String, Vec<bool>>) {
        self.count = kept.values().flatten().filter(|&&is_kept| is_kept).count();
        self.kept = Some(Arc::new(kept));
        if let Storage::Files = self.storage {
            let is_kept = self.filter();
            let files = self.tree.entries.iter().filter(|file| is_kept(file, 0));
            self.tree = Arc::new(self.tree.with(files.cloned().collect()));
        }
    }

    /// Whether to read the image in a file's row.
    pub fn filter(&self) -> impl Fn(&Entry, usize) -> bool + Send + use<> {
        let kept = self.kept.clone();
        move |file, row| {
            kept.as_ref()
                .is_none_or(|it| it.get(&file.name).and_then(|it| it.get(row)) == Some(&true))
        }
    }

    /// The files that may hold labels.
    pub fn others(&self) -> &[Entry] {
        self.others.as_deref().unwrap_or_default()
    }

    /// The image files in order. Packs have none.
    pub fn items(&self) -> Items {
        let (tree, is_kept) = (self.tree.clone(), self.filter());
        let all: Items = match self.storage.clone() {
            Storage::Files => {
                let item = move |at: usize| Ok(Item { entry: tree.entries[at].clone(), row: None });
                Box::new((0..self.tree.entries.len()).map(item))
            }
            Storage::Packs(_) => Box::new(std::iter::empty()),
            Storage::Column(column, cache) => rows::items(tree, column, *cache),
            Storage::Shards(left_out) => shards::items(tree, left_out),
        };
        Box::new(all.filter(move |item| {
            item.as_ref().ok().is_none_or(|it| is_kept(&it.entry, it.row.unwrap_or(0)))
        }))
    }

    /// Keeps at most `count` image files, from all over the source.
    pub fn thin_out(&mut self, count: usize) {
        if let Storage::Files = self.storage {
            let files = self.tree.entries.iter().step_by(self.count.div_ceil(count));
            self.tree = Arc::new(self.tree.with(files.cloned().collect()));
        }
    }

    /// Whether these images are only a preview of something `theirs` large, where they are `own`.
    fn is_preview(&self, own: u64, theirs: u64) -> bool {
        self.count <= PREVIEWS || theirs > own.saturating_mul(DWARFED)
    }
}

fn choose(mut tree: Tree, cache: &Cache, layout: &Layout, may_unpack: bool) -> Result<Found> {
    let files = tree.entries.len();
    let others = tree.entries.iter().filter(|file| !image::is_extension(&file.extension()));
    let others = others.cloned().collect();
    let Sorted { datasets, candidates, table } = Sorted::of(&mut tree, layout)?;
    if !tree.wanted.is_empty() && candidates.is_empty() {
        return Err(Error::NotFound(tree.root.join(&tree.wanted)));
    }
    if !datasets.is_empty() {
        let (format, packs) = training_set(&tree, datasets)?;
        // Nothing beside them outranks them, so they need not be counted yet.
        let (storage, count) = (Storage::Packs(format), usize::MAX);
        let mut contents = Contents::new(&tree, packs, storage, format.name(), count);
        contents.report.unused = beside_dataset(&contents.tree, &candidates)?;
        return Ok(Found::Images(with_rest(contents, files, others)));
    }

    // The first kind with images is read, unless they are a preview of a later one.
    let (mut chosen, mut excuse) = (None::<Contents>, None);
    let (mut names, mut unused) = (Vec::new(), Vec::new());
    for candidate in candidates {
        let (own_names, bytes) = (candidate.names(), candidate.bytes());
        // Counting the images of a large archive takes as long as unpacking it.
        let is_quick = matches!(candidate, Candidate::Parquet(_));
        let is_archive = matches!(candidate, Candidate::Archives(_));
        if chosen.as_ref().is_some_and(|held| held.count >= ILLUSTRATIONS && !is_quick) {
            unused.extend(own_names);
            continue;
        }
        match (candidate.open(&tree, cache, layout, may_unpack), &chosen) {
            (Ok(Found::NoImages(_)), Some(_)) if is_archive => unused.extend(own_names),
            (Ok(Found::NoImages(error)), _) => _ = excuse.get_or_insert(error),
            (Ok(Found::Images(rival)), Some(held))
                if rival.count <= held.count
                    || !held.is_preview(held.count as u64, rival.count as u64) =>
            {
                unused.extend(own_names);
            }
            (Ok(Found::Images(contents)), _) => {
                unused.extend(mem::replace(&mut names, own_names));
                chosen = Some(contents);
            }
            (Err(_), Some(held))
                if held.count >= ILLUSTRATIONS || !held.is_preview(held.tree.bytes(), bytes) =>
            {
                unused.extend(own_names);
            }
            (Err(error), _) => return Err(error),
        }
    }

    let Some(mut contents) = chosen else {
        let of_table = table.map(|table| arrays::why_no_images(&tree, &table));
        return Ok(Found::NoImages(excuse.or(of_table).unwrap_or(Error::NoImages(tree.root))));
    };
    contents.report.unused.extend(unused);
    Ok(Found::Images(with_rest(contents, files, others)))
}

/// Notes the rest of a source's `files`, unless those of an archive have been noted instead.
fn with_rest(mut contents: Contents, files: usize, others: Vec<Entry>) -> Contents {
    if contents.others.is_none() {
        contents.others = Some(others);
        let named = contents.tree.entries.len() + contents.report.unused.len();
        contents.report.ignored = files.saturating_sub(named);
    }
    contents
}

/// The pictures and arrays beside IDX files or CIFAR batches. An archive there is their download.
fn beside_dataset(dataset: &Tree, candidates: &[Candidate]) -> Result<Vec<String>> {
    if let Some(Candidate::Pictures(pictures)) = candidates.first()
        && pictures.len() >= ILLUSTRATIONS
    {
        let folder = pictures[0].name.rsplit_once('/').map(|(folder, _)| folder.into());
        let choices = [dataset.entries[0].name.clone()].into_iter().chain(folder).collect();
        return Err(Error::Ambiguous { path: dataset.root.clone(), choices });
    }
    let loose = candidates.iter().filter(|it| !matches!(it, Candidate::Archives(_)));
    Ok(loose.flat_map(Candidate::names).collect())
}
