//! A generator as an ONNX graph.
//!
//! Each generator has an [`export`](Generator::export) beside its `generate`, which takes the same
//! steps on [`Symbol`]s.

mod format;
mod symbol;

use std::cell::RefCell;

use burn::tensor::Tensor;
use prost::Message;

use self::format::{FLOAT, Graph, Model, Port};
pub use self::symbol::Symbol;
use crate::{Generator, Random, Weights};

/// What is constant in an exported generator.
#[derive(Clone, Copy)]
pub struct Frozen<'a> {
    pub(crate) parameters: &'a [Tensor<1>],
    pub(crate) statistics: &'a [Tensor<1>],
    pub(crate) truncation: f32,
}

/// The bytes of an ONNX file, unless `generator` cannot be exported. `dims` are the channels, height
/// and width of its images, and `metadata` is stored as it is.
pub fn file(
    generator: &dyn Generator,
    Weights { parameters, statistics }: &Weights,
    truncation: f32,
    dims: [usize; 3],
    metadata: &[(&str, String)],
) -> Option<Vec<u8>> {
    let graph = RefCell::new(Graph::default());
    let width = generator.draw(&mut Random::new(0, "export", 0)).len();
    let latents = Symbol::input(&graph, "latents", FLOAT, &[width]);
    generator.export(Frozen { parameters, statistics, truncation }, latents)?.clip();

    let mut graph = graph.into_inner();
    graph.nodes.last_mut().expect("clipping came last").output = "images".into();
    graph.outputs.push(Port::batch("images", FLOAT, &dims));
    Some(Model::new(graph, metadata).encode_to_vec())
}
