//! The adjoint of a convolution of grey or colour images.
//!
//! A product that is three columns wide leaves most of each vector empty. So each pixel's whole
//! patch is computed as one wide row, and the patches are then added up where they overlap.

use std::iter::zip;

use super::Geometry;
use crate::cpu::gemm::{Left, Output, Right, gemm, offsets};
use crate::cpu::{Array, parallel};

const MAX_INPUTS: usize = 4;
/// With fewer outputs, adding the patches up costs more than the product saves.
const MIN_OUTPUTS: usize = 16;
/// About how many patches are held at once, so that they stay in the cache.
const PATCHES: usize = 256;

pub(super) fn suits(geometry: &Geometry) -> bool {
    geometry.inputs <= MAX_INPUTS && geometry.outputs >= MIN_OUTPUTS
}

pub(super) fn adjoint(geometry: &Geometry, y: &Array, weight: &Array) -> Array {
    let &Geometry { axes: [rows, columns], inputs, outputs, .. } = geometry;
    let (patch_len, depth) = (weight.len() / outputs, offsets(outputs, 1));
    let right = Right { values: weight, depth: &depth, width: patch_len, stride: outputs };
    let band = PATCHES.div_ceil(columns.output) * columns.output;

    let mut x = Array::zeros(&geometry.input_dims());
    let images = x.make_mut().chunks_mut(rows.input * columns.input * inputs);
    parallel::for_each(
        zip(images, y.chunks(rows.output * columns.output * outputs)),
        #[inline(always)]
        |(image, y)| {
            let mut patches = vec![0.0; band * patch_len];
            for (index, values) in y.chunks(band * outputs).enumerate() {
                let count = values.len() / outputs;
                let left = Left { values, rows: &offsets(count, outputs), depth: &depth };
                patches.fill(0.0);
                gemm(left, right, Output::Add(&mut patches), &offsets(count, patch_len));
                for (pixel, patch) in (index * band..).zip(patches.chunks(patch_len).take(count)) {
                    add_patch(
                        geometry,
                        image,
                        [pixel / columns.output, pixel % columns.output],
                        patch,
                    );
                }
            }
        },
    );
    x
}

/// Adds the `patch` of the output pixel at `place` to `image`, less what lies on the padding.
#[inline(always)]
fn add_patch(geometry: &Geometry, image: &mut [f32], place: [usize; 2], patch: &[f32]) {
    let &Geometry { axes: [rows, columns], inputs, .. } = geometry;
    let ((top, taps_down), (left, taps_across)) = (rows.reach(place[0]), columns.reach(place[1]));
    let len = taps_across.len() * inputs;
    if len == 0 {
        return;
    }
    for (row, tap) in (top..).zip(taps_down) {
        let sums = &mut image[(row * columns.input + left) * inputs..][..len];
        let terms = &patch[(tap * columns.kernel + taps_across.start) * inputs..][..len];
        zip(sums, terms).for_each(|(sum, term)| *sum += term);
    }
}
