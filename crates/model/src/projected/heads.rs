//! The trained part of the projected critic: one small head for each view of an image.

use std::iter::zip;

use burn::tensor::Tensor;
use rwgan_kernels::{Epilogue, Window};

use super::spectral::{self, SpectralWeight};
use super::{STAGES, TokenMixer, sides};
use crate::conditional::ClassProjection;
use crate::layers::LEAKY;
use crate::layout::{Init, Parameter};
use crate::{Architecture, Critic, CriticKind, Traced, WeightLayout, Weights};

/// Every convolutional head ends in a map of logits with this side.
const LOGIT_SIDE: usize = 4;
/// Spectral normalisation alone keeps most logits too small to reach the hinge's margins.
const LOGIT_GAIN: f32 = 5.0;
/// How many times the logit of a token counts.
const TOKEN_VOTES: usize = 2;
/// The values that ResNet-18's stem and first stages put out, for each pixel of an image.
const RESNET_ACTIVATIONS: usize = 48;
/// Those of DINOv2-small, for each token.
const DINOV2_ACTIVATIONS: usize = 12 * 8 * 384;

/// Its input is the views of an image end to end, in the order of its heads.
pub(crate) struct ProjectedCritic {
    layout: WeightLayout,
    heads: Vec<Head>,
}

struct Head {
    /// The height, width and channels of its view.
    view: [usize; 3],
    hidden: Vec<(SpectralWeight, Parameter<1>, Window)>,
    output: (SpectralWeight, Window),
    projection: ClassProjection,
    /// How many times each of its logits counts.
    votes: usize,
}

impl ProjectedCritic {
    pub(crate) fn new(architecture: &Architecture, size: usize, classes: usize) -> Self {
        let (seen, width) = (architecture.seen_size(size), architecture.critic_width);
        let (mut layout, mut heads) = (WeightLayout::default(), Vec::new());
        for name in
            ["heads", "crops"].into_iter().take(1 + usize::from(architecture.sees_crops(size)))
        {
            layout.activations += RESNET_ACTIVATIONS * seen * seen;
            for (stage, side) in sides(seen).into_iter().enumerate() {
                // 4×4 convolutions that halve the side, then two 3×3 ones.
                let kernels = [vec![4; (side / LOGIT_SIDE).ilog2() as usize], vec![3; 2]].concat();
                let name = format!("{name}.{stage}");
                heads.push(Head::new(
                    &mut layout,
                    &name,
                    [side, side, width],
                    &kernels,
                    width,
                    classes,
                ));
            }
        }
        if architecture.critic == CriticKind::Ensemble {
            layout.activations += DINOV2_ACTIVATIONS * TokenMixer::TOKENS;
            let width = TokenMixer::width(architecture);
            let view = [1, TokenMixer::TOKENS, width];
            for third in 0..STAGES {
                heads.push(Head {
                    votes: TOKEN_VOTES,
                    ..Head::new(
                        &mut layout,
                        &format!("tokens.{third}"),
                        view,
                        &[1; 3],
                        width,
                        classes,
                    )
                });
            }
        }
        Self { layout, heads }
    }

    fn weights(&self) -> Vec<&SpectralWeight> {
        self.heads
            .iter()
            .flat_map(|head| head.hidden.iter().map(|(weight, ..)| weight).chain([&head.output.0]))
            .collect()
    }
}

impl Head {
    /// Convolutions with these sides of their `kernels`. One of 4 has a stride of 2.
    fn new(
        layout: &mut WeightLayout,
        name: &str,
        view: [usize; 3],
        kernels: &[usize],
        width: usize,
        classes: usize,
    ) -> Self {
        layout.activations += 2 * view.iter().product::<usize>();
        let window = |kernel: usize| Window::new(2 - kernel % 2, (kernel - 1) / 2);
        let (&last, kernels) = kernels.split_last().expect("there is an output layer");
        let hidden = kernels.iter().enumerate().map(|(depth, &kernel)| {
            let (name, inputs) =
                (format!("{name}.{depth}"), if depth == 0 { view[2] } else { width });
            let weight = SpectralWeight::new(layout, &name, [kernel, kernel, inputs, width]);
            let bias = layout.parameter(format!("{name}.bias"), [width], Init::Constant(0.0));
            (weight, bias, window(kernel))
        });
        let hidden = hidden.collect();
        let output = SpectralWeight::new(
            layout,
            &format!("{name}.{}", kernels.len()),
            [last, last, width, 1],
        );
        let projection = ClassProjection::new(layout, &format!("{name}."), [classes, width], 1.0);
        Self { view, hidden, output: (output, window(last)), projection, votes: 1 }
    }

    /// The logits, as `[batch, rows, columns, votes]`.
    fn apply(&self, theta: &[Tensor<1>], map: Traced<4>, classes: Option<Tensor<2>>) -> Traced<4> {
        let hidden = self.hidden.iter().fold(map, |x, (spectral, bias, window)| {
            x.conv2d(spectral.weight.of(theta), *window, Epilogue::new(bias.of(theta), LEAKY))
        });
        let (output, window) = &self.output;
        let logits = hidden.clone().conv2d(output.weight.of(theta), *window, Epilogue::default());
        let logits = self.projection.add(theta, logits, hidden, classes);
        Traced::concatenate(vec![logits; self.votes], 3)
    }
}

impl Critic for ProjectedCritic {
    fn layout(&self) -> &WeightLayout {
        &self.layout
    }

    fn update_statistics(&self, weights: &mut Weights) {
        spectral::iterate(&self.weights(), weights);
    }

    fn normalize(&self, parameters: &[Tensor<1>], statistics: &[Tensor<1>]) -> Vec<Tensor<1>> {
        let mut parameters = parameters.to_vec();
        spectral::normalize(&self.weights(), &mut parameters, statistics);
        parameters
    }

    fn logits(
        &self,
        parameters: &[Tensor<1>],
        features: Traced<4>,
        classes: Option<Tensor<2>>,
    ) -> Traced<2> {
        let [batch, rest @ ..] = features.dims();
        let lens = Vec::from_iter(self.heads.iter().map(|head| head.view.iter().product()));
        let views = features.reshape([batch, rest.iter().product()]).split(1, &lens);
        let mut maps = zip(&self.heads, views).map(|(head, view)| {
            let [rows, columns, channels] = head.view;
            head.apply(parameters, view.reshape([batch, rows, columns, channels]), classes.clone())
        });
        let in_a_row = |map: Traced<4>| {
            let [_, rest @ ..] = map.dims();
            map.reshape([batch, rest.iter().product()])
        };
        // The first stages' logits are interleaved: the order of a sum shows in a stored run.
        let stages = Traced::concatenate(maps.by_ref().take(STAGES), 3);
        Traced::concatenate([stages].into_iter().chain(maps).map(in_a_row), 1) * LOGIT_GAIN
    }
}
