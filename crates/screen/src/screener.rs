//! From images to verdicts.

use std::path::Path;

use rwgan_base::{Monitor, Task};
use rwgan_data::{Framing, Mixture, Picture, Survey};
use rwgan_features::{Embedder, Features, ImageSet, Pretrained, Zoo};

use crate::detect::detect_by_class_in;
use crate::learner::{Learner, Space, Suspicion};
use crate::ridge::extrapolate;
use crate::{
    Appearance, Duplicate, Error, Examination, FEWEST_IMAGES, FEWEST_TRUSTED, Flaw, MOST_IMAGES,
    Result, Words, detect, duplicates, flaws,
};

/// The larger of the networks' inputs.
const LARGEST_SIDE: usize = 98;
/// Smaller images show few patterns of their own, and their strays are often told by texture alone.
const PATTERNED_SIDE: usize = 64;
/// The stages of ResNet-18 that serve as views, counted from 0: textures, and parts of things.
const RESNET_VIEWS: [usize; 2] = [1, 3];
/// For subjects, parts and textures. The classes of a clean set differ most in the first and least
/// in the last, so the same gap says more there.
const VIEW_WEIGHTS: [f32; 3] = [0.92, 0.98, 1.03];
/// For subjects, parts and SigLIP's features, when learning from answers.
const LEARNER_WEIGHTS: [f64; 3] = [1.0, 0.6, 2.1];
/// Of the regression from the views to SigLIP's features.
const ESTIMATE_PENALTY: f64 = 2.0;

/// The pretrained networks that images are screened with.
pub struct Screener {
    dinov2: Embedder,
    resnet: Embedder,
    monitor: Monitor,
}

/// What the user knows about a set. None of it is needed.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Hints {
    /// Images that are known to belong, in the shape of the set.
    pub trusted: Option<Mixture>,
    /// The share of the images to leave out, whatever their scores.
    pub share: Option<f64>,
    /// What belongs, in words. They must have the same images and trusted images.
    pub words: Option<Words>,
}

impl Screener {
    /// Loads `dinov2-small.safetensors` and `resnet18.safetensors` from the folder `weights`, or
    /// else the published weights.
    pub fn from_zoo(weights: Option<&Path>, zoo: &mut Zoo) -> Result<Self> {
        let mut load = |network: Pretrained| {
            zoo.embedder(network, weights.map(|folder| network.file_in(folder)).as_deref())
        };
        let (dinov2, resnet) = (load(Pretrained::Dinov2Coarse)?, load(Pretrained::ResNet18)?);
        Ok(Self { dinov2, resnet, monitor: zoo.loader().monitor().clone() })
    }

    /// How to load a source, so that the networks see [all](Survey::whole) of each image.
    pub fn framing(survey: Survey) -> Framing {
        survey.whole(LARGEST_SIDE)
    }

    /// The slow part of screening, after which answers can be given again and again. If `images`
    /// have labels, they are screened [by class](crate::detect_by_class).
    pub fn examine(&self, images: &Mixture, hints: &Hints) -> Result<Examination> {
        if images.len() > MOST_IMAGES {
            return Err(Error::TooManyImages(images.len()));
        }
        if let Some(share) = hints.share.filter(|share| !(0.0..=1.0).contains(share)) {
            return Err(Error::Share(share));
        }
        let trusted = hints.trusted.as_ref().map(distinct).transpose()?.unwrap_or_default();

        // Copies and blank images would crowd out the neighbours that say something.
        let (flaws, originals) = (flaws::find(images), duplicates::originals(images));
        let stand_ins = duplicates::within_classes(&originals, images.labels());
        let is_compared =
            |&index: &usize| stand_ins[index] == index && flaws[index] != Some(Flaw::Blank);
        let compared: Vec<_> = (0..images.len()).filter(is_compared).collect();
        let places = Vec::from_iter(stand_ins.iter().map(|it| compared.binary_search(it).ok()));

        // The trusted images come after the others in every view.
        let rows = Rows { compared: &compared, trusted: &trusted };
        let all = self.appearance(rows.pictures(images, hints.trusted.as_ref()), rows.len())?;
        let all = if images.dims().side() >= PATTERNED_SIDE { all.with_texture(2) } else { all };
        let described = hints.words.as_ref().map(|it| self.describe(it, &all, rows));
        let described = described.transpose()?;
        let words = described.as_ref().zip(hints.words.as_ref());
        let is_trusted = duplicates::among(images, hints.trusted.as_ref());
        let learner =
            (compared.len() >= FEWEST_IMAGES).then(|| learner(&all, words, rows, &is_trusted));

        let (own, others) =
            (Vec::from_iter(0..compared.len()), Vec::from_iter(compared.len()..rows.len()));
        let trusted = hints.trusted.as_ref().map(|_| all.select(&others));
        let appearance = if trusted.is_some() { all.select(&own) } else { all };
        let detection = match images.labels().map(|all| all.select(compared.iter().copied())) {
            Some(labels) => detect_by_class_in(&appearance, words, &labels, trusted.as_ref())?,
            None => detect(&appearance, trusted.as_ref())?,
        };
        let near = duplicates::near(images, &compared, &appearance);
        let duplicate = |index: usize| match originals[index] {
            of if of != index => Some(Duplicate { of, is_exact: true }),
            _ => places[index].and_then(|it| near[it]).map(|of| Duplicate { of, is_exact: false }),
        };
        let (images, duplicates) = (images.clone(), (0..images.len()).map(duplicate).collect());
        let share = hints.share;
        Ok(Examination {
            images,
            flaws,
            duplicates,
            compared,
            places,
            is_trusted,
            detection,
            learner,
            share,
        })
    }

