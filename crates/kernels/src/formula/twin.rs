//! A formula in Burn's own operations.

use std::array;

use burn::tensor::{Device, Tensor, TensorData};

use super::graph::{Binary, Id, Node, Op, RANK, Reduction, Unary};
use crate::{Activation, plain};

/// The values of the nodes `results`. The first nodes are the `inputs`.
pub(super) fn evaluate<const D: usize, const N: usize, const M: usize>(
    nodes: &[Node],
    inputs: [Tensor<D>; N],
    results: [Id; M],
) -> [Tensor<D>; M] {
    let device = inputs[0].device().without_autodiff();
    let mut values = Values { tensors: inputs.map(Some).into(), uses: vec![0; nodes.len()] };
    let reads = nodes.iter().flat_map(|node| node.op.operands());
    reads.chain(results).for_each(|id| values.uses[id] += 1);
    for node in &nodes[N..] {
        let value = values.compute(node, nodes, &device);
        values.tensors.push(value);
    }
    results.map(|id| values.take(id))
}

struct Values<const D: usize> {
    /// A constant has none.
    tensors: Vec<Option<Tensor<D>>>,
    uses: Vec<usize>,
}

impl<const D: usize> Values<D> {
    /// The last use takes the tensor itself, so that Burn can work in place.
    fn take(&mut self, id: Id) -> Tensor<D> {
        self.uses[id] -= 1;
        let slot = &mut self.tensors[id];
        if self.uses[id] == 0 { slot.take() } else { slot.clone() }.expect("it is not a constant")
    }

    fn compute(&mut self, node: &Node, nodes: &[Node], device: &Device) -> Option<Tensor<D>> {
        let dims: [usize; D] = array::from_fn(|axis| node.dims[RANK - D + axis]);
        Some(match node.op {
            Op::Input(_) | Op::Constant(_) => return None,
            Op::Position => {
                let indices = (0..dims.iter().product()).map(|index: usize| index as f32);
                Tensor::from_data(TensorData::new(indices.collect(), dims), device)
            }
            Op::Expand(of) => self.take(of).expand(dims),
            Op::Detach(of) => self.take(of).without_autodiff(),
            Op::Unary(op, of) => unary(op, self.take(of)),
            Op::Binary(op, left, right) => match (nodes[left].op, nodes[right].op) {
                (_, Op::Constant(right)) => with_constant(op, self.take(left), right),
                (Op::Constant(left), _) => after_constant(op, left, self.take(right)),
                _ => binary(op, self.take(left), self.take(right), dims),
            },
            Op::Reduce { how, of, is_total } => reduce(how, self.take(of), dims, is_total),
        })
    }
}

fn unary<const D: usize>(op: Unary, x: Tensor<D>) -> Tensor<D> {
    match op {
        Unary::Neg => -x,
        Unary::Square => x.square(),
        Unary::Sqrt => x.sqrt(),
        Unary::Recip => x.recip(),
        Unary::Exp => x.exp(),
        Unary::Tanh => x.tanh(),
        Unary::Erf => x.erf(),
    }
}

fn binary<const D: usize>(op: Binary, x: Tensor<D>, y: Tensor<D>, dims: [usize; D]) -> Tensor<D> {
    let whole = |x: Tensor<D>| x.without_autodiff().expand(dims);
    match op {
        Binary::Add => x + y,
        Binary::Sub => x - y,
        Binary::Mul => x * y,
        Binary::Div => x / y,
        Binary::Less => whole(x).lower(whole(y)).float(),
        Binary::Equal => whole(x).equal(whole(y)).float(),
        _ => unreachable!("{op:?} takes a constant"),
    }
}

fn with_constant<const D: usize>(op: Binary, x: Tensor<D>, constant: f64) -> Tensor<D> {
    match op {
        Binary::Add => x + constant,
        Binary::Sub => x - constant,
        Binary::Mul => x * constant,
        Binary::Div => x / constant,
        Binary::ClampMin => x.clamp_min(constant),
        Binary::ClampMax => x.clamp_max(constant),
        Binary::LeakyRelu => plain::activate(x, None, Activation::LeakyRelu(constant as f32)),
        _ => unreachable!("{op:?} takes two tensors"),
    }
}

fn after_constant<const D: usize>(op: Binary, constant: f64, x: Tensor<D>) -> Tensor<D> {
    match op {
        Binary::Sub => constant - x,
        Binary::Div => constant / x,
        _ => with_constant(op, x, constant),
    }
}

fn reduce<const D: usize>(
    how: Reduction,
    x: Tensor<D>,
    dims: [usize; D],
    is_total: bool,
) -> Tensor<D> {
    let before = x.dims();
    let axes = (0..D).filter(|&axis| before[axis] != dims[axis]);
    match how {
        Reduction::Sum if is_total => x.sum().reshape(dims),
        Reduction::Mean if is_total => x.mean().reshape(dims),
        Reduction::Sum => axes.fold(x, Tensor::sum_dim),
        Reduction::Mean => axes.fold(x, Tensor::mean_dim),
        Reduction::Max => axes.fold(x, |x, axis| {
            let index = x.clone().without_autodiff().argmax(axis);
            x.gather(axis, index)
        }),
    }
}
