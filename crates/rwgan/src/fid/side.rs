//! One side of a comparison, from its argument to its summary.

use std::fmt;

use indicatif::HumanCount;
use rwgan_base::Task;
use rwgan_data::{ImageDims, Loader};
use rwgan_features::{Embedder, ImageSet, Pretrained};
use rwgan_metrics::{Keep, Statistics, Summary};
use rwgan_train::{Result, summarise};

use super::{Fid, SAMPLES};
use crate::Context;
use crate::input::Input;

/// An input whose images have been counted.
pub struct Side<'a> {
    pub name: String,
    /// The step of training, if it is a model.
    pub step: Option<u64>,
    content: Content<'a>,
}

enum Content<'a> {
    Images(ImageSet<'a>),
    Statistics(&'a Statistics),
}

impl<'a> Side<'a> {
    /// A source is fitted to `dims`, if there are any.
    pub fn new(
        input: &'a Input,
        name: String,
        loader: &Loader,
        dims: Option<ImageDims>,
        job: &Fid,
    ) -> Result<Self> {
        let (count, seed) = (job.count, job.seed);
        let at_most = |images: ImageSet<'a>| {
            let images = images.at_most(count.unwrap_or(usize::MAX));
            if job.uses_cache { images } else { images.uncached() }
        };
        let (content, step) = match input {
            Input::Statistics(statistics) => (Content::Statistics(statistics), None),
            Input::Generator(model) => {
                let samples = model.image_set(&name, seed, count.unwrap_or(SAMPLES));
                (Content::Images(samples), Some(model.step()))
            }
            Input::Loaded(images) => {
                (Content::Images(at_most(ImageSet::loaded(&name, images))), None)
            }
            Input::Source(source) => {
                loader.monitor().note(format!("Reading {name}"));
                let images = match dims {
                    Some(dims) => ImageSet::loaded(&name, &loader.load(source, dims)?),
                    None => ImageSet::scan(loader, source)?,
                };
                (Content::Images(at_most(images)), None)
            }
        };
        Ok(Self { name, step, content })
    }

    pub fn images(&self) -> Option<&ImageSet<'a>> {
        if let Content::Images(images) = &self.content { Some(images) } else { None }
    }

    /// Refuses saved statistics that are not in the features of `embedder`.
    pub fn check_features(&self, embedder: &Embedder, context: &Context) -> Result<()> {
        let Content::Statistics(statistics) = self.content else { return Ok(()) };
        statistics.check_against(Some(embedder.space()), embedder.dimensions())?;
        let network = embedder.pretrained();
        if statistics.space().is_none() && network != Pretrained::Inception {
            let name = &self.name;
            context
                .monitor
                .warn(format!("{name} does not name its features; taking them as {network}"));
        }
        Ok(())
    }

    /// `embedder` is needed unless this side is saved statistics.
    pub fn measure(
        &self,
        embedder: Option<&Embedder>,
        keep: Keep,
        context: &Context,
    ) -> Result<Measured> {
        let summary = match &self.content {
            Content::Statistics(statistics) => Statistics::clone(statistics).into(),
            Content::Images(images) => {
                let embedder = embedder.expect("images need a network");
                if embedder.uncached(images) == 0 {
                    context.monitor.note(format!("Using cached features of {}", self.name));
                }
                summarise(embedder, images, keep, Task::Measure(self.name.clone()))?
            }
        };
        let measured = Measured { name: self.name.clone(), step: self.step, summary };
        if measured.summary.statistics.is_undersampled() {
            context.monitor.warn(format!(
                "{measured} is too few for {} features, so the distance is biased upward; compare \
                 it only with others of the same counts",
                measured.summary.statistics.dimensions()
            ));
        }
        Ok(measured)
    }
}

/// A side with its summary. It displays as its name and size.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Measured {
    /// What it was called. This is users' text.
    pub name: String,
    /// The step of training, if it is a model.
    pub step: Option<u64>,
    /// Its statistics, and its features if a metric needed them.
    pub summary: Summary,
}

impl fmt::Display for Measured {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { name, step, summary } = self;
        match (summary.statistics.count().map(|count| HumanCount(count as u64)), *step) {
            (Some(count), Some(step)) => {
                write!(f, "{name} ({count} samples, step {})", HumanCount(step))
            }
            (Some(count), None) => write!(f, "{name} ({count} images)"),
            (None, _) => write!(f, "{name} (image count not recorded)"),
        }
    }
}
