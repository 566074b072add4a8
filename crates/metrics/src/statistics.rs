//! The mean and covariance of features, gathered in constant memory.

use faer::{Col, Mat, Side};
use rwgan_features::{Dinov2Size, Features, Pretrained, Space};

use crate::error::require;
use crate::matrix::{add_outer_products, columns};
use crate::{Error, Result};

/// The vectors that are copied to f64 at a time.
const BLOCK: usize = 2048;

/// The mean and covariance of a set's features.
#[derive(Clone, Debug, PartialEq)]
pub struct Statistics {
    pub(crate) mean: Col<f64>,
    pub(crate) covariance: Mat<f64>,
    pub(crate) count: Option<usize>,
    pub(crate) space: Option<Space>,
}

impl Statistics {
    /// The statistics of at least two vectors, which may come from any network.
    pub fn of(features: &Features) -> Result<Self> {
        require(2, "a covariance", "the set", features.len())?;
        let mut accumulator = Accumulator::new(features.dimensions());
        accumulator.add(features);
        Ok(accumulator.finish(None))
    }

    /// The number of features.
    pub fn dimensions(&self) -> usize {
        self.mean.nrows()
    }

    /// The number of images. Other programs' files do not record it.
    pub fn count(&self) -> Option<usize> {
        self.count
    }

    /// The network and weights behind the features. Other programs' files do not record them.
    pub fn space(&self) -> Option<Space> {
        self.space
    }

    /// Whether there are too few images for the covariance to have full rank. The distance is
    /// then still exact for these images, but far above that of the distributions behind them.
    pub fn is_undersampled(&self) -> bool {
        self.count.is_some_and(|count| count <= self.dimensions())
    }

    /// What turns features into their coordinates along at `most` so many principal directions, each
    /// with variance 1.
    pub fn whitener(&self, most: usize) -> Result<impl Fn(&Features) -> Features + use<>> {
        let eigen =
            self.covariance.self_adjoint_eigen(Side::Lower).or(Err(Error::NotCovariance))?;
        let (size, variances) = (self.dimensions(), eigen.S().column_vector());
        // The eigenvalues ascend. Those that are only rounding must not be magnified.
        let floor = (1e-6 * variances[size - 1]).max(f64::EPSILON);
        let axes = Mat::from_fn(most.min(size), size, |axis, feature| {
            let column = size - 1 - axis;
            eigen.U()[(feature, column)] / variances[column].max(floor).sqrt()
        });
        let mean = self.mean.clone();
        Ok(move |features: &Features| {
            let centred = |feature, image| f64::from(features.row(image)[feature]) - mean[feature];
            let white = &axes * Mat::from_fn(size, features.len(), centred);
            let values = white.col_iter().flat_map(|point| point.iter().map(|&it| it as f32));
            Features::new(axes.nrows(), values.collect())
        })
    }

    /// Refuses statistics that are known not to be of `size` features in `space`.
    pub fn check_against(&self, space: Option<Space>, size: usize) -> Result<()> {
        // An unlabelled file of this size is far more likely from a middle layer of Inception,
        // which pytorch-fid offers.
        let is_lookalike = |space: Space| {
            matches!(space.network, Pretrained::Dinov2(Dinov2Size::Base) | Pretrained::Siglip)
        };
        let agree = match (self.space, space) {
            (Some(ours), Some(theirs)) => ours == theirs,
            (Some(known), None) | (None, Some(known)) => !is_lookalike(known),
            (None, None) => true,
        };
        if agree && self.dimensions() == size {
            return Ok(());
        }
        let describe = |space: Option<Space>, size| match space {
            Some(Space { network, weights }) => {
                format!("{network} features (weights {weights:016x})")
            }
            None => format!("{size} unnamed features"),
        };
        Err(Error::DifferentFeatures(
            describe(self.space, self.dimensions()),
            describe(space, size),
        ))
    }
}

/// Running sums, about the first vector so that a large mean costs no precision.
pub(crate) struct Accumulator {
    count: usize,
    origin: Col<f64>,
    sum: Col<f64>,
    /// Only the lower triangle is kept up to date.
    products: Mat<f64>,
}

impl Accumulator {
    pub(crate) fn new(dimensions: usize) -> Self {
        let zeros = Col::zeros(dimensions);
        let products = Mat::zeros(dimensions, dimensions);
        Self { count: 0, origin: zeros.clone(), sum: zeros, products }
    }

    pub(crate) fn add(&mut self, features: &Features) {
        for start in (0..features.len()).step_by(BLOCK) {
            let mut vectors = columns(features, start..features.len().min(start + BLOCK));
            for mut vector in vectors.col_iter_mut() {
                if self.count == 0 {
                    self.origin.copy_from(&vector);
                }
                vector -= &self.origin;
                self.sum += &vector;
                self.count += 1;
            }
            add_outer_products(&mut self.products, vectors.as_ref());
        }
    }

    /// Needs at least two vectors.
    pub(crate) fn finish(self, space: Option<Space>) -> Statistics {
        let (count, dimensions) = (self.count as f64, self.sum.nrows());
        let sums: Vec<f64> = self.sum.iter().copied().collect();
        let mut covariance = self.products;
        for j in 0..dimensions {
            for (entry, sum) in covariance.col_as_slice_mut(j).iter_mut().zip(&sums).skip(j) {
                *entry = (*entry - sum * sums[j] / count) / (count - 1.0);
            }
            let (left, right) = covariance.split_at_col_mut(j);
            right.col_mut(0).subrows_mut(0, j).copy_from(left.row(j).transpose());
        }
        let mean = self.origin + self.sum / count;
        Statistics { mean, covariance, count: Some(self.count), space }
    }
}
