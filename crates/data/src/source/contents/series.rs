//! Which files belong together, going by their names.

use std::collections::HashSet;

use crate::format::image;
use crate::source::tree::{Entry, Tree};
use crate::{Error, Result};

const ARCHIVES: [&str; 5] = [".npz", ".zip", ".tar", ".tgz", ".gz"];

/// Drops test sets and gzipped twins. What remains must be one file, or one numbered series.
pub fn training_set<K>(tree: &Tree, mut files: Vec<(K, Entry)>) -> Result<(K, Vec<Entry>)> {
    let all: HashSet<String> = files.iter().map(|(_, file)| file.name.clone()).collect();
    files.retain(|(_, file)| !file.name.strip_suffix(".gz").is_some_and(|twin| all.contains(twin)));

    let by_name = |file: &Entry| {
        let name = file.file_name().to_lowercase();
        name.contains("train") || name.starts_with("data_batch")
    };
    let by_folder = |file: &Entry| file.name.to_lowercase().contains("train");
    for is_training in [by_name, by_folder] {
        if files.iter().any(|(_, file)| is_training(file)) {
            files.retain(|(_, file)| is_training(file));
        }
    }

    let mut seen = HashSet::new();
    let firsts: Vec<_> = files.iter().filter(|(_, file)| seen.insert(series(file))).collect();
    if firsts.len() > 1 {
        let choice = |(_, file): &&(K, Entry)| match key_in_part(file) {
            Some(key)
                if firsts.iter().filter(|it| key_in_part(&it.1) == Some(key)).count() == 1 =>
            {
                format!("*/{key}")
            }
            _ => file.name.clone(),
        };
        let choices = firsts.iter().map(choice).collect();
        return Err(Error::Ambiguous { path: tree.root.clone(), choices });
    }
    let (kinds, files): (Vec<_>, _) = files.into_iter().unzip();
    Ok((kinds.into_iter().next().expect("there is a file"), files))
}

/// Whether the numbers of a series count its parts, unlike those of `cats-64` and `cats-128`.
pub fn are_parts(files: &[Entry]) -> bool {
    let is_first = |file: &Entry| {
        let mut numbers = file.file_name().split(|it: char| !it.is_ascii_digit());
        numbers.any(|number| matches!(number.parse(), Ok(0 | 1)))
    };
    files.iter().all(|file| file.name.len() == files[0].name.len()) || files.iter().any(is_first)
}

/// A doubt, if files named as `train-00001-of-00004` are fewer than they say.
pub fn missing_parts(files: &[Entry]) -> Option<String> {
    let total = |file: &Entry| {
        let (_, rest) = file
            .file_name()
            .split_once("-of-")
            .filter(|_| !image::is_extension(&file.extension()))?;
        rest.split(|it: char| !it.is_ascii_digit()).next()?.parse::<usize>().ok()
    };
    let (found, total) =
        (files.len(), files.iter().map(total).collect::<Option<Vec<_>>>()?.into_iter().max()?);
    (found < total).then(|| {
        format!(
            "only {found} of the {total} parts that their names count are there; download the rest"
        )
    })
}

/// Whether a file is named as a test or validation set.
pub fn is_held_out(file: &Entry) -> bool {
    split(file).is_some()
}

/// The name of an array inside one of several `.npz` files.
pub fn key_in_part(file: &Entry) -> Option<&str> {
    Some(file.name.split_once(".npz/")?.1)
}

/// Whether a part of a path is an archive, going by its ending.
pub fn is_archive_name(part: &str) -> bool {
    ARCHIVES.iter().any(|ending| part.ends_with(ending))
}

fn split(file: &Entry) -> Option<&'static str> {
    let name = file.file_name().to_lowercase();
    let splits = ["test", "val", "valid", "validation", "dev", "eval"];
    splits
        .into_iter()
        .find(|split| name.split(|it: char| !it.is_alphabetic()).any(|it| it == *split))
}

/// What the files of one series have in common: the folder, and the name apart from its digits.
fn series(file: &Entry) -> String {
    let unnumbered = |name: &str| name.replace(|it: char| it.is_ascii_digit(), "");
    let (folder, name) = file.name.rsplit_once('/').unwrap_or(("", &file.name));
    let folder = folder.split('/').map(|part| match is_archive_name(part) {
        true => unnumbered(part),
        false => part.into(),
    });
    let name = match name.split_once("-of-") {
        // A hash may follow, as in `train-00000-of-00002-9f8e.parquet`.
        Some((start, _)) if file.extension() == "parquet" => unnumbered(start),
        // Other programs give the parts of a table any names.
        None if file.extension() == "parquet" => split(file).unwrap_or_default().into(),
        // `numpy.savez` numbers unrelated arrays `arr_0`, `arr_1` and so on.
        _ if name.starts_with("arr_") => name.into(),
        _ => unnumbered(name.trim_end_matches(".gz")),
    };
    Vec::from_iter(folder.chain([name])).join("/")
}
