//! ResNet-18 without its classifier, under the tensor names of timm and torchvision.

use std::sync::Arc;

use burn::tensor::Tensor;
use rwgan_data::{ImageDims, Picture};
use rwgan_kernels::{Activation, Epilogue, FrozenConv, Pooling, Window, pool2d};

use super::layers::Conv;
use super::{Embed, prepare_for_imagenet};
use crate::weights::Weights;
use crate::{Pretrained, Result};

const INPUT: ImageDims = ImageDims::square(96, 3);
const BATCH_NORM_EPSILON: f32 = 1e-5;
/// The channels that enter each stage.
const STAGE_INPUTS: [usize; 4] = [64, 64, 128, 256];

/// A stem, then four stages of two residual blocks. Each stage but the first halves the side.
pub(crate) struct ResNet18 {
    trunk: Arc<Trunk>,
    last: Stage,
}

/// The stem and the first three stages, which are all that a critic needs.
pub(crate) struct Trunk {
    stem: Conv,
    stages: [Stage; 3],
    /// A hash of their weights.
    pub(crate) weights: u64,
}

struct Stage([Block; 2]);

struct Block {
    first: (FrozenConv, Tensor<1>),
    /// Its bias includes the shortcut's.
    second: (FrozenConv, Tensor<1>),
    /// Takes the place of the identity where the shape changes.
    shortcut: Option<FrozenConv>,
}

impl ResNet18 {
    /// Completes `trunk` from the `weights` that it was taken from.
    pub(crate) fn load(trunk: Arc<Trunk>, weights: &mut Weights) -> Result<Self> {
        Ok(Self { trunk, last: Stage::load(weights, 3)? })
    }
}

impl Trunk {
    pub(crate) fn load(weights: &mut Weights) -> Result<Self> {
        let (shape, window) = ([STAGE_INPUTS[0], INPUT.channels, 7, 7], Window::new(2, 3));
        let stem = Conv::normalised(weights, ["conv1", "bn1"], shape, window, BATCH_NORM_EPSILON)?;
        let stages = [Stage::load(weights, 0)?, Stage::load(weights, 1)?, Stage::load(weights, 2)?];
        Ok(Self { stem, stages, weights: weights.hash() })
    }

    /// The maps that leave each stage.
    pub(crate) fn maps(&self, images: Tensor<4>) -> [Tensor<4>; 3] {
        // The bias and ReLU keep the order of values, so they can wait until there are fewer.
        let pool = |x| pool2d(x, Pooling::Max, 3, Window::new(2, 1));
        let mut x = self.stem.forward_through(images, pool, Activation::RELU);
        self.stages.each_ref().map(|stage| {
            x = stage.forward(x.clone());
            x.clone()
        })
    }
}

impl Stage {
    /// `stage` is counted from 0.
    fn load(weights: &mut Weights, stage: usize) -> Result<Self> {
        let (inputs, outputs) = (STAGE_INPUTS[stage], Pretrained::RESNET_STAGES[stage]);
        Ok(Self([
            Block::load(weights, &format!("layer{}.0", stage + 1), inputs, outputs)?,
            Block::load(weights, &format!("layer{}.1", stage + 1), outputs, outputs)?,
        ]))
    }

    fn forward(&self, x: Tensor<4>) -> Tensor<4> {
        self.0.iter().fold(x, |x, block| block.forward(x))
    }
}

impl Block {
    fn load(weights: &mut Weights, name: &str, inputs: usize, outputs: usize) -> Result<Self> {
        let mut load = |parts: [&str; 2], inputs, side, stride| {
            let [conv, norm] = parts.map(|part| format!("{name}.{part}"));
            let (shape, window) = ([outputs, inputs, side, side], Window::new(stride, side / 2));
            Conv::normalised(weights, [&conv, &norm], shape, window, BATCH_NORM_EPSILON)
                .map(Conv::freeze)
        };
        let stride = outputs / inputs;
        let first = load(["conv1", "bn1"], inputs, 3, stride)?;
        let (second, bias) = load(["conv2", "bn2"], outputs, 3, 1)?;
        if stride == 1 {
            return Ok(Self { first, second: (second, bias), shortcut: None });
        }
        let (shortcut, its_bias) = load(["downsample.0", "downsample.1"], inputs, 1, stride)?;
        Ok(Self { first, second: (second, bias + its_bias), shortcut: Some(shortcut) })
    }

    fn forward(&self, x: Tensor<4>) -> Tensor<4> {
        let Self { first: (first, first_bias), second: (second, second_bias), shortcut } = self;
        let rectified = |bias: &Tensor<1>| Epilogue::new(bias.clone(), Activation::RELU);
        let hidden = first.apply(x.clone(), rectified(first_bias));
        let x = shortcut.iter().fold(x, |x, shortcut| shortcut.apply(x, Epilogue::default()));
        second.apply(hidden, rectified(second_bias).adding(x))
    }
}

impl Embed for ResNet18 {
    fn input(&self) -> ImageDims {
        INPUT
    }

    fn dimensions(&self) -> usize {
        Pretrained::ResNet18.dimensions()
    }

    fn batch_size(&self) -> usize {
        32
    }

    fn prepare(&self, picture: Picture) -> Vec<f32> {
        prepare_for_imagenet(&picture, INPUT.width)
    }

    fn embed(&self, images: Tensor<4>) -> Tensor<2> {
        let mean = |maps: Tensor<4>| {
            let side = maps.dims()[1];
            pool2d(maps, Pooling::Mean, side, Window::new(1, 0)).flatten(1, 3)
        };
        let [first, second, third] = self.trunk.maps(images);
        let last = self.last.forward(third.clone());
        Tensor::cat([first, second, third, last].map(mean).into(), 1)
    }
}
