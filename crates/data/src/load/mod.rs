//! The entry point: settings, and loading a source with them.

pub(crate) mod cache;
pub(crate) mod handedness;
pub(crate) mod import;
pub(crate) mod originals;
pub(crate) mod survey;

use std::path::PathBuf;

use rwgan_base::{Cache, Event, Monitor, invalid};

use crate::images::Index;
use crate::images::random::Draws;
use crate::images::range::Ranges;
use crate::load::cache::hold;
use crate::source::datasets;
use crate::source::tree::Tree;
use crate::{
    Error, Fit, Framing, ImageDims, Images, Layout, Originals, Picture, Range, Result, Source,
};

/// How many images `uniform-noise` has when it is loaded alone.
const NOISE_IMAGES: usize = 10_000;

/// Loads sources.
#[derive(Clone)]
#[must_use]
pub struct Loader {
    pub(crate) cache: Cache,
    pub(crate) strict: bool,
    pub(crate) fit: Fit,
    pub(crate) ranges: Ranges,
    pub(crate) reuse_outliers: bool,
    pub(crate) labels: bool,
    layout: Option<(Source, Layout)>,
    warn_of_omissions: bool,
}

impl Default for Loader {
    fn default() -> Self {
        Cache::default().into()
    }
}

impl From<Cache> for Loader {
    fn from(cache: Cache) -> Self {
        Self {
            cache,
            strict: false,
            fit: Fit::default(),
            ranges: Ranges::default(),
            reuse_outliers: false,
            labels: false,
            layout: None,
            warn_of_omissions: true,
        }
    }
}

impl Loader {
    /// Keeps downloads and decoded images in `folder`.
    pub fn cache(mut self, folder: impl Into<PathBuf>) -> Self {
        self.cache.folder = folder.into();
        self
    }

    /// Makes a missing download an error at once.
    pub fn offline(self, offline: bool) -> Self {
        let cache =
            if offline { self.cache.offline() } else { Cache { offline: None, ..self.cache } };
        Self { cache, ..self }
    }

    /// How [`load`](Self::load) brings images to other proportions.
    pub fn fit(self, fit: Fit) -> Self {
        Self { fit, ..self }
    }

    /// The stored values that mean black and white, instead of those that are worked out.
    ///
    /// It leaves alone IDX files and CIFAR batches, and 8-bit values if it
    /// reaches outside 0 to 255 or if they are injected as outliers.
    pub fn range(self, range: Option<Range>) -> Self {
        Self { ranges: Ranges::given(range), ..self }
    }

    /// Makes an unreadable image an error, instead of skipping it with a warning.
    pub fn strict(self, strict: bool) -> Self {
        Self { strict, ..self }
    }

    /// Whether [`load`](Self::load) warns of skipped and unused files, as it does by default. They
    /// are in [`Images::report`] either way.
    pub fn warn_of_omissions(self, warn_of_omissions: bool) -> Self {
        Self { warn_of_omissions, ..self }
    }

    /// Repeats a contaminating source's images, with a warning, when it has too few.
    pub fn reuse_outliers(self, reuse_outliers: bool) -> Self {
        Self { reuse_outliers, ..self }
    }

    /// Whether [`mix`](Self::mix) also reads the class of each image. A source without any is then
    /// an error.
    pub fn labels(self, labels: bool) -> Self {
        Self { labels, ..self }
    }

    /// Overrules the guesses about `source`. Other sources take only its background and its rules.
    pub fn layout(self, source: &Source, layout: Layout) -> Self {
        Self { layout: Some((source.clone(), layout)), ..self }
    }

    pub(crate) fn layout_of(&self, source: &Source) -> Layout {
        match &self.layout {
            Some((own, layout)) if own == source => layout.clone(),
            other => other.as_ref().map(|(_, layout)| layout.for_others()).unwrap_or_default(),
        }
    }

    /// Sends progress and warnings to `listener`.
    pub fn on_event(self, listener: impl Fn(Event) + Send + Sync + 'static) -> Self {
        let monitor = self.monitor().on_event(listener);
        self.monitored_by(monitor)
    }

    /// Has `monitor` hear of, and stop, loading and whatever else is given this loader.
    pub fn monitored_by(mut self, monitor: Monitor) -> Self {
        self.cache.monitor = monitor;
        self
    }

    /// That monitor.
    pub fn monitor(&self) -> &Monitor {
        &self.cache.monitor
    }

