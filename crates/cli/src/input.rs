//! What `fid` and `distance` compare, from an argument to its features.

use std::fs::{self, DirEntry};
use std::ops::ControlFlow;
use std::path::Path;

use anyhow::{Result, bail};
use burn::tensor::Device;
use rwgan_data::{Fit, ImageDims, Images, RunFolder, Source};
use rwgan_metrics::{Cache, CacheUse, Extractor, ImageSet, Keep, Statistics, Summary};
use rwgan_train::TrainedGenerator;
use rwgan_train::config::GpuPrecision;

use crate::failure::Usage;
use crate::progress::{Progress, Unit};
use crate::terminal;

/// What an argument names.
pub enum Input {
    Source(Source),
    Loaded(Images),
    Generator(TrainedGenerator),
    Statistics(Statistics),
}

impl Input {
    pub fn open(argument: &Path, device: &Device) -> Result<Self> {
        let source = Source::named_by(argument)?;
        let Source::Path(path) = &source else { return Ok(Self::Source(source)) };
        // A run also holds grids of samples, which must not be taken for a folder of images.
        let is_run = |path: &Path| RunFolder::of(path) >= Some(RunFolder::Generator);
        let is_model = RunFolder::names_generator(path);
        let mut children = fs::read_dir(path).into_iter().flatten().flatten();
        let is_folder = |child: &DirEntry| child.file_type().is_ok_and(|kind| kind.is_dir());
        if !is_model && let Some(run) = children.find(|it| is_folder(it) && is_run(&it.path())) {
            let (path, run) = (path.display(), run.path());
            bail!(Usage(format!(
                "{path} is a folder of runs; name one, such as {}",
                run.display()
            )));
        }
        Ok(match is_model {
            true => Self::Generator(
                TrainedGenerator::load(path, device)?
                    .in_proportion()
                    .in_precision(GpuPrecision::F32),
            ),
            false if Statistics::is_file(path) => Self::Statistics(Statistics::read(path)?),
            false => Self::Source(source),
        })
    }

    pub fn model_dims(&self) -> Option<ImageDims> {
        if let Self::Generator(model) = self { Some(model.dims()) } else { None }
    }

    pub fn model_fit(&self) -> Option<Fit> {
        if let Self::Generator(model) = self { Some(model.fit()) } else { None }
    }

    pub fn statistics(&self) -> Option<&Statistics> {
        if let Self::Statistics(statistics) = self { Some(statistics) } else { None }
    }
}

/// Streams `images` through the network, with progress, unless `cache` has the result.
pub fn summarise(
    extractor: &Extractor,
    cache: Option<&Cache>,
    images: &ImageSet<'_>,
    keep: Keep,
) -> Result<Summary> {
    let mut progress =
        Progress::new(images.name(), Unit::Count("images"), 0, Some(images.len() as u64));
    let watch = |done| {
        progress.set(done as u64);
        ControlFlow::Continue(())
    };
    let (summary, used) = match cache {
        Some(cache) => cache.summarise(extractor, images, keep, watch)?,
        None => (extractor.summarise(images, keep, watch)?, CacheUse::Computed),
    };
    match used {
        CacheUse::Read => terminal::status(format!("Using cached features of {}", images.name())),
        CacheUse::Computed => {}
        CacheUse::NotStored(error) => {
            terminal::warning(format!("{error}; the features are not cached"))
        }
    }
    Ok(summary)
}
