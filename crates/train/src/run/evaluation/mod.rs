//! Measuring the generator during training. It only reads the weights, and shares no random draws.

mod best;

use std::fs;
use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use burn::tensor::Device;
use rwgan_data::{Loader, Mixture, Source};
use rwgan_features::Zoo;
use rwgan_metrics::{Cache, CacheUse, Extractor, Features, ImageSet, Keep, Network, Statistics};
use rwgan_metrics::{Summary, frechet_distance, outlier_share};
use xxhash_rust::xxh3::xxh3_128;

pub(super) use self::best::Best;
use super::Event;
use crate::config::Config;
use crate::error::{Error, Result};
use crate::store::Metrics;
use crate::trained::TrainedGenerator;

/// The most clean images, and the most outliers, among which a sample's nearest is sought.
const LANDMARKS: usize = 1000;
/// The most images that a network is timed on.
const TRIAL_IMAGES: usize = 24;

/// A feature network, and all that samples are compared with.
pub struct Evaluator {
    extractor: Extractor,
    features: Network,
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
        report: impl FnMut(Event),
    ) -> Result<Option<Self>> {
        Self::from_zoo(config, data, &mut Zoo::new(loader, device), report)
    }

    /// As [`Self::new`], sharing the network with whatever else takes it from `zoo`.
    pub fn from_zoo(
        config: &Config,
        data: &Mixture,
        zoo: &mut Zoo,
        mut report: impl FnMut(Event),
    ) -> Result<Option<Self>> {
        let settings = &config.evaluation;
        if settings.every == 0 {
            return Ok(None);
        }
        zoo.set_precision(config.precision, config.gpu_precision);
        let extractor = Extractor::from_zoo(settings.network(), settings.weights.as_deref(), zoo)?;
        let loader = zoo.loader();
        let mut summarise = |set: ImageSet<'_>, keep| -> Result<Summary> {
            let watch = |done| {
                report(Event::Evaluating { done, total: set.len() });
                match loader.cancel().is_requested() {
                    true => ControlFlow::Break(()),
                    false => ControlFlow::Continue(()),
                }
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
                let given = source.as_ref().map(|source| reader.load(source, config.dims()));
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
        let basis = format!("{} {content:032x} {count}", extractor.origin());
        Ok(Some(Self {
            extractor,
            features: settings.features,
            count,
            reference,
            landmarks,
            basis,
        }))
    }

    /// About how long an evaluation takes, by a trial on a few images of `data`.
    pub(crate) fn duration(&self, data: &Mixture) -> Result<Duration> {
        let each = seconds_to_embed(&self.extractor, data, self.count)?;
        Ok(Duration::from_secs_f64(each * self.count as f64))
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
            features: self.features,
            samples: self.count,
            reference_images: self.reference.count(),
            outlier_share: features.zip(self.landmarks.as_ref()).map(share),
        }))
    }
}

/// The time that `extractor` takes for one of `count` images like those of `data`.
pub(crate) fn seconds_to_embed(extractor: &Extractor, data: &Mixture, count: usize) -> Result<f64> {
    let count = count.min(TRIAL_IMAGES);
    let time = || {
        let start = Instant::now();
        extractor.features((0..count).map(|index| data.picture(index % data.len())))?;
        Ok(start.elapsed().as_secs_f64() / count as f64)
    };
    // The first pass also allocates memory, and on a GPU compiles kernels.
    time().and_then(|_| time())
}

fn outliers(data: &Mixture) -> ImageSet<'_> {
    ImageSet::drawn("the outliers", data.dims(), data.injected(), |indices| {
        let images = indices.iter().map(|index| data.get(data.clean().len() + index));
        Ok(images.collect::<Vec<_>>().concat())
    })
}
