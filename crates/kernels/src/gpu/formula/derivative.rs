//! Reverse-mode differentiation of a formula, which gives more nodes of the same graph.

use std::array;
use std::f64::consts::FRAC_2_SQRT_PI;

use crate::formula::graph::{Binary, Dims, Id, Node, Op, Reduction, Unary};
use crate::formula::{Graph, Term};

/// The gradients of `sources`, given those of some results.
pub(super) fn gradients<'g>(
    graph: &'g Graph,
    seeds: Vec<(Id, Term<'g>)>,
    sources: &[Id],
) -> Vec<Id> {
    let nodes = graph.nodes.borrow().clone();
    let mut varies = Vec::new();
    for (id, Node { op, .. }) in nodes.iter().enumerate() {
        let is_flat = matches!(op, Op::Detach(_) | Op::Binary(Binary::Less | Binary::Equal, ..));
        varies.push(sources.contains(&id) || !is_flat && op.operands().any(|of| varies[of]));
    }

    let mut sums: Vec<Option<Term>> = vec![None; nodes.len()];
    let add = |sum: &mut Option<Term<'g>>, term| *sum = Some(sum.map_or(term, |sum| sum + term));
    seeds.into_iter().for_each(|(id, seed)| add(&mut sums[id], seed));
    for (id, node) in nodes.iter().enumerate().rev() {
        let Some(gradient) = sums[id].filter(|_| varies[id] && !sources.contains(&id)) else {
            continue;
        };
        for (side, of) in node.op.operands().enumerate().filter(|&(_, of)| varies[of]) {
            let mut term = chain(node.op, side, Term { graph, id }, gradient);
            if !matches!(node.op, Op::Reduce { .. }) {
                term = unbroadcast(term, node.dims, nodes[of].dims);
            }
            add(&mut sums[of], term);
        }
    }
    let gradient = |&id: &Id| sums[id].unwrap_or(graph.constant(0.0)).expand(nodes[id].dims).id;
    sources.iter().map(gradient).collect()
}

/// Adds up `term`, which stands for values of `whole`, along the axes that an operand of `dims` lacks.
fn unbroadcast(term: Term<'_>, whole: Dims, dims: Dims) -> Term<'_> {
    if whole == dims { term } else { term.expand(whole).reduce(Reduction::Sum, dims, false) }
}

/// The gradient of operand number `side` of the `op` that gave `y`. Activations use only `y`, so
/// that a product need not store what went into them.
fn chain<'g>(op: Op, side: usize, y: Term<'g>, gradient: Term<'g>) -> Term<'g> {
    let term = |id| Term { id, ..y };
    match op {
        Op::Unary(op, x) => match op {
            Unary::Neg => -gradient,
            Unary::Square => gradient * 2.0 * term(x),
            Unary::Sqrt => gradient * 0.5 / y,
            Unary::Recip => -gradient * y.square(),
            Unary::Exp => gradient * y,
            Unary::Tanh => gradient * (1.0 - y.square()),
            Unary::Erf => gradient * FRAC_2_SQRT_PI * (-term(x).square()).exp(),
        },
        Op::Binary(op, left, right) => {
            let (left, right) = (term(left), term(right));
            match (op, side) {
                (Binary::Add, _) | (Binary::Sub, 0) => gradient,
                (Binary::Sub, _) => -gradient,
                (Binary::Mul, _) => gradient * [right, left][side],
                (Binary::Div, 0) => gradient / right,
                (Binary::Div, _) => -gradient * y / right,
                (Binary::ClampMin, _) => gradient * (1.0 - left.lower(right)),
                (Binary::ClampMax, _) => gradient * (1.0 - right.lower(left)),
                (Binary::LeakyRelu, _) => gradient * y.leaky_slopes(right),
                (Binary::Less | Binary::Equal, _) => unreachable!("a comparison is flat"),
            }
        }
        Op::Reduce { how, of, .. } => {
            let (x, kept) = (term(of), y.dims());
            let reduced: Dims = array::from_fn(|axis| x.dims()[axis] / kept[axis]);
            let count = reduced.iter().product::<usize>() as f64;
            match how {
                Reduction::Sum => gradient,
                Reduction::Mean => gradient / count,
                Reduction::Max => {
                    let rank = x.equal(y) * (count - y.graph.push(Op::Position, reduced));
                    gradient * rank.equal(rank.reduce(Reduction::Max, kept, false))
                }
            }
        }
        _ => gradient,
    }
}

impl Term<'_> {
    /// The slope of the leaky ReLU that gave these values.
    pub(crate) fn leaky_slopes(self, slope: Self) -> Self {
        let is_positive = self.graph.constant(0.0).lower(self);
        is_positive + (1.0 - is_positive) * slope
    }
}
