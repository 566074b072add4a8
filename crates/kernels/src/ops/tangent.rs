//! Starting a backward pass from gradients that are already known.

use burn::tensor::Tensor;

/// A number whose `backward` sends each slope back through its tensor, and 1 through `loss`.
///
/// On the CPU it is the sum of their products. Nobody reads it, so a GPU does not compute it.
pub fn tangent<const D: usize>(
    terms: impl IntoIterator<Item = (Tensor<D>, Tensor<D>)>,
    loss: Option<Tensor<1>>,
) -> Tensor<1> {
    let terms = Vec::from_iter(terms);
    #[cfg(feature = "gpu")]
    if crate::gpu::holds(&terms[0].0) {
        use crate::bridge::Operand;
        let one = crate::constant(vec![1.0], [1], &terms[0].0.device());
        let terms = terms.into_iter().map(|(x, slope)| [x.into(), slope.into()]);
        let terms = terms.chain(loss.map(|loss| [loss.into(), one.into()]));
        return crate::gpu::tangent(
            terms.map(|[x, slope]: [Operand; 2]| (x, slope.buffer())).collect(),
        );
    }
    let terms = terms.into_iter().map(|(x, slope)| (x * slope).sum());
    terms.chain(loss).reduce(Tensor::add).expect("there is a term")
}
