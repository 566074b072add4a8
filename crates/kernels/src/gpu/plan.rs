//! A convolution and its two gradients, each as [one product](super::product) or a few.

use burn_cubecl::tensor::CubeTensor;
use cubecl::prelude::*;

use super::product::{AxisLaunch, DEPTH, OperandLaunch, SIDE, TargetLaunch, tiled_product};
use crate::Window;

/// Enough cubes to fill a large GPU twice. This also bounds the workspace of a weight's gradient, at
/// twice as many tiles of 128 × 128 sums: 21 MB.
const ENOUGH_CUBES: usize = 160;
/// A sum is not divided into layers of fewer terms than this. Adding those up takes a launch.
const FEWEST_TERMS: usize = 256;
/// The most cubes along one axis of a launch that every API allows.
const MOST_CUBES: usize = 65_535;

/// The shapes of `y = conv2d(x, weight, window)`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Shapes {
    pub x: [usize; 4],
    pub weight: [usize; 4],
    pub y: [usize; 4],
    pub window: Window,
}

/// What to compute from which two tensors.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Pass {
    /// `y` from `x` and the weight.
    Forward,
    /// The gradient of `x`, from that of `y` and the weight.
    Adjoint,
    /// The gradient of the weight, from `x` and that of `y`.
    WeightGradient,
}

impl Shapes {
    pub fn new(batch: usize, size: [usize; 2], weight: [usize; 4], window: Window) -> Self {
        let [height, width] = window.output_size(size, [weight[0], weight[1]]);
        let (x, y) = ([batch, size[0], size[1], weight[2]], [batch, height, width, weight[3]]);
        let count = |dims: [usize; 4]| dims.iter().product::<usize>();
        // Rows of a few channels may be padded to several times their length.
        assert!(count(x).max(count(y)) < 1 << 29, "too large a tensor; set train.micro_batch");
        Self { x, weight, y, window }
    }

    pub fn of_operands(&self, pass: Pass) -> [[usize; 4]; 2] {
        match pass {
            Pass::Forward => [self.x, self.weight],
            Pass::Adjoint => [self.y, self.weight],
            Pass::WeightGradient => [self.x, self.y],
        }
    }

    pub fn of_result(&self, pass: Pass) -> [usize; 4] {
        match pass {
            Pass::Forward => self.y,
            Pass::Adjoint => self.x,
            Pass::WeightGradient => self.weight,
        }
    }

    pub fn multiplications(&self) -> usize {
        self.window.multiplications(self.x[0], [self.x[1], self.x[2]], self.weight)
    }

    /// Whether it is a plain product of matrices.
    pub fn is_pointwise(&self) -> bool {
        self.weight[..2] == [1, 1] && self.window == Window::new(1, 0)
    }

    /// Where a result has few values and each is a long sum, so many cubes share one. Their layers
    /// follow each other along the result's first axis, to be added up.
    pub fn layers(&self, pass: Pass) -> usize {
        let ([height, width, inputs, outputs], [batch, rows, columns, _]) = (self.weight, self.y);
        let (taps, pixels) = (height * width * inputs, batch * rows * columns);
        let (lines, most) = match pass {
            // These are far more frequent, so only the longest are divided.
            Pass::Forward => (pixels, taps / (6 * FEWEST_TERMS)),
            Pass::Adjoint => return 1,
            Pass::WeightGradient => (taps, pixels / FEWEST_TERMS),
        };
        ENOUGH_CUBES.div_ceil(Tiling::largest([lines, outputs]).tiles).min(most).max(1)
    }

    pub fn launch(&self, pass: Pass, tensors: &[CubeTensor; 3]) {
        let strides =
            tensors.each_ref().map(|it| [0, 1, 2, 3].map(|at| it.meta.strides()[at] as isize));
        match pass {
            Pass::Forward => self.forward(strides).launch(tensors),
            Pass::WeightGradient => self.weight_gradient(strides).launch(tensors),
            Pass::Adjoint => {
                let phases = |axis: usize| 0..self.window.stride.min(self.x[axis]);
                let phases = phases(1).flat_map(|row| phases(2).map(move |column| [row, column]));
                phases.for_each(|phase| self.adjoint(phase, strides).launch(tensors));
            }
        }
    }

