//! SigLIP's two towers, under the tensor names of its Hugging Face checkpoint. They put an image
//! and the words that describe it in the same direction.

use burn::tensor::{Tensor, TensorData};
use rwgan_data::{ImageDims, Picture};
use rwgan_kernels::Activation::Identity;
use rwgan_kernels::{Gelu, Window};

use super::layers::{Conv, Dense};
use super::transformer::{BATCH_TOKENS, Block, HEAD_WIDTH, Norm};
use super::{Embed, fetch, standardise_rgb};
use crate::resize::Filter;
use crate::weights::Weights;
use crate::{Features, Result};

/// At other sizes, with its positions interpolated, it tells look-alikes apart far worse.
const INPUT: ImageDims = ImageDims::square(224, 3);
const PATCH: usize = 16;
const PATCHES: usize = (INPUT.width / PATCH).pow(2);
/// The length of every text, padding included.
pub(crate) const TEXT_TOKENS: usize = 64;
/// Texts that go through the tower at once.
const TEXT_BATCH: usize = 64;

/// From images to features. It has any width and depth: the weights say which.
pub(crate) struct ImageTower {
    patches: Conv,
    positions: Tensor<2>,
    blocks: Vec<Block>,
    head: Block,
}

impl ImageTower {
    pub(crate) fn load(weights: &mut Weights) -> Result<Self> {
        let (positions, blocks) = encoder(weights, "vision_model", PATCHES)?;
        let [_, width] = positions.dims();
        let (name, shape) = ("vision_model.embeddings.patch_embedding", [width, 3, PATCH, PATCH]);
        let patches = Conv::load(weights, name, shape, Window::new(PATCH, 0))?;

        // The head attends from a learnt probe. So its query is a constant: a bias with no weight.
        let at = |part| format!("vision_model.head.{part}");
        let matrix = weights.take(&at("attention.in_proj_weight"), [3 * width, width])?;
        let bias = weights.take(&at("attention.in_proj_bias"), [3 * width])?;
        let probe = weights.take(&at("probe"), [1, 1, width])?.reshape([1, width]);
        let of_query = matrix.clone().narrow(0, 0, width);
        let query = (of_query.clone() * probe).sum_dim(1).reshape([width])
            + bias.clone().narrow(0, 0, width);
        let query_key_value = Dense::new(
            matrix.slice_assign(0..width, of_query.zeros_like()),
            bias.slice_assign(0..width, query),
        );
        let names = [
            "vision_model.post_layernorm".into(),
            at("attention.out_proj"),
            at("layernorm"),
            at("mlp"),
        ];
        let head = block(weights, query_key_value, names, width)?;
        Ok(Self { patches, positions, blocks, head })
    }
}

impl Embed for ImageTower {
    fn input(&self) -> ImageDims {
        INPUT
    }

    fn dimensions(&self) -> usize {
        self.positions.dims()[1]
    }

    fn batch_size(&self) -> usize {
        BATCH_TOKENS / PATCHES / 2
    }

    fn prepare(&self, picture: Picture) -> Vec<f32> {
        let values = Filter::PillowBicubic.stretch(&picture, INPUT.width);
        standardise_rgb(&values, picture.channels, [0.5; 3], [0.5; 3])
    }

    fn embed(&self, images: Tensor<4>) -> Tensor<2> {
        let patches: Tensor<3> = self.patches.forward(images, Identity).flatten(1, 2);
        let x = (patches + self.positions.clone().unsqueeze()).flatten(0, 1);
        self.head.pool(self.blocks.iter().fold(x, |x, block| block.forward(x, PATCHES)), PATCHES)
    }
}

/// The text tower's features of each of `texts`, which are tokens. It is seldom needed, so its
/// weights are not kept.
pub(crate) fn embed_texts(
    weights: &mut Weights,
    texts: &[[usize; TEXT_TOKENS]],
) -> Result<Features> {
    let (positions, blocks) = encoder(weights, "text_model", TEXT_TOKENS)?;
    let ([_, width], name) = (positions.dims(), "text_model.embeddings.token_embedding.weight");
    let vocabulary = weights.shape(name).and_then(<[_]>::first).map_or(0, |&rows| rows);
    let table = weights.values(name, &[vocabulary, width])?;
    if texts.as_flattened().iter().any(|&token| token >= vocabulary) {
        return weights.refuse("it lacks some of the tokenizer's words");
    }
    let (last, blocks) = blocks.split_last().expect("there is at least one block");
    let norm = Norm::load(weights, "text_model.final_layer_norm", width)?;
    let head = Dense::load(weights, "text_model.head", [width, width])?.freeze(weights.precision);

    let embed = |batch: &[[usize; TEXT_TOKENS]]| {
        let rows = batch.as_flattened().iter().flat_map(|token| &table[token * width..][..width]);
        let words =
            TensorData::new(Vec::from_iter(rows.copied()), [batch.len(), TEXT_TOKENS, width]);
        let x = Tensor::<3>::from_data(words, &weights.device) + positions.clone().unsqueeze();
        let x = blocks.iter().fold(x.flatten(0, 1), |x, block| block.forward(x, TEXT_TOKENS));
        let x = last.forward_at(x, TEXT_TOKENS, TEXT_TOKENS - 1);
        fetch(head.apply(norm.forward(x)))
    };
    let batches = texts.chunks(TEXT_BATCH).map(embed).collect::<Result<Vec<_>>>()?;
    Ok(Features::new(width, batches.concat()))
}

/// The positions of a `tower` that takes so many `tokens`, and its blocks.
fn encoder(weights: &mut Weights, tower: &str, tokens: usize) -> Result<(Tensor<2>, Vec<Block>)> {
    let positions = format!("{tower}.embeddings.position_embedding.weight");
    let width = match weights.shape(&positions) {
        Some(&[own, width]) if own == tokens && width > 0 && width % HEAD_WIDTH == 0 => width,
        _ => return weights.refuse("it is not the model.safetensors of siglip-base-patch16-224"),
    };
    let at = |index: usize, part: &str| format!("{tower}.encoder.layers.{index}.{part}");
    let exists = |index: &usize| weights.shape(&at(*index, "layer_norm1.weight")).is_some();
    let depth = 1 + (1..).take_while(exists).count();
    let load = |index| {
        let parts = ["q", "k", "v"].map(|part| at(index, &format!("self_attn.{part}_proj")));
        let query_key_value = Dense::load_joined(weights, &parts, width)?;
        let names = ["layer_norm1", "self_attn.out_proj", "layer_norm2", "mlp"];
        block(weights, query_key_value, names.map(|part| at(index, part)), width)
    };
    let blocks = (0..depth).map(load).collect::<Result<_>>()?;
    Ok((weights.take(&positions, [tokens, width])?, blocks))
}

fn block(
    weights: &mut Weights,
    query_key_value: Dense,
    [attention_norm, attention_output, mlp_norm, mlp]: [String; 4],
    width: usize,
) -> Result<Block> {
    let precision = weights.precision;
    Ok(Block {
        attention_norm: Norm::load(weights, &attention_norm, width)?,
        query_key_value: query_key_value.freeze(precision),
        attention_output: Dense::load(weights, &attention_output, [width, width])?
            .freeze(precision),
        mlp_norm: Norm::load(weights, &mlp_norm, width)?,
        mlp_input: Dense::load(weights, &format!("{mlp}.fc1"), [4 * width, width])?
            .freeze(precision),
        gelu: Some(Gelu::Tanh),
        mlp_output: Dense::load(weights, &format!("{mlp}.fc2"), [width, 4 * width])?
            .freeze(precision),
    })
}
