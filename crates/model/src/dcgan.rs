//! The convolutional networks of the paper's CIFAR-10 experiment.

use burn::tensor::Tensor;
use rwgan_kernels::{Activation, Epilogue, Window, conv2d_adjoint_with};

use crate::conditional::ClassProjection;
use crate::layers::{BatchNorm, LEAKY};
use crate::layout::{Init, Parameter};
use crate::onnx::{Frozen, Symbol};
use crate::{Architecture, Critic, Generator, Mode, Random, Traced, WeightLayout};

const WEIGHTS: Init = Init::Normal { mean: 0.0, deviation: 0.02 };
const SCALES: Init = Init::Normal { mean: 1.0, deviation: 0.02 };
/// Channels double as the side halves, up to this multiple of the width.
const MAX_MULTIPLE: usize = 8;

/// A convolution without bias, which the critic runs forward and the generator in reverse.
struct Rung {
    weight: Parameter<4>,
    window: Window,
    /// The side and channels of the images on its larger end.
    side: usize,
    channels: usize,
}

/// The convolutions from an image to `ends` values: one 3×3, 4×4 with stride 2 down to a side of
/// 4, and one 4×4 without padding.
fn ladder(
    layout: &mut WeightLayout,
    width: usize,
    [size, channels, ends]: [usize; 3],
) -> Vec<Rung> {
    let halvings = (size / 4).ilog2() as usize;
    let mut shapes = vec![(3, Window::new(1, 1), width)];
    shapes.extend(
        (1..=halvings).map(|level| (4, Window::new(2, 1), width * MAX_MULTIPLE.min(1 << level))),
    );
    shapes.push((4, Window::new(1, 0), ends));

    let (mut side, mut channels) = (size, channels);
    let rungs = shapes.into_iter().enumerate().map(|(depth, (kernel, window, outputs))| {
        let weight = layout.parameter(
            format!("conv.{depth}.weight"),
            [kernel, kernel, channels, outputs],
            WEIGHTS,
        );
        layout.activations += side * side * channels;
        let rung = Rung { weight, window, side, channels };
        (side, channels) = (side / window.stride, outputs);
        rung
    });
    rungs.collect()
}

/// Transposed convolutions, each but the last with batch normalisation and ReLU.
pub(crate) struct DcganGenerator {
    layout: WeightLayout,
    hidden: Vec<(Rung, BatchNorm)>,
    output: Rung,
    latent: usize,
}

impl DcganGenerator {
    pub(crate) fn new(architecture: &Architecture, size: usize, channels: usize) -> Self {
        let &Architecture { latent, width, batch_norm_epsilon: epsilon, .. } = architecture;
        let mut layout = WeightLayout::default();
        let mut rungs = ladder(&mut layout, width, [size, channels, latent]).into_iter();
        let output = rungs.next().expect("a ladder has rungs");
        let hidden = rungs.enumerate().rev().map(|(index, rung)| {
            let name = format!("norm.{index}");
            let norm = BatchNorm::new(
                &mut layout,
                &name,
                rung.channels,
                SCALES,
                epsilon,
                Activation::RELU,
            );
            (rung, norm)
        });
        let hidden = hidden.collect();
        Self { layout, hidden, output, latent }
    }
}

impl Generator for DcganGenerator {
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
        let up = |rung: &Rung, x, activation| {
            let (weight, epilogue) = (rung.weight.of(parameters), Epilogue::new(None, activation));
            conv2d_adjoint_with(x, weight, rung.window, [rung.side; 2], epilogue)
        };
        let [batch, latent] = latents.dims();
        let mut x = mode.truncate(latents).reshape([batch, 1, 1, latent]);
        for (rung, norm) in &self.hidden {
            x = norm.apply(parameters, &mut mode, up(rung, x, Activation::Identity));
        }
        up(&self.output, x, Activation::Tanh)
    }

    fn export<'g>(&self, frozen: Frozen<'_>, latents: Symbol<'g, 2>) -> Option<Symbol<'g, 4>> {
        let up = |rung: &Rung, x: Symbol<'g, 4>| {
            x.conv2d_adjoint(rung.weight.of(frozen.parameters), rung.window)
        };
        let mut x = (latents * frozen.truncation).images([1, 1]);
        for (rung, norm) in &self.hidden {
            x = norm.export(frozen, up(rung, x));
        }
        Some(up(&self.output, x).activate(None, Activation::Tanh))
    }
}

/// Convolutions with leaky ReLU between them, and no normalisation.
pub(crate) struct DcganCritic {
    layout: WeightLayout,
    hidden: Vec<Rung>,
    output: Rung,
    projection: ClassProjection,
}

impl DcganCritic {
    pub(crate) fn new(
        architecture: &Architecture,
        size: usize,
        channels: usize,
        classes: usize,
    ) -> Self {
        let mut layout = WeightLayout::default();
        let mut hidden = ladder(&mut layout, architecture.width, [size, channels, 1]);
        let output = hidden.pop().expect("a ladder has rungs");
        let features = output.side * output.side * output.channels;
        let projection = ClassProjection::new(&mut layout, "", [classes, features], 1.0);
        Self { layout, hidden, output, projection }
    }
}

impl Critic for DcganCritic {
    fn layout(&self) -> &WeightLayout {
        &self.layout
    }

    fn logits(
        &self,
        parameters: &[Tensor<1>],
        images: Traced<4>,
        classes: Option<Tensor<2>>,
    ) -> Traced<2> {
        let down = |x: Traced<4>, rung: &Rung, activation| {
            x.conv2d(rung.weight.of(parameters), rung.window, Epilogue::new(None, activation))
        };
        let [batch, ..] = images.dims();
        let x = self.hidden.iter().fold(images, |x, rung| down(x, rung, LEAKY));
        self.projection.add(
            parameters,
            down(x.clone(), &self.output, Activation::Identity).reshape([batch, 1]),
            x,
            classes,
        )
    }
}