    /// `y[pixel, output] = Σ patches[pixel, tap] · weight[tap, output]`.
    fn forward(&self, [x, weight, y]: [Strides; 3]) -> Product {
        let [outputs, taps] = [channels(self.weight[3], weight[3]), self.taps(weight)];
        let (layers, layer_stride) = (self.layers(Pass::Forward), self.y[0] as isize * y[0]);
        let target = Target { layers, layer_stride, ..Target::new(self.pixels(y), y[3]) };
        Product { left: self.patches(x), right: Matrix::dense(outputs, taps), target }
    }

    /// `weight[tap, output] = Σ patches[pixel, tap] · y[pixel, output]`.
    fn weight_gradient(&self, [x, y, weight]: [Strides; 3]) -> Product {
        let patches = self.patches(x);
        let left = Matrix { lines: patches.terms, terms: patches.lines, ..patches };
        let right = Matrix::dense(channels(self.y[3], y[3]), self.pixels(y));
        let layers = self.layers(Pass::WeightGradient);
        let layer_stride = self.weight[0] as isize * weight[0];
        let target = Target { layers, layer_stride, ..Target::new(self.taps(weight), weight[3]) };
        Product { left, right, target }
    }

    /// The pixels of `x` whose row and column leave this remainder by the stride. All of them are
    /// reached by the same taps, so no product is with a zero between the pixels of `y`.
    fn adjoint(&self, phase: [usize; 2], [y, weight, x]: [Strides; 3]) -> Product {
        let Window { stride, padding } = self.window;
        let reach = [0, 1].map(|axis| phase[axis] + padding[axis]);
        let first_tap = reach.map(|reach| reach % stride);
        let count = |len: usize, first: usize| len.saturating_sub(first).div_ceil(stride);
        let [rows, columns] = [0, 1].map(|axis| count(self.x[axis + 1], phase[axis]));
        let [high, wide] = [0, 1].map(|axis| count(self.weight[axis], first_tap[axis]));
        let (pixels, taps) = ([self.x[0], rows, columns, 1], [1, high, wide, self.y[3]]);

        let left = Matrix {
            lines: Axis::over_image(pixels, y, 1),
            terms: Axis::over_image(taps, y, -1),
            ..Matrix::image(self.y, y, reach.map(|reach| (reach / stride) as isize))
        };
        let spaced = |strides: Strides| strides.map(|it| it * stride as isize);
        let taps = Axis::new(taps, [0, spaced(weight)[0], spaced(weight)[1], weight[3]]);
        let origin = first_tap[0] as isize * weight[0] + first_tap[1] as isize * weight[1];
        let right = Matrix { origin, ..Matrix::dense(channels(self.x[3], weight[2]), taps) };
        let pixels = Axis::new(pixels, [x[0], spaced(x)[1], spaced(x)[2], 0]);
        let origin = phase[0] as isize * x[1] + phase[1] as isize * x[2];
        Product { left, right, target: Target { origin, ..Target::new(pixels, x[3]) } }
    }

    /// For each pixel of `y`, the values of `x` under the window.
    fn patches(&self, x: Strides) -> Matrix {
        let ([batch, rows, columns, _], [height, width, inputs, _]) = (self.y, self.weight);
        Matrix {
            lines: Axis::over_image([batch, rows, columns, 1], x, self.window.stride as isize),
            terms: Axis::over_image([1, height, width, inputs], x, 1),
            ..Matrix::image(self.x, x, self.window.padding.map(|it| -(it as isize)))
        }
    }

    fn pixels(&self, y: Strides) -> Axis {
        Axis::new([self.y[0], self.y[1], self.y[2], 1], y)
    }

    fn taps(&self, weight: Strides) -> Axis {
        let [height, width, inputs, _] = self.weight;
        Axis::new([1, height, width, inputs], [0, weight[0], weight[1], weight[2]])
    }
}

type Strides = [isize; 4];

/// The host's side of a [`product::Axis`](super::product::Axis).
#[derive(Clone, Copy)]
struct Axis {
    extents: [usize; 4],
    strides: Strides,
    step: isize,
}

fn channels(count: usize, stride: isize) -> Axis {
    Axis::new([1, 1, 1, count], [0, 0, 0, stride])
}

impl Axis {
    fn new(extents: [usize; 4], strides: Strides) -> Self {
        Self { extents, strides, step: 0 }
    }

    /// One whose rows and columns each move `step` pixels of an image, and may leave it.
    fn over_image(
        extents: [usize; 4],
        [image, row, column, channel]: Strides,
        step: isize,
    ) -> Self {
        Self { extents, strides: [image, row * step, column * step, channel], step }
    }

