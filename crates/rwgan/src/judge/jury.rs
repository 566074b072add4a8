//! The network that samples are judged in, and all that is done with it.

use std::path::PathBuf;

use rwgan_base::Task;
use rwgan_data::{Fit, ImageDims, Images, Labels, Mixture, Picture, Source};
use rwgan_features::{Embedder, ImageSet, Precision, Pretrained, Zoo};
use rwgan_judge::{FEWEST_IMAGES, Judgement, Seen};
use rwgan_model::CriticKind;
use rwgan_train::{Config, Error, Result, TrainedGenerator};

use crate::Context;

/// The samples that a model draws by default.
const SAMPLES: usize = 1000;
/// The most images of a source that the network sees by default. More would change little.
const MOST_SEEN: usize = 3000;

/// How samples are measured.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Measure {
    /// The network. By default it is the screen's DINOv2, or `digits` for a run on MNIST.
    pub features: Option<Pretrained>,
    /// A file of its weights, or a folder as for `screen.weights`, instead of the download.
    pub weights: Option<PathBuf>,
    /// What the screen's DINOv2 or SigLIP multiplies in. By default it is a run's own, or else the
    /// fastest.
    pub precision: Option<Precision>,
    /// The most samples. By default a model draws 1,000, and a source gives up to 3,000.
    pub count: Option<usize>,
    /// The seed of a model's samples.
    pub seed: u64,
}

impl Measure {
    /// The most images that the network sees of a run whose data has so many.
    pub(crate) fn images_seen(data: usize) -> usize {
        if data < FEWEST_IMAGES { 0 } else { data.min(MOST_SEEN) + SAMPLES }
    }

    /// Whether training under `config` has the default network at hand, and so ends by judging.
    pub(crate) fn is_at_hand(config: &Config) -> bool {
        let evaluates =
            config.evaluation.every > 0 && config.evaluation.network() == Pretrained::Dinov2Coarse;
        config.screen.enabled || config.model.critic == CriticKind::Ensemble || evaluates
    }

    /// The network and any file of it. What is not set here is as a run's `config` has it.
    fn network(&self, config: Option<&Config>) -> (Pretrained, Option<PathBuf>) {
        let is_of_digits = |Config { data, evaluation, .. }: &Config| {
            matches!(data.source, Source::Mnist | Source::Mnist10k)
                || evaluation.features == Pretrained::Digits
        };
        let network = self.features.unwrap_or(match config.is_some_and(is_of_digits) {
            true => Pretrained::Digits,
            false => Pretrained::Dinov2Coarse,
        });
        let of_run = |Config { screen, projection, evaluation, .. }: &Config| {
            let is_coarse = network == Pretrained::Dinov2Coarse;
            let files = [
                screen.file(network).filter(|file| file.exists()),
                projection.dinov2.clone().filter(|_| is_coarse),
                evaluation.weights.clone().filter(|_| evaluation.network() == network),
            ];
            files.into_iter().flatten().next()
        };
        let file = match &self.weights {
            Some(folder) if folder.is_dir() => Some(network.file_in(folder)),
            file => file.clone().or_else(|| config.and_then(of_run)),
        };
        (network, file)
    }
}

pub(crate) struct Jury {
    embedder: Embedder,
    count: Option<usize>,
    seed: u64,
    pub(super) context: Context,
}

impl Jury {
    pub(crate) fn new(
        measure: &Measure,
        config: Option<&Config>,
        zoo: &mut Zoo,
        context: &Context,
    ) -> Result<Self> {
        let (network, file) = measure.network(config);
        let precision = measure.precision.or(config.map(|config| config.precision));
        let gpu_precision = config.map(|config| config.gpu_precision).unwrap_or_default();
        zoo.set_precision(precision.unwrap_or_else(Precision::fastest), gpu_precision);
        let fix = "Judging needs them; --weights can name their file";
        let embedder = zoo.embedder(network, file.as_deref()).map_err(Error::with_fix(fix))?;
        Ok(Self { embedder, count: measure.count, seed: measure.seed, context: context.clone() })
    }

    pub(super) fn network(&self) -> Pretrained {
        self.embedder.pretrained()
    }

    /// Whether the network trained a generator against this `critic`.
    pub(super) fn flatters(&self, critic: CriticKind) -> bool {
        let is_dinov2 = matches!(self.network(), Pretrained::Dinov2(_) | Pretrained::Dinov2Coarse);
        is_dinov2 && critic == CriticKind::Ensemble
    }

    /// Three images for each sample leave room to draw a reference and a real set afresh.
    pub(super) fn see_data(&self, images: Mixture) -> Result<Seen> {
        self.see(images, self.count.map_or(MOST_SEEN, |count| count.saturating_mul(3)))
    }

    pub(super) fn see_samples(&self, images: Mixture) -> Result<Seen> {
        self.see(images, self.count.unwrap_or(MOST_SEEN))
    }

    /// Samples of `generator`, reduced to `dims`, with any classes in proportion.
    pub(super) fn see_drawn(&self, generator: &TrainedGenerator, dims: ImageDims) -> Result<Seen> {
        let (count, own) = (self.count.unwrap_or(SAMPLES), generator.dims());
        let (running, mut pixels) =
            (self.context.monitor.start(Task::Sample, 0, Some(count as u64)), vec![]);
        for batch in generator.clone().in_proportion().samples(self.seed, 0..count) {
            let reduced = |image| Picture::of(own, image).fit_by(Fit::Stretch, dims);
            pixels.extend(batch?.chunks_exact(own.values()).flat_map(reduced));
            running.reach((pixels.len() / dims.values()) as u64)?;
        }
        drop(running);
        let (samples, classes) =
            (Mixture::from(Images::from_pixels(dims, pixels)), generator.classes());
        self.see_samples(match Vec::from_iter(classes.names().map(String::from)) {
            names if names.is_empty() => samples,
            names => samples
                .with_labels(Labels::new(names, (0..count).map(|it| classes.in_proportion(it)))),
        })
    }

    pub(super) fn judge(
        &self,
        data: &Seen,
        samples: &Seen,
        outliers: Option<Mixture>,
    ) -> Result<Judgement> {
        let outliers = outliers.filter(|outliers| !outliers.is_empty());
        let outliers = outliers.map(|outliers| self.see(outliers, SAMPLES)).transpose()?;
        Ok(Judgement::of(
            data,
            samples,
            outliers.as_ref(),
            self.network(),
            &self.context.monitor.cancel,
        )?)
    }

    fn see(&self, images: Mixture, most: usize) -> Result<Seen> {
        Ok(Seen::new(images, most, |count, picture| {
            self.embedder.features(&ImageSet::new("the images", count, picture), Task::Judge)
        })?)
    }
}

/// Refuses a set called `name` that has too few images to be judged.
pub(super) fn require_enough(name: impl ToString, found: usize) -> Result<()> {
    if found < FEWEST_IMAGES {
        let needed = format!("judging needs at least {FEWEST_IMAGES} images on each side");
        return Err(Error::Unusable(format!("{needed}, but {} has {found}", name.to_string())));
    }
    Ok(())
}
