//! The distance as a function of the radius, and the elbow that betrays the share of outliers.
//!
//! `(1 - radius) W^p` is convex. While outliers are being removed it falls steeply, and once they
//! are gone its slope jumps to that of ordinary points.

use std::iter::zip;

use rwgan_base::Task;

use crate::solver::Duals;
use crate::{Radii, Result, Solver, distances};

/// Radii are whole numbers of ticks, so that they print as short decimals.
const TICKS: u32 = 10_000;
/// The ticks between two points of a curve.
const STEP: u32 = 250;
/// An elbow's fall happens within this many ticks.
const WIDTH: u32 = 32;
/// The least fall of an elbow, as a multiple of the spread of ordinary distances.
const LEAST_SPREADS: f64 = 2.0;
/// The least fall of an elbow, as a share of the slope after it.
const LEAST_SHARE: f64 = 0.1;
/// Any sample's few furthest points have gaps between them, so after `k` points that share must be
/// larger by this much over `k`.
const TAIL_SHARE: f64 = 3.0;

/// The sides whose radius grows along a curve. The other's stays 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Sweep {
    /// Either side may hold outliers.
    #[default]
    Both,
    /// The second side is known to be clean.
    A,
    /// The first side is known to be clean.
    B,
}

impl Sweep {
    fn radii(self, radius: f64) -> Radii {
        Radii(self.sides().map(|is_swept| if is_swept { radius } else { 0.0 }))
    }

    fn sides(self) -> [bool; 2] {
        [self != Self::B, self != Self::A]
    }
}

/// The distance at radii from 0 to 0.5.
#[derive(Clone, Debug, PartialEq)]
pub struct Curve {
    /// [`Curve::POINTS`] evenly spaced radii.
    pub points: Vec<CurvePoint>,
    /// Where the outliers end.
    pub elbow: Result<Elbow, NoElbow>,
}

impl Curve {
    /// The number of radii.
    pub const POINTS: usize = 21;
}

/// The distance at one radius.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct CurvePoint {
    /// The share of mass removed.
    pub radius: f64,
    /// The robust distance `W`.
    pub distance: f64,
    /// The `p`-th root of the rate at which `(1 - radius) W^p` falls just past this radius: about
    /// how far the next mass to be removed had to travel. It never rises. For `p = ∞` it is `W`.
    pub slope: f64,
}

/// A sudden fall in the slope. Of several, it is the last.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Elbow {
    /// The estimated share of outliers, rounded up to a multiple of 0.0001.
    pub radius: f64,
    /// The [slope](CurvePoint::slope) just before it.
    pub before: f64,
    /// The slope just after it.
    pub after: f64,
}

/// Why a curve has no elbow.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum NoElbow {
    /// The distance is 0 at every radius.
    #[error("the two sets are the same")]
    Identical,
    /// No fall of the slope stands out.
    #[error(
        "the slope has no sudden fall up to a radius of 0.5, so either there are no outliers, or \
         they lie too close to the other points to be counted"
    )]
    Gradual,
}

/// A point of the curve with its radius in ticks.
type Probe = (u32, CurvePoint);

impl Solver {
    /// Sweeps the radius and looks for the elbow.
    pub fn curve(&mut self, sweep: Sweep) -> Result<Curve> {
        let running = self.monitor.start(Task::Sweep, 0, Some(Curve::POINTS as u64));
        let mut probes = Vec::new();
        for tick in (0..).step_by(STEP as usize).take(Curve::POINTS) {
            probes.push(self.probe(sweep, tick)?);
            running.report(probes.len() as u64, None);
        }
        let elbow = match probes[0].1.distance {
            0.0 => Err(NoElbow::Identical),
            _ => Search::new(self, sweep).last_elbow(&probes)?.ok_or(NoElbow::Gradual),
        };
        Ok(Curve { points: probes.into_iter().map(|(_, point)| point).collect(), elbow })
    }

    fn probe(&mut self, sweep: Sweep, tick: u32) -> Result<Probe> {
        let radius = f64::from(tick) / f64::from(TICKS);
        let (distance, duals) = self.optimise(sweep.radii(radius))?;
        let slope =
            duals.filter(|_| distance > 0.0).map_or(distance, |Duals { potentials, scale }| {
                // The derivative of the dual formula: see `Solution::potentials`.
                let rate = |side: usize| match sweep.sides()[side] {
                    true => potentials[side].iter().copied().fold(f64::MIN, f64::max),
                    false => {
                        zip(&potentials[side], &self.masses[side]).map(|(f, mass)| f * mass).sum()
                    }
                };
                scale * (rate(0) + rate(1)).max(0.0).powf(self.p.recip())
            });
        Ok((tick, CurvePoint { radius, distance, slope }))
    }
}

/// Narrows down the steps of a curve that could hide an elbow.
struct Search<'a> {
    solver: &'a mut Solver,
    sweep: Sweep,
    spread: f64,
    /// The points of the largest swept side.
    points: f64,
}

impl<'a> Search<'a> {
    fn new(solver: &'a mut Solver, sweep: Sweep) -> Self {
        let sizes = zip(&solver.masses, sweep.sides()).filter(|&(_, is_swept)| is_swept);
        let points = sizes.map(|(masses, _)| masses.len() as f64).fold(0.0, f64::max);
        Self { spread: distances::spread(&solver.distances), solver, sweep, points }
    }

    fn last_elbow(&mut self, probes: &[Probe]) -> Result<Option<Elbow>> {
        // The slope also falls, to 0, where only the points that both sets share are left.
        let mut to_zero = None;
        for &[left, right] in probes.array_windows().rev() {
            match self.within(left, right)? {
                Some(elbow) if elbow.after == 0.0 => to_zero = Some(elbow),
                Some(elbow) => return Ok(Some(elbow)),
                None => {}
            }
        }
        Ok(to_zero)
    }

    /// An interval that is not clear itself holds nothing that is, so few are ever split.
    fn within(&mut self, left: Probe, right: Probe) -> Result<Option<Elbow>> {
        if !self.is_clear(left.1, right.1) {
            return Ok(None);
        }
        if right.0 - left.0 <= WIDTH {
            return self.pinpoint(left, right).map(Some);
        }
        let middle = self.between(left, right)?;
        match self.within(middle, right)? {
            None => self.within(left, middle),
            found => Ok(found),
        }
    }

    fn is_clear(&self, left: CurvePoint, right: CurvePoint) -> bool {
        let fall = left.slope - right.slope;
        let share = LEAST_SHARE + TAIL_SHARE / (right.radius * self.points).max(1.0);
        fall > share * right.slope && fall > LEAST_SPREADS * self.spread
    }

    fn pinpoint(&mut self, mut left: Probe, mut right: Probe) -> Result<Elbow> {
        while right.0 - left.0 > 1 {
            let middle = self.between(left, right)?;
            let is_earlier = middle.1.slope < f64::midpoint(left.1.slope, right.1.slope);
            *(if is_earlier { &mut right } else { &mut left }) = middle;
        }
        Ok(Elbow { radius: right.1.radius, before: left.1.slope, after: right.1.slope })
    }

    fn between(&mut self, left: Probe, right: Probe) -> Result<Probe> {
        self.solver.probe(self.sweep, left.0.midpoint(right.0))
    }
}
