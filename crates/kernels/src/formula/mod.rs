//! Arithmetic and reductions that are written once, and that a GPU runs as one kernel each way.

pub(crate) mod graph;
mod term;
mod twin;

use burn::tensor::Tensor;

pub(crate) use self::term::Graph;
pub use self::term::Term;

/// What `write` makes of `inputs`.
///
/// The CPU runs Burn's operations, one for each that is written. A GPU compiles them into one
/// kernel, and their gradient into another; a long sum, or sums along different axes, take a few
/// more. Unlike Burn's own `sum` on a GPU, it adds in the same order every time.
///
/// ```
/// use burn::tensor::{Device, Tensor};
///
/// let x = Tensor::<1>::from_floats([1.0, 2.0, 6.0], &Device::flex());
/// let variance = rwgan_kernels::formula([x], |[x]| (x - x.mean()).square().sum() / 2.0);
/// assert_eq!(variance.into_scalar::<f32>(), 7.0);
/// ```
pub fn formula<const D: usize, const N: usize>(
    inputs: [Tensor<D>; N],
    write: impl for<'g> FnOnce([Term<'g>; N]) -> Term<'g>,
) -> Tensor<D> {
    let [result] = formulas(inputs, |terms| [write(terms)]);
    result
}

/// As [`formula()`], with several results.
pub fn formulas<const D: usize, const N: usize, const M: usize>(
    inputs: [Tensor<D>; N],
    write: impl for<'g> FnOnce([Term<'g>; N]) -> [Term<'g>; M],
) -> [Tensor<D>; M] {
    #[cfg(feature = "gpu")]
    if crate::gpu::holds(&inputs[0]) {
        let formula = crate::gpu::Formula::<D>::new();
        return formula.run(write(inputs.map(|input| formula.input(input))));
    }
    let graph = Graph::new(D);
    let results = write(inputs.each_ref().map(|input| graph.input(&input.dims()))).map(|it| it.id);
    twin::evaluate(&graph.nodes.into_inner(), inputs, results)
}
