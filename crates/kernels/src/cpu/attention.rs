//! Attention, for each image and head in turn, so that its scores stay in the cache.

use std::iter::zip;

use super::gemm::{Left, Output, Right, gemm, offsets};
use super::transformer::{softmax, softmax_pullback};
use super::{Array, parallel};

/// From `[batch, tokens, 3 * width]` to `[batch, tokens, width]`.
pub(crate) fn apply(x: &Array, heads: usize) -> Array {
    let head = Head::of(x, heads);
    let mut mixed = Array::zeros(&[x.dims()[0], head.tokens, head.width]);
    let images = zip(x.chunks(3 * head.values()), mixed.make_mut().chunks_mut(head.values()));
    parallel::for_each(images, |(image, mixed)| {
        for start in (0..head.width).step_by(head.depth) {
            let [query, key, value] = head.parts(image, start);
            head.mix(&head.shares(query, key), By::Rows, value, &mut mixed[start..], &head.outputs);
        }
    });
    mixed
}

/// The gradient of `x`, given that of [`apply`]. The shares are computed again.
pub(crate) fn pullback(gradient: &Array, x: &Array, heads: usize) -> Array {
    let (head, mut result) = (Head::of(x, heads), Array::zeros(x.dims()));
    let images = zip(x.chunks(3 * head.values()), result.make_mut().chunks_mut(3 * head.values()));
    parallel::for_each(
        zip(images, gradient.chunks(head.values())),
        |((image, result), gradient)| {
            for start in (0..head.width).step_by(head.depth) {
                let [query, key, value] = head.parts(image, start);
                let of_mixed = Vectors { values: &gradient[start..], tokens: &head.outputs };
                let shares = head.shares(query, key);
                let of_scores =
                    softmax_pullback(&head.compare(of_mixed, value), &shares, head.scale());
                let terms = [
                    (&of_scores, By::Rows, key),
                    (&of_scores, By::Columns, query),
                    (&shares, By::Columns, of_mixed),
                ];
                for (part, (weights, by, vectors)) in terms.into_iter().enumerate() {
                    let sums = &mut result[part * head.width + start..];
                    head.mix(weights, by, vectors, sums, &head.inputs);
                }
            }
        },
    );
    result
}

/// The sizes that all heads share, and their tables of offsets.
struct Head {
    tokens: usize,
    /// The values of a token in all heads.
    width: usize,
    /// Those in one head.
    depth: usize,
    /// Where each token starts in an image of the input, and in one of the output.
    inputs: Vec<usize>,
    outputs: Vec<usize>,
    /// The rows and the columns of a matrix of scores.
    rows: Vec<usize>,
    columns: Vec<usize>,
    within: Vec<usize>,
}

/// One head's vector of each token, which starts at its offset in `tokens`.
#[derive(Clone, Copy)]
struct Vectors<'a> {
    values: &'a [f32],
    tokens: &'a [usize],
}

/// Which lines of a matrix hold the weights of one sum.
enum By {
    Rows,
    Columns,
}

impl Head {
    fn of(x: &Array, heads: usize) -> Self {
        let &[_, tokens, channels] = x.dims() else { panic!("tokens have three axes") };
        assert_eq!(channels % (3 * heads), 0, "a query, a key and a value for each head");
        let (width, depth) = (channels / 3, channels / 3 / heads);
        let [inputs, outputs, rows, columns] =
            [channels, width, tokens, 1].map(|stride| offsets(tokens, stride));
        Self { tokens, width, depth, inputs, outputs, rows, columns, within: offsets(depth, 1) }
    }

    /// The values in an image of the output.
    fn values(&self) -> usize {
        self.tokens * self.width
    }

    fn scale(&self) -> f32 {
        (self.depth as f32).sqrt().recip()
    }

    /// The queries, keys and values of the head that begins at channel `start`.
    fn parts<'a>(&'a self, image: &'a [f32], start: usize) -> [Vectors<'a>; 3] {
        [0, 1, 2].map(|part| Vectors {
            values: &image[part * self.width + start..],
            tokens: &self.inputs,
        })
    }

    /// How much each token attends to each.
    fn shares(&self, query: Vectors<'_>, key: Vectors<'_>) -> Array {
        let mut scores = self.compare(query, key);
        softmax(&mut scores, self.scale());
        scores
    }

    /// The dot product of each of `a` with each of `b`, which lie in the input.
    fn compare(&self, a: Vectors<'_>, b: Vectors<'_>) -> Array {
        let mut products = Array::zeros(&[self.tokens; 2]);
        gemm(
            Left { values: a.values, rows: a.tokens, depth: &self.within },
            Right {
                values: b.values,
                depth: &self.within,
                width: self.tokens,
                stride: 3 * self.width,
            },
            Output::Add(products.make_mut()),
            &self.rows,
        );
        products
    }

    /// Adds a weighted sum of `vectors` at each of the `places` in `sums`.
    fn mix(
        &self,
        weights: &[f32],
        by: By,
        vectors: Vectors<'_>,
        sums: &mut [f32],
        places: &[usize],
    ) {
        let (rows, depth) = match by {
            By::Rows => (&self.rows, &self.columns),
            By::Columns => (&self.columns, &self.rows),
        };
        gemm(
            Left { values: weights, rows, depth },
            Right { values: vectors.values, depth: vectors.tokens, width: self.depth, stride: 1 },
            Output::Add(sums),
            places,
        );
    }
}
