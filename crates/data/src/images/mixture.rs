//! Clean images with outliers mixed in.

use std::sync::Arc;

use rwgan_base::text::shown;
use xxhash_rust::xxh3::Xxh3;

use crate::images::random::Draws;
use crate::{Error, Framing, ImageDims, Images, Labels, Loader, Picture, Result, Source, limits};

/// The random stream of the outliers' labels. Those of contaminations are counted from 0.
const LABEL_STREAM: u64 = u64::MAX - 1;

/// Outliers to inject.
#[derive(Clone, Debug, PartialEq)]
pub struct Contamination {
    /// Where they come from.
    pub source: Source,
    /// Their share of the final mixture.
    pub fraction: f64,
}

/// Every clean image, in its source's order, followed by the outliers of each contamination.
#[derive(Clone, Debug)]
pub struct Mixture {
    clean: Images,
    /// The images of each contaminating source.
    pools: Vec<Images>,
    /// For each outlier, its pool and its index there.
    outliers: Vec<(usize, usize)>,
    /// Where each image was before any were left out, if some were.
    places: Option<Arc<[usize]>>,
    labels: Option<Labels>,
    is_screened: bool,
    fingerprint: u128,
}

impl Loader {
    /// Loads `source` and injects outliers: with `n` clean images and fractions that add up to
    /// `F`, a contamination of fraction `f` adds `round(n·f / (1 - F))`.
    ///
    /// With [labels](Self::labels), each outlier takes that of a random clean image, so that all
    /// classes are about equally dirty.
    ///
    /// The same seed gives the same bytes on every platform.
    pub fn mix(
        &self,
        source: &Source,
        contaminations: &[Contamination],
        dims: ImageDims,
        seed: u64,
    ) -> Result<Mixture> {
        Ok(self.mix_each(source, contaminations, &[self.framing(dims)], seed)?.remove(0))
    }

    /// As [`mix`](Self::mix), in each of several `framings`: see [`load_each`](Self::load_each).
    pub fn mix_each(
        &self,
        source: &Source,
        contaminations: &[Contamination],
        framings: &[Framing],
        seed: u64,
    ) -> Result<Vec<Mixture>> {
        clean_share(contaminations)?;
        let clean = self.load_each(source, framings)?;
        let labels = clean.first().filter(|_| self.labels).map(|it| self.read_labels(source, it));
        self.inject_each(clean, framings, labels.transpose()?, contaminations, seed)
    }

    /// Injects outliers as [`mix`](Self::mix) does, into images that are loaded and have none.
    pub fn inject(
        &self,
        Mixture { clean, labels, .. }: Mixture,
        contaminations: &[Contamination],
        seed: u64,
    ) -> Result<Mixture> {
        let framing = self.framing(clean.dims());
        Ok(self.inject_each(vec![clean], &[framing], labels, contaminations, seed)?.remove(0))
    }

    /// `clean` has the same images in each of `framings`.
    fn inject_each(
        &self,
        clean: Vec<Images>,
        framings: &[Framing],
        labels: Option<Labels>,
        contaminations: &[Contamination],
        seed: u64,
    ) -> Result<Vec<Mixture>> {
        let (clean_share, len) =
            (clean_share(contaminations)?, clean.first().map_or(0, Images::len));
        let (mut pools, mut outliers) = (Vec::new(), Vec::new());
        for (stream, Contamination { source, fraction }) in (0..).zip(contaminations) {
            let count = (len as f64 * fraction / clean_share).round() as usize;
            if count > 0 {
                let (pool, chosen) =
                    self.draw(source, count, framings, || Draws::new(seed, stream))?;
                outliers.extend(chosen.into_iter().map(|index| (pools.len(), index)));
                pools.push(pool);
            }
        }
        let mut draws = Draws::new(seed, LABEL_STREAM);
        let lenders = outliers.iter().map(|_| draws.below(len));
        let labels = labels.map(|labels| labels.select((0..len).chain(lenders)));
        let mixtures = clean.into_iter().enumerate().map(|(place, clean)| {
            let pools = pools.iter().map(|pool| pool[place].clone()).collect();
            Mixture::new(clean, pools, outliers.clone(), labels.clone())
        });
        Ok(mixtures.collect())
    }

    /// The images of `source` in each of `framings`, and which `count` of them to inject.
    fn draw(
        &self,
        source: &Source,
        count: usize,
        framings: &[Framing],
        draws: impl Fn() -> Draws,
    ) -> Result<(Vec<Images>, Vec<usize>)> {
        if *source == Source::UniformNoise {
            let noise = framings.iter().map(|&(dims, _)| self.noise(count, dims, draws()));
            return Ok((noise.collect::<Result<_>>()?, (0..count).collect()));
        }
        // The range is that of the data, and outliers are often ordinary pictures.
        let mut loader = self.clone();
        loader.ranges.bytes = None;
        // Outliers may be another class of the same source.
        let layout = loader.layout_of(source).for_others();
        let loader = loader.layout(source, layout);
        let pool = loader.load_each(source, framings)?;
        let available = pool[0].len();
        if available < count {
            if !self.reuse_outliers {
                return Err(Error::TooFewOutliers {
                    from: source.clone(),
                    needed: count,
                    available,
                });
            }
            self.monitor().warn(format!(
                "{} has {available} images for {count} outliers, so each is used up to {} times",
                shown(source.to_string()),
                count.div_ceil(available),
            ));
        }
        Ok((pool, draws().choose(count, available)))
    }
}

