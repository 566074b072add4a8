//! The configured penalty on the critic.

use burn::tensor::Tensor;
use rwgan_loss::penalty::{interpolate, r1, unit_norm};

use super::CriticFn;
use crate::config::{Penalty, PenaltyKind};
use crate::distributed::Outputs;

impl CriticFn<'_> {
    /// The scores of `real` and of `fake`, and the weighted penalty if one is due at `step`.
    ///
    /// They come together because R1 takes its slope from the pass that scores `real`.
    pub(super) fn scores_and_penalty(
        &self,
        real: Tensor<4>,
        fake: Tensor<4>,
        mix: Tensor<1>,
        &Penalty { kind, weight, every, .. }: &Penalty,
        step: u64,
    ) -> Outputs<2> {
        if !self.is_learning() || !step.is_multiple_of(every) {
            return (self.score_pair([real, fake]), None);
        }
        let (scores, penalty) = match kind {
            PenaltyKind::Gradient => {
                let (_, slope) = self.score_and_slope(interpolate(real.clone(), fake.clone(), mix));
                (self.score_pair([real, fake]), unit_norm(slope))
            }
            PenaltyKind::R1 => {
                let (f_data, slope) = self.score_and_slope(real);
                ([f_data, self.score(fake)], r1(slope))
            }
        };
        (scores, Some(weight * every as f64 * penalty))
    }
}
