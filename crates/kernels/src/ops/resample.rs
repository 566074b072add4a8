//! Linear resampling of square images.

use std::sync::Arc;

use burn::tensor::Tensor;

use crate::bridge::{differentiable, is_tuned};
use crate::cpu::resample::{Taps, apply};
use crate::plain;

/// A linear map between lines of pixels, such as a blur or a change of size. Cloning is cheap.
#[derive(Clone, Debug)]
pub struct Filter {
    by_output: Arc<Taps>,
    by_input: Arc<Taps>,
}

impl Filter {
    /// The filter whose output `o` takes `weight(o, i)` of input `i`. Zeros cost nothing.
    pub fn new(outputs: usize, inputs: usize, weight: impl Fn(usize, usize) -> f32) -> Self {
        let taps = |len: usize, weight: &dyn Fn(usize) -> f32| {
            (0..len).map(|index| (index, weight(index))).filter(|tap| tap.1 != 0.0).collect()
        };
        Self {
            by_output: (0..outputs).map(|o| taps(inputs, &|i| weight(o, i))).collect(),
            by_input: (0..inputs).map(|i| taps(outputs, &|o| weight(o, i))).collect(),
        }
    }

    /// The transposed filter, which carries a gradient back through this one.
    pub fn adjoint(&self) -> Self {
        Self { by_output: Arc::clone(&self.by_input), by_input: Arc::clone(&self.by_output) }
    }

    /// The numbers of outputs and of inputs.
    pub fn dims(&self) -> [usize; 2] {
        [self.by_output.len(), self.by_input.len()]
    }

    /// Every weight, output by output.
    pub(crate) fn matrix(&self) -> Vec<f32> {
        let [outputs, inputs] = self.dims();
        let mut matrix = vec![0.0; outputs * inputs];
        for (row, taps) in matrix.chunks_mut(inputs).zip(self.by_output.iter()) {
            taps.iter().for_each(|&(input, weight)| row[input] = weight);
        }
        matrix
    }
}

/// Applies `filter` down the columns and along the rows of square images.
pub fn resample(x: Tensor<4>, filter: &Filter) -> Tensor<4> {
    #[cfg(feature = "gpu")]
    if crate::gpu::is_imitated(&x) {
        let matrix = crate::constant(filter.matrix(), filter.dims(), &x.device());
        let along = |x: Tensor<4>, axis: usize| {
            let lines = x.swap_dims(axis, 3);
            let [a, b, c, _] = lines.dims().map(|len| len as isize);
            let filtered = crate::linear_adjoint(lines.flatten(0, 2), matrix.clone());
            filtered.reshape([a, b, c, -1]).swap_dims(axis, 3)
        };
        return along(along(x, 1), 2);
    }
    if !is_tuned(&x) {
        return plain::resample(x, filter);
    }
    let ([outputs, inputs], by_input) = (filter.dims(), Arc::clone(&filter.by_input));
    differentiable([x.into()], |[x], _| {
        (apply(&x, &filter.by_output, inputs), move |gradient| {
            [Some(apply(&gradient, &by_input, outputs))]
        })
    })
}
