//! The configured penalty on the critic. For a projected critic it applies to the features.

use burn::tensor::Tensor;
use rwgan_loss::penalty::{interpolate, r1, unit_norm};

use super::{CriticFn, Seen};
use crate::config::{Penalty, PenaltyKind};
use crate::distributed::Outputs;

impl CriticFn<'_> {
    /// The logits of `real` and of `fake`, and the weighted penalty if one is due at `step`.
    ///
    /// They come together because R1 takes its slope from the pass that scores `real`.
    pub(super) fn logits_and_penalty(
        &self,
        real: Seen,
        fake: Seen,
        mix: Tensor<1>,
        &Penalty { kind, weight, every, .. }: &Penalty,
        step: u64,
    ) -> Outputs<2, 2> {
        if !self.is_learning() || weight == 0.0 || !step.is_multiple_of(every) {
            return (self.logit_pair([real, fake]), None);
        }
        let (logits, penalty) = match kind {
            PenaltyKind::Gradient => {
                let between = Seen(interpolate(real.0.clone(), fake.0.clone(), mix));
                let (_, slope) = self.logits_and_slope(between);
                (self.logit_pair([real, fake]), unit_norm(slope))
            }
            PenaltyKind::R1 => {
                let (f_data, slope) = self.logits_and_slope(real);
                ([f_data, self.logits(fake)], r1(slope))
            }
        };
        (logits, Some(weight * every as f64 * penalty))
    }
}
