//! Summaries kept on disk under a hash of the pixels and the weights behind them.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use rwgan_data::Loader;
use rwgan_data::export::NewFile;
use xxhash_rust::xxh3::xxh3_64;

use crate::{Extractor, Features, ImageSet, Keep, Result, Statistics, Summary};

/// Raised whenever the same images and weights would give other features or files.
const VERSION: u32 = 1;

/// A folder of summaries. Anything in it may be deleted at any time.
#[derive(Clone, Debug)]
pub struct Cache(PathBuf);

/// What part the cache had in a summary.
#[derive(Debug)]
pub enum CacheUse {
    /// It was read from the cache.
    Read,
    /// It was computed, and stored unless its images are made on demand.
    Computed,
    /// It was computed, and could not be stored.
    NotStored(rwgan_data::Error),
}

impl Cache {
    /// The cache inside that of `loader`.
    pub fn of(loader: &Loader) -> Self {
        Self(loader.cache_folder().join("features"))
    }

    /// As [`Extractor::summarise`], but done only once for the same content, whatever its name.
    pub fn summarise(
        &self,
        extractor: &Extractor,
        set: &ImageSet<'_>,
        keep: Keep,
        watch: impl FnMut(usize) -> ControlFlow<()>,
    ) -> Result<(Summary, CacheUse)> {
        let Some(content) = set.content() else {
            return Ok((extractor.summarise(set, keep, watch)?, CacheUse::Computed));
        };
        let (space, precision) = (extractor.origin(), extractor.embedder.rounding());
        let key = format!("v{VERSION}-{space}{precision}-{content:032x}-{}", set.len());
        let entry = Entry(self.0.join(key));
        if let Some(summary) = entry.read(keep) {
            return Ok((summary, CacheUse::Read));
        }
        let summary = extractor.summarise(set, keep, watch)?;
        let used = entry.write(&summary).map_or_else(CacheUse::NotStored, |()| CacheUse::Computed);
        Ok((summary, used))
    }
}

/// The files of one summary, without their extension.
struct Entry(PathBuf);

impl Entry {
    /// A damaged file counts as a missing one: both kinds carry a checksum.
    fn read(&self, keep: Keep) -> Option<Summary> {
        let statistics = Statistics::read(&self.0.with_extension("npz")).ok()?;
        let features = match keep {
            Keep::Statistics => None,
            Keep::Features => Some(self.read_features(&statistics)?),
        };
        Some(Summary { statistics, features })
    }

    fn read_features(&self, statistics: &Statistics) -> Option<Features> {
        let mut file = File::open(self.0.with_extension("f32")).ok()?;
        let mut values = vec![0.0_f32; statistics.count()? * statistics.dimensions()];
        let (bytes, mut checksum) = (bytemuck::cast_slice_mut(&mut values), [0; 8]);
        file.read_exact(bytes).and_then(|()| file.read_exact(&mut checksum)).ok()?;
        let is_intact = xxh3_64(bytes) == u64::from_le_bytes(checksum);
        is_intact.then(|| Features::new(statistics.dimensions(), values))
    }

    fn write(&self, summary: &Summary) -> rwgan_data::Result<()> {
        if let Some(features) = &summary.features {
            let bytes = bytemuck::cast_slice(features.values());
            replace(&self.0.with_extension("f32"), |file| {
                file.write_all(bytes).and_then(|()| file.write_all(&xxh3_64(bytes).to_le_bytes()))
            })?;
        }
        replace(&self.0.with_extension("npz"), |file| summary.statistics.write(file))
    }
}

fn replace(
    path: &Path,
    write: impl FnOnce(&mut NewFile) -> io::Result<()>,
) -> rwgan_data::Result<()> {
    _ = fs::remove_file(path);
    let written = NewFile::create(path).and_then(|mut file| {
        write(&mut file).map_err(|cause| rwgan_data::Error::Write { path: path.into(), cause })?;
        file.finish()
    });
    match written {
        // Another process has just stored the same.
        Err(rwgan_data::Error::Exists(_)) => Ok(()),
        result => result,
    }
}
