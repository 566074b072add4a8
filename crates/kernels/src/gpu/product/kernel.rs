//! The one kernel that multiplies matrices: an implicit GEMM, which reads convolutions' patches,
//! transposes and attention's heads where they lie.
//!
//! Operands stay f32 in memory, and are rounded to `E` on their way into shared memory. While a
//! block multiplies one pair of tiles, the next pair is on its way into registers.

use cubecl::prelude::*;

use super::tile::{Lines, Staging, Tiling};
use crate::gpu::buffer::{Divisor, divide, write};
use crate::gpu::formula::program::{Program, run};

/// A row that no image has, even when another is added to it.
const OUTSIDE: i32 = -(1 << 29);

/// The device's side of an [`Axis`](super::matrix::Axis).
#[derive(CubeLaunch, CubeType)]
pub(super) struct Axis {
    pub(super) len: u32,
    pub(super) rows: Divisor,
    pub(super) columns: Divisor,
    pub(super) channels: Divisor,
    pub(super) image_stride: i32,
    pub(super) row_stride: i32,
    pub(super) column_stride: i32,
    pub(super) channel_stride: i32,
    pub(super) step: i32,
}

/// The device's side of a [`Phased`](super::matrix::Phased) number.
#[derive(CubeLaunch, CubeType)]
pub(super) struct Phased {
    pub(super) first: i32,
    pub(super) down: i32,
    pub(super) across: i32,
}

/// The device's side of a [`Matrix`](super::matrix::Matrix).
#[derive(CubeLaunch, CubeType)]
pub(super) struct Matrix {
    pub(super) lines: Axis,
    pub(super) terms: Axis,
    pub(super) origin: Phased,
    pub(super) top: Phased,
    pub(super) left: Phased,
    pub(super) height: u32,
    pub(super) width: u32,
}

/// What the blocks are numbered by, from the fastest on.
#[derive(CubeLaunch, CubeType)]
pub(super) struct Grid {
    pub(super) tiles_across: Divisor,
    pub(super) tiles_down: Divisor,
    pub(super) phases_across: Divisor,
    pub(super) phases_down: Divisor,
    /// Under split-K, each layer adds up a part of the terms and writes a result of its own.
    pub(super) layers: u32,
    pub(super) layer_terms: u32,
    pub(super) layer_stride: u32,
}

/// How an operand of the epilogue is spread over the result.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Spread {
    ByColumn,
    ByValue,
}

/// What becomes of each sum. The program gives a value for each output.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Epilogue {
    pub(super) program: Program,
    pub(super) operands: Vec<Spread>,
}

/// A value's offset in its buffer, and the pixel that must be inside the image for it to exist.
#[derive(CubeType)]
struct Place {
    offset: i32,
    row: i32,
    column: i32,
}

