//! The images on one side of a comparison.

use std::iter;

use rwgan_data::{ImageDims, ImageShape, Images, Loader, Picture, Source};
use rwgan_features::{Embedder, Input};
use xxhash_rust::xxh3::{Xxh3, xxh3_64};

use crate::error::require;
use crate::{Error, Result};

/// Larger pictures are shrunk as they are decoded, since a few dozen wait at a time.
const LARGEST_WAITING: usize = 1 << 20;
/// How many images are asked for at once.
const DRAW: usize = 256;

/// Images that have been counted, and can be streamed through a network.
pub struct ImageSet<'a> {
    name: String,
    origin: Origin<'a>,
    available: usize,
    len: usize,
    dims: Option<ImageDims>,
    /// A hash of all available images, unless they are made on demand.
    content: Option<u128>,
}

enum Origin<'a> {
    Source(Box<Loader>, Source),
    Indexed(ImageDims, Box<Draw<'a>>),
}

type Draw<'a> = dyn Fn(&[usize]) -> Pixels + 'a;

/// Images laid end to end, or why they could not be made.
pub type Pixels = Result<Vec<u8>, Box<dyn std::error::Error + Send + Sync>>;

impl<'a> ImageSet<'a> {
    /// The images of `source`, each at its own size. This reads them all once, to count and hash.
    pub fn scan(loader: &Loader, source: &Source) -> Result<Self> {
        let (mut content, mut count, mut dims) = (Xxh3::new(), 0, None);
        for image in loader
            .originals(source, |picture| (picture.fingerprint().to_le_bytes(), picture.dims()))?
        {
            let (hash, own) = image?;
            content.update(&hash);
            dims = (count == 0 || dims == Some(own)).then_some(own);
            count += 1;
        }
        // The scan has already warned of any unreadable files.
        let origin = Origin::Source(Box::new(loader.clone().on_event(drop)), source.clone());
        let content = Some(content.digest128());
        Ok(Self { name: source.to_string(), origin, available: count, len: count, dims, content })
    }

    /// Images that are already loaded. `name` is for messages.
    pub fn loaded(name: impl Into<String>, images: &Images) -> Self {
        let (content, images) = (Some(images.fingerprint()), images.clone());
        let set = Self::drawn(name, images.dims(), images.len(), move |indices| {
            Ok(indices.iter().map(|&index| images.get(index)).collect::<Vec<_>>().concat())
        });
        Self { content, ..set }
    }

    /// `count` images made on demand, and never cached. `draw` is given ascending indices, and
    /// returns the pixels of those images end to end.
    pub fn drawn(
        name: impl Into<String>,
        dims: impl Into<ImageDims>,
        count: usize,
        draw: impl Fn(&[usize]) -> Pixels + 'a,
    ) -> Self {
        let (name, dims) = (name.into(), dims.into());
        let origin = Origin::Indexed(dims, Box::new(draw));
        Self { name, origin, available: count, len: count, dims: Some(dims), content: None }
    }

    /// No more than `most` of the images: a fixed random choice, as many sources are sorted by class.
    #[must_use]
    pub fn at_most(self, most: usize) -> Self {
        Self { len: self.len.min(most), ..self }
    }

    /// What the set is called in messages. This is users' text.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The number of images.
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether there are no images.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// The dimensions of the images, if they are all alike.
    pub fn dims(&self) -> Option<ImageDims> {
        self.dims
    }

    /// The same, if they are also square.
    pub fn shape(&self) -> Option<ImageShape> {
        self.dims.filter(|dims| dims.width == dims.height).map(ImageDims::square)
    }

    /// Refuses a set of fewer than `needed` images, before any work is spent on it.
    pub fn require(&self, needed: usize, purpose: &str) -> Result<()> {
        require(needed, purpose, &self.name, self.len)
    }

    pub(crate) fn content(&self) -> Option<u128> {
        self.content
    }

    /// The chosen images, in order.
    pub(crate) fn inputs<'s>(
        &'s self,
        network: &'s Embedder,
    ) -> Result<Box<dyn Iterator<Item = Result<Input>> + 's>> {
        Ok(match &self.origin {
            Origin::Source(loader, source) => Box::new(self.decode(loader, source, network)?),
            Origin::Indexed(dims, draw) => {
                let mut chosen =
                    self.choices().zip(0..).filter_map(|(keep, at)| keep.then_some(at));
                let rounds = iter::repeat_with(move || chosen.by_ref().take(DRAW).collect());
                let rounds = rounds.take_while(|indices: &Vec<usize>| !indices.is_empty());
                Box::new(rounds.flat_map(move |indices| match draw(&indices) {
                    Ok(pixels) => {
                        let images = pixels.chunks_exact(dims.values());
                        images.map(|image| Ok(Picture::of(*dims, image).into())).collect()
                    }
                    Err(error) => vec![Err(Error::Draw(error))],
                }))
            }
        })
    }

    /// Reads a source again. It ends in an error if that is no longer what was scanned.
    fn decode<'s>(
        &'s self,
        loader: &Loader,
        source: &Source,
        network: &'s Embedder,
    ) -> Result<impl Iterator<Item = Result<Input>> + use<'s, 'a>> {
        let images = loader.originals(source, move |picture| match picture.pixels.len() {
            ..=LARGEST_WAITING => (picture.fingerprint().to_le_bytes(), picture.into()),
            _ => (picture.fingerprint().to_le_bytes(), network.prepare(picture)),
        })?;
        let (mut choices, mut content) = (self.choices(), Xxh3::new());
        Ok(images.map(Some).chain([None]).filter_map(move |image| match image {
            Some(Ok((hash, input))) => {
                content.update(&hash);
                choices.next()?.then_some(Ok(input))
            }
            Some(Err(error)) => Some(Err(error.into())),
            None if self.content == Some(content.digest128()) => None,
            None => Some(Err(Error::Changed(self.name.clone()))),
        }))
    }

    /// For each available image, whether it is chosen: selection sampling, which needs no memory.
    fn choices(&self) -> impl Iterator<Item = bool> + use<> {
        let mut wanted = self.len as u64;
        (1..=self.available as u64).rev().map(move |remaining| {
            let is_chosen = xxh3_64(&remaining.to_le_bytes()) % remaining < wanted;
            wanted -= u64::from(is_chosen);
            is_chosen
        })
    }
}
