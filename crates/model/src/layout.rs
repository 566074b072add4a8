//! The names, shapes and initial values of a network's weights.

use burn::tensor::{Device, Tensor, TensorData};
use rwgan_kernels::Packed;

use crate::Random;

/// What a network stores, in the order in which [`Weights`] holds it.
#[derive(Clone, Debug, Default)]
pub struct WeightLayout {
    /// The tensors that are trained.
    pub parameters: Vec<Slot>,
    /// The running statistics.
    pub statistics: Vec<Slot>,
    /// How many values its layers put out for one image, in all.
    pub activations: usize,
}

/// One stored tensor.
#[derive(Clone, Debug)]
pub struct Slot {
    /// Its name in files.
    pub name: String,
    /// Its shape.
    pub dims: Vec<usize>,
    /// Its learning rate, relative to the network's.
    pub rate: f64,
    /// Whether it is a convolution between two hidden layers of the light generator.
    pub is_hidden: bool,
    init: Init,
}

/// The values of a [`WeightLayout`], each tensor flattened.
#[derive(Clone, Debug)]
pub struct Weights {
    /// The tensors that are trained.
    pub parameters: Packed,
    /// The running statistics.
    pub statistics: Packed,
}

/// How a tensor starts.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Init {
    Constant(f32),
    Uniform { bound: f32 },
    Normal { mean: f32, deviation: f32 },
}

impl Init {
    /// PyTorch's default for a layer whose units each have this many inputs.
    pub(crate) fn like_pytorch(inputs: usize) -> Self {
        Self::Uniform { bound: (inputs as f32).sqrt().recip() }
    }
}

/// A layer's handle on one of its parameters.
pub(crate) struct Parameter<const D: usize> {
    index: usize,
    dims: [usize; D],
}

impl<const D: usize> Parameter<D> {
    pub(crate) fn of(&self, parameters: &[Tensor<1>]) -> Tensor<D> {
        parameters[self.index].clone().reshape(self.dims)
    }

    /// Its place among the parameters.
    pub(crate) fn index(&self) -> usize {
        self.index
    }
}

impl WeightLayout {
    pub(crate) fn parameter<const D: usize>(
        &mut self,
        name: String,
        dims: [usize; D],
        init: Init,
    ) -> Parameter<D> {
        self.parameters.push(Slot { name, dims: dims.into(), rate: 1.0, is_hidden: false, init });
        Parameter { index: self.parameters.len() - 1, dims }
    }

    /// Adds a parameter that [is hidden](Slot::is_hidden).
    pub(crate) fn hidden(&mut self, name: String, dims: [usize; 4], init: Init) -> Parameter<4> {
        let parameter = self.parameter(name, dims, init);
        self.parameters[parameter.index].is_hidden = true;
        parameter
    }

    /// Adds a running statistic and returns its index.
    pub(crate) fn statistic(&mut self, name: String, len: usize, init: Init) -> usize {
        self.statistics.push(Slot { init, ..Slot::vector(name, len) });
        self.statistics.len() - 1
    }

    /// The number of trained values.
    pub fn parameter_count(&self) -> usize {
        self.parameters.iter().map(Slot::size).sum()
    }

    /// Fresh weights, the same on every device.
    pub fn initialize(&self, random: &mut Random, device: &Device) -> Weights {
        let mut fill = |slots: &[Slot]| {
            let data = slots.iter().map(|slot| TensorData::new(slot.draw(random), [slot.size()]));
            data.map(|data| Tensor::from_data(data, device)).collect()
        };
        Weights { parameters: fill(&self.parameters), statistics: fill(&self.statistics) }
    }
}

impl Slot {
    /// A vector that starts at zero.
    pub fn vector(name: String, len: usize) -> Self {
        Self { name, dims: vec![len], rate: 1.0, is_hidden: false, init: Init::Constant(0.0) }
    }

    /// The number of values.
    pub fn size(&self) -> usize {
        self.dims.iter().product()
    }

    fn draw(&self, random: &mut Random) -> Vec<f32> {
        match self.init {
            Init::Constant(value) => vec![value; self.size()],
            Init::Normal { mean, deviation } => {
                random.normals(self.size()).into_iter().map(|x| mean + deviation * x).collect()
            }
            Init::Uniform { bound } => {
                (0..self.size()).map(|_| bound * (2.0 * random.uniform() - 1.0)).collect()
            }
        }
    }
}
