//! The mapping network, style mixing and truncation, in front of the synthesis network.

use burn::tensor::Tensor;
use rwgan_kernels::{formula, split};

use super::equalized::Equalized;
use super::synthesis::Synthesis;
use crate::layers::LEAKY;
use crate::layout::Init;
use crate::onnx::{Frozen, Symbol};
use crate::{Architecture, Generator, Mode, Random, Traced, WeightLayout, input_gradient};

/// The mapping network's learning rate, relative to the rest.
const MAPPING_RATE: f64 = 0.01;
/// The weight of each batch in the running mean of the styles.
const MEAN_MOMENTUM: f64 = 0.01;

/// A row of its latents holds two latent vectors, a flag for each style that takes the second,
/// and then the noise of every layer.
pub(crate) struct StyleGenerator {
    layout: WeightLayout,
    mapping: Vec<Equalized<2>>,
    mean_style: usize,
    synthesis: Synthesis,
    latent: usize,
    mixing: f32,
}

impl StyleGenerator {
    pub(crate) fn new(architecture: &Architecture, size: usize, channels: usize) -> Self {
        let (latent, mut layout) = (architecture.latent, WeightLayout::default());
        let layer = |index| {
            Equalized::new(&mut layout, &format!("mapping.{index}"), [latent; 2], Some(0.0), LEAKY)
        };
        let mapping = (0..architecture.mapping_layers).map(layer).collect();
        layout.parameters.iter_mut().for_each(|slot| slot.rate = MAPPING_RATE);
        let mean_style = layout.statistic("mean_style".into(), latent, Init::Constant(0.0));
        let synthesis = Synthesis::new(&mut layout, architecture, size, channels);
        Self {
            layout,
            mapping,
            mean_style,
            synthesis,
            latent,
            mixing: architecture.style_mixing as f32,
        }
    }

    /// The styles, `[batch, styles, latent]`, and the noise.
    fn styles(
        &self,
        parameters: &[Tensor<1>],
        mode: Mode<'_>,
        latents: Tensor<2>,
    ) -> (Tensor<3>, Tensor<2>) {
        let ([batch, _], latent, count) = (latents.dims(), self.latent, self.synthesis.styles());
        let sizes = [2 * latent, count, self.synthesis.noise_sizes().sum()];
        let [z, flags, noise] = split(latents, 1, &sizes).try_into().expect("three parts");

        let z = formula([z.reshape([2 * batch, latent])], |[z]| {
            z / (z.square().mean_dims(&[1]) + 1e-8).sqrt()
        });
        let w = self
            .mapping
            .iter()
            .fold(Traced::from(z), |x, layer| layer.apply(parameters, x))
            .into_tensor();
        let w = match mode {
            Mode::Train(running, shard) => {
                let (old, new) = (running[self.mean_style].clone(), shard.mean(w.clone()));
                running[self.mean_style] = formula([old, new.reshape([latent])], |[old, new]| {
                    old * (1.0 - MEAN_MOMENTUM) + new * MEAN_MOMENTUM
                });
                w
            }
            Mode::Sample { statistics, truncation } => {
                w * truncation
                    + statistics[self.mean_style].clone().unsqueeze() * (1.0 - truncation)
            }
        };
        let [first, second] =
            split(w.reshape([batch, 2, latent]), 1, &[1, 1]).try_into().expect("two parts");
        let inputs = [first, second, flags.reshape([batch, count, 1])];
        (formula(inputs, |[first, second, flags]| first + (second - first) * flags), noise)
    }
}

impl Generator for StyleGenerator {
    fn layout(&self) -> &WeightLayout {
        &self.layout
    }

    fn draw(&self, random: &mut Random) -> Vec<f32> {
        let flags = vec![0.0; self.synthesis.styles()];
        [random.normals(2 * self.latent), flags, random.normals(self.synthesis.noise_sizes().sum())]
            .concat()
    }

    fn draw_for_training(&self, random: &mut Random) -> Vec<f32> {
        let (mut row, count) = (self.draw(random), self.synthesis.styles());
        if random.uniform() < self.mixing {
            row[2 * self.latent..][1 + random.index(count - 1)..count].fill(1.0);
        }
        row
    }

    fn couples_batch(&self) -> bool {
        false
    }

    fn generate(&self, parameters: &[Tensor<1>], mode: Mode<'_>, latents: Tensor<2>) -> Tensor<4> {
        let (styles, noise) = self.styles(parameters, mode, latents);
        self.synthesis.apply(parameters, styles.into(), noise).into_tensor()
    }

    fn generate_probed(
        &self,
        parameters: &[Tensor<1>],
        mode: Mode<'_>,
        latents: Tensor<2>,
        probe: Tensor<4>,
    ) -> (Tensor<4>, Option<Tensor<3>>) {
        let (styles, noise) = self.styles(parameters, mode, latents);
        let mut images = None;
        let (_, slope) = input_gradient(styles, |styles| {
            images.insert(self.synthesis.apply(parameters, styles, noise)).clone()
                * Traced::from(probe)
        });
        (images.expect("the network has run").into_tensor(), Some(slope))
    }

    /// The second vector and the flags go unread, so that any row of normal numbers will do.
    fn export<'g>(&self, frozen: Frozen<'_>, latents: Symbol<'g, 2>) -> Option<Symbol<'g, 4>> {
        let Frozen { parameters, statistics, truncation } = frozen;
        let z = latents.narrow(1, 0..self.latent).normalize(1e-8);
        let w = self.mapping.iter().fold(z, |x, layer| layer.export(parameters, &x));
        let mean = w.each_channel(statistics[self.mean_style].clone() * (1.0 - truncation));
        let mut end = 2 * self.latent + self.synthesis.styles();
        let noise = self.synthesis.noise_sizes().map(|size| {
            end += size;
            latents.narrow(1, end - size..end)
        });
        Some(self.synthesis.export(parameters, &(w * truncation + mean), noise))
    }
}
