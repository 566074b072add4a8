//! The paper's Robust Wasserstein Mechanism: publishing a number under Pufferfish privacy.
//!
//! For each pair of secrets that must stay indistinguishable, and each plausible distribution of
//! the data, the caller gives the two distributions of the number under those secrets. With `W`
//! the largest robust ∞-distance of radius `δ` among these pairs, the number is released with
//! Laplace noise of scale `W / ε`.
//!
//! # Guarantee
//!
//! The release is `(ε, 2δ)`-Pufferfish private: for any set of outputs `Y` and any given pair of
//! secrets `S` and `T`, `P(Y | S) ≤ e^ε P(Y | T) + 2δ`. This covers one release and the pairs
//! given. Pufferfish guarantees do not compose in general.
//!
//! # Floating point
//!
//! The proof is about real numbers. The `f64` values that a sum with Laplace noise can take depend
//! on the true number, so its lowest bits can give that number away. Nothing here
//! prevents that: against someone who sees the exact output, use a snapping or discrete mechanism
//! with [`Mechanism::scale`].
//!
//! ```
//! use rwgan_transport::{Points, privacy::Mechanism};
//!
//! let without = Points::new(1, vec![0.0])?;
//! let with = Points::new(1, vec![10.0, 1e6])?.weighted(&[0.999, 0.001])?;
//! let mechanism = Mechanism::new([(&without, &with)], 0.5, 0.001)?;
//! assert_eq!(mechanism.scale(), 20.0);
//! let published = mechanism.release(10.0, &mut rand::rng());
//! # Ok::<(), rwgan_transport::Error>(())
//! ```

use std::iter::zip;

use rand::CryptoRng;

use crate::limits::NEGLIGIBLE_MASS;
use crate::{Error, Points, Radii, Result, Solver};

/// Laplace noise that is calibrated to hide a set of secrets.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Mechanism {
    scale: f64,
}

impl Mechanism {
    /// Calibrates the noise to `pairs` of distributions on the line.
    ///
    /// `delta` is from 1e-9 to 0.5. A smaller one would drown in the solver's
    /// [negligible mass](NEGLIGIBLE_MASS).
    pub fn new<'a>(
        pairs: impl IntoIterator<Item = (&'a Points, &'a Points)>,
        epsilon: f64,
        delta: f64,
    ) -> Result<Self> {
        let require = |holds: bool, need| if holds { Ok(()) } else { Err(Error::Mechanism(need)) };
        require(epsilon > 0.0 && epsilon.is_finite(), "a finite epsilon above 0")?;
        require((1e-9..=0.5).contains(&delta), "a delta from 1e-9 to 0.5")?;
        let mut widest = None;
        for (a, b) in pairs {
            require(a.dimensions() == 1 && b.dimensions() == 1, "distributions of one number")?;
            let mut solver = Solver::new(&without_tails(a)?, &without_tails(b)?, f64::INFINITY)?;
            let solution = solver.solve(Radii::symmetric(delta)?)?;
            widest = Some(solution.distance.max(widest.unwrap_or(0.0)));
        }
        let widest = widest.ok_or(Error::Mechanism("at least one pair of distributions"))?;
        Ok(Self { scale: widest / epsilon })
    }

    /// The scale of the noise, which is also its mean magnitude.
    pub fn scale(self) -> f64 {
        self.scale
    }

    /// `value` plus noise. Whoever can predict `generator` can subtract the noise.
    pub fn release(self, value: f64, generator: &mut impl CryptoRng) -> f64 {
        let bits = generator.next_u64();
        let uniform = ((bits >> 11) + 1) as f64 / (1u64 << 53) as f64;
        let sign = if bits & 1 == 0 { 1.0 } else { -1.0 };
        value + sign * self.scale * uniform.ln()
    }
}

/// Most values of a sum are too rare to matter, and would only slow the solver. What this drops is
/// far below the least `δ`, for which the guarantee has room: a plan of mass `1 - δ` leaves `δ`
/// uncoupled, where `2δ` is promised.
fn without_tails(points: &Points) -> Result<Points> {
    let least = NEGLIGIBLE_MASS / points.masses().len() as f64;
    let kept = zip(points.values(), points.masses()).filter(|&(_, &mass)| mass >= least);
    let (values, masses): (Vec<f64>, Vec<f64>) = kept.unzip();
    Points::new(1, values)?.weighted(&masses)
}
