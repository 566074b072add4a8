//! One process's part of a batch, for layers that need the statistics of the whole.

use burn::tensor::{Gradients, Tensor};
use rwgan_kernels::{self as kernels, Epilogue, Moments, Running, formula, tangent};

/// The rows of a batch that this process holds, and its way to the others.
///
/// Every process must make the same calls in the same order.
pub struct Shard {
    /// This process's share of the rows.
    share: f64,
    sum: Option<Sum>,
    cuts: Vec<Cut>,
}

/// Adds a tensor up over all processes.
type Sum = Box<dyn Fn(Tensor<1>) -> Tensor<1>>;

/// A batch normalisation at which the autodiff graph is cut, because Burn cannot differentiate
/// across processes.
struct Cut {
    input: Tensor<2>,
    /// The standardised input, as the leaf of the next graph.
    output: Tensor<2>,
    deviation: Tensor<2>,
}

impl Shard {
    /// A batch that one process holds alone.
    pub fn whole() -> Self {
        Self { share: 1.0, sum: None, cuts: Vec::new() }
    }

    /// A `share` of a batch. `sum` adds a tensor up over all the processes that hold a part.
    pub fn part(share: f64, sum: impl Fn(Tensor<1>) -> Tensor<1> + 'static) -> Self {
        Self { share, sum: Some(Box::new(sum)), cuts: Vec::new() }
    }

    /// The mean of the rows of the whole batch, as a constant of one row.
    pub fn mean(&self, rows: Tensor<2>) -> Tensor<2> {
        let own = formula([rows.inner()], |[rows]| rows.mean_dims(&[0]));
        match &self.sum {
            Some(sum) => sum(own.reshape([-1]) * self.share).unsqueeze(),
            None => own,
        }
    }

    /// The size of the whole batch, if this part has `own` rows.
    pub(crate) fn total(&self, own: usize) -> f64 {
        own as f64 / self.share
    }

    /// [`rwgan_kernels::batch_norm`] over the whole batch.
    ///
    /// The result must be the only way from `x` to the loss, as in a chain of layers.
    pub(crate) fn batch_norm<const D: usize>(
        &mut self,
        x: Tensor<D>,
        scale: Tensor<1>,
        epsilon: f32,
        epilogue: Epilogue<D>,
        running: Running,
    ) -> (Tensor<D>, Moments) {
        if self.sum.is_none() {
            return kernels::batch_norm(x, scale, epsilon, epilogue, running);
        }
        let dims = x.dims();
        let input: Tensor<2> = x.reshape([-1, dims[D - 1] as isize]);
        let mean = self.mean(input.clone());
        let centred = input.clone().inner() - mean.clone();
        let variance = self.mean(centred.clone() * centred.clone());
        let deviation = (variance.clone() + epsilon).sqrt();
        let mut output = centred / deviation.clone();
        if input.is_tracked() {
            output = output.autodiff().require_grad();
            self.cuts.push(Cut { input, output: output.clone(), deviation });
        }
        let [mean, variance] = [mean, variance].map(|moment| moment.reshape([-1]));
        (
            epilogue.apply((output * scale.unsqueeze()).reshape(dims)),
            running.after(Moments { mean, variance }),
        )
    }

    /// Differentiates the sum of every process's `loss` through this one's rows.
    ///
    /// Each parameter's gradient is in one of the results. Summed over the processes, it is that
    /// of the whole batch.
    pub fn backward(mut self, loss: Tensor<1>) -> Vec<Gradients> {
        let (mut stages, mut gradients) = (Vec::new(), loss.backward());
        while let Some(Cut { input, output, deviation }) = self.cuts.pop() {
            let upstream = output.grad_remove(&mut gradients).expect("the layer feeds the loss");
            // The mean and the deviation absorb the gradient's parts along 1 and along the output.
            let output = output.inner();
            let offset = self.mean(upstream.clone());
            let slope = self.mean(upstream.clone() * output.clone());
            let downstream = (upstream - offset - output * slope) / deviation;
            stages.push(gradients);
            gradients = tangent([(input, downstream)], None).backward();
        }
        stages.push(gradients);
        stages
    }
}
