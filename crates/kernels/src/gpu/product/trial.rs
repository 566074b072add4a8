//! A product's kernel against plain sums on the host.

use std::iter::zip;

use super::kernel::Spread;
use super::{Finish, Plan, Product};
use crate::gpu::buffer::{Buffer, Values};
use crate::gpu::formula::program::Leaf;
use crate::gpu::proof::{self, Noise};

impl Plan {
    /// Their relative difference at some places of outputs `like` these, on noise.
    pub(super) fn trial(
        &self,
        finish: &Finish,
        like: &[Buffer],
        noise: Noise,
    ) -> Result<f64, String> {
        let Self { product: Product { left, right, target, phases, .. }, layers, .. } = self;
        let inputs = noise.like(&[&self.factors[..], &finish.operands].concat());
        let outputs = Vec::from_iter(like.iter().map(|it| it.empty(it.dims())));
        self.launch(&[inputs[0].clone(), inputs[1].clone()], finish, &inputs[2..], &outputs);

        let ([rows, columns, _], layer_terms) = (self.product.sides(), self.layer_terms());
        let [left, right, target] = [left, right, target].map(|matrix| matrix.offsets());
        let mut expected = vec![Vec::new(); outputs.len()];
        for mut index in noise.choose(usize::MAX, layers * phases[0] * phases[1] * rows * columns) {
            let digit = |count: usize| {
                let digit = index % count;
                index /= count;
                digit
            };
            let [column, row, across, down, layer] =
                [columns, rows, phases[1], phases[0], *layers].map(digit);
            let (phase, terms) = ([down, across], layer * layer_terms..(layer + 1) * layer_terms);
            let Some(offset) = target(phase, row, column..column + 1)[0] else { continue };
            let pairs = zip(left(phase, row, terms.clone()), right(phase, column, terms));
            let sum = pairs.filter_map(|(a, b)| Some(noise.at(0, a?) * noise.at(1, b?))).sum();
            let values = finish.epilogue.program.on_host(|leaf| match leaf {
                Leaf::Operand(at) => match finish.epilogue.operands[at] {
                    Spread::ByColumn => noise.at(2 + at, column),
                    Spread::ByValue => noise.at(2 + at, offset),
                },
                Leaf::Scalar(at) => f64::from(finish.scalars[at]),
                Leaf::Total(_) => sum,
            });
            let offset = offset + layer * outputs[0].count() / layers;
            zip(&mut expected, values).for_each(|(places, value)| places.push((offset, value)));
        }
        proof::difference(&outputs, &expected)
    }
}
