//! A formula's kernel against the same arithmetic on the host.

use std::iter::{once, zip};

use super::launch::Plan;
use super::program::Leaf;
use crate::formula::graph::Reduction;
use crate::gpu::buffer::Buffer;
use crate::gpu::proof::{self, Noise};

/// About how many terms the host goes through. The kernel does not depend on their number.
const MOST_TERMS: usize = 1 << 13;

impl Plan {
    /// Their relative difference on some lines of noise.
    pub(super) fn trial(
        &self,
        device: &Buffer,
        inputs: &[Buffer],
        noise: Noise,
    ) -> Result<f64, String> {
        let mut plan = Self { parts: self.parts.min(4), ..self.clone() };
        plan.terms.shorten(MOST_TERMS);
        let Self { code, lines, terms, .. } = &plan;
        let outputs = plan.launch(device, &noise.like(inputs));
        let mut expected = vec![Vec::new(); outputs.len()];
        for line in noise.choose(MOST_TERMS / terms.len() + 1, lines.len()) {
            let (mut totals, dense) = (Vec::new(), code.operands.len());
            let endings =
                code.passes.iter().map(|pass| (pass, false)).chain(once((&code.ending, true)));
            for (pass, is_ending) in endings {
                let neutral = |how: &Reduction| if *how == Reduction::Max { f64::MIN } else { 0.0 };
                let mut sums = Vec::from_iter(pass.reductions.iter().map(neutral));
                for term in 0..if is_ending { 1 } else { terms.len() } {
                    let offset =
                        |operand| lines.offset(operand, line) + terms.offset(operand, term);
                    let values = pass.program.on_host(|leaf| match leaf {
                        Leaf::Operand(at) => match code.operands[at] {
                            Some(input) => noise.at(input, offset(at)),
                            None => offset(at) as f64,
                        },
                        Leaf::Scalar(at) => f64::from(self.scalars[at]),
                        Leaf::Total(at) => totals[at],
                    });
                    for ((sum, how), value) in zip(zip(&mut sums, &pass.reductions), &values) {
                        *sum = match how {
                            Reduction::Sum => *sum + value,
                            Reduction::Mean => *sum + value / terms.len() as f64,
                            Reduction::Max => sum.max(*value),
                        };
                    }
                    for (&output, &value) in zip(&pass.outputs, &values[sums.len()..]) {
                        expected[output]
                            .push((if is_ending { line } else { offset(dense) }, value));
                    }
                }
                totals.extend(sums);
            }
        }
        proof::difference(&outputs, &expected)
    }
}
