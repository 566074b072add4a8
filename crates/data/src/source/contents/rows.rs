//! The images in a set of Parquet files.

use std::iter;
use std::sync::Arc;

use rwgan_base::text::listed;
use rwgan_base::{At, Cache, invalid};

use super::series::training_set;
use super::{Contents, Found, Item, Items, Storage};
use crate::format::parquet::Parquet;
use crate::source::tree::{Entry, Tree};
use crate::{Error, Result};

/// Of several columns with images, the one with such a name is read.
const USUAL_NAMES: [&str; 3] = ["image", "img", "jpg"];

pub fn open(tree: &Tree, files: Vec<Entry>, cache: &Cache) -> Result<Found> {
    let first = files[0].clone();
    let training = training_set(tree, files.into_iter().map(|file| ((), file)).collect());
    // Tables of captions may have any names, and are no reason to refuse what lies beside them.
    let sample = training.as_ref().map_or(&first, |((), files)| &files[0]);
    let (path, parquet) = (tree.path_of(sample), footer(tree, sample, cache)?);
    let mut columns = parquet.image_columns().reading(&path)?;
    if columns.is_empty() {
        let cause = invalid(format!(
            "no column holds image files (it has {}); save the images inside it, as `push_to_hub` \
             does, or give their folder",
            listed(parquet.columns().iter())
        ));
        return Ok(Found::NoImages(Error::reading(path, cause)));
    }
    let ((), files) = training?;

    let place = |name: &str| columns.iter().position(|column| column == name);
    let place = match &*tree.wanted {
        "" if columns.len() == 1 => Some(0),
        "" => USUAL_NAMES.into_iter().find_map(place),
        wanted => place(wanted),
    };
    let choice = |column: &String| if tree.lone { column.clone() } else { format!("*/{column}") };
    let Some(place) = place else {
        let choices = columns.iter().map(choice).collect();
        return Err(Error::Ambiguous { path: tree.root.clone(), choices });
    };

    let rows = |file| Ok(footer(tree, file, cache)?.rows());
    let count = files.iter().map(rows).sum::<Result<_>>()?;
    let storage = Storage::Column(columns.remove(place), cache.clone().into());
    let mut contents = Contents::new(tree, files, storage, "Parquet", count);
    if tree.wanted.is_empty() {
        contents.report.unused = columns.iter().map(choice).collect();
    }
    Ok(Found::Images(contents))
}

pub fn items(tree: Arc<Tree>, column: String, cache: Cache) -> Items {
    Box::new((0..tree.entries.len()).flat_map(move |at| {
        rows(&tree, &tree.entries[at], &column, &cache)
            .unwrap_or_else(|error| Box::new(iter::once(Err(error))))
    }))
}

fn rows(tree: &Tree, file: &Entry, column: &str, cache: &Cache) -> Result<Items> {
    let (path, file) = (tree.path_of(file), file.clone());
    let values = footer(tree, &file, cache)?.values(column).reading(&path)?;
    Ok(Box::new(values.enumerate().map(move |(row, value)| {
        let entry = file.holding(value.reading(&path)?.ok_or("the row holds no image"));
        Ok(Item { entry, row: Some(row) })
    })))
}

fn footer(tree: &Tree, file: &Entry, cache: &Cache) -> Result<Parquet> {
    let path = tree.path_of(file);
    Ok(Parquet::open(file.open_seekable(&path, cache)?).reading(path)?)
}
