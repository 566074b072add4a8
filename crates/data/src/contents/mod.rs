//! Choosing which files of a source to read.

use std::collections::HashSet;
use std::mem;

use rayon::prelude::*;

use crate::cache::Cache;
use crate::error::{At, invalid};
use crate::kind::{Kind, PackFormat};
use crate::tree::{Entry, Tree};
use crate::{Error, Report, Result};

/// Fewer image files than this beside IDX files or CIFAR batches are taken for illustrations.
const ILLUSTRATIONS: usize = 100;

/// The files that hold a source's images.
pub struct Contents {
    /// Has only those files left.
    pub tree: Tree,
    /// Their format, unless each is one image.
    pub packs: Option<PackFormat>,
    pub report: Report,
}

#[derive(Default)]
struct Sorted {
    pictures: Vec<Entry>,
    datasets: Vec<(PackFormat, Entry)>,
    arrays: Vec<(PackFormat, Entry)>,
    tables: Vec<Entry>,
    archives: Vec<(Kind, Entry)>,
}

impl Contents {
    pub fn of(tree: Tree, cache: &Cache) -> Result<Self> {
        Self::choose(tree, cache, true)
    }

    fn choose(mut tree: Tree, cache: &Cache, may_unpack: bool) -> Result<Self> {
        let files = tree.entries.len();
        let Sorted { pictures, datasets, arrays, tables, archives } = sort(&mut tree)?;
        if !tree.wanted.is_empty() && archives.is_empty() {
            return Err(Error::NotFound(tree.root.join(&tree.wanted)));
        }

        let mut unused = Vec::new();
        let (packs, entries) = if !datasets.is_empty() {
            let (format, packs) = training_set(&tree, datasets)?;
            if pictures.len() >= ILLUSTRATIONS {
                let folder = pictures[0].name.rsplit_once('/').map(|(folder, _)| folder.into());
                let choices = [packs[0].name.clone()].into_iter().chain(folder).collect();
                return Err(Error::Ambiguous { path: tree.root, choices });
            }
            unused.extend(pictures.into_iter().map(|picture| picture.name).chain(names(&arrays)));
            (format, packs)
        } else if !pictures.is_empty() {
            unused.extend(names(&arrays).chain(names(&archives)));
            (None, pictures)
        } else if !arrays.is_empty() {
            unused.extend(names(&archives));
            training_set(&tree, arrays)?
        } else if let Some((_, archive)) = archives.first() {
            if !may_unpack {
                let problem = "it is an archive inside an archive; unpack the outer one";
                return Err(invalid(problem)).reading(tree.path_of(archive));
            }
            return Self::choose(only_archive(&tree, &archives, cache)?, cache, false);
        } else if let Some(largest) = tables.into_iter().max_by_key(|table| table.len) {
            // Reading it fails, with a message that says why it is not images.
            (Some(PackFormat::Array), vec![largest])
        } else {
            return Err(Error::NoImages(tree.root));
        };

        let report = Report {
            format: packs.map_or("image files", PackFormat::name).into(),
            ignored: files - entries.len() - unused.len(),
            unused,
            ..Report::default()
        };
        Ok(Self { tree: Tree { entries, ..tree }, packs, report })
    }
}

fn sort(tree: &mut Tree) -> Result<Sorted> {
    let kinds: Vec<Kind> = match &tree.entries[..] {
        [entry] if tree.lone => match Kind::sniff(entry).reading(&tree.root)? {
            Kind::Other => vec![Kind::of(entry)],
            kind => vec![kind],
        },
        entries => entries.par_iter().map(Kind::of).collect(),
    };
    let mut sorted = Sorted::default();
    for (kind, entry) in kinds.into_iter().zip(mem::take(&mut tree.entries)) {
        match kind {
            Kind::Picture => sorted.pictures.push(entry),
            Kind::Pack(format @ PackFormat::Array) => sorted.arrays.push((format, entry)),
            Kind::Pack(format) => sorted.datasets.push((format, entry)),
            Kind::Table => sorted.tables.push(entry),
            Kind::Zip | Kind::Tar => sorted.archives.push((kind, entry)),
            Kind::Other => {}
        }
    }
    Ok(sorted)
}

fn only_archive(tree: &Tree, archives: &[(Kind, Entry)], cache: &Cache) -> Result<Tree> {
    match archives {
        [(Kind::Zip, archive)] => tree.of_zip(archive),
        [(_, archive)] => tree.of_tar(archive, cache),
        _ => Err(Error::Ambiguous { path: tree.root.clone(), choices: names(archives).collect() }),
    }
}

/// Drops test sets and gzipped twins. What remains must be one file, or one numbered series.
fn training_set(
    tree: &Tree,
    mut packs: Vec<(PackFormat, Entry)>,
) -> Result<(Option<PackFormat>, Vec<Entry>)> {
    let all: HashSet<String> = names(&packs).collect();
    packs.retain(|(_, pack)| !pack.name.strip_suffix(".gz").is_some_and(|twin| all.contains(twin)));

    let is_training = |(_, pack): &(PackFormat, Entry)| {
        let name = pack.file_name().to_lowercase();
        name.contains("train") || name.starts_with("data_batch")
    };
    if packs.iter().any(is_training) {
        packs.retain(is_training);
    }

    let mut seen = HashSet::new();
    let firsts = packs.iter().filter(|(_, pack)| seen.insert(series(pack)));
    let choices: Vec<String> = firsts.map(|(_, pack)| pack.name.clone()).collect();
    if choices.len() > 1 {
        return Err(Error::Ambiguous { path: tree.root.clone(), choices });
    }
    Ok((Some(packs[0].0), packs.into_iter().map(|(_, pack)| pack).collect()))
}

/// What the files of one series have in common: the folder, and the name apart from its digits.
fn series(pack: &Entry) -> String {
    let name = pack.file_name();
    let folder = &pack.name[..pack.name.len() - name.len()];
    // `numpy.savez` numbers unrelated arrays `arr_0`, `arr_1` and so on.
    let is_shard_number = |character: char| character.is_ascii_digit() && !name.starts_with("arr_");
    format!("{folder}{}", name.trim_end_matches(".gz").replace(is_shard_number, ""))
}

fn names<K>(entries: &[(K, Entry)]) -> impl Iterator<Item = String> {
    entries.iter().map(|(_, entry)| entry.name.clone())
}
