//! Finding a source's labels, wherever it keeps them, and keeping the images that they select.

use std::collections::HashMap;

use rwgan_base::text::{listed, shown};

use super::tables::Search;
use super::written::Written;
use super::{Labels, folders, lists, packs, tables};
use crate::source::contents::{Contents, Storage};
use crate::source::tree::Tree;
use crate::{Error, Images, Layout, Loader, Result, Source};

impl Loader {
    /// The labels of `images`, which were loaded from `source`.
    pub(crate) fn read_labels(&self, source: &Source, images: &Images) -> Result<Labels> {
        let unlabelled = |problem| Error::Labels { of: source.clone(), problem };
        if *source == Source::UniformNoise {
            return Err(unlabelled("noise has no classes".into()));
        }
        let layout = self.layout_of(source);
        let contents = Contents::of(self.tree(source)?, &self.cache, &layout)?;
        // A choice of classes must not change which folders or tables give them.
        let names = match layout.filters() {
            true => contents.file_names()?,
            false => (0..images.len()).map(|index| images.origin(index).0.into()).collect(),
        };
        let written = self.written(source, &contents, &names, &layout)?;
        for note in &written.notes {
            self.monitor().warn(shown(format!("{source}: {note}")));
        }
        written.of(images).map_err(unlabelled)
    }

    /// The files of `tree`, which is that of `source`, and the images in them that are to be read.
    pub(crate) fn contents(&self, source: &Source, tree: Tree) -> Result<Contents> {
        let layout = self.layout_of(source);
        let mut contents = Contents::of(tree, &self.cache, &layout)?;
        if !layout.filters() {
            return Ok(contents);
        }
        let names = contents.file_names()?;
        let written = self.written(source, &contents, &names, &layout)?;
        let refuse = |problem| Err(Error::Labels { of: source.clone(), problem });
        let (classes, present) = (layout.kept_classes(), written.class_names());
        let is_called = |class: &str, name: &str| {
            class == name
                || (!layout.verbatim_labels
                    && class.to_lowercase() == name.to_lowercase()
                    && !present.contains(class))
        };
        if present.is_empty() {
            return refuse(written.lack());
        } else if let Some(class) =
            classes.iter().find(|class| !present.iter().any(|it| is_called(class, it)))
        {
            return refuse(format!("there is no class {class}, only {}", listed(present.iter())));
        }
        let is_kept =
            |name: &str| classes.is_empty() || classes.iter().any(|class| is_called(class, name));
        let kept = written.by_file.iter().map(|(file, labels)| {
            let rows = (0..labels.len())
                .map(|row| written.class((file, row)).is_some_and(|it| is_kept(&it)));
            (file.clone(), rows.collect())
        });
        let kept: HashMap<_, Vec<_>> = kept.collect();
        let all = names.len().max(kept.values().map(Vec::len).sum());
        contents.keep(kept);
        let why =
            if classes.is_empty() { "have no single label" } else { "are of no wanted class" };
        let note = format!("left out {} of {all} images, which {why}", all - contents.count);
        contents.report.choices.extend((contents.count < all).then_some(note));
        Ok(contents)
    }

    /// A hash that changes with any file that decides which images `tree` gives.
    pub(crate) fn stamp(&self, source: &Source, tree: &Tree) -> u128 {
        let layout = self.layout_of(source);
        let outside = match layout.table() {
            _ if !layout.filters() => Vec::new(),
            Some(path) => Tree::at(path, &self.cache).into_iter().collect(),
            None => tables::above(tree, &self.cache),
        };
        outside.iter().fold(tree.stamp(), |stamp, table| stamp.rotate_left(1) ^ table.stamp())
    }

    fn written(
        &self,
        source: &Source,
        contents: &Contents,
        names: &[String],
        layout: &Layout,
    ) -> Result<Written> {
        let written = match &contents.storage {
            Storage::Packs(_) | Storage::Column(..) if layout.label_file != *"" => {
                let problem = "data.label_file is only for image files".into();
                return Err(Error::Labels { of: source.clone(), problem });
            }
            Storage::Packs(format) => packs::of_packs(self, source, contents, *format)?,
            Storage::Column(column, cache) => packs::of_column(contents, column, cache, layout)?,
            Storage::Files | Storage::Shards(_) => {
                let files = Vec::from_iter(names.iter().map(String::as_str));
                of_files(&Search { contents, files: &files, layout, cache: &self.cache })?
            }
        };
        Ok(if layout.verbatim_labels || layout.is_first_reading() {
            written
        } else {
            written.tidied()
        })
    }
}

/// Files that are plainly of labels come before the subfolders, and other tables after them.
fn of_files(search @ &Search { contents, files, layout, .. }: &Search) -> Result<Written> {
    let in_folders = folders::of(files, layout);
    if let Some(path) = layout.table() {
        return search.named(path);
    } else if layout.label_file == *Layout::FOLDERS {
        return Ok(in_folders);
    } else if let Some(written) = lists::find(contents, files, layout)? {
        return Ok(written);
    } else if layout.is_first_reading() {
        return Ok(in_folders);
    }
    let excuse = match search.promised()? {
        Ok(written) => return Ok(written),
        Err(excuse) => excuse,
    };
    if in_folders.class_names().len() > 1 && layout.label_column.is_empty() {
        return Ok(in_folders);
    }
    Ok(match search.guessed()? {
        Ok(written) => written,
        Err(other) if layout.label_column.is_empty() => {
            Written { excuse: excuse.or(other), ..in_folders }
        }
        Err(_) => Written::new(format!("a column {} of any table", layout.label_column)),
    })
}