/// `target[m, n] = epilogue(Σ left[m, term] · right[n, term])`.
#[cube(launch_unchecked)]
pub(super) fn product<E: Float, L: Size, R: Size>(
    left_values: &[Vector<f32, L>],
    right_values: &[Vector<f32, R>],
    operands: Sequence<Box<[f32]>>,
    outputs: &mut Sequence<Box<[f32]>>,
    scalars: Sequence<f32>,
    left: Matrix,
    right: Matrix,
    target: Matrix,
    grid: Grid,
    #[comptime] tiling: Tiling,
    #[comptime] epilogue: Epilogue,
    #[define(E)] _element: ElemType,
) {
    let tile = comptime!(tiling.tile);
    let (rest, tile_column) = divide(CUBE_POS as u32, &grid.tiles_across);
    let (rest, tile_row) = divide(rest, &grid.tiles_down);
    let (rest, phase_across) = divide(rest, &grid.phases_across);
    let (layer, phase_down) = divide(rest, &grid.phases_down);
    if layer >= grid.layers {
        terminate!();
    }
    let top = tile_row * comptime!(tile.rows as u32);
    let start = tile_column * comptime!(tile.columns as u32);

    // Where each row of the tile goes, or -1.
    let mut row_offsets = Shared::<[i32]>::new_slice(comptime!(tile.rows));
    if UNIT_POS < comptime!(tile.rows as u32) {
        let place =
            add(&corner(&target, phase_down, phase_across), &locate(&target.lines, top + UNIT_POS));
        let offset = place.offset + (layer * grid.layer_stride) as i32;
        row_offsets[UNIT_POS as usize] = select(is_inside(&target, &place), offset, -1i32);
    }

    let mut lefts = loader::<E, L>(&left, top, phase_down, phase_across, comptime!(tiling.left));
    let mut rights =
        loader::<E, R>(&right, start, phase_down, phase_across, comptime!(tiling.right));
    let mut sums = sums(tiling);
    let first_term = layer * grid.layer_terms;
    let rounds = grid.layer_terms / comptime!(tile.depth as u32);
    lefts.fetch(left_values, &left, first_term);
    rights.fetch(right_values, &right, first_term);
    for round in 0..rounds {
        let half = round % 2;
        lefts.stage(half);
        rights.stage(half);
        sync_cube();
        if round + 1 < rounds {
            let next = first_term + (round + 1) * comptime!(tile.depth as u32);
            lefts.fetch(left_values, &left, next);
            rights.fetch(right_values, &right, next);
        }
        if comptime!(tiling.unit.is_matrix()) {
            multiply_fragments::<E, L, R>(&lefts, &rights, half, &sums.fragments, tiling);
        } else {
            multiply_values::<E, L, R>(&lefts, &rights, half, &mut sums.values, tiling);
        }
    }

    let unit = comptime!(tiling.unit);
    let (own_row, own_column) = own_place(tiling);
    let fragment_len = comptime!(unit.rows * unit.columns);
    let mut drained = Shared::<[f32]>::new_aligned_slice(comptime!(tiling.drained()), 128usize);
    #[unroll]
    for row in 0..comptime!(tiling.high()) {
        #[unroll]
        for column in 0..comptime!(tiling.wide()) {
            let m = line(own_row, row, comptime!(tiling.rows()));
            let n = start + line(own_column, column, comptime!(tiling.columns()));
            let at = comptime!(row * tiling.wide() + column);
            if comptime!(unit.is_matrix()) {
                // Which thread holds which value of a fragment is not known, so they meet in memory.
                let own = UNIT_POS as usize / comptime!(unit.threads) * fragment_len;
                let pitch = comptime!(unit.columns as u32);
                cmma::store(
                    &mut drained[own..own + fragment_len],
                    &sums.fragments[at],
                    pitch,
                    cmma::MatrixLayout::RowMajor,
                );
                sync_unit(tiling);
                for part in 0..comptime!((fragment_len / unit.threads) as u32) {
                    let within = part * comptime!(unit.threads as u32)
                        + UNIT_POS % comptime!(unit.threads as u32);
                    let row_offset = row_offsets[(m + within / pitch) as usize];
                    let sum = drained[own + within as usize];
                    store(
                        sum,
                        row_offset,
                        n + within % pitch,
                        &target.terms,
                        &operands,
                        outputs,
                        &scalars,
                        comptime!(&epilogue),
                    );
                }
                sync_unit(tiling);
            } else {
                store(
                    sums.values[at],
                    row_offsets[m as usize],
                    n,
                    &target.terms,
                    &operands,
                    outputs,
                    &scalars,
                    comptime!(&epilogue),
                );
            }
        }
    }
}

#[cube]
fn locate(axis: &Axis, index: u32) -> Place {
    let (pixel, channel) = divide(index, &axis.channels);
    let (line, column) = divide(pixel, &axis.columns);
    let (image, row) = divide(line, &axis.rows);
    Place {
        offset: image as i32 * axis.image_stride
            + row as i32 * axis.row_stride
            + column as i32 * axis.column_stride
            + channel as i32 * axis.channel_stride,
        row: select(index < axis.len, row as i32 * axis.step, OUTSIDE),
        column: column as i32 * axis.step,
    }
}

