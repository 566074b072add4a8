//! Ridge regression on the features of images, in double precision and a block of them at a time.

use std::iter::zip;

use faer::linalg::solvers::DenseSolveCore;
use faer::{Mat, Side};
use rwgan_features::Features;

use crate::appearance::BLOCK;
use crate::statistics::mean;

/// The part of a fit that does not depend on its targets.
pub(crate) struct Ridge<'a> {
    views: &'a [&'a Features],
    centre: Vec<f64>,
    /// Of the penalised scatter matrix.
    pub(crate) inverse: Mat<f64>,
}

impl<'a> Ridge<'a> {
    /// For `images`, which are rows of the `views`, unless they all look the same. The `penalty` is
    /// in units of the features' total variance.
    pub(crate) fn new(views: &'a [&'a Features], images: &[usize], penalty: f64) -> Option<Self> {
        let centre = Vec::from_iter(views.iter().flat_map(|view| mean(view, images)));
        let (side, ridge) = (centre.len(), Self { views, centre, inverse: Mat::new() });
        let mut scatter = Mat::<f64>::zeros(side, side);
        for block in images.chunks(BLOCK).map(|block| ridge.centred(block)) {
            scatter += &block * block.transpose();
        }
        let variance = (0..side).map(|at| scatter[(at, at)]).sum::<f64>() / images.len() as f64;
        if variance < f64::from(f32::EPSILON) {
            return None;
        }
        (0..side).for_each(|at| scatter[(at, at)] += penalty * variance);
        Some(Self { inverse: scatter.llt(Side::Lower).ok()?.inverse(), ..ridge })
    }

    /// The centred features of some `images`, as columns.
    pub(crate) fn centred(&self, images: &[usize]) -> Mat<f64> {
        let mut block = Mat::zeros(self.centre.len(), images.len());
        for (column, &image) in images.iter().enumerate() {
            let values = self.views.iter().flat_map(|view| view.row(image));
            let centred = zip(values, &self.centre).map(|(&it, centre)| f64::from(it) - centre);
            zip(block.col_as_slice_mut(column), centred).for_each(|(to, it)| *to = it);
        }
        block
    }
}

/// Estimates the `targets` of every row of the `views`, from those that the `known` rows have.
pub(crate) fn extrapolate(
    views: &[&Features],
    known: &[usize],
    targets: &Features,
    penalty: f64,
) -> Features {
    let (width, all) = (targets.dimensions(), Vec::from_iter(0..views[0].len()));
    let usual = mean(targets, &Vec::from_iter(0..known.len()));
    let mut values = Vec::from_iter(usual.iter().map(|&it| it as f32)).repeat(all.len());
    let Some(ridge) = Ridge::new(views, known, penalty) else {
        return Features::new(width, values);
    };

    let mut products = Mat::<f64>::zeros(ridge.centre.len(), width);
    for (images, targets) in zip(known.chunks(BLOCK), targets.values().chunks(BLOCK * width)) {
        let target = |row, column| f64::from(targets[row * width + column]);
        products += ridge.centred(images) * Mat::from_fn(images.len(), width, target);
    }
    let slopes = &ridge.inverse * products;
    for (images, values) in zip(all.chunks(BLOCK), values.chunks_mut(BLOCK * width)) {
        let offsets = slopes.transpose() * ridge.centred(images);
        let offsets = offsets.col_iter().flat_map(|offset| offset.iter());
        zip(values, offsets).for_each(|(value, &offset)| *value += offset as f32);
    }
    Features::new(width, values)
}

#[cfg(test)]
mod tests {
    use rwgan_features::Features;

    use super::{BLOCK, extrapolate};

    #[test]
    fn an_affine_map_is_recovered_from_some_of_its_values() {
        let count = 3 * BLOCK;
        let wavy = |pace: f32| Vec::from_iter((0..2 * count).map(|at| (pace * at as f32).sin()));
        let (a, b) = (Features::new(2, wavy(0.7)), Features::new(2, wavy(1.9)));
        let map = |row| [3.0 + a.row(row)[0] - 2.0 * b.row(row)[1], a.row(row)[1] - 1.0];
        let known = Vec::from_iter((1..count).step_by(2));
        let targets = Features::new(2, known.iter().copied().flat_map(map).collect());

        let found = extrapolate(&[&a, &b], &known, &targets, 1e-6);
        assert_eq!(found.len(), count);
        let mut pairs = found.values().iter().zip((0..count).flat_map(map));
        assert!(pairs.all(|(found, exact)| (found - exact).abs() < 1e-4));
    }

    #[test]
    fn images_that_look_the_same_get_the_mean() {
        let (same, targets) = (Features::new(1, vec![1.0; 3]), Features::new(1, vec![2.0, 4.0]));
        assert_eq!(extrapolate(&[&same], &[0, 2], &targets, 1.0).values(), [3.0; 3]);
    }
}
