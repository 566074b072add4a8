//! The exact outlier-robust Wasserstein distance of Nietert, Cummings and Goldfeld.
//!
//! Between distributions `μ` and `ν` with radii `a` and `b`, it is the least
//! `(Σ π_ij d_ij^p)^(1/p)` over plans `π ≥ 0` of mass 1 whose rows sum to at most `μ_i / (1 - a)`
//! and whose columns sum to at most `ν_j / (1 - b)`. Distances `d` are Euclidean.
//!
//! ```
//! use rwgan_transport::{Points, Radii, Solver};
//!
//! let dirty = Points::new(1, vec![0.0, 1.0, 2.0, 1000.0])?;
//! let clean = Points::new(1, vec![0.5, 1.5, 2.5])?;
//! let solution = Solver::new(&dirty, &clean, 1.0)?.solve(Radii::new(0.25, 0.0)?)?;
//! assert!((solution.distance - 0.5).abs() < 1e-9);
//! assert_eq!(solution.removed, [vec![0.0, 0.0, 0.0, 0.25], vec![0.0; 3]]);
//! # Ok::<(), rwgan_transport::Error>(())
//! ```

mod curve;
mod distances;
mod error;
pub mod limits;
mod points;
pub mod privacy;
mod radii;
mod simplex;
mod solution;
mod solver;
mod tree;

pub use curve::{Curve, CurvePoint, Elbow, NoElbow, Sweep};
pub use error::{Error, Result};
pub use points::Points;
pub use radii::Radii;
pub use solution::{Move, Solution};
pub use solver::Solver;
