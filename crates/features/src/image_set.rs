//! The images that a network is shown.

use std::iter::Enumerate;
use std::ops::Range;

use rwgan_data::{ImageDims, Images, Loader, Originals, Picture, Source};
use xxhash_rust::xxh3::xxh3_64;

use crate::embedder::Input;
use crate::{Embedder, Error, Result};

/// Larger pictures are shrunk as they are decoded, since a few dozen wait at a time.
const LARGEST_WAITING: usize = 1 << 20;

/// Images laid end to end, or why they could not be made.
pub type Pixels = Result<Vec<u8>, Box<dyn std::error::Error + Send + Sync>>;

/// Images that have been counted, and can be streamed through a network. A *row* is a place among them.
pub struct ImageSet<'a> {
    name: String,
    origin: Origin<'a>,
    dims: Option<ImageDims>,
    /// The index in the origin of each row, in ascending order.
    indices: Vec<usize>,
    is_cached: bool,
}

enum Origin<'a> {
    /// With the fingerprint of each image.
    Source(Box<Loader>, Source, Vec<u128>),
    Pictures(Box<dyn Fn(usize) -> Picture + 'a>),
    Drawn(ImageDims, Box<Draw<'a>>),
}

type Draw<'a> = dyn Fn(&[usize]) -> Pixels + 'a;

impl<'a> ImageSet<'a> {
    fn of(name: &str, origin: Origin<'a>, count: usize, dims: Option<ImageDims>) -> Self {
        Self { name: name.into(), origin, dims, indices: (0..count).collect(), is_cached: true }
    }

    /// `count` pictures of any size. `name` is for messages.
    pub fn new(name: &str, count: usize, picture: impl Fn(usize) -> Picture + 'a) -> Self {
        Self::of(name, Origin::Pictures(Box::new(picture)), count, None)
    }

    /// Images that are already loaded.
    pub fn loaded(name: &str, images: &Images) -> Self {
        let (dims, count, images) = (images.dims(), images.len(), images.clone());
        let picture = move |index| Picture::of(dims, images.get(index));
        Self { dims: Some(dims), ..Self::new(name, count, picture) }
    }

    /// The images of `source`, each at its own size. This reads them all once, to count and hash.
    pub fn scan(loader: &Loader, source: &Source) -> Result<Self> {
        let scan = loader.originals(source, |picture| (picture.fingerprint(), picture.dims()))?;
        let (keys, sizes): (Vec<_>, Vec<_>) = scan.collect::<Result<_, _>>()?;
        let dims = sizes.first().copied().filter(|first| sizes.iter().all(|it| it == first));
        // The scan has already warned of any unreadable files.
        let origin = Origin::Source(loader.clone().on_event(drop).into(), source.clone(), keys);
        Ok(Self::of(&source.to_string(), origin, sizes.len(), dims))
    }

    /// `count` images made on demand, and never cached. `draw` is given ascending indices, and
    /// returns the pixels of those images end to end.
    pub fn drawn(
        name: &str,
        dims: ImageDims,
        count: usize,
        draw: impl Fn(&[usize]) -> Pixels + 'a,
    ) -> Self {
        Self::of(name, Origin::Drawn(dims, Box::new(draw)), count, Some(dims)).uncached()
    }

    /// No more than `most` of the images: a fixed random choice, as many sources are sorted by class.
    #[must_use]
    pub fn at_most(mut self, most: usize) -> Self {
        // Selection sampling, which keeps the order.
        let (mut wanted, mut remaining) = (most as u64, self.len() as u64);
        self.indices.retain(|_| {
            let is_chosen = xxh3_64(&remaining.to_le_bytes()) % remaining < wanted;
            (wanted, remaining) = (wanted - u64::from(is_chosen), remaining - 1);
            is_chosen
        });
        self
    }

    /// The same, whose features are neither read from the cache nor written to it.
    #[must_use]
    pub fn uncached(self) -> Self {
        Self { is_cached: false, ..self }
    }

    /// What the set is called in messages. This is users' text.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The number of images.
    pub fn len(&self) -> usize {
        self.indices.len()
    }

    /// Whether there are no images.
    pub fn is_empty(&self) -> bool {
        self.indices.is_empty()
    }

    /// The dimensions of the images, if they are known to be all alike.
    pub fn dims(&self) -> Option<ImageDims> {
        self.dims
    }

    /// The fingerprints under which the cache keeps the features of these `rows`, if it does.
    pub(crate) fn keys(&self, rows: Range<usize>) -> Option<Vec<u128>> {
        let indices = self.indices[rows].iter();
        match &self.origin {
            _ if !self.is_cached => None,
            Origin::Source(.., keys) => Some(indices.map(|&index| keys[index]).collect()),
            Origin::Pictures(picture) => {
                Some(indices.map(|&it| picture(it).fingerprint()).collect())
            }
            Origin::Drawn(..) => None,
        }
    }
}

/// Goes through a set once, from its first row to its last.
pub(crate) struct Reader<'s> {
    set: &'s ImageSet<'s>,
    network: &'s Embedder,
    /// A source is opened again only when an image of it is needed.
    decoder: Option<Enumerate<Originals<'s, (u128, Input)>>>,
}

impl<'s> Reader<'s> {
    pub fn new(set: &'s ImageSet<'s>, network: &'s Embedder) -> Self {
        Self { set, network, decoder: None }
    }

    /// The images of `rows`, which ascend and come after all that were read before.
    pub fn read(&mut self, rows: impl Iterator<Item = usize>) -> Result<Vec<Input>> {
        let Self { set, network, .. } = *self;
        let indices = rows.map(|row| set.indices[row]);
        match &set.origin {
            Origin::Pictures(picture) => Ok(indices.map(picture).map(Input::Picture).collect()),
            Origin::Drawn(dims, draw) => {
                let pixels = draw(&Vec::from_iter(indices)).map_err(Error::Draw)?;
                let pictures = pixels.chunks_exact(dims.values()).map(|it| Picture::of(*dims, it));
                Ok(pictures.map(Input::Picture).collect())
            }
            Origin::Source(loader, source, keys) => {
                let prepare = move |picture: Picture| match picture.pixels.len() {
                    ..=LARGEST_WAITING => (picture.fingerprint(), Input::Picture(picture)),
                    _ => (picture.fingerprint(), network.prepare(picture)),
                };
                let decoder = match &mut self.decoder {
                    Some(decoder) => decoder,
                    unopened => unopened.insert(loader.originals(source, prepare)?.enumerate()),
                };
                let next = |index: usize| {
                    let found = decoder.find(|(at, image)| *at == index || image.is_err());
                    match found.map(|(_, image)| image).transpose()? {
                        Some((key, input)) if key == keys[index] => Ok(input),
                        _ => Err(Error::Changed(set.name.clone())),
                    }
                };
                indices.map(next).collect()
            }
        }
    }
}
