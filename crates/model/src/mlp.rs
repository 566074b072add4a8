//! The fully connected networks of the paper's MNIST experiment.

use burn::tensor::Tensor;
use rwgan_kernels::Activation;

use crate::conditional::ClassProjection;
use crate::layers::{BatchNorm, Dense, LEAKY};
use crate::layout::Init;
use crate::onnx::{Frozen, Symbol};
use crate::{Architecture, Critic, Generator, Mode, Random, Traced, WeightLayout};

/// latent → w → 2w → 4w → 8w → pixels, with batch normalisation on the three widest.
pub(crate) struct MlpGenerator {
    layout: WeightLayout,
    input: Dense,
    hidden: [(Dense, BatchNorm); 3],
    output: Dense,
    latent: usize,
    size: usize,
    channels: usize,
}

impl MlpGenerator {
    pub(crate) fn new(architecture: &Architecture, size: usize, channels: usize) -> Self {
        let &Architecture { latent, width, batch_norm_epsilon: epsilon, .. } = architecture;
        let mut layout = WeightLayout::default();
        let input = Dense::new(&mut layout, "input", [latent, width], LEAKY);
        let hidden = [0, 1, 2].map(|index| {
            let dims = [width << index, width << (index + 1)];
            let dense = Dense::bare(&mut layout, &format!("hidden.{index}"), dims);
            let (name, scale) = (format!("norm.{index}"), Init::Constant(1.0));
            (dense, BatchNorm::new(&mut layout, &name, dims[1], scale, epsilon, LEAKY))
        });
        let dims = [8 * width, size * size * channels];
        let output = Dense::new(&mut layout, "output", dims, Activation::Tanh);
        Self { layout, input, hidden, output, latent, size, channels }
    }
}

impl Generator for MlpGenerator {
    fn layout(&self) -> &WeightLayout {
        &self.layout
    }

    fn draw(&self, random: &mut Random) -> Vec<f32> {
        random.normals(self.latent)
    }

    fn generate(
        &self,
        parameters: &[Tensor<1>],
        mut mode: Mode<'_>,
        latents: Tensor<2>,
    ) -> Tensor<4> {
        let [batch, _] = latents.dims();
        let mut x = self.input.apply(parameters, mode.truncate(latents).into());
        for (dense, norm) in &self.hidden {
            x = norm.apply(parameters, &mut mode, dense.apply(parameters, x).into_tensor()).into();
        }
        let pixels = self.output.apply(parameters, x).into_tensor();
        pixels.reshape([batch, self.size, self.size, self.channels])
    }

    fn export<'g>(&self, frozen: Frozen<'_>, latents: Symbol<'g, 2>) -> Option<Symbol<'g, 4>> {
        let mut x = self.input.export(frozen.parameters, latents * frozen.truncation);
        for (dense, norm) in &self.hidden {
            x = norm.export(frozen, dense.export(frozen.parameters, x));
        }
        Some(self.output.export(frozen.parameters, x).images([self.size; 2]))
    }
}

/// pixels → 4w → 2w → 1.
pub(crate) struct MlpCritic {
    layout: WeightLayout,
    hidden: [Dense; 2],
    output: Dense,
    projection: ClassProjection,
}

impl MlpCritic {
    pub(crate) fn new(
        architecture: &Architecture,
        size: usize,
        channels: usize,
        classes: usize,
    ) -> Self {
        let (width, mut layout) = (architecture.width, WeightLayout::default());
        let hidden = [
            Dense::new(&mut layout, "input", [size * size * channels, 4 * width], LEAKY),
            Dense::new(&mut layout, "hidden", [4 * width, 2 * width], LEAKY),
        ];
        let output = Dense::bare(&mut layout, "output", [2 * width, 1]);
        let projection = ClassProjection::new(&mut layout, "", [classes, 2 * width], 1.0);
        Self { layout, hidden, output, projection }
    }
}

impl Critic for MlpCritic {
    fn layout(&self) -> &WeightLayout {
        &self.layout
    }

    fn logits(
        &self,
        parameters: &[Tensor<1>],
        images: Traced<4>,
        classes: Option<Tensor<2>>,
    ) -> Traced<2> {
        let [batch, height, width, channels] = images.dims();
        let pixels = images.reshape([batch, height * width * channels]);
        let x = self.hidden.iter().fold(pixels, |x, layer| layer.apply(parameters, x));
        self.projection.add(parameters, self.output.apply(parameters, x.clone()), x, classes)
    }
}
