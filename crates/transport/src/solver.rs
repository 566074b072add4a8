//! From two point sets to their robust distance of any order.

use rayon::prelude::*;
use rwgan_base::Monitor;

use crate::simplex::{Costs, Simplex};
use crate::{Error, Move, Points, Radii, Result, Solution, distances, limits};

/// A plan that costs less than this share of the dearest pair is found again on a finer scale.
const COARSE: f64 = 1e-12;

/// Two point sets and an order `p`, to be solved at any radii. Each solve starts from the last.
pub struct Solver {
    pub(crate) p: f64,
    pub(crate) masses: [Vec<f64>; 2],
    pub(crate) distances: Vec<f64>,
    longest: f64,
    /// A scale, and each distance over it to the power `p`. Orders 1 and ∞ need none.
    powers: Option<(f64, Vec<f64>)>,
    simplex: Simplex,
    pub(crate) monitor: Monitor,
}

/// Dual potentials for the costs `(d / scale)^p`, which unlike `d^p` cannot overflow.
pub(crate) struct Duals {
    pub potentials: [Vec<f64>; 2],
    pub scale: f64,
}

impl Solver {
    /// Measures every pair of points. `p` is at least 1, and may be [`f64::INFINITY`].
    pub fn new(a: &Points, b: &Points, p: f64) -> Result<Self> {
        let (rows, columns) = (a.masses().len(), b.masses().len());
        if p.is_nan() || p < 1.0 {
            return Err(Error::Order(p));
        }
        if a.dimensions() != b.dimensions() {
            return Err(Error::Dimensions(a.dimensions(), b.dimensions()));
        }
        limits::check(rows, columns)?;
        let distances = distances::between(a, b);
        let longest = distances.par_iter().copied().reduce(|| 0.0, f64::max);
        Ok(Self {
            p,
            masses: [a, b].map(|side| side.masses().to_vec()),
            // Costs are relative to it, so it must be positive even if all the points coincide.
            longest: if longest > 0.0 { longest } else { 1.0 },
            distances,
            powers: None,
            simplex: Simplex::new(rows, columns),
            monitor: Monitor::default(),
        })
    }

    /// Has `monitor` hear of a sweep, and stop a solve.
    #[must_use]
    pub fn monitored_by(self, monitor: &Monitor) -> Self {
        Self { monitor: monitor.clone(), ..self }
    }

    /// The distance at `radii`, with its plan and potentials.
    pub fn solve(&mut self, radii: Radii) -> Result<Solution> {
        let (distance, duals) = self.optimise(radii)?;
        let potentials = duals.and_then(|Duals { mut potentials, scale }| {
            let unit = scale.powf(self.p);
            potentials.iter_mut().flatten().for_each(|potential| *potential *= unit);
            potentials.iter().flatten().all(|potential| potential.is_finite()).then_some(potentials)
        });
        Ok(Solution::new(distance, self.simplex.moves().collect(), potentials, &self.masses, radii))
    }

    /// Leaves an optimal plan in the simplex, and returns the distance.
    pub(crate) fn optimise(&mut self, radii: Radii) -> Result<(f64, Option<Duals>)> {
        if self.p == f64::INFINITY {
            return Ok((self.bottleneck(radii)?, None));
        }
        let mut duals = self.cheapest(radii, self.longest)?;
        let distance = self.plan_distance();
        if distance > 0.0 && (distance / self.longest).powf(self.p) < COARSE {
            // A pair that costs more than a whole path of bottleneck pairs is never used.
            let path = self.masses[0].len().min(self.masses[1].len()) as f64 + 1.0;
            let reach = self.bottleneck(radii)? * path.powf(self.p.recip());
            duals = self.cheapest(radii, reach)?;
        }
        Ok((self.plan_distance(), Some(duals)))
    }

    /// Finds the cheapest plan among pairs at most `reach` apart, of which there must be one.
    fn cheapest(&mut self, radii: Radii, reach: f64) -> Result<Duals> {
        let (costs, scale) = if self.p == 1.0 || reach == 0.0 {
            (Costs { values: &self.distances, limit: reach }, 1.0)
        } else {
            self.powers.take_if(|(scale, _)| *scale != reach);
            let (_, values) = self.powers.get_or_insert_with(|| {
                let power = |length: &f64| match length / reach {
                    ratio if self.p == 2.0 => ratio * ratio,
                    ratio => ratio.powf(self.p),
                };
                (reach, self.distances.par_iter().map(power).collect())
            });
            (Costs { values, limit: 1.0 }, reach)
        };
        let is_feasible = self.simplex.solve(&self.masses, radii, costs, &self.monitor.cancel)?;
        assert!(is_feasible, "no plan stays within {reach}");
        Ok(Duals { potentials: self.simplex.potentials(costs), scale })
    }

    /// The least limit on a pair's distance that leaves a plan, by bisection.
    fn bottleneck(&mut self, radii: Radii) -> Result<f64> {
        let (mut low, mut high, mut limit) = (0.0, self.longest, self.longest);
        loop {
            let costs = Costs { values: &self.distances, limit };
            if self.simplex.solve(&self.masses, radii, costs, &self.monitor.cancel)? {
                high = self.longest_move();
                if high <= low {
                    return Ok(high);
                }
            } else {
                low = self.simplex.next_limit(costs);
            }
            limit = f64::midpoint(low, high).min(high.next_down()).max(low);
        }
    }

    /// The `p`-th mean of the distances in the current plan.
    fn plan_distance(&self) -> f64 {
        let longest = self.longest_move();
        if longest == 0.0 {
            return 0.0;
        }
        let cost = |entry: Move| entry.mass * (self.length(entry) / longest).powf(self.p);
        let mass: f64 = self.simplex.moves().map(|entry| entry.mass).sum();
        longest * (self.simplex.moves().map(cost).sum::<f64>() / mass).powf(self.p.recip())
    }

    fn longest_move(&self) -> f64 {
        self.simplex.moves().map(|entry| self.length(entry)).fold(0.0, f64::max)
    }

    fn length(&self, Move { from, to, .. }: Move) -> f64 {
        self.distances[from * self.masses[1].len() + to]
    }
}