    fn appearance(&self, picture: impl Fn(usize) -> Picture, count: usize) -> Result<Appearance> {
        let stages = embed(&self.resnet, &picture, count)?;
        let [textures, parts] = RESNET_VIEWS.map(|stage| resnet_stage(&stages, stage));
        drop(stages);
        let subjects = embed(&self.dinov2, &picture, count)?;
        Ok(Appearance::new([subjects, parts, textures]).weighted(&VIEW_WEIGHTS))
    }

    /// How SigLIP sees the `rows`, which the other networks have `seen`.
    fn describe(&self, words: &Words, seen: &Appearance, rows: Rows<'_>) -> Result<Appearance> {
        let (pictures, chosen) =
            (rows.pictures(&words.images, words.trusted.as_ref()), words.described(rows.compared));
        if chosen.len() == rows.compared.len() {
            return Ok(Appearance::new([embed(&words.embedder, &pictures, rows.len())?]));
        }
        self.monitor.warn(format!(
            "to save time, SigLIP sees only {} of the {} images, so the words may miss more; \
             --most-described or screen.most_described raises that",
            chosen.len(),
            rows.compared.len()
        ));
        let picture = |place: usize| pictures(chosen[place]);
        let known = Appearance::new([embed(&words.embedder, &picture, chosen.len())?]);
        let views = Vec::from_iter(seen.views());
        Ok(Appearance::new([extrapolate(&views, &chosen, known.view(0), ESTIMATE_PENALTY)]))
    }
}

fn embed(
    embedder: &Embedder,
    picture: &dyn Fn(usize) -> Picture,
    count: usize,
) -> Result<Features> {
    let task = Task::Screen(embedder.pretrained().to_string());
    Ok(embedder.features(&ImageSet::new("the images", count, picture), task)?)
}

/// The indices of the images that the networks see: those of the set, and then the trusted ones.
#[derive(Clone, Copy)]
struct Rows<'a> {
    compared: &'a [usize],
    trusted: &'a [usize],
}

impl Rows<'_> {
    fn len(self) -> usize {
        self.compared.len() + self.trusted.len()
    }

    fn pictures(self, images: &Mixture, trusted: Option<&Mixture>) -> impl Fn(usize) -> Picture {
        move |row| match row.checked_sub(self.compared.len()) {
            Some(place) => trusted
                .expect("words come with the same trusted images")
                .picture(self.trusted[place]),
            None => images.picture(self.compared[row]),
        }
    }
}

/// One of each set of copies among the `trusted` images.
fn distinct(trusted: &Mixture) -> Result<Vec<usize>> {
    let mut distinct = duplicates::originals(trusted);
    distinct.sort_unstable();
    distinct.dedup();
    if distinct.len() < FEWEST_TRUSTED {
        Err(Error::TooFewTrusted(distinct.len()))
    } else {
        Ok(distinct)
    }
}

fn learner(
    all: &Appearance,
    words: Option<(&Appearance, &Words)>,
    rows: Rows<'_>,
    is_trusted: &[bool],
) -> Learner {
    let views = [all.view(0), all.view(1)].into_iter().chain(words.map(|(seen, _)| seen.view(0)));
    let space = Space::of(&Vec::from_iter(views.zip(LEARNER_WEIGHTS)));
    let (count, trusted) = (rows.compared.len(), Vec::from_iter(rows.compared.len()..rows.len()));
    let others = Vec::from_iter((0..count).filter(|&row| !is_trusted[rows.compared[row]]));
    let suspicion = match words {
        Some((seen, words)) => Suspicion::by_words(
            &space,
            &words.misfits(seen.view(0)),
            count,
            words.images.dims().side(),
        ),
        None if trusted.is_empty() || others.is_empty() => {
            Suspicion::by_typicality(&space, all.view(0), count)
        }
        None => Suspicion::by_trust(&space, count, &others, &trusted),
    };
    Learner { space, suspicion, count }
}

fn resnet_stage(features: &Features, stage: usize) -> Features {
    let start: usize = Pretrained::RESNET_STAGES[..stage].iter().sum();
    let channels = Pretrained::RESNET_STAGES[stage];
    let rows: Vec<_> = features.rows().map(|row| &row[start..][..channels]).collect();
    Features::new(channels, rows.concat())
}