#[cube]
fn corner(matrix: &Matrix, down: u32, across: u32) -> Place {
    Place {
        offset: phased(&matrix.origin, down, across),
        row: phased(&matrix.top, down, across),
        column: phased(&matrix.left, down, across),
    }
}

#[cube]
fn phased(number: &Phased, down: u32, across: u32) -> i32 {
    number.first + down as i32 * number.down + across as i32 * number.across
}

#[cube]
fn add(a: &Place, b: &Place) -> Place {
    Place { offset: a.offset + b.offset, row: a.row + b.row, column: a.column + b.column }
}

#[cube]
fn is_inside(matrix: &Matrix, place: &Place) -> bool {
    (place.row as u32) < matrix.height && (place.column as u32) < matrix.width
}

/// One thread's part in copying the tiles of an operand.
#[derive(CubeType)]
struct Loader<E: Float, N: Size> {
    /// The lines that it copies from.
    lines: Sequence<Place>,
    held: Array<Vector<f32, N>>,
    /// Two, which take turns.
    tiles: Shared<[Vector<E, N>]>,
    #[cube(comptime)]
    staging: Staging,
}

#[cube]
fn loader<E: Float, N: Size>(
    matrix: &Matrix,
    first: u32,
    phase_down: u32,
    phase_across: u32,
    #[comptime] staging: Staging,
) -> Loader<E, N> {
    let corner = corner(matrix, phase_down, phase_across);
    let mut lines = Sequence::<Place>::new();
    #[unroll]
    for sweep in 0..comptime!(if staging.is_along_terms { staging.sweeps } else { 1 }) {
        let line =
            if comptime!(staging.is_along_terms) { far(sweep, staging) } else { near(staging) };
        lines.push(add(&corner, &locate(&matrix.lines, first + line)));
    }
    Loader::<E, N> {
        lines,
        held: Array::new(comptime!(staging.sweeps)),
        tiles: Shared::new_aligned_slice(comptime!(2 * staging.len / staging.vector), 128usize),
        staging,
    }
}

/// A thread's place in a tile, along the direction in which memory runs.
#[cube]
fn near(#[comptime] staging: Staging) -> u32 {
    UNIT_POS % comptime!(staging.row_threads as u32) * comptime!(staging.vector as u32)
}

/// Its place across that direction.
#[cube]
fn far(#[comptime] sweep: usize, #[comptime] staging: Staging) -> u32 {
    UNIT_POS / comptime!(staging.row_threads as u32)
        + comptime!((sweep * staging.sweep_rows) as u32)
}

#[cube]
impl<E: Float, N: Size> Loader<E, N> {
    /// Starts to read a tile into registers.
    fn fetch(&mut self, values: &[Vector<f32, N>], matrix: &Matrix, first_term: u32) {
        let staging = comptime!(self.staging);
        #[unroll]
        for sweep in 0..comptime!(staging.sweeps) {
            let term =
                if comptime!(staging.is_along_terms) { near(staging) } else { far(sweep, staging) };
            let line = &self.lines[comptime!(if staging.is_along_terms { sweep } else { 0 })];
            let place = add(line, &locate(&matrix.terms, first_term + term));
            let mut value = Vector::<f32, N>::new(0.0f32);
            if is_inside(matrix, &place) {
                value = values[(place.offset as u32 / comptime!(staging.vector as u32)) as usize];
            }
            self.held[sweep] = value;
        }
    }

    /// Moves that tile into one `half` of shared memory.
    fn stage(&mut self, half: u32) {
        let staging = comptime!(self.staging);
        #[unroll]
        for sweep in 0..comptime!(staging.sweeps) {
            let at = index(half, near(staging), far(sweep, staging), staging);
            self.tiles[at] = Vector::<E, N>::cast_from(self.held[sweep]);
        }
    }

