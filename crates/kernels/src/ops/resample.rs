//! Linear resampling of images.

use std::sync::Arc;

use burn::tensor::Tensor;

use crate::bridge::{differentiable, is_tuned};
use crate::cpu::Array;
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

    /// PyTorch's bilinear resizing with `antialias=True`, whose triangle widens when it shrinks.
    pub fn bilinear(outputs: usize, inputs: usize) -> Self {
        let scale = inputs as f64 / outputs as f64;
        let triangle = |output: usize, input: usize| {
            let distance = (input as f64 + 0.5 - (output as f64 + 0.5) * scale).abs();
            (1.0 - distance / scale.max(1.0)).max(0.0)
        };
        let total = |output| (0..inputs).map(|input| triangle(output, input)).sum();
        let totals: Vec<f64> = (0..outputs).map(total).collect();
        Self::new(outputs, inputs, |output, input| {
            (triangle(output, input) / totals[output]) as f32
        })
    }

    /// The transposed filter, which carries a gradient back through this one.
    pub fn adjoint(&self) -> Self {
        Self { by_output: Arc::clone(&self.by_input), by_input: Arc::clone(&self.by_output) }
    }

    /// The numbers of outputs and of inputs.
    pub fn dims(&self) -> [usize; 2] {
        [self.by_output.len(), self.by_input.len()]
    }

    /// The inputs of each output, in order, with their weights.
    #[cfg(feature = "gpu")]
    pub(crate) fn taps(&self) -> impl Iterator<Item = &[(usize, f32)]> {
        self.by_output.iter().map(|taps| &taps[..])
    }

    /// Every weight, output by output.
    pub fn matrix(&self) -> Vec<f32> {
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
    resample_axes(x, [filter; 2])
}

/// Applies the first of `filters` down the columns, and the second along the rows.
pub fn resample_axes(x: Tensor<4>, filters: [&Filter; 2]) -> Tensor<4> {
    #[cfg(feature = "gpu")]
    if crate::gpu::holds(&x) {
        return crate::gpu::resample_axes(x, filters);
    }
    if !is_tuned(&x) {
        return plain::resample_axes(x, filters);
    }
    let run = |x: &Array, filters: [&Filter; 2]| {
        apply(x, filters.map(|it| &*it.by_output), filters.map(|it| it.by_input.len()))
    };
    let adjoints = filters.map(Filter::adjoint);
    differentiable([x.into()], |[x], _| {
        (run(&x, filters), move |gradient| [Some(run(&gradient, adjoints.each_ref()))])
    })
}