fn clean_share(contaminations: &[Contamination]) -> Result<f64> {
    let fractions: Vec<f64> = contaminations.iter().map(|each| each.fraction).collect();
    let total: f64 = fractions.iter().sum();
    if fractions.iter().all(|&fraction| fraction >= 0.0) && total <= limits::CONTAMINATION {
        Ok(1.0 - total)
    } else {
        Err(Error::Fractions(fractions))
    }
}

impl Mixture {
    fn new(
        clean: Images,
        pools: Vec<Images>,
        outliers: Vec<(usize, usize)>,
        labels: Option<Labels>,
    ) -> Self {
        let mut hash = Xxh3::new();
        for images in [&clean].into_iter().chain(&pools) {
            hash.update(&images.fingerprint().to_le_bytes());
        }
        for &(pool, index) in &outliers {
            hash.update([pool as u64, index as u64].map(u64::to_le_bytes).as_flattened());
        }
        labels.iter().for_each(|labels| labels.hash(&mut hash));
        let fingerprint = hash.digest128();
        Self { clean, pools, outliers, places: None, labels, is_screened: false, fingerprint }
    }

    /// The same images with these labels.
    ///
    /// # Panics
    /// Unless there is one for each image.
    #[must_use]
    pub fn with_labels(self, labels: Labels) -> Self {
        assert_eq!(labels.classes().len(), self.len(), "each image needs one label");
        Self {
            places: self.places,
            is_screened: self.is_screened,
            ..Self::new(self.clean, self.pools, self.outliers, Some(labels))
        }
    }

    /// The class of each image, if it was loaded with [labels](Loader::labels).
    pub fn labels(&self) -> Option<&Labels> {
        self.labels.as_ref()
    }

    /// The mixture without the images at `indices`. No pixels are copied.
    ///
    /// # Panics
    /// If an index is out of range.
    #[must_use]
    pub fn without(&self, indices: &[usize]) -> Self {
        if indices.is_empty() {
            return self.clone();
        }
        let mut is_kept = vec![true; self.len()];
        indices.iter().for_each(|&index| is_kept[index] = false);
        let kept: Vec<_> = (0..self.len()).filter(|&index| is_kept[index]).collect();
        let (clean, injected) = kept.split_at(kept.partition_point(|&it| !self.is_injected(it)));
        let outliers = injected.iter().map(|index| self.outliers[index - self.clean.len()]);
        let labels = self.labels().map(|labels| labels.select(kept.iter().copied()));
        Self {
            places: Some(kept.iter().map(|&index| self.place(index)).collect()),
            is_screened: self.is_screened,
            ..Self::new(self.clean.select(clean), self.pools.clone(), outliers.collect(), labels)
        }
    }

    /// As [`Self::without`], for the `outliers` that a screen found.
    #[must_use]
    pub fn screened(&self, outliers: &[usize]) -> Self {
        Self { is_screened: true, ..self.without(outliers) }
    }

    /// Whether it has been [screened](Self::screened).
    pub fn is_screened(&self) -> bool {
        self.is_screened
    }

    /// The index that an image had before any were [left out](Self::without).
    pub fn place(&self, index: usize) -> usize {
        self.places.as_ref().map_or(index, |places| places[index])
    }

    /// The number of images, clean and injected.
    pub fn len(&self) -> usize {
        self.clean.len() + self.injected()
    }

    /// Whether there are no images.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The dimensions of every image.
    pub fn dims(&self) -> ImageDims {
        self.clean.dims()
    }

    /// The bytes of one image, in height, width, channel order.
    ///
    /// # Panics
    /// If `index` is out of range.
    pub fn get(&self, index: usize) -> &[u8] {
        let (images, index) = self.locate(index);
        images.get(index)
    }

    /// A copy of one image.
    pub fn picture(&self, index: usize) -> Picture {
        Picture::of(self.dims(), self.get(index))
    }

    /// The name that an image has in its own source: see [`Images::name`].
    pub fn name(&self, index: usize) -> String {
        let (images, index) = self.locate(index);
        images.name(index)
    }

    /// Its [`Images::listed_name`], after the word `injected` if it was.
    pub fn listed_name(&self, index: usize) -> String {
        let origin = if self.is_injected(index) { "injected " } else { "" };
        let (images, index) = self.locate(index);
        format!("{origin}{}", images.listed_name(index))
    }

    /// Whether an image is an outlier. This is for evaluation: training must not look.
    pub fn is_injected(&self, index: usize) -> bool {
        index >= self.clean.len()
    }

    /// The number of outliers.
    pub fn injected(&self) -> usize {
        self.outliers.len()
    }

    /// The images without the outliers.
    pub fn clean(&self) -> &Images {
        &self.clean
    }

    /// A hash that changes when any image, a label or the order does.
    pub fn fingerprint(&self) -> u128 {
        self.fingerprint
    }

    fn locate(&self, index: usize) -> (&Images, usize) {
        match index.checked_sub(self.clean.len()).map(|outlier| self.outliers[outlier]) {
            Some((pool, index)) => (&self.pools[pool], index),
            None => (&self.clean, index),
        }
    }
}

impl From<Images> for Mixture {
    /// A mixture with nothing injected.
    fn from(clean: Images) -> Self {
        Self::new(clean, Vec::new(), Vec::new(), None)
    }
}
