//! When a run's ranking of its images should not be trusted.

use std::fmt;

use rwgan_base::Record;

use crate::config::Objective;

/// Steps before which a critic has hardly begun to tell images apart.
const EARLY: u64 = 1000;

/// A reason not to trust a [`Ranking`](crate::Ranking). Its message says what to do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Doubt {
    /// The objective leaves no data unmatched.
    NoEps,
    /// The run has only just begun.
    Early,
    /// The logged distance is below zero, as it is when `eps` is far too large.
    NegativeDistance,
    /// A screen has already taken the outliers that a critic would find.
    Screened,
}

impl Doubt {
    /// The doubt, if any, about a critic that has trained for `steps` and has this `log`.
    pub fn about(objective: &Objective, steps: u64, log: &[Record]) -> Option<Self> {
        if objective.unmatched_share() == 0.0 {
            Some(Self::NoEps)
        } else if steps < EARLY {
            Some(Self::Early)
        } else {
            (log.last()?.distance < 0.0).then_some(Self::NegativeDistance)
        }
    }
}

impl fmt::Display for Doubt {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::NoEps => "this run has no objective.eps, so its critic may not peak on outliers",
            Self::Screened => {
                "after a screen, the ranking of what is left may be no better than chance; use the \
                 run's screen.html, or `rwgan review`"
            }
            Self::Early => "this early in training the ranking may be poor, or even reversed",
            Self::NegativeDistance => {
                "this run's distance is below zero, so the ranking may be poor, or even reversed; \
                 train with a smaller objective.eps, or with objective.kind = \"trimmed\""
            }
        })
    }
}
