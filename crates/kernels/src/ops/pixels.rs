//! Making images from bytes, and moving their pixels.

use std::array;
use std::iter::zip;
use std::ops::Range;

use burn::tensor::{Device, Tensor, TensorData};

use crate::bridge::{differentiable, is_tuned, to_array};
use crate::cpu::Array;
use crate::plain;

/// The length of [`Placement::numbers`].
pub(crate) const PLACEMENT_NUMBERS: usize = 7;

/// Images of `dims`, with their `bytes` scaled to `[-1, 1]`.
pub fn pixels(bytes: Vec<u8>, dims: [usize; 4], device: &Device) -> Tensor<4> {
    let words = pack_pixels(&bytes);
    let len = words.len();
    unpack_pixels(Tensor::from_data(TensorData::new(words, [len]), device), dims)
}

/// Bytes as they travel to a device: four in the place of each f32, because WGSL has no bytes.
pub fn pack_pixels(bytes: &[u8]) -> Vec<f32> {
    let (words, rest) = bytes.as_chunks();
    let last = (!rest.is_empty()).then(|| array::from_fn(|at| rest.get(at).copied().unwrap_or(0)));
    words.iter().copied().chain(last).map(f32::from_le_bytes).collect()
}

/// The [`pixels`] of bytes that have been [packed](pack_pixels).
pub fn unpack_pixels(words: Tensor<1>, dims: [usize; 4]) -> Tensor<4> {
    let count = dims.iter().product::<usize>();
    assert_eq!(words.dims(), [count.div_ceil(4)], "one byte a value");
    #[cfg(feature = "gpu")]
    if crate::gpu::holds(&words) {
        return crate::gpu::unpack(words, dims);
    }
    let scaled = |word: &f32| word.to_le_bytes().map(|byte| f32::from(byte) / 127.5 - 1.0);
    let mut values = Vec::from_iter(to_array(words.clone()).iter().map(scaled)).into_flattened();
    values.truncate(count);
    Tensor::from_data(TensorData::new(values, dims), &words.device())
}

/// Where a window lies on an image.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Placement {
    /// The row and column of its first pixel, which may be outside the image.
    pub corner: [isize; 2],
    /// Whether the image is mirrored first.
    pub is_mirrored: bool,
    /// The rows and columns of a patch of the window that shows nothing.
    pub hole: [Range<usize>; 2],
}

impl Placement {
    /// How many [numbers](Self::numbers) describe one.
    pub const NUMBERS: usize = PLACEMENT_NUMBERS;

    /// One without a hole.
    pub fn new(corner: [isize; 2], is_mirrored: bool) -> Self {
        Self { corner, is_mirrored, hole: [0..0, 0..0] }
    }

    /// The row that [`place`] takes.
    pub fn numbers(&self) -> [f32; PLACEMENT_NUMBERS] {
        let Self { corner: [top, left], is_mirrored, hole: [rows, columns] } = self;
        let [a, b, c, d] = [rows.start, rows.end, columns.start, columns.end].map(|at| at as f32);
        [*top as f32, *left as f32, f32::from(*is_mirrored), a, b, c, d]
    }

    fn from_numbers(&[top, left, is_mirrored, ref hole @ ..]: &[f32; PLACEMENT_NUMBERS]) -> Self {
        let [a, b, c, d] = hole.map(|at| at as usize);
        Self {
            corner: [top as isize, left as isize],
            is_mirrored: is_mirrored > 0.0,
            hole: [a..b, c..d],
        }
    }

    /// The row and column that the window shows at `[y, x]`, of an image of `sides`.
    fn source(&self, [y, x]: [usize; 2], sides: [usize; 2]) -> Option<[usize; 2]> {
        let inside = |at: usize, axis: usize| {
            at.checked_add_signed(self.corner[axis]).filter(|&at| at < sides[axis])
        };
        let (row, column) = (inside(y, 0)?, inside(x, 1)?);
        let is_cut = self.hole[0].contains(&y) && self.hole[1].contains(&x);
        (!is_cut).then_some([row, if self.is_mirrored { sides[1] - 1 - column } else { column }])
    }
}

/// For each pixel of the windows of `size`, the number of the pixel that it shows.
pub(crate) fn sources(
    placements: &[Placement],
    [height, width]: [usize; 2],
    size: [usize; 2],
) -> Vec<Option<usize>> {
    let windows = placements.iter().enumerate().flat_map(|(image, placement)| {
        let places = (0..size[0]).flat_map(move |y| (0..size[1]).map(move |x| [y, x]));
        let sources = places.map(move |at| placement.source(at, [height, width]));
        sources.map(move |at| at.map(|[y, x]| (image * height + y) * width + x))
    });
    windows.collect()
}

/// A window of `size` on each image of `x`, with zeros where it shows nothing. `placements` has the
/// [numbers](Placement::numbers) of each.
pub fn place(x: Tensor<4>, placements: Tensor<2>, size: [usize; 2]) -> Tensor<4> {
    let dims @ [batch, height, width, channels] = x.dims();
    assert_eq!(placements.dims(), [batch, PLACEMENT_NUMBERS], "one placement an image");
    #[cfg(feature = "gpu")]
    if crate::gpu::holds(&x) {
        return crate::gpu::place(x, placements, size);
    }
    let placements =
        &Vec::from_iter(to_array(placements).as_chunks().0.iter().map(Placement::from_numbers));
    if !is_tuned(&x) {
        return plain::place(x, placements, size);
    }
    let sources = sources(placements, [height, width], size);
    differentiable([x.into()], |[x], _| {
        let (mut y, values) = (Array::zeros(&[batch, size[0], size[1], channels]), &*x);
        for (pixel, source) in zip(y.make_mut().chunks_mut(channels), &sources) {
            source.inspect(|at| pixel.copy_from_slice(&values[at * channels..][..channels]));
        }
        (y, move |gradient: Array| {
            let mut result = Array::zeros(&dims);
            let values = result.make_mut();
            for (pixel, source) in zip(gradient.chunks(channels), sources) {
                source.inspect(|at| values[at * channels..][..channels].copy_from_slice(pixel));
            }
            [Some(result)]
        })
    })
}
