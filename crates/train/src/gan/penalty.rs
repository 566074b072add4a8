//! The configured penalty on the critic. For a projected critic it applies to the features.

use std::ops::Range;

use burn::tensor::Tensor;
use rwgan_loss::penalty::{interpolate, r1, unit_norm};

use super::CriticFn;
use super::preprocessor::Seen;
use crate::config::{Penalty, PenaltyKind};
use crate::distributed::{Outputs, Rows};

/// What the critic learns from: data and samples, row by row.
pub(super) struct Pairs {
    pub(super) real: Seen,
    pub(super) fake: Seen,
    /// Where the penalty applies, between each image and its sample.
    pub(super) mix: Tensor<1>,
}

impl Pairs {
    /// The logits of the data and of the samples, and the weighted penalty if one is `due`.
    ///
    /// They come together because R1 takes its slope from the pass that scores the data.
    pub(super) fn logits_and_penalty(
        self,
        f: &CriticFn<'_>,
        due: Option<&Penalty>,
    ) -> Outputs<2, 2> {
        let Self { real, fake, mix } = self;
        let Some(&Penalty { kind, weight, every, .. }) = due.filter(|_| f.is_learning()) else {
            return Outputs { values: f.logit_pair([real, fake]), penalty: None };
        };
        let weight = weight * every as f64;
        let (values, penalty) = match kind {
            PenaltyKind::Gradient => {
                let view = interpolate(real.view.clone(), fake.view.clone(), mix);
                let (_, slope) = f.logits_and_slope(Seen { view, ..real.clone() });
                (f.logit_pair([real, fake]), unit_norm(slope, weight))
            }
            PenaltyKind::R1 => {
                let (f_data, slope) = f.logits_and_slope(real);
                ([f_data, f.logits(fake)], r1(slope, weight))
            }
        };
        Outputs { values, penalty: Some(penalty) }
    }
}

impl Rows for Pairs {
    fn rows(&self, range: &Range<usize>) -> Self {
        Self { real: self.real.rows(range), fake: self.fake.rows(range), mix: self.mix.rows(range) }
    }
}
