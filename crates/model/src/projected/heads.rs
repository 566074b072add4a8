//! The trained part of the projected critic: one small head for each stage.

use burn::tensor::Tensor;
use rwgan_kernels::Window;

use super::spectral::SpectralWeight;
use super::{STAGES, sides};
use crate::conditional::ClassProjection;
use crate::critic::mean_logit;
use crate::layers::LEAKY;
use crate::layout::{Init, Parameter};
use crate::{Architecture, Critic, Layout, Traced, Weights};

/// Every head ends in a map of logits with this side.
const LOGIT_SIDE: usize = 4;
/// Spectral normalisation alone keeps most logits too small to reach the hinge's margins.
const LOGIT_GAIN: f32 = 5.0;
/// The values that ResNet-18's stem and first stages put out, for each pixel of an image.
const FROZEN_ACTIVATIONS: usize = 48;

pub(crate) struct ProjectedCritic {
    layout: Layout,
    heads: [Head; STAGES],
}

struct Head {
    side: usize,
    hidden: Vec<(SpectralWeight, Parameter<1>, Window)>,
    output: SpectralWeight,
    projection: ClassProjection,
}

impl ProjectedCritic {
    pub(crate) fn new(architecture: &Architecture, size: usize, classes: usize) -> Self {
        let (size, width) = (architecture.seen_size(size), architecture.critic_width);
        let mut layout =
            Layout { activations: FROZEN_ACTIVATIONS * size * size, ..Layout::default() };
        let heads = std::array::from_fn(|stage| {
            Head::new(&mut layout, &format!("heads.{stage}"), sides(size)[stage], width, classes)
        });
        Self { layout, heads }
    }

    fn weights(&self) -> impl Iterator<Item = &SpectralWeight> {
        self.heads
            .iter()
            .flat_map(|head| head.hidden.iter().map(|(weight, ..)| weight).chain([&head.output]))
    }
}

impl Head {
    /// 4×4 convolutions that halve the side, then two 3×3 ones.
    fn new(layout: &mut Layout, name: &str, side: usize, width: usize, classes: usize) -> Self {
        layout.activations += 2 * side * side * width;
        let halvings = (side / LOGIT_SIDE).ilog2() as usize;
        let hidden = (0..=halvings).map(|depth| {
            let (kernel, stride) = if depth < halvings { (4, 2) } else { (3, 1) };
            let name = format!("{name}.{depth}");
            let weight = SpectralWeight::new(layout, &name, [kernel, kernel, width, width]);
            let bias = layout.parameter(format!("{name}.bias"), [width], Init::Constant(0.0));
            (weight, bias, Window::new(stride, 1))
        });
        let hidden = hidden.collect();
        let output =
            SpectralWeight::new(layout, &format!("{name}.{}", halvings + 1), [3, 3, width, 1]);
        let projection = ClassProjection::new(layout, &format!("{name}."), [classes, width], 1.0);
        Self { side, hidden, output, projection }
    }

    fn apply(&self, theta: &[Tensor<1>], map: Traced<4>, classes: Option<Tensor<2>>) -> Traced<4> {
        let hidden = self.hidden.iter().fold(map, |x, (spectral, bias, window)| {
            x.conv2d(spectral.weight.of(theta), *window).activate(Some(bias.of(theta)), LEAKY)
        });
        let logits = hidden.clone().conv2d(self.output.weight.of(theta), Window::new(1, 1));
        self.projection.add(theta, logits, hidden, classes)
    }
}

impl Critic for ProjectedCritic {
    fn layout(&self) -> &Layout {
        &self.layout
    }

    fn update_statistics(&self, weights: &mut Weights) {
        self.weights().for_each(|weight| weight.iterate(weights));
    }

    fn normalize(&self, parameters: &[Tensor<1>], statistics: &[Tensor<1>]) -> Vec<Tensor<1>> {
        let mut parameters = parameters.to_vec();
        self.weights().for_each(|weight| weight.normalize(&mut parameters, statistics));
        parameters
    }

    fn score(&self, parameters: &[Tensor<1>], features: Traced<4>) -> Traced<1> {
        mean_logit(self, parameters, features)
    }

    fn logits(&self, parameters: &[Tensor<1>], features: Traced<4>) -> Traced<2> {
        self.logits_given(parameters, features, None)
    }

    fn logits_given(
        &self,
        parameters: &[Tensor<1>],
        features: Traced<4>,
        classes: Option<Tensor<2>>,
    ) -> Traced<2> {
        let ([batch, .., width], mut start) = (features.dims(), 0);
        let maps = self.heads.iter().map(|head| {
            let pixels = head.side * head.side;
            let map = features.clone().narrow(2, start, pixels);
            start += pixels;
            head.apply(
                parameters,
                map.reshape([batch, head.side, head.side, width]),
                classes.clone(),
            )
        });
        let logits = maps.reduce(Traced::append_channels).expect("there are heads");
        logits.reshape([batch, LOGIT_SIDE * LOGIT_SIDE * STAGES]) * LOGIT_GAIN
    }
}
