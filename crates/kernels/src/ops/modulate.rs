//! StyleGAN2's modulation.

use burn::tensor::Tensor;

use crate::bridge::{differentiable, is_tuned};
use crate::cpu::{Array, modulate as kernel};
use crate::{Epilogue, plain};

/// `x * scale + shift`, for `scale` of `[batch, channels]` and `shift` of `[batch, pixels]`, and
/// then an `epilogue`.
pub fn modulate(
    x: Tensor<4>,
    scale: Tensor<2>,
    shift: Option<Tensor<2>>,
    epilogue: Epilogue<4>,
) -> Tensor<4> {
    #[cfg(feature = "gpu")]
    if crate::gpu::holds(&x) {
        let (formula, [batch, height, width, channels]) = (crate::gpu::Formula::new(), x.dims());
        let y = formula.input(x) * formula.input(scale.reshape([batch, 1, 1, channels]));
        let y = shift
            .into_iter()
            .fold(y, |y, it| y + formula.input(it.reshape([batch, height, width, 1])));
        return formula.result(epilogue.term(&formula, y));
    }
    epilogue.apply(scale_and_shift(x, scale, shift))
}

fn scale_and_shift(x: Tensor<4>, scale: Tensor<2>, shift: Option<Tensor<2>>) -> Tensor<4> {
    if !is_tuned(&x) {
        return plain::modulate(x, scale, shift);
    }
    let Some(shift) = shift else {
        return differentiable([x.into(), scale.into()], |[x, scale], wanted| {
            let y = kernel::apply(&x, &scale, None);
            (y, move |gradient: Array| factor_gradients(&gradient, &x, &scale, wanted))
        });
    };
    differentiable([x.into(), scale.into(), shift.into()], |[x, scale, shift], wanted| {
        let [wants_x, wants_scale, wants_shift] = wanted;
        let y = kernel::apply(&x, &scale, Some(&shift));
        (y, move |gradient: Array| {
            let [for_x, for_scale] =
                factor_gradients(&gradient, &x, &scale, [wants_x, wants_scale]);
            [for_x, for_scale, wants_shift.then(|| kernel::shift_gradient(&gradient, shift.dims()))]
        })
    })
}

/// The gradients of `x` and of `scale`, where they are wanted.
fn factor_gradients(
    gradient: &Array,
    x: &Array,
    scale: &Array,
    [wants_x, wants_scale]: [bool; 2],
) -> [Option<Array>; 2] {
    [
        wants_x.then(|| kernel::apply(gradient, scale, None)),
        wants_scale.then(|| kernel::scale_gradient(gradient, x)),
    ]
}
