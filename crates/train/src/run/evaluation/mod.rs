//! Measuring the generator during training. It only reads the weights, and shares no random draws.

mod best;

use std::fs;
use std::ops::ControlFlow;

use burn::tensor::Device;
use rwgan_data::{Loader, Mixture, Source};
use rwgan_metrics::{Cache, CacheUse, Extractor, Features, ImageSet, Keep, Network, Statistics};
use rwgan_metrics::{Summary, frechet_distance, outlier_share};
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_128;

pub(crate) use self::best::{Best, BestDistance};
use crate::{Config, Error, Event, Result, TrainedGenerator};

/// The most clean images, and the most outliers, among which a sample's nearest is sought.
const LANDMARKS: usize = 1000;

/// What one evaluation found.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Metrics {
    /// The Fréchet distance between the samples and the reference.
    pub fid: f64,
    /// The features that it is in.
    pub features: Network,
    /// The number of samples.
    pub samples: usize,
    /// The number of reference images, if known.
    pub reference_images: Option<usize>,
    /// The share of samples nearer to an injected outlier than to a clean image.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub outlier_share: Option<f64>,
}

/// A feature network, and all that samples are compared with.
pub struct Evaluator {
    extractor: Extractor,
    count: usize,
    reference: Statistics,
    /// Features of clean images and of outliers, if any were injected.
    landmarks: Option<[Features; 2]>,
    /// Equal for two evaluators exactly when their distances can be compared.
    basis: String,
}

impl Evaluator {
    /// Loads the network and summarises the reference, unless `config` asks for no evaluation.
    pub fn new(
        config: &Config,
        data: &Mixture,
        loader: &Loader,
        device: &Device,
        mut report: impl FnMut(Event),
    ) -> Result<Option<Self>> {
        let settings = &config.evaluation;
        if settings.every == 0 {
            return Ok(None);
        }
        let extractor = match settings.coarse {
            true => Extractor::coarse(settings.weights.as_deref(), loader, device),
            false => {
                Extractor::load(settings.features, settings.weights.as_deref(), loader, device)
            }
        }?;
        let mut summarise = |set: ImageSet<'_>, keep| -> Result<Summary> {
            let watch = |done| {
                report(Event::Evaluating { done, total: set.len() });
                ControlFlow::Continue(())
            };
            let (summary, used) = Cache::of(loader).summarise(&extractor, &set, keep, watch)?;
            if let CacheUse::NotStored(error) = used {
                report(Event::Warning(format!("{error}; the features are not cached")));
            }
            Ok(summary)
        };

        let clean = || ImageSet::loaded("the clean data", data.clean());
        let (reference, content) = match &settings.reference {
            Some(Source::Path(path)) if Statistics::is_file(path) => {
                (Statistics::read(path)?, xxh3_128(&fs::read(path).map_err(Error::reading(path))?))
            }
            source => {
                let reader = config.data.reader(loader);
                let given = source.as_ref().map(|source| reader.load(source, config.shape()));
                let images = given.transpose()?.unwrap_or_else(|| data.clean().clone());
                let set = ImageSet::loaded("the reference", &images).at_most(settings.count);
                (summarise(set, Keep::Statistics)?.statistics, images.fingerprint())
            }
        };
        extractor.check(&reference)?;

        let mut features = |set: ImageSet<'_>| -> Result<Features> {
            let summary = summarise(set.at_most(LANDMARKS.min(settings.count)), Keep::Features)?;
            Ok(summary.features.expect("they were asked for"))
        };
        let landmarks = match data.injected().min(data.clean().len()) {
            0 | 1 => None,
            _ => Some([features(clean())?, features(outliers(data))?]),
        };

        let (count, dimensions) = (settings.count, extractor.dimensions());
        if count <= dimensions || reference.is_undersampled() {
            report(Event::Warning(format!(
                "the evaluation has fewer images than the {dimensions} features need, so its \
                 distances are biased upward; compare them only with each other"
            )));
        }
        let basis = format!("{} {content:032x} {count}", extractor.space());
        Ok(Some(Self { extractor, count, reference, landmarks, basis }))
    }

    /// The earlier name of [`Self::evaluate`].
    pub fn score(
        &self,
        generator: &TrainedGenerator,
        watch: impl FnMut(usize) -> ControlFlow<()>,
    ) -> Result<Option<Metrics>> {
        self.evaluate(generator, watch)
    }

    /// Measures `generator`, unless `watch`, which is told how many samples are done, interrupts.
    pub fn evaluate(
        &self,
        generator: &TrainedGenerator,
        watch: impl FnMut(usize) -> ControlFlow<()>,
    ) -> Result<Option<Metrics>> {
        let keep = if self.landmarks.is_some() { Keep::Features } else { Keep::Statistics };
        let samples = generator.image_set("the samples", 0, self.count);
        let Summary { statistics, features } = match self.extractor.summarise(&samples, keep, watch)
        {
            Err(rwgan_metrics::Error::Interrupted) => return Ok(None),
            summary => summary?,
        };
        let share = |(samples, [clean, outliers]): (Features, &[Features; 2])| {
            outlier_share(&samples, clean, outliers)
        };
        Ok(Some(Metrics {
            fid: frechet_distance(&self.reference, &statistics)?,
            features: self.extractor.space().network,
            samples: self.count,
            reference_images: self.reference.count(),
            outlier_share: features.zip(self.landmarks.as_ref()).map(share),
        }))
    }
}

fn outliers(data: &Mixture) -> ImageSet<'_> {
    ImageSet::drawn("the outliers", data.shape(), data.injected(), |indices| {
        let images = indices.iter().map(|index| data.get(data.clean().len() + index));
        Ok(images.collect::<Vec<_>>().concat())
    })
}

impl TrainedGenerator {
    /// The first `count` samples of `seed`, for the metrics, with any classes
    /// [in proportion](Self::in_proportion). `name` is for messages.
    pub fn image_set(&self, name: &str, seed: u64, count: usize) -> ImageSet<'_> {
        let model = self.clone().in_proportion();
        ImageSet::drawn(name, self.shape(), count, move |indices| {
            let runs = indices.chunk_by(|index, next| index + 1 == *next);
            let batches = runs.flat_map(|run| model.samples(seed, run[0]..run[0] + run.len()));
            Ok(batches.collect::<Result<Vec<_>>>()?.concat())
        })
    }
}
