//! Winograd's convolution, for 3 x 3 kernels and for 4 x 4 kernels with a stride of 2.
//!
//! A tile of 4 x 4 outputs is a product of polynomials. Evaluated at `A` x `A` points, the whole
//! convolution is one matrix product for each point: 36 multiplications instead of 144 for a 3 x 3
//! kernel. A strided kernel splits into four 2 x 2 kernels, which take 25 each instead of 64.
//! Both gradients are the same three transforms with one of them transposed.

mod matrices;
mod tiling;

use std::iter::zip;
use std::mem::MaybeUninit;

use matrices::{evaluation, interpolation};
use tiling::{LANES, Tiling};

use super::Geometry;
use crate::cpu::gemm::{Left, Output, Right, gemm, offsets};
use crate::cpu::{Array, parallel};

/// The side of a tile of outputs.
const TILE: usize = 4;
/// Tiles transformed at once: enough for efficient products, few enough to stay in cache.
const CHUNK_TILES: usize = 128;
/// With fewer channels or a smaller output, the transforms cost more than they save.
const MIN_CHANNELS: usize = 32;
const MIN_SIDE: usize = 8;

/// For kernels of `R` taps in each phase of the stride; `A` is `TILE + R - 1`.
pub(super) struct Winograd<'a, const R: usize, const A: usize> {
    geometry: &'a Geometry,
    input: Tiling<A, A>,
    output: Tiling<TILE, A>,
    /// Sees the weight as one image for each input channel.
    weight: Tiling<R, A>,
}

impl<'a, const R: usize, const A: usize> Winograd<'a, R, A> {
    /// The algorithm, if it fits `geometry` and is worth its transforms.
    pub(super) fn new(geometry: &'a Geometry) -> Option<Self> {
        Self::from_side(geometry, MIN_SIDE)
    }

    /// As [`Self::new`], for outputs with a side of at least `min_side`.
    pub(super) fn from_side(geometry: &'a Geometry, min_side: usize) -> Option<Self> {
        const { assert!(A == TILE + R - 1) };
        let &Geometry { axes, inputs, outputs, .. } = geometry;
        let stride = axes[0].stride;
        let fits = axes.iter().all(|axis| axis.kernel == R * stride && axis.output >= min_side)
            && [inputs, outputs].iter().all(|&n| n >= MIN_CHANNELS && n.is_multiple_of(LANES));
        let tiles = axes.map(|axis| axis.output.div_ceil(TILE));
        fits.then(|| Self {
            geometry,
            input: Tiling {
                matrix: interpolation(),
                size: axes.map(|axis| axis.input),
                channels: inputs,
                tiles,
                stride,
                padding: axes.map(|axis| axis.padding),
            },
            output: Tiling {
                matrix: evaluation(),
                size: axes.map(|axis| axis.output),
                channels: outputs,
                tiles,
                stride: 1,
                padding: [0; 2],
            },
            weight: Tiling {
                matrix: evaluation(),
                size: [R * stride; 2],
                channels: outputs,
                tiles: [1; 2],
                stride,
                padding: [0; 2],
            },
        })
    }

    pub(super) fn forward(&self, x: &Array, weight: &Array) -> Array {
        let Geometry { inputs, outputs, .. } = *self.geometry;
        let weight = self.weight.spread(&swap_axes(weight, inputs, outputs));
        // The depth runs over phases, then input channels.
        let row =
            |index: usize| index % inputs * A * A * self.weight.depth() + index / inputs * outputs;
        let depth: Vec<_> = (0..self.input.depth()).map(row).collect();
        let at = |point| Right {
            values: &weight[point * self.weight.depth()..],
            depth: &depth,
            width: outputs,
            stride: 1,
        };
        self.convolve(x, &self.input, &self.output, self.geometry.output_dims(), |point, _| {
            at(point)
        })
    }

    /// A weight without a stride as `[point, inputs, outputs]`, for [`Self::forward_transformed`].
    pub(super) fn transform(&self, weight: &Array) -> Array {
        let Geometry { inputs, outputs, .. } = *self.geometry;
        let spread = self.weight.spread(&swap_axes(weight, inputs, outputs));
        Array::new(&[A * A, inputs, outputs], swap_axes(&spread, A * A, outputs))
    }

    pub(super) fn forward_transformed(&self, x: &Array, points: &Array) -> Array {
        let Geometry { inputs, outputs: width, .. } = *self.geometry;
        let depth = &offsets(inputs, width);
        self.convolve(x, &self.input, &self.output, self.geometry.output_dims(), |point, _| Right {
            values: &points[point * inputs * width..],
            depth,
            width,
            stride: 1,
        })
    }

