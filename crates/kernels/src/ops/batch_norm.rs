//! Batch normalisation.

use burn::tensor::Tensor;

use crate::bridge::{differentiable, is_tuned, to_tensor};
use crate::cpu::Array;
use crate::cpu::batch_norm::Statistics;
use crate::{Epilogue, Term, formulas, plain};

/// The statistics of each channel of a batch, outside autodiff.
#[derive(Clone, Debug)]
pub struct Moments {
    /// The mean.
    pub mean: Tensor<1>,
    /// The mean squared deviation.
    pub variance: Tensor<1>,
}

/// Running moments, and how a batch enters them.
pub struct Running {
    /// Those before the batch.
    pub moments: Moments,
    /// The weight of the batch.
    pub momentum: f64,
    /// How many values of each channel it has, by which its variance is made unbiased.
    pub count: f64,
}

impl Running {
    /// The moments after a `batch`.
    pub fn after(self, batch: Moments) -> Moments {
        let inputs =
            [batch.mean, batch.variance, self.moments.mean.clone(), self.moments.variance.clone()];
        let [mean, variance] =
            formulas(inputs, |[mean, variance, old @ ..]| self.terms([mean, variance], old));
        Moments { mean, variance }
    }

    fn terms<'g>(&self, [mean, variance]: [Term<'g>; 2], old: [Term<'g>; 2]) -> [Term<'g>; 2] {
        let new = [mean, variance * (self.count / (self.count - 1.0))];
        [0, 1].map(|at| new[at] * self.momentum + old[at] * (1.0 - self.momentum))
    }
}

/// `scale * (x - mean) / sqrt(variance + epsilon)`, with the moments of each channel of `x`. The
/// shift is the bias of the `epilogue`. Also returns the `running` moments after this batch.
pub fn batch_norm<const D: usize>(
    x: Tensor<D>,
    scale: Tensor<1>,
    epsilon: f32,
    epilogue: Epilogue<D>,
    running: Running,
) -> (Tensor<D>, Moments) {
    #[cfg(feature = "gpu")]
    if crate::gpu::holds(&x) {
        let (formula, pixels) = (crate::gpu::Formula::new(), &Vec::from_iter(0..D - 1));
        let x = formula.input(x);
        let mean = x.mean_dims(pixels);
        let variance = (x - mean).square().mean_dims(pixels);
        let y = (x - mean) * (formula.input(scale) / (variance + f64::from(epsilon)).sqrt());
        let old =
            [&running.moments.mean, &running.moments.variance].map(|it| formula.input(it.clone()));
        let [mean, variance] = running.terms([mean, variance], old).map(Term::detach);
        let [y, moments @ ..] = formula.run([epilogue.term(&formula, y), mean, variance]);
        let [mean, variance] = moments.map(|moment| moment.inner().reshape([-1]));
        return (y, Moments { mean, variance });
    }
    let (y, batch) =
        if is_tuned(&x) { tuned(x, scale, epsilon) } else { plain::batch_norm(x, scale, epsilon) };
    (epilogue.apply(y), running.after(batch))
}

fn tuned<const D: usize>(x: Tensor<D>, scale: Tensor<1>, epsilon: f32) -> (Tensor<D>, Moments) {
    let mut moments = None;
    let y = differentiable([x.into(), scale.into()], |[x, scale], _| {
        let statistics = Statistics::of(&x, epsilon);
        let tensor = |values: &[f32]| to_tensor(Array::new(&[values.len()], values.to_vec()));
        let (mean, variance) = (tensor(&statistics.mean), tensor(&statistics.variance));
        moments = Some(Moments { mean, variance });
        let y = statistics.normalize(&x, &scale);
        (y, move |gradient: Array| statistics.pullback(&gradient, &x, &scale).map(Some))
    });
    (y, moments.expect("the kernel has run"))
}
