//! What `fid` and `distance` compare, and the network that they compare it in.

use std::fs::{self, DirEntry};
use std::path::Path;

use rwgan_data::{Fit, ImageDims, Images, RunFolder, Source};
use rwgan_features::{Embedder, Pretrained};
use rwgan_metrics::Statistics;
use rwgan_train::config::GpuPrecision;
use rwgan_train::{Error, Result, TrainedGenerator};

use crate::Context;

/// What an argument names.
pub enum Input {
    Source(Source),
    Loaded(Images),
    Generator(Box<TrainedGenerator>),
    Statistics(Statistics),
}

impl Input {
    pub fn open(argument: &Path, context: &Context) -> Result<Self> {
        let source = Source::named_by(argument)?;
        let Source::Path(path) = &source else { return Ok(Self::Source(source)) };
        // A run also holds grids of samples, which must not be taken for a folder of images.
        let is_run = |path: &Path| RunFolder::of(path) >= Some(RunFolder::Generator);
        let is_model = RunFolder::names_generator(path);
        let mut children = fs::read_dir(path).into_iter().flatten().flatten();
        let is_folder = |child: &DirEntry| child.file_type().is_ok_and(|kind| kind.is_dir());
        if !is_model && let Some(run) = children.find(|it| is_folder(it) && is_run(&it.path())) {
            let (path, run) = (path.display(), run.path());
            return Err(Error::Usage(format!(
                "{path} is a folder of runs; name one, such as {}",
                run.display()
            )));
        }
        Ok(match is_model {
            true => Self::Generator(
                context.generator(path)?.in_proportion().in_precision(GpuPrecision::F32).into(),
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

/// The network, in full precision, with the weights in a `file` or else its published ones.
pub fn embedder(network: Pretrained, file: Option<&Path>, context: &Context) -> Result<Embedder> {
    let fix = "Or name a file with --weights, or choose other features: `inception` comes from \
               GitHub, `dinov2` from Hugging Face, and `digits`, for MNIST, is built in";
    context.zoo()?.embedder(network, file).map_err(Error::with_fix(fix))
}
