//! The residual critic.

use std::f32::consts::FRAC_1_SQRT_2;

use burn::tensor::{Device, Tensor};
use rwgan_kernels::{Activation, Filter, Window, constant, formula};

use super::equalized::Equalized;
use super::{channels_at, filters, sides};
use crate::conditional::ClassProjection;
use crate::layers::LEAKY;
use crate::{Architecture, Critic, Traced, WeightLayout};

/// Images that share one minibatch deviation.
const GROUP: usize = 4;

pub(crate) struct StyleCritic {
    layout: WeightLayout,
    from_rgb: Equalized<4>,
    blocks: Vec<Block>,
    /// Its last input channel is the minibatch deviation.
    last: Equalized<4>,
    output: Equalized<2>,
    projection: ClassProjection,
}

/// Two convolutions and a halving, beside a shortcut.
struct Block {
    convs: [Equalized<4>; 2],
    skip: Equalized<4>,
    down: Filter,
}

impl StyleCritic {
    pub(crate) fn new(
        architecture: &Architecture,
        size: usize,
        channels: usize,
        classes: usize,
    ) -> Self {
        let mut layout = WeightLayout::default();
        let at = |side| channels_at(side, size, architecture.width, 2);
        let from_rgb =
            Equalized::new(&mut layout, "from_rgb", [1, 1, channels, at(size)], Some(0.0), LEAKY);
        let blocks = sides(8, size).rev().enumerate().map(|(index, side)| {
            Block::new(&mut layout, &format!("blocks.{index}"), side, [at(side), at(side / 2)])
        });
        let blocks = blocks.collect();
        let last = Equalized::new(&mut layout, "last", [3, 3, at(4) + 1, at(4)], Some(0.0), LEAKY);
        let output =
            Equalized::new(&mut layout, "output", [4 * at(4), 1], None, Activation::Identity);
        let gain = ((4 * at(4)) as f32).sqrt().recip();
        let projection = ClassProjection::new(&mut layout, "", [classes, 4 * at(4)], gain);
        Self { layout, from_rgb, blocks, last, output, projection }
    }
}

impl Critic for StyleCritic {
    fn layout(&self) -> &WeightLayout {
        &self.layout
    }

    fn logits(
        &self,
        parameters: &[Tensor<1>],
        images: Traced<4>,
        classes: Option<Tensor<2>>,
    ) -> Traced<2> {
        let x = self.from_rgb.apply(parameters, images);
        let x = self.blocks.iter().fold(x, |x, block| block.apply(parameters, x));
        let [batch, _, _, channels] = x.dims();
        let x = Traced::concatenate([x.clone(), minibatch_deviation(x)], 3);
        let x = self.last.convolve(parameters, x, Window::new(1, 0)).reshape([batch, 4 * channels]);
        self.projection.add(parameters, self.output.apply(parameters, x.clone()), x, classes)
    }

    fn group(&self) -> usize {
        GROUP
    }
}

impl Block {
    fn new(
        layout: &mut WeightLayout,
        name: &str,
        side: usize,
        [inputs, outputs]: [usize; 2],
    ) -> Self {
        layout.activations += side * side * (inputs + 2 * outputs);
        let convs = [(0, inputs), (1, outputs)].map(|(index, inputs)| {
            Equalized::new(
                layout,
                &format!("{name}.convs.{index}"),
                [3, 3, inputs, outputs],
                Some(0.0),
                LEAKY,
            )
        });
        let skip = Equalized::new(
            layout,
            &format!("{name}.skip"),
            [1, 1, inputs, outputs],
            None,
            Activation::Identity,
        );
        Self { convs, skip, down: filters::down(side) }
    }

    fn apply(&self, parameters: &[Tensor<1>], x: Traced<4>) -> Traced<4> {
        let shortcut = self.skip.apply(parameters, x.clone().resample(&self.down));
        let deep = self.convs.iter().fold(x, |x, conv| conv.apply(parameters, x));
        let deep = deep.resample(&self.down);
        if deep.is_fusible() {
            let paths = [deep, shortcut].map(Traced::into_tensor);
            return formula(paths, |[deep, shortcut]| (deep + shortcut) * f64::from(FRAC_1_SQRT_2))
                .into();
        }
        (deep + shortcut) * FRAC_1_SQRT_2
    }
}

/// One channel that holds, for each image, the mean deviation of the features within its group.
fn minibatch_deviation(x: Traced<4>) -> Traced<4> {
    let [batch, height, width, channels] = x.dims();
    if x.is_fusible() && batch.is_multiple_of(GROUP) {
        let groups = x.into_tensor().reshape([batch / GROUP, GROUP, height * width, channels]);
        let deviation = formula([groups], |[x]| {
            let variance = (x - x.mean_dims(&[1])).square().mean_dims(&[1]);
            (variance + 1e-8).sqrt().mean_dims(&[2, 3]).expand_like(x.mean_dims(&[3]))
        });
        return deviation.reshape([batch, height, width, 1]).into();
    }
    let x = x.reshape([batch, height * width * channels]);
    let averaging = group_averaging(batch, &x.device());
    let centred = x.clone() + x.mix_rows(averaging.clone()) * -1.0;
    let variance = (centred.clone() * centred).mix_rows(averaging);
    let deviation = (variance + 1e-8).sqrt().mean_of_rows();
    deviation.reshape([batch, 1, 1, 1]).expand([batch, height, width, 1])
}

/// The matrix that replaces each row by its group's mean. Leftover images join the last group.
fn group_averaging(batch: usize, device: &Device) -> Tensor<2> {
    let last = (batch / GROUP).max(1) - 1;
    let group = |image: usize| (image / GROUP).min(last);
    let members = |image| if group(image) == last { batch - last * GROUP } else { GROUP };
    let weight = |row, column| f32::from(group(row) == group(column)) / members(row) as f32;
    let weights = (0..batch * batch).map(|index| weight(index / batch, index % batch)).collect();
    constant(weights, [batch, batch], device)
}
