//! One side of a comparison, from its argument to its summary.

use std::fmt;

use anyhow::Result;
use indicatif::HumanCount;
use rwgan_data::{ImageDims, Loader};
use rwgan_features::Pretrained;
use rwgan_metrics::{Cache, Extractor, Features, ImageSet, Keep, Statistics, Summary};

use super::SAMPLES;
use crate::input::{Input, summarise};
use crate::terminal;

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
    /// A source is fitted to `dims`, if there are any. `seed` is for a model.
    pub fn new(
        input: &'a Input,
        name: String,
        loader: &Loader,
        dims: Option<ImageDims>,
        count: Option<usize>,
        seed: u64,
    ) -> Result<Self> {
        let at_most = |images: ImageSet<'a>| images.at_most(count.unwrap_or(usize::MAX));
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
                terminal::status(format!("Reading {name}"));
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

    /// Refuses saved statistics that are not in the features of `extractor`.
    pub fn check_features(&self, extractor: &Extractor) -> Result<()> {
        let Content::Statistics(statistics) = self.content else { return Ok(()) };
        extractor.check(statistics)?;
        let network = extractor.origin().network;
        if statistics.origin().is_none() && network != Pretrained::Inception {
            let name = &self.name;
            terminal::warning(format!(
                "{name} does not name its features; taking them as {network}"
            ));
        }
        Ok(())
    }

    /// `extractor` is needed unless this side is saved statistics.
    pub fn measure(
        &self,
        extractor: Option<&Extractor>,
        cache: Option<&Cache>,
        keep: Keep,
    ) -> Result<Measured> {
        let summary = match &self.content {
            Content::Statistics(statistics) => {
                Summary { statistics: Statistics::clone(statistics), features: None }
            }
            Content::Images(images) => {
                summarise(extractor.expect("images need a network"), cache, images, keep)?
            }
        };
        let measured = Measured { name: self.name.clone(), step: self.step, summary };
        if measured.summary.statistics.is_undersampled() {
            terminal::warning(format!(
                "{measured} is too few for {} features, so the distance is biased upward; compare \
                 it only with others of the same counts",
                measured.summary.statistics.dimensions()
            ));
        }
        Ok(measured)
    }
}

/// A side with its summary.
pub struct Measured {
    pub name: String,
    /// The step of training, if it is a model.
    pub step: Option<u64>,
    pub summary: Summary,
}

impl Measured {
    /// Only for a side of images that was measured with [`Keep::Features`].
    pub fn features(&self) -> &Features {
        self.summary.features.as_ref().expect("the features were kept")
    }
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
