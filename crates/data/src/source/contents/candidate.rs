//! A source's files by kind, and what each kind has to offer.

use std::mem;

use rayon::prelude::*;
use rwgan_base::{At, Cache, invalid};

use super::arrays::Arrays;
use super::kind::{Kind, PackFormat, Unreadable};
use super::series::{are_parts, training_set};
use super::{Contents, Found, Storage, choose, rows, shards};
use crate::source::layout::Split;
use crate::source::tree::{Entry, Tree};
use crate::{Error, Layout, Result};

/// Files of one kind, which may be what the source is about.
pub enum Candidate {
    Pictures(Vec<Entry>),
    Arrays(Arrays),
    Parquet(Vec<Entry>),
    Archives(Vec<(Kind, Entry)>),
    Unreadable(Unreadable, Entry),
}

impl Candidate {
    pub fn open(
        self,
        tree: &Tree,
        cache: &Cache,
        layout: &Layout,
        may_unpack: bool,
    ) -> Result<Found> {
        match self {
            Self::Pictures(mut files) => {
                let is_tar = [".tar", ".tgz", ".tar.gz"]
                    .iter()
                    .any(|it| tree.root.to_string_lossy().ends_with(it));
                let (choices, count) = (layout.select(&mut files, is_tar), files.len());
                let mut contents = Contents::new(tree, files, Storage::Files, "image files", count);
                contents.report.choices = choices;
                Ok(Found::Images(contents))
            }
            Self::Arrays(arrays) => arrays.open(tree),
            Self::Parquet(files) => rows::open(tree, files, cache),
            Self::Archives(archives) if may_unpack => open_archives(tree, archives, cache, layout),
            Self::Archives(archives) => {
                let problem = "it is an archive inside an archive; unpack the outer one";
                Err(Error::reading(tree.path_of(&archives[0].1), invalid(problem)))
            }
            Self::Unreadable(format, file) => {
                Err(Error::reading(tree.path_of(&file), invalid(format)))
            }
        }
    }

    fn files(&self) -> Vec<&Entry> {
        match self {
            Self::Pictures(files) | Self::Parquet(files) => files.iter().collect(),
            Self::Arrays(arrays) => arrays.files().collect(),
            Self::Archives(archives) => archives.iter().map(|(_, archive)| archive).collect(),
            Self::Unreadable(_, file) => vec![file],
        }
    }

    /// What to name in a warning, if it is not read.
    pub fn names(&self) -> Vec<String> {
        match self {
            // Two axes are far more often labels or features than an image.
            Self::Arrays(arrays) if arrays.are_all_planes() => Vec::new(),
            _ => self.files().into_iter().map(|file| file.name.clone()).collect(),
        }
    }

    pub fn bytes(&self) -> u64 {
        self.files().into_iter().map(|file| file.len).fold(0, u64::saturating_add)
    }
}

/// One archive, or the numbered parts of one.
fn open_archives(
    tree: &Tree,
    archives: Vec<(Kind, Entry)>,
    cache: &Cache,
    layout: &Layout,
) -> Result<Found> {
    let are_npz = archives.iter().all(|(_, archive)| archive.extension() == "npz");
    let (kind, parts) = match are_npz {
        // Their arrays decide whether they are one set.
        true => (Kind::Zip, archives.into_iter().map(|(_, archive)| archive).collect()),
        false => training_set(tree, archives)?,
    };
    if !are_npz && !are_parts(&parts) {
        let choices = parts.into_iter().map(|part| part.name).collect();
        return Err(Error::Ambiguous { path: tree.root.clone(), choices });
    }
    let list = |archive: &Entry| match kind {
        Kind::Zip => tree.of_zip(archive, parts.len()),
        _ => tree.of_tar(archive, cache),
    };
    if let [archive] = &parts[..] {
        return choose(list(archive)?, cache, layout, false);
    } else if kind == Kind::Tar
        && tree.wanted.is_empty()
        && let Some(shards) = shards::open(tree, &parts)?
    {
        return Ok(Found::Images(shards));
    }
    let mut members = Vec::new();
    for part in &parts {
        members.extend(list(part)?.entries.into_iter().map(|member| member.inside(part)));
    }
    choose(Tree::of(tree.root.clone(), members), cache, layout, false)
}

/// A source's files by kind.
pub struct Sorted {
    /// IDX files and CIFAR batches.
    pub datasets: Vec<(PackFormat, Entry)>,
    /// In the order of preference.
    pub candidates: Vec<Candidate>,
    /// The largest array that cannot be images.
    pub table: Option<Entry>,
}

impl Sorted {
    pub fn of(tree: &mut Tree, layout: &Layout) -> Result<Self> {
        let kinds: Vec<Kind> = match &tree.entries[..] {
            [entry] if tree.lone => match Kind::sniff(entry).reading(&tree.root)? {
                Kind::Other => vec![Kind::of(entry)],
                kind => vec![kind],
            },
            entries => entries.par_iter().map(Kind::of).collect(),
        };
        let (mut pictures, mut datasets, mut parquet) = (Vec::new(), Vec::new(), Vec::new());
        let (mut arrays, mut archives, mut unreadable) =
            (Arrays::default(), Vec::new(), Vec::new());
        for (kind, entry) in kinds.into_iter().zip(mem::take(&mut tree.entries)) {
            let splits = layout
                .named_split()
                .zip(Split::named_in(entry.file_name()).or(Split::named_in(entry.folder())));
            match kind {
                // Image files are divided by their folders, later.
                _ if kind != Kind::Picture && splits.is_some_and(|(a, b)| a != b) && !tree.lone => {
                }
                Kind::Parquet => parquet.push(entry),
                Kind::Zip | Kind::Tar => archives.push((kind, entry)),
                // Only those have parts with names.
                _ if !tree.wanted.is_empty() => {}
                Kind::Picture => pictures.push(entry),
                Kind::Dataset(format) => datasets.push((format, entry)),
                Kind::Array(shape) => arrays.add(shape, entry),
                Kind::Unreadable(format) => unreadable.push(Candidate::Unreadable(format, entry)),
                Kind::Other => {}
            }
        }
        let table = arrays.largest_table().cloned();
        let arrays_place = if arrays.are_all_planes() { 3 } else { 1 };
        let mut candidates = vec![
            Candidate::Pictures(pictures),
            Candidate::Parquet(parquet),
            Candidate::Archives(archives),
        ];
        candidates.insert(arrays_place, Candidate::Arrays(arrays));
        candidates.extend(unreadable);
        candidates.retain(|candidate| !candidate.files().is_empty());
        Ok(Self { datasets, candidates, table })
    }
}
