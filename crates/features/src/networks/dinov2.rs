//! The DINOv2 vision transformer, under the tensor names of its Hugging Face checkpoints.

use std::sync::Arc;

use burn::tensor::{Tensor, TensorData};
use rwgan_data::{ImageDims, Picture};
use rwgan_kernels::Activation::Identity;
use rwgan_kernels::{Gelu, Window, concatenate};

use super::layers::{Conv, Dense};
use super::transformer::{BATCH_TOKENS, Block, HEAD_WIDTH, Norm};
use super::{Embed, prepare_for_imagenet};
use crate::Result;
use crate::resize::Filter;
use crate::weights::Weights;

const PATCH: usize = 14;
/// The side of the grid of patches that the positions were learnt on.
const TRAINED_GRID: usize = 37;

/// A transformer of any width and depth: the weights say which.
#[derive(Clone)]
pub(crate) struct Dinov2 {
    /// The patches along a side of an image.
    grid: usize,
    positions: Tensor<3>,
    layers: Arc<Layers>,
}

/// What does not depend on the size of the images.
struct Layers {
    width: usize,
    patches: Conv,
    class_token: Tensor<3>,
    trained_positions: Vec<f32>,
    blocks: Vec<Block>,
    norm: Norm,
}

impl Dinov2 {
    /// For images of `side` pixels, which is a whole number of patches.
    pub(crate) fn load(weights: &mut Weights, side: usize) -> Result<Self> {
        Layers::load(weights).map(|layers| Self::new(Arc::new(layers), side))
    }

    /// The same network for images of another `side`.
    pub(crate) fn resized(&self, side: usize) -> Self {
        Self::new(Arc::clone(&self.layers), side)
    }

    /// The patches' positions are resized from the grid that they were learnt on.
    fn new(layers: Arc<Layers>, side: usize) -> Self {
        let (grid, width) = (side / PATCH, layers.width);
        let (class, patches) = layers.trained_positions.split_at(width);
        let patches =
            Filter::TorchBicubic.resize(patches, [TRAINED_GRID, TRAINED_GRID, width], grid);
        let data = TensorData::new([class, &patches].concat(), [1, 1 + grid * grid, width]);
        Self { grid, positions: Tensor::from_data(data, &layers.class_token.device()), layers }
    }

    /// The normalised tokens after each third of the blocks, as `[batch, tokens, width]`.
    pub(crate) fn tokens(&self, images: Tensor<4>) -> [Tensor<3>; 3] {
        let (Layers { blocks, norm, width, .. }, batch) = (&*self.layers, images.dims()[0]);
        let (mut x, tokens) = self.tokenize(images);
        let end = |third: usize| (third * blocks.len()).div_ceil(3);
        [0, 1, 2].map(|third| {
            let blocks = &blocks[end(third)..end(third + 1)];
            x = blocks.iter().fold(x.clone(), |x, block| block.forward(x, tokens));
            norm.forward(x.clone()).reshape([batch, tokens, *width])
        })
    }

    /// A row for each token of each image, and how many an image has.
    fn tokenize(&self, images: Tensor<4>) -> (Tensor<2>, usize) {
        let class_tokens = self.layers.class_token.clone().repeat_dim(0, images.dims()[0]);
        let patches = self.layers.patches.forward(images, Identity).flatten(1, 2);
        let x = concatenate([class_tokens, patches], 1) + self.positions.clone();
        (x.flatten(0, 1), 1 + self.grid * self.grid)
    }
}

impl Layers {
    fn load(weights: &mut Weights) -> Result<Self> {
        let width = match weights.shape("embeddings.cls_token") {
            Some(&[1, 1, width]) if width > 0 && width % HEAD_WIDTH == 0 => width,
            _ => {
                return weights
                    .refuse("it is not the model.safetensors of a facebook/dinov2 model");
            }
        };
        if weights.shape("embeddings.register_tokens").is_some() {
            return weights.refuse("models with registers are not supported");
        }
        let name = |index: usize| format!("encoder.layer.{index}");
        let exists = |index: &usize| weights.shape(&(name(*index) + ".norm1.weight")).is_some();
        let depth = 1 + (1..).take_while(exists).count();

        let projection = "embeddings.patch_embeddings.projection";
        Ok(Self {
            width,
            patches: Conv::load(
                weights,
                projection,
                [width, 3, PATCH, PATCH],
                Window::new(PATCH, 0),
            )?,
            class_token: weights.take("embeddings.cls_token", [1, 1, width])?,
            trained_positions: weights.values(
                "embeddings.position_embeddings",
                &[1, 1 + TRAINED_GRID * TRAINED_GRID, width],
            )?,
            blocks: (0..depth)
                .map(|index| block(weights, &name(index), width))
                .collect::<Result<_>>()?,
            norm: Norm::load(weights, "layernorm", width)?,
        })
    }
}

fn block(weights: &mut Weights, name: &str, width: usize) -> Result<Block> {
    let at = |part: &str| format!("{name}.{part}");
    let parts = ["query", "key", "value"].map(|part| at(&format!("attention.attention.{part}")));
    let precision = weights.precision;
    let query_key_value = Dense::load_joined(weights, &parts, width)?.freeze(precision);

    let is_gated = weights.shape(&at("mlp.weights_in.weight")).is_some();
    let ([input, output], hidden) = match is_gated {
        true => (["mlp.weights_in", "mlp.weights_out"], (8 * width / 3).next_multiple_of(8)),
        false => (["mlp.fc1", "mlp.fc2"], 4 * width),
    };
    Ok(Block {
        attention_norm: Norm::load(weights, &at("norm1"), width)?,
        query_key_value,
        attention_output: Dense::load(weights, &at("attention.output.dense"), [width, width])?
            .scaled(weights.take(&at("layer_scale1.lambda1"), [width])?)
            .freeze(precision),
        mlp_norm: Norm::load(weights, &at("norm2"), width)?,
        mlp_input: Dense::load(weights, &at(input), [hidden * (1 + usize::from(is_gated)), width])?
            .freeze(precision),
        gelu: (!is_gated).then_some(Gelu::Exact),
        mlp_output: Dense::load(weights, &at(output), [width, hidden])?
            .scaled(weights.take(&at("layer_scale2.lambda1"), [width])?)
            .freeze(precision),
    })
}

impl Embed for Dinov2 {
    fn input(&self) -> ImageDims {
        ImageDims::square(self.grid * PATCH, 3)
    }

    fn dimensions(&self) -> usize {
        self.layers.width
    }

    fn batch_size(&self) -> usize {
        BATCH_TOKENS / self.grid.pow(2)
    }

    fn prepare(&self, picture: Picture) -> Vec<f32> {
        prepare_for_imagenet(&picture, self.input().width)
    }

    fn embed(&self, images: Tensor<4>) -> Tensor<2> {
        let (x, tokens) = self.tokenize(images);
        let (last, blocks) = self.layers.blocks.split_last().expect("there is at least one block");
        let x = blocks.iter().fold(x, |x, block| block.forward(x, tokens));
        self.layers.norm.forward(last.forward_at(x, tokens, 0))
    }
}
