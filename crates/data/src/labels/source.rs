//! Finding a source's labels, wherever it keeps them.

use super::{Labels, folders, lists, packs};
use crate::contents::{Contents, Storage};
use crate::{Error, Images, Loader, Result, Source};

impl Loader {
    /// The labels of `images`, which were loaded from `source`.
    pub(crate) fn read_labels(&self, source: &Source, images: &Images) -> Result<Labels> {
        let unlabelled = |problem| Error::Labels { of: source.clone(), problem };
        if *source == Source::UniformNoise {
            return Err(unlabelled("noise has no classes".into()));
        }
        let contents = Contents::of(self.tree(source)?, &self.cache)?;
        let written = match &contents.storage {
            Storage::Packs(format) => packs::of_packs(self, source, &contents, *format)?,
            Storage::Column(column, cache) => packs::of_column(&contents, column, cache)?,
            Storage::Files | Storage::Shards(_) => {
                let files: Vec<_> = (0..images.len()).map(|index| images.origin(index).0).collect();
                lists::find(&contents, &files)?.unwrap_or_else(|| folders::of(&files))
            }
        };
        written.of(images).map_err(unlabelled)
    }
}
