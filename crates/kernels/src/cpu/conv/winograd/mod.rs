//! Winograd's convolution, for 3 x 3 kernels and for 4 x 4 kernels with a stride of 2.
//!
//! A tile of 4 x 4 outputs is a product of polynomials. Evaluated at `A` x `A` points, the whole
//! convolution is one matrix product for each point: 36 multiplications instead of 144 for a 3 x 3
//! kernel. A strided kernel splits into four 2 x 2 kernels, which take 25 each instead of 64.
//! Both gradients are the same three transforms with one of them transposed.

mod matrices;
mod points;
mod tiling;

use std::iter::zip;
use std::marker::PhantomData;
use std::mem::MaybeUninit;

use matrices::{Evaluation, Interpolation, Transform};
pub(super) use points::Points;
use points::Products;
use tiling::{LANES, Tiling};

use super::Geometry;
use crate::cpu::gemm::{Left, Right, offsets};
use crate::cpu::{Array, parallel};

/// The side of a tile of outputs.
const TILE: usize = 4;
/// Tiles transformed at once: enough for efficient products, few enough to stay in cache.
const CHUNK_TILES: usize = 128;
/// With so many, whole chunks divide evenly enough among the threads.
const CHUNKS_PER_THREAD: usize = 4;
/// With fewer channels, the transforms cost more than they save.
const MIN_CHANNELS: usize = 32;

/// For kernels of `R` taps in each phase of the stride; `A` is `TILE + R - 1`.
pub(super) struct Winograd<const R: usize, const A: usize> {
    geometry: Geometry,
    input: Tiling<Interpolation, A, A>,
    output: Tiling<Evaluation, TILE, A>,
    /// Sees the weight as one image, with a channel for each pair of an input and an output.
    weight: Tiling<Evaluation, R, A>,
}

impl<const R: usize, const A: usize> Winograd<R, A> {
    /// The algorithm, if it fits `geometry` and is worth its transforms.
    pub(super) fn new(geometry: &Geometry) -> Option<Self> {
        const { assert!(A == TILE + R - 1) };
        let &Geometry { axes, inputs, outputs, has_cheap_weight, .. } = geometry;
        let min_side = if has_cheap_weight { TILE } else { 2 * TILE };
        let stride = axes[0].stride;
        let fits = axes.iter().all(|axis| axis.kernel == R * stride && axis.output >= min_side)
            && [inputs, outputs].iter().all(|&n| n >= MIN_CHANNELS && n.is_multiple_of(LANES));
        let tiles = axes.map(|axis| axis.output.div_ceil(TILE));
        fits.then(|| Self {
            geometry: *geometry,
            input: Tiling {
                size: axes.map(|axis| axis.input),
                channels: inputs,
                tiles,
                stride,
                padding: axes.map(|axis| axis.padding),
                transform: PhantomData,
            },
            output: Tiling {
                size: axes.map(|axis| axis.output),
                channels: outputs,
                tiles,
                stride: 1,
                padding: [0; 2],
                transform: PhantomData,
            },
            weight: Tiling {
                size: [R * stride; 2],
                channels: inputs * outputs,
                tiles: [1; 2],
                stride,
                padding: [0; 2],
                transform: PhantomData,
            },
        })
    }

    pub(super) fn forward(&self, x: &Array, weight: &Array) -> Array {
        self.forward_transformed(x, &self.transform(weight))
    }

    /// At each point, a matrix from the phases and inputs to the outputs.
    pub(super) fn transform(&self, weight: &Array) -> Points {
        self.weight.spread(weight)
    }

    pub(super) fn forward_transformed(&self, x: &Array, weight: &Points) -> Array {
        let strides = [self.geometry.outputs, 1];
        self.convolve(x, (&self.input, &self.output), weight, strides, self.geometry.output_dims())
    }

    pub(super) fn adjoint(&self, y: &Array, weight: &Array) -> Array {
        let (weight, strides) = (&self.transform(weight), [1, self.geometry.outputs]);
        self.convolve(y, (&self.output, &self.input), weight, strides, self.geometry.input_dims())
    }

    /// Spreads `source`, multiplies each point by that of `weight`, and collects the result.
    /// `strides` are the weight's, along the source's depth and along the target's.
    fn convolve<const FROM: usize, const TO: usize>(
        &self,
        source: &Array,
        (from, to): (
            &Tiling<impl Transform<FROM, A>, FROM, A>,
            &Tiling<impl Transform<TO, A>, TO, A>,
        ),
        weight: &Points,
        strides: [usize; 2],
        dims: [usize; 4],
    ) -> Array {
        let [depth, of_weight] = [1, strides[0]].map(|stride| offsets(from.depth(), stride));
        let convolve_chunk = |(images, target): (&[f32], &mut [MaybeUninit<f32>])| {
            let products = Products {
                left: Left {
                    values: &[],
                    rows: &from.rows(images.len() / from.image_len()),
                    depth: &depth,
                },
                right: Right {
                    values: &[],
                    depth: &of_weight,
                    width: to.depth(),
                    stride: strides[1],
                },
            };
            to.collect(&products.of(&from.spread(images), weight), target);
        };
        let fill = |target: &mut [MaybeUninit<f32>]| {
            let sources = source.chunks(self.chunk() * from.image_len());
            let chunks = zip(sources, target.chunks_mut(self.chunk() * to.image_len()));
            // A thread that has a chunk to itself waits for no other, and keeps it in its own cache.
            match chunks.len() >= CHUNKS_PER_THREAD * parallel::threads() {
                true => parallel::for_each(chunks, convolve_chunk),
                false => chunks.for_each(convolve_chunk),
            }
        };
        // SAFETY: source and target have the same batch, and `collect` writes all of each chunk.
        unsafe { Array::build(&dims, fill) }
    }

    pub(super) fn weight_gradient(&self, x: &Array, y: &Array) -> Array {
        let (input, output) = (&self.input, &self.output);
        let (rows, mut sums) = (offsets(input.depth(), 1), None);
        let chunks = x.chunks(self.chunk() * input.image_len());
        for (x, y) in zip(chunks, y.chunks(self.chunk() * output.image_len())) {
            let count = x.len() / input.image_len();
            let products = Products {
                left: Left { values: &[], rows: &rows, depth: &input.rows(count) },
                right: Right {
                    values: &[],
                    depth: &output.rows(count),
                    width: output.depth(),
                    stride: 1,
                },
            };
            let (x, y) = (input.spread(x), output.spread(y));
            match &mut sums {
                None => sums = Some(products.of(&x, &y)),
                Some(sums) => products.add_to(sums, &x, &y),
            }
        }
        let dims = self.geometry.weight_dims();
        let Some(sums) = sums else { return Array::zeros(&dims) };
        // SAFETY: `collect` writes all of it.
        unsafe { Array::build(&dims, |gradient| self.weight.collect(&sums, gradient)) }
    }

    /// Images transformed at once: an even number, for threads to share.
    fn chunk(&self) -> usize {
        CHUNK_TILES.div_ceil(self.input.tile_count()).next_multiple_of(2)
    }
}
