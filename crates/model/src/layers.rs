//! Layers that several networks share.

use burn::tensor::Tensor;
use rwgan_kernels::{Activation, Epilogue, Moments, Running};

use crate::layout::{Init, Parameter, WeightLayout};
use crate::onnx::{Frozen, Symbol};
use crate::{Mode, Traced};

/// The activation of nearly every hidden layer.
pub(crate) const LEAKY: Activation = Activation::LeakyRelu(0.2);

/// `activation(x * weight + bias)`, initialised as PyTorch does.
pub(crate) struct Dense {
    weight: Parameter<2>,
    bias: Option<Parameter<1>>,
    activation: Activation,
}

impl Dense {
    pub(crate) fn new(
        layout: &mut WeightLayout,
        name: &str,
        dims: [usize; 2],
        activation: Activation,
    ) -> Self {
        let Self { weight, .. } = Self::bare(layout, name, dims);
        let bias = layout.parameter(format!("{name}.bias"), [dims[1]], Init::like_pytorch(dims[0]));
        Self { weight, bias: Some(bias), activation }
    }

    /// A layer of weights alone, for where a bias would cancel: before batch normalisation, and
    /// at the end of a critic. Its gradient there is rounding error, which Adam would amplify.
    pub(crate) fn bare(layout: &mut WeightLayout, name: &str, dims: [usize; 2]) -> Self {
        layout.activations += dims[1];
        let weight = layout.parameter(format!("{name}.weight"), dims, Init::like_pytorch(dims[0]));
        Self { weight, bias: None, activation: Activation::Identity }
    }

    pub(crate) fn apply(&self, parameters: &[Tensor<1>], x: Traced<2>) -> Traced<2> {
        let bias = self.bias.as_ref().map(|bias| bias.of(parameters));
        x.linear_with(self.weight.of(parameters), Epilogue::new(bias, self.activation))
    }

    pub(crate) fn export<'g>(&self, parameters: &[Tensor<1>], x: Symbol<'g, 2>) -> Symbol<'g, 2> {
        let bias = self.bias.as_ref().map(|bias| bias.of(parameters));
        x.linear(self.weight.of(parameters)).activate(bias, self.activation)
    }
}

/// Batch normalisation with PyTorch's running statistics, then an activation.
pub(crate) struct BatchNorm {
    scale: Parameter<1>,
    shift: Parameter<1>,
    mean: usize,
    variance: usize,
    epsilon: f32,
    activation: Activation,
}

impl BatchNorm {
    /// The weight of each new batch in the running statistics.
    const MOMENTUM: f64 = 0.1;

    pub(crate) fn new(
        layout: &mut WeightLayout,
        name: &str,
        channels: usize,
        scale: Init,
        epsilon: f64,
        activation: Activation,
    ) -> Self {
        Self {
            scale: layout.parameter(format!("{name}.weight"), [channels], scale),
            shift: layout.parameter(format!("{name}.bias"), [channels], Init::Constant(0.0)),
            mean: layout.statistic(format!("{name}.running_mean"), channels, Init::Constant(0.0)),
            variance: layout.statistic(
                format!("{name}.running_var"),
                channels,
                Init::Constant(1.0),
            ),
            epsilon: epsilon as f32,
            activation,
        }
    }

    pub(crate) fn apply<const D: usize>(
        &self,
        parameters: &[Tensor<1>],
        mode: &mut Mode<'_>,
        x: Tensor<D>,
    ) -> Tensor<D> {
        match mode {
            Mode::Train(running, shard) => {
                let (scale, shift) = (self.scale.of(parameters), self.shift.of(parameters));
                let count = shard.total(x.dims()[..D - 1].iter().product());
                let [mean, variance] = [self.mean, self.variance].map(|it| running[it].clone());
                let before = Running {
                    moments: Moments { mean, variance },
                    momentum: Self::MOMENTUM,
                    count,
                };
                let epilogue = Epilogue::new(shift, self.activation);
                let (y, after) = shard.batch_norm(x, scale, self.epsilon, epilogue, before);
                (running[self.mean], running[self.variance]) = (after.mean, after.variance);
                y
            }
            Mode::Sample { statistics, .. } => {
                let (gain, shift) = self.folded(parameters, statistics);
                Epilogue::new(shift, self.activation)
                    .after([x, gain.unsqueeze()], |[x, gain]| x * gain)
            }
        }
    }

    pub(crate) fn export<'g, const D: usize>(
        &self,
        frozen: Frozen<'_>,
        x: Symbol<'g, D>,
    ) -> Symbol<'g, D> {
        let (gain, shift) = self.folded(frozen.parameters, frozen.statistics);
        (x.each_channel(gain) * x).activate(Some(shift), self.activation)
    }

    /// The gain and the shift that the `running` statistics come to.
    fn folded(&self, parameters: &[Tensor<1>], running: &[Tensor<1>]) -> (Tensor<1>, Tensor<1>) {
        let gain =
            self.scale.of(parameters) / (running[self.variance].clone() + self.epsilon).sqrt();
        (gain.clone(), self.shift.of(parameters) - running[self.mean].clone() * gain)
    }
}