    fn len(&self) -> usize {
        self.extents.iter().product()
    }

    /// How far apart in memory its first two values are.
    fn gap(&self) -> usize {
        let fastest = (0..4).rfind(|&digit| self.extents[digit] > 1);
        fastest.map_or(usize::MAX, |digit| self.strides[digit].unsigned_abs())
    }

    fn argument(&self) -> AxisLaunch {
        let [_, rows, columns, channels] = self.extents.map(|extent| extent.max(1) as u32);
        let [image, row, column, channel] = self.strides.map(|stride| stride as i32);
        let (len, step) = (self.len() as u32, self.step as i32);
        AxisLaunch::new(len, rows, columns, channels, image, row, column, channel, step)
    }
}

/// The host's side of an [`Operand`](super::product::Operand).
#[derive(Clone, Copy)]
struct Matrix {
    lines: Axis,
    terms: Axis,
    origin: isize,
    corner: [isize; 2],
    size: [usize; 2],
}

impl Matrix {
    fn dense(lines: Axis, terms: Axis) -> Self {
        Self { lines, terms, origin: 0, corner: [0; 2], size: [1; 2] }
    }

    /// One that starts at the pixel `corner` of padded images, and has no axes yet.
    fn image(dims: [usize; 4], strides: Strides, corner: [isize; 2]) -> Self {
        let origin = corner[0] * strides[1] + corner[1] * strides[2];
        Self {
            origin,
            corner,
            size: [dims[1], dims[2]],
            ..Self::dense(channels(0, 0), channels(0, 0))
        }
    }

    fn argument(&self) -> OperandLaunch {
        let Self { lines, terms, origin, corner, size } = self;
        let ([top, left], [height, width]) = (corner.map(|it| it as i32), size.map(|it| it as i32));
        let is_along_terms = u32::from(terms.gap() <= lines.gap());
        let (lines, terms, origin) = (lines.argument(), terms.argument(), *origin as i32);
        OperandLaunch::new(lines, terms, origin, top, left, height, width, is_along_terms)
    }
}

/// The host's side of a [`product::Target`](super::product::Target).
struct Target {
    rows: Axis,
    origin: isize,
    column_stride: isize,
    layers: usize,
    layer_stride: isize,
}

impl Target {
    fn new(rows: Axis, column_stride: isize) -> Self {
        Self { rows, origin: 0, column_stride, layers: 1, layer_stride: 0 }
    }
}

struct Product {
    left: Matrix,
    right: Matrix,
    target: Target,
}

impl Product {
    fn launch(&self, [left_values, right_values, out]: &[CubeTensor; 3]) {
        let Self { left, right, target } = self;
        let size = [left.lines.len(), right.lines.len()];
        let Tiling { sums: [rows, columns], tiles } = match Tiling::largest(size) {
            tiling if tiling.tiles * target.layers < ENOUGH_CUBES => Tiling::at_most(4, size),
            tiling => tiling,
        };
        let layer_terms = left.terms.len().div_ceil(target.layers).next_multiple_of(DEPTH);
        let count = [tiles.min(MOST_CUBES), tiles.div_ceil(MOST_CUBES), target.layers];
        let [x, y, z] = count.map(|cubes| cubes as u32);
        tiled_product::launch(
            &out.client,
            CubeCount::Static(x, y, z),
            CubeDim::new_2d(SIDE as u32, SIDE as u32),
            left_values.clone().into_tensor_arg(),
            right_values.clone().into_tensor_arg(),
            out.clone().into_tensor_arg(),
            left.argument(),
            right.argument(),
            TargetLaunch::new(
                target.rows.argument(),
                target.origin as i32,
                target.column_stride as i32,
                layer_terms as u32,
                target.layer_stride as i32,
            ),
            rows,
            columns,
        );
    }
}

struct Tiling {
    /// The rows and columns of each unit's sums.
    sums: [usize; 2],
    tiles: usize,
}

impl Tiling {
    fn largest(size: [usize; 2]) -> Self {
        Self::at_most(8, size)
    }

    fn at_most(most: usize, size: [usize; 2]) -> Self {
        let sums = size.map(|len| len.div_ceil(SIDE).next_power_of_two().clamp(2, most));
        Self { sums, tiles: (0..2).map(|axis| size[axis].div_ceil(SIDE * sums[axis])).product() }
    }
}
