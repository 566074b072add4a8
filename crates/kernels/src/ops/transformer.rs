//! The operations of a transformer that Burn is slow at.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_2_SQRT_PI};

use burn::tensor::Tensor;

use crate::bridge::{differentiable, is_tuned, to_array, to_tensor};
use crate::cpu::{attention, transformer as kernel};
use crate::{Term, formula, plain};

/// `x` times the standard normal distribution function at `x`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Gelu {
    /// As it is defined.
    Exact,
    /// Its approximation by tanh, which some networks were trained with. The CPU's kernel is for
    /// inference only.
    Tanh,
}

impl Gelu {
    /// Applies it to each value.
    pub fn apply<const D: usize>(self, x: Tensor<D>) -> Tensor<D> {
        match self {
            Self::Exact if is_tuned(&x) => differentiable([x.into()], |[x], [is_wanted]| {
                let kept = is_wanted.then(|| x.clone());
                (kernel::gelu(x), move |gradient| {
                    [kept.map(|x| kernel::gelu_pullback(gradient, &x))]
                })
            }),
            Self::Tanh if is_tuned(&x) && !x.is_tracked() => {
                to_tensor(kernel::gelu_tanh(to_array(x)))
            }
            _ => formula([x], |[x]| self.term(x)),
        }
    }

    pub(crate) fn term(self, x: Term<'_>) -> Term<'_> {
        let signed_share = match self {
            Self::Exact => (x * FRAC_1_SQRT_2).erf(),
            Self::Tanh => {
                (FRAC_2_SQRT_PI * FRAC_1_SQRT_2 * x * (1.0 + 0.044_715 * x.square())).tanh()
            }
        };
        x * (0.5 + 0.5 * signed_share)
    }
}

/// Standardises each row, then applies `gain` and `shift`. Tuned for when those two are constant.
pub fn layer_norm(x: Tensor<2>, gain: Tensor<1>, shift: Tensor<1>, epsilon: f32) -> Tensor<2> {
    #[cfg(feature = "gpu")]
    if crate::gpu::holds(&x) {
        return formula([x, gain.unsqueeze(), shift.unsqueeze()], |[x, gain, shift]| {
            let centred = x - x.mean_dims(&[1]);
            let variance = centred.square().mean_dims(&[1]);
            centred * (variance + f64::from(epsilon)).sqrt().recip() * gain + shift
        });
    }
    if !is_tuned(&x) || gain.is_tracked() || shift.is_tracked() {
        return plain::layer_norm(x, gain, shift, epsilon);
    }
    let [gain, shift] = [gain, shift].map(to_array);
    differentiable([x.into()], |[x], _| {
        (kernel::layer_norm(&x, &gain, &shift, epsilon), move |gradient| {
            [Some(kernel::layer_norm_pullback(gradient, &x, &gain, epsilon))]
        })
    })
}

/// Scaled dot-product attention, from `[batch, tokens, 3 * width]` to `[batch, tokens, width]`.
///
/// Each token holds its query, key and value, each cut into `heads` equal parts.
pub fn self_attention(x: Tensor<3>, heads: usize) -> Tensor<3> {
    #[cfg(feature = "gpu")]
    if crate::gpu::holds(&x) {
        return crate::gpu::self_attention(x, heads);
    }
    if !is_tuned(&x) {
        return plain::self_attention(x, heads);
    }
    differentiable([x.into()], |[x], _| {
        (attention::apply(&x, heads), move |gradient| {
            [Some(attention::pullback(&gradient, &x, heads))]
        })
    })
}
