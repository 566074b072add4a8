//! The Adam update.

use std::iter::zip;

use burn::tensor::Tensor;

use crate::bridge::{to_array, to_tensor};
use crate::{Packed, concatenate, cpu, formula};

/// The length of [`AdamStep::numbers`].
pub(crate) const ADAM_NUMBERS: usize = 7;

/// The settings of one update.
#[derive(Clone, Copy, Debug)]
pub struct AdamStep {
    /// The step size.
    pub learning_rate: f64,
    /// The decay of the first and the second moment.
    pub betas: [f64; 2],
    /// Added to the denominator.
    pub epsilon: f64,
    /// Which update this is, counted from 1.
    pub count: u64,
}

impl AdamStep {
    /// An update that only moves the first moment, with this `decay`.
    pub fn momentum(decay: f64) -> Self {
        Self { learning_rate: 0.0, betas: [decay, 1.0], epsilon: 1.0, count: 1 }
    }

    /// What the kernels take: the decay and the gain of each moment, then the factors of the first
    /// and of the root of the second, which undo their start at 0, and epsilon.
    pub fn numbers(&self) -> [f32; ADAM_NUMBERS] {
        let Self { learning_rate, betas: betas @ [beta1, beta2], epsilon, count } = *self;
        let [first, second] = betas.map(|beta| 1.0 - beta.powf(count as f64));
        let deviation_scale = if second > 0.0 { second.sqrt().recip() } else { 0.0 };
        [beta1, 1.0 - beta1, beta2, 1.0 - beta2, learning_rate / first, deviation_scale, epsilon]
            .map(|it| it as f32)
    }
}

/// One step of Adam as PyTorch defines it, in place, on the weights and their two moments.
///
/// `table` has the [numbers](AdamStep::numbers) of each tensor. If `clip_norm` is above 0, the
/// gradients are first scaled down together to at most that norm.
pub fn adam(state: [&mut Packed; 3], gradients: Vec<Tensor<1>>, table: Tensor<1>, clip_norm: f64) {
    let gradients = Packed::from(gradients);
    let factor = (clip_norm > 0.0).then(|| clipping(&gradients, clip_norm));
    #[cfg(feature = "gpu")]
    if let [Some(weights), Some(first), Some(second), Some(gradients)] =
        [&*state[0], state[1], state[2], &gradients].map(Packed::flat)
    {
        let factor = factor.unwrap_or_else(|| crate::constant(vec![1.0], [1], &table.device()));
        return crate::gpu::Flat::adam([weights, first, second, gradients], table, factor);
    }
    let (table, mut lists) = (to_array(table), state.map(|list| (list.take().into_iter(), list)));
    for (gradient, numbers) in zip(gradients.iter().cloned(), table.as_chunks().0) {
        let gradient = to_array(factor.iter().cloned().fold(gradient, Tensor::mul));
        let mut arrays =
            lists.each_mut().map(|(old, _)| to_array(old.next().expect("the lists are as long")));
        cpu::adam::update(arrays.each_mut().map(|array| array.make_mut()), &gradient, numbers);
        zip(&mut lists, arrays).for_each(|((_, list), array)| list.push(to_tensor(array)));
    }
}

/// The factor that brings the joint norm of `gradients` down to `limit`.
fn clipping(gradients: &Packed, limit: f64) -> Tensor<1> {
    let squares = gradients.runs().into_iter().map(|run| formula([run], |[x]| (x * x).sum()));
    formula([concatenate(squares, 0)], |[squares]| {
        let norm = squares.sum().sqrt();
        // An overflowed norm must not pass for a zero gradient: `inf * 0` keeps it non-finite.
        (limit / (norm + 1e-6)).clamp_max(1.0) + norm * 0.0
    })
}