    /// The index of the staged vector that begins at a `line` and a `term`.
    fn find(&self, half: u32, line: u32, term: u32) -> usize {
        let staging = comptime!(self.staging);
        if comptime!(staging.is_along_terms) {
            index(half, term, line, staging)
        } else {
            index(half, line, term, staging)
        }
    }

    fn fragment(
        &self,
        half: u32,
        line: u32,
        term: u32,
        #[comptime] role: cmma::MatrixIdent,
        #[comptime] tiling: Tiling,
    ) -> cmma::Matrix<E> {
        let layout =
            comptime!(match self.staging.is_along_terms == (role == cmma::MatrixIdent::A) {
                true => cmma::MatrixLayout::RowMajor,
                false => cmma::MatrixLayout::ColMajor,
            });
        let unit = comptime!(tiling.unit);
        // SAFETY: it is loaded before it is read.
        let mut fragment = unsafe {
            cmma::Matrix::<E>::uninitialized(
                role,
                comptime!(unit.rows),
                comptime!(unit.columns),
                comptime!(unit.terms),
                layout,
            )
        };
        let values = &self.tiles[self.find(half, line, term)..self.tiles.len()];
        cmma::load(&mut fragment, values, comptime!(self.staging.pitch as u32));
        fragment
    }

    /// One value, at `term + step`. Those of one vector come from one read.
    fn value(
        &self,
        half: u32,
        own: u32,
        #[comptime] number: usize,
        term: u32,
        #[comptime] step: usize,
        #[comptime] lines: Lines,
    ) -> f32 {
        let staging = comptime!(self.staging);
        let (lane, number, step) = comptime!(match staging.is_along_terms {
            true => (step % staging.vector, number, step - step % staging.vector),
            false => (number % staging.vector, number - number % staging.vector, step),
        });
        let at = self.find(half, line(own, number, lines), term + comptime!(step as u32));
        f32::cast_from(self.tiles[at].extract(lane))
    }
}

#[cube]
fn index(half: u32, near: u32, far: u32, #[comptime] staging: Staging) -> usize {
    let at = half * comptime!(staging.len as u32) + far * comptime!(staging.pitch as u32) + near;
    (at / comptime!(staging.vector as u32)) as usize
}

/// A unit's share of the tile. Only one of the two is used.
#[derive(CubeType)]
struct Sums {
    fragments: Sequence<cmma::Matrix<f32>>,
    values: Array<f32>,
}

#[cube]
fn sums(#[comptime] tiling: Tiling) -> Sums {
    let unit = comptime!(tiling.unit);
    let count = comptime!(tiling.high() * tiling.wide());
    let mut fragments = Sequence::<cmma::Matrix<f32>>::new();
    let mut values = Array::<f32>::new(comptime!(if unit.is_matrix() { 1 } else { count }));
    #[unroll]
    for at in 0..count {
        if comptime!(unit.is_matrix()) {
            let role = cmma::MatrixIdent::Accumulator;
            fragments.push(cmma::Matrix::<f32>::from_value(
                role,
                comptime!(unit.rows),
                comptime!(unit.columns),
                comptime!(unit.terms),
                cmma::MatrixLayout::Undefined,
                0.0f32,
            ));
        } else {
            values[at] = 0.0f32;
        }
    }
    Sums { fragments, values }
}

/// The row and the column of this thread's unit, among those of its block.
#[cube]
fn own_place(#[comptime] tiling: Tiling) -> (u32, u32) {
    let unit = UNIT_POS / comptime!(tiling.unit.threads as u32);
    let across = comptime!(tiling.tile.across as u32);
    (unit / across, unit % across)
}

/// Where the line or fragment of this `number` begins, of those that the unit at `own` takes.
#[cube]
fn line(own: u32, #[comptime] number: usize, #[comptime] lines: Lines) -> u32 {
    own * comptime!(lines.run as u32) + comptime!(lines.start(number) as u32)
}