    pub(super) fn adjoint(&self, y: &Array, weight: &Array) -> Array {
        let Geometry { inputs, outputs, .. } = *self.geometry;
        let weight = self.weight.spread(&swap_axes(weight, inputs, outputs));
        let (depth, stride) = (offsets(outputs, 1), A * A * self.weight.depth());
        self.convolve(y, &self.output, &self.input, self.geometry.input_dims(), |point, phase| {
            let values = &weight[point * self.weight.depth() + phase * outputs..];
            Right { values, depth: &depth, width: inputs, stride }
        })
    }

    /// Spreads `source`, multiplies each point by its weights for each of the target's phases, and
    /// collects the result.
    fn convolve<'w, const FROM: usize, const TO: usize>(
        &self,
        source: &Array,
        from: &Tiling<FROM, A>,
        to: &Tiling<TO, A>,
        dims: [usize; 4],
        weights: impl Fn(usize, usize) -> Right<'w> + Sync,
    ) -> Array {
        let depth = offsets(from.depth(), 1);
        let multiply = |tiles: &Array| {
            let count = tiles.dims()[0];
            let (rows, targets) =
                (offsets(count, A * A * from.depth()), offsets(count, to.depth()));
            let fill = |points: &mut [MaybeUninit<f32>]| {
                parallel::for_each(
                    points.chunks_mut(count * to.depth()).enumerate(),
                    |(point, products)| {
                        let left = Left {
                            values: &tiles[point * from.depth()..],
                            rows: &rows,
                            depth: &depth,
                        };
                        for phase in 0..to.stride * to.stride {
                            let output = Output::Overwrite(&mut products[phase * to.channels..]);
                            gemm(left, weights(point, phase), output, &targets);
                        }
                    },
                );
            };
            // SAFETY: for each point and tile, the phases' products overwrite the whole depth.
            unsafe { Array::build(&[A * A, count, to.depth()], fill) }
        };
        let fill = |target: &mut [MaybeUninit<f32>]| {
            let sources = source.chunks(self.chunk() * from.image_len());
            for (images, target) in zip(sources, target.chunks_mut(self.chunk() * to.image_len())) {
                to.collect(&multiply(&from.spread(images)), target);
            }
        };
        // SAFETY: source and target have the same batch, and `collect` writes all of each chunk.
        unsafe { Array::build(&dims, fill) }
    }

    pub(super) fn weight_gradient(&self, x: &Array, y: &Array) -> Array {
        let Geometry { inputs, outputs, .. } = *self.geometry;
        let (input_depth, weight_depth) = (self.input.depth(), self.weight.depth());
        // The sums run over input channels, then phases; a tile has them the other way round.
        let phases = input_depth / inputs;
        let rows: Vec<_> =
            (0..input_depth).map(|index| index % phases * inputs + index / phases).collect();
        let targets = offsets(input_depth, outputs);

        let mut sums = Array::zeros(&[A * A, inputs, weight_depth]);
        let chunks = x.chunks(self.chunk() * self.input.image_len());
        for (x, y) in zip(chunks, y.chunks(self.chunk() * self.output.image_len())) {
            let (x, y) = (self.input.spread(x), self.output.spread(y));
            let [of_x, of_y] =
                [input_depth, outputs].map(|depth| offsets(x.dims()[0], A * A * depth));
            parallel::for_each(
                sums.make_mut().chunks_mut(inputs * weight_depth).enumerate(),
                |(point, sums)| {
                    gemm(
                        Left { values: &x[point * input_depth..], rows: &rows, depth: &of_x },
                        Right {
                            values: &y[point * outputs..],
                            depth: &of_y,
                            width: outputs,
                            stride: 1,
                        },
                        Output::Add(sums),
                        &targets,
                    );
                },
            );
        }
        let taps = self.weight.size[0] * self.weight.size[1];
        // SAFETY: `collect` writes all of it.
        let swapped = unsafe {
            Array::build(&[inputs, taps, outputs], |all| self.weight.collect(&sums, all))
        };
        Array::new(&self.geometry.weight_dims(), swap_axes(&swapped, taps, outputs))
    }

    /// Images transformed at once: an even number, for threads to share.
    fn chunk(&self) -> usize {
        CHUNK_TILES.div_ceil(self.input.tile_count()).next_multiple_of(2)
    }
}

/// `[first, middle, last]` as `[middle, first, last]`.
fn swap_axes(values: &[f32], middle: usize, last: usize) -> Vec<f32> {
    let mut swapped = Vec::with_capacity(values.len());
    for index in 0..middle {
        values
            .chunks(middle * last)
            .for_each(|block| swapped.extend(&block[index * last..][..last]));
    }
    swapped
}