    /// Its cache folder, and how that is filled.
    pub fn storage(&self) -> &Cache {
        &self.cache
    }

    /// `dims`, with its way to [fit](Self::fit) images to them.
    pub fn framing(&self, dims: ImageDims) -> Framing {
        (dims, self.fit)
    }

    /// All images of `source`, converted to `dims` as [`Picture::fit_by`] does.
    ///
    /// They are decoded once into the cache folder, and mapped from there until a file changes.
    pub fn load(&self, source: &Source, dims: ImageDims) -> Result<Images> {
        Ok(self.load_each(source, &[self.framing(dims)])?.remove(0))
    }

    /// As [`load`](Self::load), in each of several `framings`. A file is decoded only once, and has
    /// the same index in all of them, whatever happens to its folder meanwhile.
    pub fn load_each(&self, source: &Source, framings: &[Framing]) -> Result<Vec<Images>> {
        framings.iter().try_for_each(|(dims, _)| dims.check())?;
        if *source == Source::UniformNoise {
            // A stream that no contamination uses.
            let noise = |&(dims, _)| self.noise(NOISE_IMAGES, dims, Draws::new(0, u64::MAX));
            return framings.iter().map(noise).collect();
        }
        let mut distinct = framings.to_vec();
        distinct.sort_unstable();
        distinct.dedup();
        let tree = self.tree(source)?;
        let root = tree.root.clone();
        let loaded = match source {
            // Too quick to be worth a file or a progress bar.
            Source::Mnist10k => {
                self.clone().on_event(drop).import_uncached(source, tree, &distinct)
            }
            _ => self.cached(source, tree, &distinct),
        }?;
        if let Some(report) = loaded.first().map(Images::report) {
            match report.skipped.first() {
                Some(skipped) if self.strict => return skipped.refuse(&root),
                _ if self.warn_of_omissions => report.warn(&root, self.monitor()),
                _ => {}
            }
            report.doubt(&root, self.monitor());
        }
        let places = framings.iter().filter_map(|framing| distinct.binary_search(framing).ok());
        Ok(places.map(|place| loaded[place].clone()).collect())
    }

    /// Streams the images of `source` at their own size, in the order of [`load`](Self::load).
    ///
    /// Decoding and `prepare` run on all cores, a few dozen images ahead. Shrink large images in
    /// `prepare`, and little memory is needed. Nothing is cached. The only events are a download's,
    /// and the warnings about skipped files when the stream ends.
    ///
    /// ```
    /// use rwgan_data::{Loader, Source};
    ///
    /// let mut widths = Loader::default().originals(&Source::Mnist10k, |picture| picture.width)?;
    /// assert_eq!(widths.expected(), 10_000);
    /// assert_eq!(widths.next().transpose()?, Some(28));
    /// # Ok::<(), rwgan_data::Error>(())
    /// ```
    pub fn originals<'a, T: Send>(
        &self,
        source: &Source,
        prepare: impl Fn(Picture) -> T + Send + Sync + 'a,
    ) -> Result<Originals<'a, T>> {
        let contents = self.contents(source, self.tree(source)?)?;
        Originals::new(contents, prepare, 1 << 20, self)
    }

    pub(crate) fn noise(&self, count: usize, dims: ImageDims, mut draws: Draws) -> Result<Images> {
        let (mut pixels, mut image) = (hold(&self.cache, dims, count)?, vec![0; dims.values()]);
        for _ in 0..count {
            draws.fill(&mut image);
            pixels.push(&image)?;
        }
        let (pixels, fingerprint) = pixels.finish()?;
        let mut index = Index { fingerprint, ..Index::default() };
        index.report.format = "drawn at random".into();
        index.report.count([dims.width, dims.height, dims.channels], count);
        Ok(Images::new(dims, pixels, index))
    }

    pub(crate) fn tree(&self, source: &Source) -> Result<Tree> {
        let path = match source {
            Source::Mnist10k => return Ok(Tree::embedded("mnist-10k", datasets::MNIST_10K)),
            Source::UniformNoise => {
                let problem = "it has no size of its own; give it one with --size";
                return Err(Error::reading(source.to_string(), invalid(problem)));
            }
            Source::Mnist => &self.cache.download(&datasets::MNIST, None)?,
            Source::FashionMnist => &self.cache.download(&datasets::FASHION_MNIST, None)?,
            Source::Cifar10 => &self.cache.download(&datasets::CIFAR_10, None)?,
            Source::Path(path) => path,
        };
        Tree::at(path, &self.cache)
    }
}