/// The inner loop on matrix instructions.
#[cube]
fn multiply_fragments<E: Float, L: Size, R: Size>(
    lefts: &Loader<E, L>,
    rights: &Loader<E, R>,
    half: u32,
    sums: &Sequence<cmma::Matrix<f32>>,
    #[comptime] tiling: Tiling,
) {
    let (own_row, own_column) = own_place(tiling);
    #[unroll]
    for part in 0..comptime!(tiling.tile.depth / tiling.unit.terms) {
        let term = comptime!((part * tiling.unit.terms) as u32).runtime();
        let mut factors = Sequence::<cmma::Matrix<E>>::new();
        #[unroll]
        for column in 0..comptime!(tiling.wide()) {
            let n = line(own_column, column, comptime!(tiling.columns()));
            factors.push(rights.fragment(half, n, term, cmma::MatrixIdent::B, tiling));
        }
        #[unroll]
        for row in 0..comptime!(tiling.high()) {
            let m = line(own_row, row, comptime!(tiling.rows()));
            let factor = lefts.fragment(half, m, term, cmma::MatrixIdent::A, tiling);
            #[unroll]
            for column in 0..comptime!(tiling.wide()) {
                let sum = &sums[comptime!(row * tiling.wide() + column)];
                cmma::execute(&factor, &factors[column], sum, sum);
            }
        }
    }
}

/// The inner loop in f32.
#[cube]
fn multiply_values<E: Float, L: Size, R: Size>(
    lefts: &Loader<E, L>,
    rights: &Loader<E, R>,
    half: u32,
    sums: &mut Array<f32>,
    #[comptime] tiling: Tiling,
) {
    let (own_row, own_column) = own_place(tiling);
    let steps = comptime!(tiling.unit.terms);
    for part in 0..comptime!((tiling.tile.depth / steps) as u32) {
        let term = part * comptime!(steps as u32);
        #[unroll]
        for step in 0..steps {
            let mut factors = Sequence::<f32>::new();
            #[unroll]
            for column in 0..comptime!(tiling.wide()) {
                factors.push(rights.value(
                    half,
                    own_column,
                    column,
                    term,
                    step,
                    comptime!(tiling.columns()),
                ));
            }
            #[unroll]
            for row in 0..comptime!(tiling.high()) {
                let factor = lefts.value(half, own_row, row, term, step, comptime!(tiling.rows()));
                #[unroll]
                for column in 0..comptime!(tiling.wide()) {
                    let at = comptime!(row * tiling.wide() + column);
                    sums[at] = fma(factor, factors[column], sums[at]);
                }
            }
        }
    }
}

/// Waits for the threads of a unit, which may be several subgroups.
#[cube]
fn sync_unit(#[comptime] tiling: Tiling) {
    if comptime!(tiling.unit.is_one_subgroup) { sync_plane() } else { sync_cube() }
}

#[cube]
#[expect(clippy::too_many_arguments, reason = "the buffers of a kernel cannot be fields")]
fn store(
    sum: f32,
    row_offset: i32,
    column: u32,
    columns: &Axis,
    operands: &Sequence<Box<[f32]>>,
    outputs: &mut Sequence<Box<[f32]>>,
    scalars: &Sequence<f32>,
    #[comptime] epilogue: &Epilogue,
) {
    if row_offset >= 0 && column < columns.len {
        let at = row_offset as u32 + column;
        let mut given = Sequence::<f32>::new();
        #[unroll]
        for operand in 0..comptime!(epilogue.operands.len()) {
            let is_by_column = comptime!(epilogue.operands[operand] == Spread::ByColumn);
            given.push(operands[operand][select(is_by_column, column, at) as usize]);
        }
        let mut totals = Sequence::<f32>::new();
        totals.push(sum);
        let values = run(&given, scalars, &totals, comptime!(&epilogue.program));
        #[unroll]
        for output in 0..comptime!(epilogue.program.results.len()) {
            write(outputs, output, at, values[output]);
        }
    }
}
