//! Measuring the generator during training. It only reads the weights, and shares no random draws.

mod best;

use std::fs;
use std::time::{Duration, Instant};

use rwgan_base::{At, Metrics, Task};
use rwgan_data::{Mixture, Source};
use rwgan_features::{Embedder, Features, ImageSet, Pretrained, Space, Zoo};
use rwgan_metrics::{Extras, Keep, Statistics, Summary, outlier_share};
use xxhash_rust::xxh3::xxh3_128;

pub(super) use self::best::Best;
use crate::config::Config;
use crate::error::{Error, Result};
use crate::trained::TrainedGenerator;

/// The most clean images, and the most outliers, among which a sample's nearest is sought.
const LANDMARKS: usize = 1000;
/// The most images that a network is timed on.
const TRIAL_IMAGES: usize = 24;

/// A feature network, and all that samples are compared with.
pub struct Evaluator {
    embedder: Embedder,
    count: usize,
    reference: Summary,
    /// Features of clean images and of outliers, if any were injected.
    landmarks: Option<[Features; 2]>,
    /// Equal for two evaluators exactly when their distances can be compared.
    basis: String,
}

impl Evaluator {
    /// Loads the network and summarises the reference, unless `config` asks for no evaluation.
    pub fn new(config: &Config, data: &Mixture, zoo: &mut Zoo) -> Result<Option<Self>> {
        let (settings, count) = (&config.evaluation, config.evaluation.count);
        if settings.every == 0 {
            return Ok(None);
        }
        zoo.set_precision(config.precision, config.gpu_precision);
        let fix = "Or name a file in evaluation.weights, or choose other features: `inception` comes \
                   from GitHub, `dinov2` from Hugging Face, and `digits`, for MNIST, is built in";
        let embedder = zoo.embedder(settings.network(), settings.weights.as_deref());
        let (embedder, loader) = (embedder.map_err(Error::with_fix(fix))?, zoo.loader());

        let (reference, content) = match &settings.reference {
            Some(Source::Path(path)) if Statistics::is_file(path) => {
                (Statistics::read(path)?.into(), xxh3_128(&fs::read(path).reading(path)?))
            }
            source => {
                let reader = config.data.reader(loader);
                let given = source.as_ref().map(|source| reader.load(source, config.dims()));
                let images = given.transpose()?.unwrap_or_else(|| data.clean().clone());
                let set = ImageSet::loaded("the reference", &images).at_most(count);
                (
                    summarise(&embedder, &set, Keep::Statistics, Task::Evaluate)?,
                    images.fingerprint(),
                )
            }
        };
        let (space, dimensions) = (embedder.space(), embedder.dimensions());
        reference.statistics.check_against(Some(space), dimensions)?;

        let (clean, injected) = (data.clean().len(), data.injected());
        let landmarks = |first: usize, len: usize| {
            let set = ImageSet::new("the data", len, move |index| data.picture(first + index));
            embedder.features(&set.at_most(LANDMARKS.min(count)), Task::Evaluate)
        };
        let landmarks = match injected.min(clean) {
            0 | 1 => None,
            _ => Some([landmarks(0, clean)?, landmarks(clean, injected)?]),
        };

        if count <= dimensions || reference.statistics.is_undersampled() {
            loader.monitor().warn(format!(
                "the evaluation has fewer images than the {dimensions} features need, so its \
                 distances are biased upward; compare them only with each other"
            ));
        }
        let basis = format!("{} {content:032x} {count}", stored_name(space));
        Ok(Some(Self { embedder, count, reference, landmarks, basis }))
    }

    /// About how long an evaluation takes, by a trial on a few images of `data`.
    pub(super) fn duration(&self, data: &Mixture) -> Result<Duration> {
        let each = seconds_to_embed(&self.embedder, data, self.count)?;
        Ok(Duration::from_secs_f64(each * self.count as f64))
    }

    /// Measures `generator`, unless that is cancelled.
    pub(super) fn evaluate(&self, generator: &TrainedGenerator) -> Result<Option<Metrics>> {
        let keep = if self.landmarks.is_some() { Keep::Features } else { Keep::Statistics };
        let samples = generator.image_set("the samples", 0, self.count);
        let samples = match summarise(&self.embedder, &samples, keep, Task::Evaluate) {
            Err(error) if error.is_cancelled() => return Ok(None),
            samples => samples?,
        };
        let share =
            |(samples, [clean, outliers]): (_, &[_; 2])| outlier_share(samples, clean, outliers);
        Ok(Some(Metrics {
            fid: self.reference.compare(&samples, Extras::default())?.frechet,
            features: self.embedder.pretrained().into(),
            samples: self.count,
            reference_images: self.reference.statistics.count(),
            outlier_share: samples.features.as_ref().zip(self.landmarks.as_ref()).map(share),
        }))
    }
}

/// Streams a set of at least two images through `embedder`, as `task`.
pub fn summarise(
    embedder: &Embedder,
    set: &ImageSet<'_>,
    keep: Keep,
    task: Task,
) -> Result<Summary> {
    keep.check(set.name(), set.len())?;
    Summary::gather(embedder.slices(set, task).map(|slice| Ok(slice?)), embedder.space(), keep)
}

/// The time that `embedder` takes for one of `count` images like those of `data`.
pub fn seconds_to_embed(embedder: &Embedder, data: &Mixture, count: usize) -> Result<f64> {
    let count = count.min(TRIAL_IMAGES);
    let time = || {
        let start = Instant::now();
        embedder.embed((0..count).map(|index| data.picture(index % data.len())))?;
        Ok(start.elapsed().as_secs_f64() / count as f64)
    };
    // The first pass also allocates memory, and on a GPU compiles kernels.
    time().and_then(|_| time())
}

/// A space as `best.safetensors` spells it: the coarse DINOv2 is marked by an inverted hash.
fn stored_name(Space { network, weights }: Space) -> String {
    let weights = if network == Pretrained::Dinov2Coarse { !weights } else { weights };
    format!("{}@{weights:016x}", network.weights_name())
}
