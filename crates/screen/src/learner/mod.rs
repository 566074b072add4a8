//! Learning what does not belong from a few answers. `docs/method.md` explains the method.
//!
//! 1. The images become points of a small [`space`].
//! 2. A description or trusted images give each a first [`suspicion`].
//! 3. A [`logistic`] regression corrects that by the answers.
//! 4. The next questions are the images that it is least sure of, and that are least alike.

pub(crate) mod logistic;
mod space;
mod suspicion;

use std::collections::BTreeMap;

use self::logistic::{Example, Logistic};
pub(crate) use self::space::Space;
use self::suspicion::WORD_CUT;
pub(crate) use self::suspicion::{Basis, Misfit, Suspicion};
use crate::statistics::{dot, spaced};

const WITHOUT_WORDS: Settings =
    Settings { penalty: 1.0 / 15.0, presumed_kept: 3.0, half_life: 2.0, suspicion_scale: 0.1 };
const WITH_WORDS: Settings =
    Settings { penalty: 1.0 / 30.0, presumed_kept: 6.0, half_life: 0.75, suspicion_scale: 0.3 };
/// Rejections alone do not say where the outliers end. So the images inside the cut count as so many
/// more answers to keep than there are rejections.
const PRESUMED_AT_FIRST: f32 = 20.0;
/// If all the images were clearly beyond the cut, they would count as so many answers against them.
const PRESUMED_OUT: f32 = 30.0;
/// All the trusted images count as so many answers.
const TRUSTED: f32 = 5.0;
/// The logit that a deviation of suspicion is worth at first.
const PRIOR_SLOPE: f32 = 0.5;
/// With fewer answers than a round has, the first suspicion keeps a part of its say.
const ROUND: usize = 10;
/// The most images of each kind that are learnt from.
const MOST_EXAMPLES: usize = 1000;
/// Each question is chosen among so many of the most uncertain images.
const POOL_PER_QUESTION: usize = 5;

/// What depends on whether there is a description.
struct Settings {
    /// On the coefficients.
    penalty: f64,
    /// The less suspect half counts as so many answers to keep. That is what lets ten answers draw a
    /// boundary, and a few wrong ones do little harm.
    presumed_kept: f32,
    /// The answers to keep that halve [`PRESUMED_AT_FIRST`].
    half_life: f32,
    /// The scale of the first suspicion as a feature.
    suspicion_scale: f32,
}

/// Learns about the first `count` points of a space. Any others are trusted images.
pub(crate) struct Learner {
    pub(crate) space: Space,
    pub(crate) suspicion: Suspicion,
    pub(crate) count: usize,
}

impl Learner {
    /// Each image's logit of being an outlier, unless nothing yet says what an outlier is like.
    pub(crate) fn logits(&self, answers: &BTreeMap<usize, bool>) -> Option<Vec<f32>> {
        if self.suspicion.cut.is_none() && !answers.values().any(|&is_outlier| is_outlier) {
            return None;
        }
        let priors = (0..self.count).map(|image| self.prior(image));
        if answers.is_empty() {
            return Some(priors.collect());
        }
        let fit = Logistic::fit(&self.examples(answers), self.settings().penalty);
        let say = match self.suspicion.cut {
            Some(_) => (answers.len() as f32 / ROUND as f32).min(1.0),
            None => 1.0,
        };
        let logit = |(image, prior)| prior + say * fit.logit(self.features(image));
        Some(priors.enumerate().map(logit).collect())
    }

    /// Up to `count` of the `open` images, whose answers would teach most under these `logits`.
    pub(crate) fn questions(
        &self,
        mut open: Vec<usize>,
        logits: Option<&[f32]>,
        count: usize,
    ) -> Vec<usize> {
        // Until an outlier is known, the likeliest one teaches most.
        let certainty =
            |image: usize| logits.map_or(-self.suspicion.scores[image], |it| it[image].abs());
        open.sort_by(|&a, &b| certainty(a).total_cmp(&certainty(b)));
        open.truncate(POOL_PER_QUESTION * count);
        let (points, mut chosen) = (&self.space.points, Vec::<usize>::new());
        while chosen.len() < count && !open.is_empty() {
            let likeness = |place: usize| {
                let cosines = chosen.iter().map(|&it| dot(points.row(it), points.row(open[place])));
                cosines.fold(-1.0, f32::max)
            };
            let least_alike = (0..open.len()).min_by(|&a, &b| likeness(a).total_cmp(&likeness(b)));
            chosen.push(open.remove(least_alike.expect("some are open")));
        }
        chosen
    }

    /// Whether an image fits the description better than most, if there is one that can be trusted.
    pub(crate) fn fits_words(&self, image: usize) -> bool {
        let Suspicion { scores, basis, cut } = &self.suspicion;
        *basis == Basis::Words && cut.is_some() && scores[image] < 1.0
    }

    fn examples(&self, answers: &BTreeMap<usize, bool>) -> Vec<Example> {
        let Suspicion { scores, cut, .. } = &self.suspicion;
        let open = (0..self.count).filter(|image| !answers.contains_key(image));
        let usual = Vec::from_iter(open.clone().filter(|&image| scores[image] < 0.0));
        let (beyond, inside): (Vec<_>, Vec<_>) =
            open.partition(|&it| cut.is_some_and(|cut| scores[it] > cut + 0.25));
        let said =
            |wanted| Vec::from_iter(answers.iter().filter(|it| *it.1 == wanted).map(|it| *it.0));
        let (kept, rejected) = (said(false), said(true));
        let trusted = Vec::from_iter(self.count..self.space.points.len());
        let at_first = (PRESUMED_AT_FIRST + rejected.len() as f32)
            / (kept.len() as f32 / self.settings().half_life).exp2();
        // Each kind of image, its verdict, and how many answers it counts as.
        let kinds = [
            (&kept, false, kept.len() as f32),
            (&rejected, true, rejected.len() as f32),
            (&usual, false, self.settings().presumed_kept),
            (&inside, false, at_first),
            (&beyond, true, PRESUMED_OUT * beyond.len() as f32 / self.count as f32),
            (&trusted, false, TRUSTED),
        ];
        let examples = kinds.into_iter().flat_map(|(images, is_outlier, worth)| {
            let weight = worth / images.len().min(MOST_EXAMPLES) as f32;
            spaced(images, MOST_EXAMPLES).map(move |image| Example {
                features: self.features(image).collect(),
                offset: self.prior(image),
                is_outlier,
                weight,
            })
        });
        examples.collect()
    }

    fn features(&self, image: usize) -> impl Iterator<Item = f32> {
        let suspicion = self.settings().suspicion_scale * self.score(image);
        self.space.points.row(image).iter().copied().chain([suspicion])
    }

    /// The logit before any answer.
    fn prior(&self, image: usize) -> f32 {
        let cut = self.suspicion.cut.or((self.suspicion.basis == Basis::Words).then_some(WORD_CUT));
        cut.map_or(0.0, |cut| PRIOR_SLOPE * (self.score(image) - cut))
    }

    /// Bounded, so that answers can overrule even the most suspect images.
    fn score(&self, image: usize) -> f32 {
        self.suspicion.scores[image].clamp(-3.0, self.suspicion.cut.unwrap_or(0.0).max(3.0) + 3.0)
    }

    fn settings(&self) -> Settings {
        if self.suspicion.basis == Basis::Words { WITH_WORDS } else { WITHOUT_WORDS }
    }
}

#[cfg(test)]
mod tests;
