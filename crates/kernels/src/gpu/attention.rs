//! Attention as batched products, which read queries, keys and values where they lie.

use burn::tensor::Tensor;
use burn_cubecl::kernel::into_contiguous;

use super::buffer::{Buffer, Values, buffer, tensor};
use super::product::{Axis, Matrix, Phased, Plan, Product};
use crate::bridge::differentiable_on;
use crate::{GpuPrecision, formula};

/// A score that gets no share.
const LOWEST: f64 = -1e30;

#[derive(Clone, Copy)]
struct Heads {
    batch: usize,
    tokens: usize,
    heads: usize,
    depth: usize,
    precision: GpuPrecision,
}

/// A matrix for each image and head.
type Batched<'a> = (&'a Buffer, Matrix);

pub(crate) fn self_attention(x: Tensor<3>, heads: usize) -> Tensor<3> {
    let [batch, tokens, channels] = x.dims();
    let (depth, precision) = (channels / 3 / heads, GpuPrecision::current());
    let it = Heads { batch, tokens, heads, depth, precision };
    let (square, scale) = ([batch * heads * tokens, it.pitch()], (depth as f64).sqrt().recip());
    differentiable_on([x.into()], |[x]: [Buffer; 1], _| {
        let (x, [query, key, value]) = (into_contiguous(x), [0, 1, 2]);
        let scores = x.empty(&square);
        it.multiply(it.scores(&scores), it.part(&x, query), it.part(&x, key));
        let shares = buffer(formula([tensor::<2>(scores)], |[scores]| {
            let is_padding = (scores.position(1) + 0.5 - tokens as f64).clamp_min(0.0);
            let scores = scores * scale + is_padding * LOWEST;
            let weights = (scores - scores.max_dim(1)).exp();
            weights / weights.sum_dims(&[1])
        }));
        let mixed = x.empty(&[batch, tokens, channels / 3]);
        it.multiply(it.part(&mixed, 0), it.scores(&shares), transposed(it.part(&x, value)));

        (mixed, move |gradient: Buffer| {
            let (gradient, of_shares) = (into_contiguous(gradient), x.empty(&square));
            it.multiply(it.scores(&of_shares), it.part(&gradient, 0), it.part(&x, value));
            let pair = [shares.clone(), of_shares].map(tensor::<2>);
            let of_scores = buffer(formula(pair, |[shares, gradient]| {
                shares * (gradient - (shares * gradient).sum_dims(&[1])) * scale
            }));
            let (of_x, of_scores) = (x.empty(x.dims()), it.scores(&of_scores));
            for (part, left, right) in [
                (query, of_scores, it.part(&x, key)),
                (key, transposed(of_scores), it.part(&x, query)),
                (value, transposed(it.scores(&shares)), it.part(&gradient, 0)),
            ] {
                it.multiply(it.part(&of_x, part), left, transposed(right));
            }
            [Some(of_x)]
        })
    })
}

impl Heads {
    /// Rows of scores end in zeros, so that they can be read four at a time.
    fn pitch(self) -> usize {
        self.tokens.next_multiple_of(4)
    }

    /// The queries, keys or values of dense `tokens`.
    fn part(self, tokens: &Buffer, part: usize) -> Batched<'_> {
        let (width, depth) = (tokens.dims()[2], self.depth);
        (tokens, self.matrix(part * self.heads * depth, [self.tokens * width, depth], depth, width))
    }

    fn scores(self, scores: &Buffer) -> Batched<'_> {
        let head = self.tokens * self.pitch();
        (scores, self.matrix(0, [self.heads * head, head], self.pitch(), self.pitch()))
    }

    /// A row for each token. `steps` go to the next image and the next head.
    fn matrix(self, start: usize, steps: [usize; 2], columns: usize, pitch: usize) -> Matrix {
        let [start, image, head, pitch] = [start, steps[0], steps[1], pitch].map(|it| it as isize);
        let origin = Phased::new(|phase| start + phase[0] * image + phase[1] * head);
        Matrix { origin, ..Matrix::new(Axis::flat(self.tokens, pitch), Axis::flat(columns, 1)) }
    }

    /// `target = left · rightᵀ`.
    fn multiply(self, target: Batched<'_>, left: Batched<'_>, right: Batched<'_>) {
        let product = Product::new(left.1, right.1, target.1);
        let product = Product { phases: [self.batch, self.heads], may_split: false, ..product };
        self.precision.scope(|| Plan::new(product, [left.0, right.0])).write(target.0);
    }
}

fn transposed((buffer, matrix): Batched<'_>) -> Batched<'_> {
    (buffer, matrix.transposed())
}
