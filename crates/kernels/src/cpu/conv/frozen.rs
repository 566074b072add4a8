//! Convolution with a weight that never changes, and so is transformed only once.

use std::sync::OnceLock;

use super::Geometry;
use super::winograd::{Points, Winograd};
use crate::Window;
use crate::cpu::{Array, once};

/// A weight, and its transform for each direction in which it has been used.
pub(crate) struct FrozenWeight {
    weight: Array,
    forward: OnceLock<Points>,
    backward: OnceLock<Points>,
}

impl FrozenWeight {
    pub(crate) fn new(weight: Array) -> Self {
        Self { weight, forward: OnceLock::new(), backward: OnceLock::new() }
    }

    /// As [`Geometry::forward`].
    pub(crate) fn forward(&self, geometry: &Geometry, x: &Array) -> Array {
        assert_eq!(x.dims(), geometry.input_dims(), "the images do not fit the weight");
        match winograd(*geometry) {
            Some(winograd) => winograd
                .forward_transformed(x, once(&self.forward, || winograd.transform(&self.weight))),
            None => geometry.forward(x, &self.weight),
        }
    }

    /// As [`Geometry::adjoint`].
    pub(crate) fn adjoint(&self, geometry: &Geometry, y: &Array) -> Array {
        assert_eq!(y.dims(), geometry.output_dims(), "the images do not fit the weight");
        match geometry.reversed().and_then(winograd) {
            Some(winograd) => {
                let transform = || winograd.transform(&reverse(&self.weight));
                winograd.forward_transformed(y, once(&self.backward, transform))
            }
            None => geometry.adjoint(y, &self.weight),
        }
    }
}

fn winograd(geometry: Geometry) -> Option<Winograd<3, 6>> {
    Winograd::new(&Geometry { has_cheap_weight: true, ..geometry })
        .filter(|_| geometry.axes[0].stride == 1)
}

impl Geometry {
    /// The convolution that is this one's adjoint under a [`reverse`]d weight, if there is one.
    fn reversed(&self) -> Option<Self> {
        let [rows, columns] = self.axes;
        let [top, left] = self.axes.map(|axis| axis.kernel.checked_sub(axis.padding + 1));
        let window = Window { stride: 1, padding: [top?, left?] };
        let weight = [rows.kernel, columns.kernel, self.outputs, self.inputs];
        (rows.stride == 1)
            .then(|| Self::new(self.batch, [rows.output, columns.output], weight, window))
    }
}

/// The kernel turned by half a circle, with its inputs and outputs swapped.
fn reverse(weight: &Array) -> Array {
    let &[height, width, inputs, outputs] = weight.dims() else { panic!("a weight has four axes") };
    let values = weight.chunks(inputs * outputs).rev().flat_map(|tap| {
        (0..outputs).flat_map(move |output| tap[output..].iter().step_by(outputs).copied())
    });
    Array::new(&[height, width, outputs, inputs], values.collect())
}
