//! A set of images of one shape.

pub(crate) mod aspect;
pub(crate) mod colour;
pub(crate) mod dims;
pub(crate) mod manifest;
pub(crate) mod mixture;
pub(crate) mod names;
pub(crate) mod picture;
pub(crate) mod pixels;
pub(crate) mod random;
pub(crate) mod range;
pub(crate) mod raster;
pub(crate) mod report;

use std::fmt;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::Xxh3;

use crate::images::names::{Names, Spellings};
use crate::images::pixels::{Pixels, fingerprint};
use crate::{ImageDims, Report};

/// Images of one shape, in a fixed order. Clones share the pixels.
#[derive(Clone)]
pub struct Images {
    dims: ImageDims,
    pixels: Arc<Pixels>,
    index: Arc<Index>,
    /// The places in `pixels` of the images, if they are only some of those.
    selection: Option<Arc<[usize]>>,
    fingerprint: u128,
}

/// All that is known of a set of images besides its pixels.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Index {
    pub fingerprint: u128,
    pub names: Names,
    pub spellings: Spellings,
    pub report: Report,
}

impl Images {
    /// Wraps images laid end to end.
    ///
    /// # Panics
    /// If `pixels` is not a whole number of images.
    pub fn from_pixels(dims: ImageDims, pixels: Vec<u8>) -> Self {
        assert_eq!(pixels.len() % dims.values(), 0, "not a whole number of images");
        let index = Index { fingerprint: fingerprint(dims, &pixels), ..Index::default() };
        Self::new(dims, Pixels::Memory(pixels), index)
    }

    pub(crate) fn new(dims: ImageDims, pixels: Pixels, index: Index) -> Self {
        let (fingerprint, pixels) = (index.fingerprint, Arc::new(pixels));
        Self { dims, pixels, index: Arc::new(index), selection: None, fingerprint }
    }

    /// The images at `indices`, which share these pixels.
    pub(crate) fn select(&self, indices: &[usize]) -> Self {
        let mut hash = Xxh3::new();
        hash.update(&self.fingerprint.to_le_bytes());
        indices.iter().for_each(|&index| hash.update(&(index as u64).to_le_bytes()));
        self.rearranged(indices, hash.digest128())
    }

    /// As [`Self::select`], for a set whose `fingerprint` is known.
    pub(crate) fn rearranged(&self, indices: &[usize], fingerprint: u128) -> Self {
        let selection = Some(indices.iter().map(|&index| self.place(index)).collect());
        Self { selection, fingerprint, ..self.clone() }
    }

    /// Whether both were read from the same files, in the same order.
    pub(crate) fn has_names_of(&self, other: &Self) -> bool {
        self.len() == other.len() && self.index.names == other.index.names
    }

    fn place(&self, index: usize) -> usize {
        self.selection.as_ref().map_or(index, |places| places[index])
    }

    /// The number of images.
    pub fn len(&self) -> usize {
        let all = self.pixels.bytes().len() / self.dims.values();
        self.selection.as_ref().map_or(all, |places| places.len())
    }

    /// Whether there are no images. Never true of a loaded source.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The dimensions of every image.
    pub fn dims(&self) -> ImageDims {
        self.dims
    }

    /// The bytes of one image, in height, width, channel order.
    ///
    /// # Panics
    /// If `index` is out of range.
    pub fn get(&self, index: usize) -> &[u8] {
        &self.pixels.bytes()[self.place(index) * self.dims.values()..][..self.dims.values()]
    }

    /// Where an image came from: `cats/01.jpg`, or `data_batch_1.bin[17]` in a file of many.
    /// This is users' text: see [`printable`](crate::printable).
    pub fn name(&self, index: usize) -> String {
        self.index.names.get(self.place(index), &Spellings::new())
    }

    /// The portable name of an image's file, and its place among the images there.
    pub(crate) fn origin(&self, index: usize) -> (&str, usize) {
        let (_, file, row) = self.index.names.locate(self.place(index));
        (file, row.unwrap_or(0))
    }

    /// The name for lists and tables. It is spelled as the source spells it, so that it opens the
    /// file, and begins with `./` if a spreadsheet would otherwise run or rewrite it. A control
    /// character, a backslash or a byte that is not UTF-8 is written `\xNN`.
    pub fn listed_name(&self, index: usize) -> String {
        names::listed(&self.spelled_name(index))
    }

    /// The name as the source spells it.
    pub(crate) fn spelled_name(&self, index: usize) -> String {
        let Index { names, spellings, .. } = &*self.index;
        names.get(self.place(index), spellings)
    }

    /// A hash that changes with the shape, any pixel or the order.
    pub fn fingerprint(&self) -> u128 {
        self.fingerprint
    }

    /// What was found when the source was read.
    pub fn report(&self) -> &Report {
        &self.index.report
    }
}

impl fmt::Debug for Images {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Images").field("len", &self.len()).field("dims", &self.dims).finish()
    }
}
