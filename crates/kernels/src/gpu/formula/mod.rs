//! Formulas on a GPU: their values, and their gradients.

mod derivative;
mod kernel;
mod launch;
pub(super) mod program;
mod schedule;
mod trial;

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::iter::zip;

use burn::tensor::Tensor;

use self::derivative::gradients;
pub(super) use self::schedule::evaluate;
use self::schedule::reached;
use super::buffer::{Buffer, Values};
use super::node::{Gradients, node};
use crate::bridge::Operand;
use crate::formula::graph::{Id, Op, RANK};
use crate::formula::{Graph, Term};

/// The nodes of a graph whose values are in memory.
pub(super) type Known = BTreeMap<Id, Buffer>;

/// A formula whose results have `D` axes. Its inputs may have fewer.
pub(crate) struct Formula<const D: usize> {
    pub(super) graph: Graph,
    pub(super) inputs: RefCell<Vec<(Id, Operand)>>,
}

impl<const D: usize> Formula<D> {
    pub(crate) fn new() -> Self {
        Self { graph: Graph::new(D), inputs: RefCell::default() }
    }

    pub(crate) fn input<const E: usize>(&self, tensor: Tensor<E>) -> Term<'_> {
        let term = self.graph.input(&tensor.dims());
        self.inputs.borrow_mut().push((term.id, tensor.into()));
        term
    }

    pub(crate) fn result(&self, result: Term<'_>) -> Tensor<D> {
        let [result] = self.run([result]);
        result
    }

    pub(crate) fn run<const M: usize>(&self, results: [Term<'_>; M]) -> [Tensor<D>; M] {
        let (ids, operands): (Vec<_>, _) = self.inputs.take().into_iter().unzip();
        let results = results.map(|term| term.id);
        let tensors = node(operands, |inputs, wanted| {
            let sources = zip(&ids, &inputs).map(|(&id, input)| (id, input.dims().to_vec()));
            let mut tape = Tape::new(&self.graph, &results, sources, wanted);
            let mut known = Known::from_iter(zip(ids, inputs));
            evaluate(&self.graph, &mut known, &tape.needs());
            (tape.keep(known), move |gradients| tape.pull_back(gradients))
        });
        tensors.try_into().expect("there is one for each result")
    }
}

/// What the gradient of a formula needs of its forward pass.
pub(super) struct Tape {
    graph: Graph,
    results: Vec<Id>,
    /// For each operand that wants a gradient, its node and its shape.
    sources: Vec<Option<(Id, Vec<usize>)>>,
    /// The inputs, results and reductions that the gradient reads. It computes the rest again.
    reads: Vec<Id>,
    kept: Known,
}

impl Tape {
    pub(super) fn new(
        graph: &Graph,
        results: &[Id],
        sources: impl Iterator<Item = (Id, Vec<usize>)>,
        wanted: &[bool],
    ) -> Self {
        let sources = zip(sources, wanted).map(|(source, wanted)| wanted.then_some(source));
        let mut tape = Self {
            graph: graph.clone(),
            results: results.into(),
            sources: sources.collect(),
            reads: Vec::new(),
            kept: Known::new(),
        };
        let (graph, forward) = (graph.clone(), graph.nodes.borrow());
        let seeds = results.iter().map(|&id| (id, graph.input(&forward[id].dims)));
        let slopes = tape.slopes(&graph, seeds.collect());
        let is_stored = |id: Id| {
            let op = forward.get(id).map(|node| node.op);
            results.contains(&id) || matches!(op, Some(Op::Input(_) | Op::Reduce { .. }))
        };
        tape.reads = reached(&graph.nodes.borrow(), &slopes, is_stored);
        tape.reads.retain(|&id| is_stored(id));
        tape
    }

    /// The nodes that the forward pass must compute.
    pub(super) fn needs(&self) -> Vec<Id> {
        [&self.results[..], &self.reads].concat()
    }

    /// Keeps what the gradient reads, and returns the results.
    pub(super) fn keep(&mut self, mut known: Known) -> Vec<Buffer> {
        let nodes = self.graph.nodes.borrow();
        let result = |&id: &Id| shaped(&known[&id], &nodes[id].dims[RANK - self.graph.rank..]);
        let results = self.results.iter().map(result).collect();
        known.retain(|id, _| self.reads.contains(id));
        self.kept = known;
        results
    }

    pub(super) fn pull_back(mut self, of_results: Gradients) -> Gradients {
        let (graph, mut known) = (&self.graph, std::mem::take(&mut self.kept));
        let seeds = zip(&self.results, of_results).filter_map(|(&id, gradient)| {
            let seed = graph.input(gradient.as_ref()?.dims());
            known.insert(seed.id, gradient?);
            Some((id, seed))
        });
        let slopes = self.slopes(graph, seeds.collect());
        evaluate(graph, &mut known, &slopes);
        let mut slopes = slopes.iter().map(|id| &known[id]);
        let gradient = |source: &Option<(Id, Vec<usize>)>| {
            source.as_ref().and_then(|(_, dims)| Some(shaped(slopes.next()?, dims)))
        };
        self.sources.iter().map(gradient).collect()
    }

    fn slopes<'g>(&self, graph: &'g Graph, seeds: Vec<(Id, Term<'g>)>) -> Vec<Id> {
        let sources = Vec::from_iter(self.sources.iter().flatten().map(|&(id, _)| id));
        gradients(graph, seeds, &sources)
    }
}

/// `buffer` with more or fewer ones in front of its shape.
pub(super) fn shaped(buffer: &Buffer, dims: &[usize]) -> Buffer {
    burn_cubecl::ops::reshape(buffer.clone(), dims.to_vec().into())
}
