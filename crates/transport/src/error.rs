//! What can go wrong.

use crate::limits;

/// The result of anything in this crate.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// An input that defines no distance, or one past a limit.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[expect(missing_docs, reason = "the messages say what the fields are")]
pub enum Error {
    /// The caller asked to stop.
    #[error("cancelled")]
    Cancelled,

    /// There are no points, or the last one is incomplete.
    #[error("{values} values do not make one or more points of {dimensions} coordinates")]
    Shape { values: usize, dimensions: usize },

    /// A coordinate is NaN, infinite, or so large that a distance could be.
    #[error("point {point} has the coordinate {value:e}; coordinates must be within ±1e300")]
    Coordinate { point: usize, value: f64 },

    /// The weights define no distribution.
    #[error("each point needs one finite weight of at least 0, and one weight must be positive")]
    Weights,

    /// The two sets are in different spaces.
    #[error("points of {0} coordinates cannot be compared with points of {1}")]
    Dimensions(usize, usize),

    /// The order is not supported.
    #[error("p must be at least 1, or inf, but is {0}")]
    Order(f64),

    /// A radius leaves nothing to compare.
    #[error("a radius must be at least 0 and below 1, but is {0}")]
    Radius(f64),

    /// The sets are past [`limits::POINTS`] or [`limits::PAIRS`].
    #[error(
        "{0} points against {1} are too many: the limits are {points} a side and {pairs} million pairs",
        points = limits::POINTS, pairs = limits::PAIRS / 1_000_000
    )]
    TooLarge(usize, usize),

    /// A privacy mechanism was asked for something that it cannot promise.
    #[error("the mechanism needs {0}")]
    Mechanism(&'static str),
}
