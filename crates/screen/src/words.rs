//! What belongs, said in words and judged by SigLIP.

use std::fmt;
use std::iter::zip;
use std::path::Path;

use rwgan_data::{Framing, Labels, Mixture, Survey};
use rwgan_features::{Embedder, Features, ImageSet, Pretrained, Zoo, text_features};
use xxhash_rust::xxh3::xxh3_64;

use crate::learner::Misfit;
use crate::statistics::dot;
use crate::{Appearance, FEWEST_IMAGES, Result};

/// SigLIP's own.
const LARGEST_SIDE: usize = 224;
/// Fits any clear photo. Half of that fit is taken off, so that a poor photo of the right thing does
/// not pass for the wrong thing.
const ANYTHING: (&str, f32) = ("something", 0.5);
/// At this cosine an image plainly shows what is described, however well the others do.
const PLAIN_FIT: f32 = 0.08;
/// A name costs nearly as much as an image, and is not cached.
const MOST_CLASSES: usize = 200;

/// Descriptions of what belongs and of what does not, and the images to compare with them.
#[derive(Clone)]
pub struct Words {
    pub(crate) embedder: Embedder,
    pub(crate) images: Mixture,
    pub(crate) trusted: Option<Mixture>,
    wanted: Vec<Vec<f32>>,
    unwanted: Vec<Vec<f32>>,
    anything: Vec<f32>,
    /// The names of the classes, if the images have labels.
    pub(crate) classes: Vec<Vec<f32>>,
    most_described: usize,
}

impl Words {
    /// The most images that SigLIP sees, unless [told otherwise](Self::describing_at_most).
    pub const MOST_DESCRIBED: usize = 10_000;

    /// The shape to load a source in for SigLIP.
    pub fn framing(survey: Survey) -> Framing {
        survey.whole(LARGEST_SIDE)
    }

    /// An image belongs if it fits any phrase `about` the set, such as `a t-shirt`, and none that
    /// it is `not_about`. `images` and `trusted` are those to be screened, in [that shape](Self::framing).
    /// If they have labels, the names of the classes count as such phrases, and help to check those.
    ///
    /// SigLIP is taken from `siglip.safetensors` and `siglip-tokenizer.json` in the folder
    /// `weights`, or else downloaded once.
    pub fn load(
        about: &[String],
        not_about: &[String],
        images: Mixture,
        trusted: Option<Mixture>,
        weights: Option<&Path>,
        zoo: &mut Zoo,
    ) -> Result<Self> {
        let names = images.labels().map(Labels::names).filter(|it| it.len() <= MOST_CLASSES);
        let names = Vec::from_iter(names.into_iter().flatten().map(|it| it.replace('_', " ")));
        let phrases =
            about.iter().chain(not_about).chain(&names).map(String::as_str).chain([ANYTHING.0]);
        let texts = phrases.flat_map(|phrase| [format!("a photo of {phrase}."), phrase.into()]);
        let features = Appearance::new([text_features(&Vec::from_iter(texts), weights, zoo)?]);
        let unit = |row| features.view(0).row(row);
        let mean =
            |phrase| zip(unit(2 * phrase), unit(2 * phrase + 1)).map(|(a, &b)| a.midpoint(b));
        let mut wanted = Vec::from_iter((0..features.len() / 2).map(|it| Vec::from_iter(mean(it))));
        let anything = wanted.pop().expect("it came last");
        let classes = wanted.split_off(about.len() + not_about.len());
        let unwanted = wanted.split_off(about.len());
        if !wanted.is_empty() {
            wanted.extend_from_slice(&classes);
        }

        let network = Pretrained::Siglip;
        let embedder = zoo.embedder(network, weights.map(|it| network.file_in(it)).as_deref())?;
        let most_described = Self::MOST_DESCRIBED;
        Ok(Self { embedder, images, trusted, wanted, unwanted, anything, classes, most_described })
    }

    /// Of a set with more than `count` images, SigLIP sees only so many. Its features of them all
    /// are then estimated from those of the other networks.
    #[must_use]
    pub fn describing_at_most(self, count: usize) -> Self {
        Self { most_described: count.max(FEWEST_IMAGES), ..self }
    }

    /// The places among `images` of those that SigLIP sees, in order. They are drawn by name, so a
    /// set that gains a few files keeps nearly all of them, and their cached features.
    pub(crate) fn described(&self, images: &[usize]) -> Vec<usize> {
        let mut places = Vec::from_iter(0..images.len());
        places.sort_by_cached_key(|&place| xxh3_64(self.images.name(images[place]).as_bytes()));
        places.truncate(self.most_described);
        places.sort_unstable();
        places
    }

    /// About how many of the images that SigLIP sees lack their features in the cache.
    pub fn uncached(&self) -> usize {
        let described = self.described(&Vec::from_iter(0..self.images.len()));
        let picture = |place| self.images.picture(described[place]);
        self.embedder.uncached(&ImageSet::new("the images", described.len(), picture))
    }

    /// How badly each image fits, by its `features` of length 1.
    pub(crate) fn misfits(&self, features: &Features) -> Vec<Misfit> {
        let misfit = |image: &[f32]| {
            let best =
                |phrases: &[Vec<f32>]| phrases.iter().map(|it| dot(it, image)).reduce(f32::max);
            let anything = ANYTHING.1 * dot(&self.anything, image);
            // An unwanted thing is the better rival, but other dirt fits it no better than it
            // fits anything else.
            let rival = best(&self.unwanted).map_or(anything, |it| match self.wanted.is_empty() {
                true => it - anything,
                false => it.midpoint(anything),
            });
            let own = best(&self.wanted).unwrap_or(0.0);
            let is_plain = own > best(&self.unwanted).unwrap_or(0.0).max(PLAIN_FIT);
            Misfit { value: rival - own, is_excused: is_plain }
        };
        features.rows().map(misfit).collect()
    }
}

impl fmt::Debug for Words {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Words").field("images", &self.images).finish_non_exhaustive()
    }
}
