//! The Inception-v3 of FID, under the tensor names of pytorch-fid's weights.

mod plan;

use burn::tensor::Tensor;
use rwgan_data::{ImageDims, Picture};
use rwgan_kernels::{Activation, Pooling, pool2d};

use self::plan::{KEEP_SIZE, Layer, Plan, UNPADDED, Unit, blocks, stem};
use super::layers::Conv;
use super::{Embed, standardise_rgb};
use crate::Result;
use crate::resize::Filter;
use crate::weights::Weights;

const INPUT: ImageDims = ImageDims::square(299, 3);
const FEATURES: usize = 2048;
const BATCH_NORM_EPSILON: f32 = 0.001;

impl Unit {
    fn load(self, weights: &mut Weights, prefix: &str, channels: &mut usize) -> Result<Conv> {
        let Self { name, outputs, kernel: [height, width], window } = self;
        let shape = [outputs, std::mem::replace(channels, outputs), height, width];
        let [conv, norm] = ["conv", "bn"].map(|part| format!("{prefix}{name}.{part}"));
        Conv::normalised(weights, [&conv, &norm], shape, window, BATCH_NORM_EPSILON)
    }
}

impl Plan {
    /// `channels` is the input's, and becomes the output's.
    fn load(
        self,
        weights: &mut Weights,
        prefix: &str,
        channels: &mut usize,
    ) -> Result<Layer<Conv>> {
        Ok(match self {
            Self::Conv(unit) => Layer::Conv(unit.load(weights, prefix, channels)?),
            Self::PooledConv(unit) => Layer::PooledConv(unit.load(weights, prefix, channels)?),
            Self::MaxPool(window) => Layer::MaxPool(window),
            Self::Branches(branches) => {
                let inputs = std::mem::take(channels);
                let branches = branches.into_iter().map(|branch| {
                    let mut width = inputs;
                    let layers =
                        branch.into_iter().map(|plan| plan.load(weights, prefix, &mut width));
                    let layers = layers.collect();
                    *channels += width;
                    layers
                });
                Layer::Branches(branches.collect::<Result<_>>()?)
            }
        })
    }
}

fn run(layers: &[Layer<Conv>], x: Tensor<4>) -> Tensor<4> {
    layers.iter().fold(x, |x, layer| match layer {
        Layer::Conv(conv) => conv.forward(x, Activation::RELU),
        // The pool commutes with the convolution, after which there are far fewer channels.
        Layer::PooledConv(conv) => {
            conv.forward_through(x, |y| pool2d(y, Pooling::Mean, 3, KEEP_SIZE), Activation::RELU)
        }
        Layer::MaxPool(window) => pool2d(x, Pooling::Max, 3, *window),
        Layer::Branches(branches) => {
            Tensor::cat(branches.iter().map(|branch| run(branch, x.clone())).collect(), 3)
        }
    })
}

/// The network up to its last pooling.
pub(crate) struct Inception {
    stem: Vec<Layer<Conv>>,
    blocks: Vec<Layer<Conv>>,
}

impl Inception {
    pub(crate) fn load(weights: &mut Weights) -> Result<Self> {
        // Only the unused classifier tells torchvision's weights from FID's, which has 1008 classes.
        if weights.shape("fc.weight") == Some(&[1000, FEATURES]) {
            return weights.refuse(
                "these are ImageNet weights, which give other numbers than FID; use pytorch-fid's \
                 pt_inception-2015-12-05-6726825d.pth",
            );
        }
        let mut channels = INPUT.channels;
        let mut load = |prefix: &str, plan: Plan| plan.load(weights, prefix, &mut channels);
        let stem = stem().into_iter().map(|plan| load("", plan)).collect::<Result<_>>()?;
        let blocks = blocks().into_iter().map(|(name, plan)| load(&format!("{name}."), plan));
        Ok(Self { stem, blocks: blocks.collect::<Result<_>>()? })
    }
}

impl Embed for Inception {
    fn input(&self) -> ImageDims {
        INPUT
    }

    fn dimensions(&self) -> usize {
        FEATURES
    }

    fn batch_size(&self) -> usize {
        32
    }

    fn prepare(&self, picture: Picture) -> Vec<f32> {
        let values = Filter::TorchBilinear.stretch(&picture, INPUT.width);
        standardise_rgb(&values, picture.channels, [0.5; 3], [0.5; 3])
    }

    fn embed(&self, images: Tensor<4>) -> Tensor<2> {
        // The stem's maps take megabytes an image, so a whole batch of them would leave the cache.
        let maps = images.split(2, 0).into_iter().map(|images| run(&self.stem, images));
        let maps = run(&self.blocks, Tensor::cat(maps.collect(), 0));
        let side = maps.dims()[1];
        pool2d(maps, Pooling::Mean, side, UNPADDED).flatten(1, 3)
    }
}
