//! From images to verdicts.

use std::path::Path;

use burn::tensor::Device;
use rwgan_data::{ImageShape, Loader, Mixture, Survey};
use rwgan_features::{Embedder, FeatureCache, Features, Pretrained, Zoo};

use crate::{
    Appearance, Doubt, Duplicate, Error, FEWEST_TRUSTED, Flaw, MOST_IMAGES, Result, Screening,
    Verdict, detect, detect_by_class, duplicates, flaws,
};

/// The larger of the networks' inputs.
const LARGEST_SIDE: usize = 98;
/// The stages of ResNet-18 that serve as views, counted from 0: textures, and parts of things.
const RESNET_VIEWS: [usize; 2] = [1, 3];
/// For subjects, parts and textures. The classes of a clean set differ most in the first and least
/// in the last, so the same gap says more there.
const VIEW_WEIGHTS: [f32; 3] = [0.92, 0.98, 1.03];

/// The pretrained networks that images are screened with.
pub struct Screener {
    dinov2: Embedder,
    resnet: Embedder,
    loader: Loader,
}

/// What the user knows about a set. None of it is needed.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Hints {
    /// Images that are known to belong, in the shape of the set.
    pub trusted: Option<Mixture>,
    /// The share of the images to leave out, whatever their scores.
    pub share: Option<f64>,
}

/// What happens during screening.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Event {
    /// A network has seen `done` of the `total` images whose features were not in the cache.
    #[expect(missing_docs, reason = "the variant says what they are")]
    Embedded { network: Pretrained, done: usize, total: usize },
    /// Something is amiss, but the verdicts are sound.
    Warning(String),
}

impl Screener {
    /// Loads `dinov2-small.safetensors` and `resnet18.safetensors` from the folder `weights`, or
    /// else the published weights, which `loader` downloads once. Features go to its cache.
    pub fn load(weights: Option<&Path>, loader: &Loader, device: &Device) -> Result<Self> {
        Self::from_zoo(weights, &mut Zoo::new(loader, device))
    }

    /// As [`Self::load`], sharing the networks with whatever else takes them from `zoo`.
    pub fn from_zoo(weights: Option<&Path>, zoo: &mut Zoo) -> Result<Self> {
        let mut load = |network: Pretrained| {
            zoo.embedder(network, weights.map(|folder| network.file_in(folder)).as_deref())
        };
        let (dinov2, resnet) = (load(Pretrained::Dinov2Coarse)?, load(Pretrained::ResNet18)?);
        Ok(Self { dinov2, resnet, loader: zoo.loader().clone() })
    }

    /// The shape to load a source in. It is no larger than most of its images, so that resolution
    /// alone sets no image apart.
    pub fn shape(survey: Survey) -> ImageShape {
        ImageShape { size: survey.side.min(LARGEST_SIDE), channels: 3 }
    }

    /// Gives each of `images` a verdict, which is [by class](detect_by_class) if they have labels.
    pub fn screen(
        &self,
        images: &Mixture,
        hints: &Hints,
        mut report: impl FnMut(Event),
    ) -> Result<Screening> {
        if images.len() > MOST_IMAGES {
            return Err(Error::TooManyImages(images.len()));
        }
        if let Some(share) = hints.share.filter(|share| !(0.0..=1.0).contains(share)) {
            return Err(Error::Share(share));
        }
        let trusted = hints.trusted.as_ref().map(|it| self.trusted(it, &mut report)).transpose()?;

        // Copies and blank images would crowd out the neighbours that say something.
        let (flaws, originals) = (flaws::find(images), duplicates::originals(images));
        let stand_ins = duplicates::within_classes(&originals, images.labels());
        let is_compared =
            |&index: &usize| stand_ins[index] == index && flaws[index] != Some(Flaw::Blank);
        let compared: Vec<_> = (0..images.len()).filter(is_compared).collect();
        let appearance = self.appearance(images, &compared, &mut report)?;
        let detection = match images.labels().map(|all| all.select(compared.iter().copied())) {
            Some(labels) => detect_by_class(&appearance, &labels, trusted.as_ref())?,
            None => detect(&appearance, trusted.as_ref())?,
        };
        let near = duplicates::near(images, &compared, &appearance);

        let verdict = |index: usize| {
            let place = compared.binary_search(&stand_ins[index]).ok();
            let duplicate = match originals[index] {
                of if of != index => Some(Duplicate { of, is_exact: true }),
                _ => place.and_then(|it| near[it]).map(|of| Duplicate { of, is_exact: false }),
            };
            Verdict::new(place.map(|it| detection.findings[it]), flaws[index], duplicate)
        };
        let verdicts = (0..images.len()).map(verdict).collect();
        let screening = Screening::new(images.clone(), verdicts, detection.groups, detection.doubt);
        Ok(match hints.share {
            // Images that were not compared have no order to take a share from.
            Some(share) if !matches!(detection.doubt, Some(Doubt::TooFew(_))) => {
                screening.with_share(share)
            }
            _ => screening,
        })
    }

    fn trusted(&self, images: &Mixture, report: &mut dyn FnMut(Event)) -> Result<Appearance> {
        let mut distinct = duplicates::originals(images);
        distinct.sort_unstable();
        distinct.dedup();
        match distinct.len() {
            count @ ..FEWEST_TRUSTED => Err(Error::TooFewTrusted(count)),
            _ => self.appearance(images, &distinct, report),
        }
    }

    fn appearance(
        &self,
        images: &Mixture,
        indices: &[usize],
        report: &mut dyn FnMut(Event),
    ) -> Result<Appearance> {
        let mut cache = FeatureCache::of(&self.loader);
        let mut embed = |embedder: &Embedder| {
            let network = embedder.pretrained();
            let watch = |done, total| report(Event::Embedded { network, done, total });
            cache.features(embedder, indices.len(), |place| images.picture(indices[place]), watch)
        };
        let stages = embed(&self.resnet)?;
        let [textures, parts] = RESNET_VIEWS.map(|stage| resnet_stage(&stages, stage));
        drop(stages);
        let subjects = embed(&self.dinov2)?;
        if let Some(error) = cache.failure() {
            report(Event::Warning(format!(
                "the features will be computed again next time: {error}"
            )));
        }
        Ok(Appearance::new([subjects, parts, textures]).weighted(&VIEW_WEIGHTS))
    }
}

fn resnet_stage(features: &Features, stage: usize) -> Features {
    let start: usize = Pretrained::RESNET_STAGES[..stage].iter().sum();
    let channels = Pretrained::RESNET_STAGES[stage];
    let rows: Vec<_> = features.rows().map(|row| &row[start..][..channels]).collect();
    Features::new(channels, rows.concat())
}
