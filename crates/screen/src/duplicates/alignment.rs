//! Laying one image over another.

use std::iter::zip;

use faer::c32;
use rwgan_data::{Fit, ImageDims, Picture};

use crate::statistics::{dot, normalise};

const ITERATIONS: usize = 5;
/// The share of the side that is compared, which both still show after a light crop.
const OVERLAP: f32 = 0.76;

/// A mirroring, a turn, a zoom and a shift of the square from -1 to 1, in complex numbers.
#[derive(Clone, Copy)]
pub(super) struct Warp {
    is_mirrored: bool,
    factor: c32,
    shift: c32,
}

impl Warp {
    pub(super) const IDENTITY: Self =
        Self { is_mirrored: false, factor: c32::ONE, shift: c32::ZERO };

    /// The eight that keep a square upright.
    pub(super) fn upright(zoom: f32) -> impl Iterator<Item = Self> {
        let turned = move |turn: u32| Self {
            is_mirrored: turn >= 4,
            factor: zoom * c32::I.powu(turn),
            ..Self::IDENTITY
        };
        (0..8).map(turned)
    }

    /// A zoom and a shift, as it is and mirrored.
    pub(super) fn both_ways(zoom: f32, [right, down]: [f32; 2]) -> [Self; 2] {
        let shift = c32::new(right, down);
        // `apply` swaps top and bottom, which after half a turn swaps left and right.
        [(false, zoom), (true, -zoom)].map(|(is_mirrored, it)| Self {
            is_mirrored,
            factor: it.into(),
            shift,
        })
    }

    /// Whether it zooms by at most 40%, turns by at most 15° and shifts by at most a sixth of the
    /// side. Beyond that, any edge can be made to fit any other.
    pub(super) fn is_slight(self) -> bool {
        let zoom = self.factor.norm();
        (0.7..1.4).contains(&zoom) && self.factor.im.abs() < 0.26 * zoom && self.shift.norm() < 0.34
    }

    fn apply(self, point: c32) -> c32 {
        let moved = self.factor * point + self.shift;
        if self.is_mirrored { moved.conj() } else { moved }
    }
}

/// A small grey square.
pub(super) struct Plane {
    side: usize,
    levels: Vec<f32>,
    /// The centres of the pixels that are compared, row by row.
    grid: Vec<c32>,
}

impl Plane {
    pub(super) fn of(picture: &Picture, side: usize) -> Self {
        let levels = picture.clone().fit_by(Fit::Stretch, ImageDims::square(side, 1));
        let cells = (OVERLAP * side as f32) as usize;
        let at = |cell: usize| OVERLAP * ((2 * cell + 1) as f32 / cells as f32 - 1.0);
        let grid = (0..cells * cells).map(|it| c32::new(at(it % cells), at(it / cells))).collect();
        Self { side, levels: levels.into_iter().map(f32::from).collect(), grid }
    }

    /// Its middle as seen through `warp`, with mean 0 and length 1.
    pub(super) fn view(&self, warp: Warp) -> Vec<f32> {
        standardised(self.grid.iter().map(|&point| self.at(warp.apply(point))).collect())
    }

    fn at(&self, point: c32) -> f32 {
        let last = (self.side - 1) as f32 - 1e-3;
        let place = |at: f32| ((at + 1.0) * self.side as f32 / 2.0 - 0.5).clamp(0.0, last);
        let (x, y) = (place(point.re), place(point.im));
        let (left, top) = (x as u8, y as u8);
        let row = |top: u8| {
            let pair = &self.levels[usize::from(top) * self.side + usize::from(left)..];
            pair[0] + (pair[1] - pair[0]) * (x - f32::from(left))
        };
        row(top) + (row(top + 1) - row(top)) * (y - f32::from(top))
    }
}

/// Refines `warp` so that `plane` looks like `target` through it: the inverse compositional form of
/// Lucas and Kanade's method.
pub(super) fn align(plane: &Plane, target: &[f32], mut warp: Warp) -> Warp {
    let side = target.len().isqrt();
    let slope = |at: usize, along: usize, step: usize| match along {
        _ if along == 0 || along + 1 == side => 0.0,
        _ => (target[at + step] - target[at - step]) * side as f32 / (4.0 * OVERLAP),
    };
    // How the target changes with a zoom, a turn, and a shift each way.
    let mut changes = [const { Vec::new() }; 4];
    for (at, point) in plane.grid.iter().enumerate() {
        let gradient = c32::new(slope(at, at % side, 1), slope(at, at / side, side));
        let about_centre = gradient * point.conj();
        let values = [about_centre.re, about_centre.im, gradient.re, gradient.im];
        zip(&mut changes, values).for_each(|(change, value)| change.push(value));
    }
    for _ in 0..ITERATIONS {
        let mut error = Vec::from_iter(zip(plane.view(warp), target).map(|(seen, it)| seen - it));
        let [zoom, turn, right, down] = changes.each_ref().map(|change| {
            let amount = dot(change, &error) / (dot(change, change) + f32::EPSILON);
            zip(&mut error, change).for_each(|(error, change)| *error -= amount * change);
            amount.clamp(-0.2, 0.2)
        });
        warp.factor /= c32::new(1.0 + zoom, turn);
        warp.shift -= warp.factor * c32::new(right, down);
    }
    warp
}

/// With mean 0 and length 1, so that brightness and contrast do not matter.
pub(super) fn standardised(mut values: Vec<f32>) -> Vec<f32> {
    let mean = values.iter().sum::<f32>() / values.len() as f32;
    values.iter_mut().for_each(|value| *value -= mean);
    normalise(&mut values);
    values
}
