//! The `[objective]` table.

use rwgan_data::Source;
use serde::{Deserialize, Serialize};

use super::blank_is_none;

/// The `[objective]` table.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Objective {
    /// The formula.
    pub kind: ObjectiveKind,
    /// The share of the data that may go unmatched.
    pub eps: f64,
    /// Whether `eps` is "auto", and holds only a stand-in until [`Self::set_elbow`].
    #[serde(skip)]
    pub awaits_elbow: bool,
    /// Clean images, with which "auto" compares the data.
    #[serde(with = "blank_is_none")]
    pub trusted: Option<Source>,
    /// What "auto" adds to the elbow.
    pub margin: f64,
    /// A record of the share of outliers that "auto" found, or 0.
    pub elbow: f64,
    /// How often to drop outliers, in steps, or 0 for never.
    pub drop_every: u64,
    /// How many deviations above the median an image must score to be dropped.
    pub drop_above: f64,
    /// How far the weights of `chi-squared` may stray from 1.
    pub rho: f64,
    /// The channels of the first layer of its weight network.
    pub weight_width: usize,
    /// The blocks of `median-of-means`.
    pub blocks: usize,
}

/// An objective of [`rwgan_loss`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum ObjectiveKind {
    /// [`rwgan_loss::one_sided`].
    OneSided,
    /// [`rwgan_loss::two_sided`].
    TwoSided,
    /// [`rwgan_loss::trimmed`].
    Trimmed,
    /// [`rwgan_loss::rivals::weighted`].
    ChiSquared,
    /// [`rwgan_loss::rivals::median_of_means`].
    MedianOfMeans,
    /// [`rwgan_loss::hinge`].
    Hinge,
}

impl Objective {
    /// Sets `eps` to a share of outliers that was [estimated](crate::contamination), plus the margin.
    pub fn set_elbow(&mut self, elbow: f64) {
        (self.elbow, self.awaits_elbow) = (rounded(elbow), false);
        self.eps = self.eps_from_elbow();
    }

    /// The share of the data that may go unmatched: `eps`, or 0 for a kind that has none.
    pub fn unmatched_share(&self) -> f64 {
        if self.kind.uses_eps() { self.eps } else { 0.0 }
    }

    pub(super) fn eps_from_elbow(&self) -> f64 {
        rounded(self.elbow + self.margin)
    }

    /// The Wasserstein distance that a `value` of the objective estimates.
    pub(crate) fn distance(&self, value: f64) -> f64 {
        if self.kind.is_scaled() { value / (1.0 - self.eps) } else { value }
    }
}

impl ObjectiveKind {
    /// Whether the objective is `1 - eps` times the distance.
    fn is_scaled(self) -> bool {
        matches!(self, Self::OneSided | Self::TwoSided)
    }

    /// Whether `objective.eps` has any effect.
    pub fn uses_eps(self) -> bool {
        self.is_scaled() || matches!(self, Self::Trimmed | Self::Hinge)
    }
}

/// To four decimals, which read well in a config.
fn rounded(share: f64) -> f64 {
    (share * 1e4).round() / 1e4
}
