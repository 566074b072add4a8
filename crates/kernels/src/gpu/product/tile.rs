//! How a product is divided among blocks, and a block's tile among its threads.

use cubecl::ir::{DeviceProperties, ElemType, FloatKind};

use super::matrix::{Matrix, Product};
use crate::GpuPrecision;

/// The tiles for matrix instructions, largest first, for subgroups of 32. They and the rules
/// that choose among them come from timing each on an H100. The last two are for less shared memory.
const WIDE: &[Tile] = &[
    tile([256, 128, 32], [4, 2]),
    tile([128, 128, 64], [2, 4]),
    tile([128, 64, 32], [4, 2]),
    tile([64, 64, 64], [2, 2]),
    tile([64, 32, 64], [2, 2]),
    tile([64, 64, 32], [2, 2]),
    tile([64, 64, 16], [2, 2]),
];
/// For results of at most 16 columns.
const THIN: Tile = tile([128, 16, 32], [4, 1]);
/// For results that larger tiles would cut into too few blocks.
const SMALL: &[Tile] =
    &[tile([32, 32, 128], [2, 2]), tile([32, 32, 64], [2, 2]), tile([32, 32, 32], [2, 2])];

/// The same three for f32, where a unit is one thread.
const F32_WIDE: &[Tile] =
    &[tile([128, 128, 16], [16, 16]), tile([128, 64, 16], [16, 16]), tile([64, 64, 16], [16, 16])];
const F32_THIN: Tile = tile([64, 16, 16], [16, 4]);
const F32_SMALL: &[Tile] = &[tile([32, 32, 32], [8, 8]), tile([32, 32, 16], [8, 8])];

/// The most values that a thread may hold for its sums and its share of the next tiles. A GPU has
/// 255 registers for it, and spills the rest to memory.
const MOST_HELD: usize = 216;
/// The most reads that a thread may have under way for one operand, for the same reason.
const MOST_SWEEPS: usize = 16;
/// Shorter sums are never split, and no layer is shorter than a quarter of this.
const LONG_SUM: usize = 2048;

/// A block's share of the result, the terms that it takes at a time, and its grid of units.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Tile {
    pub(super) rows: usize,
    pub(super) columns: usize,
    pub(super) depth: usize,
    pub(super) down: usize,
    pub(super) across: usize,
}

const fn tile([rows, columns, depth]: [usize; 3], [down, across]: [usize; 2]) -> Tile {
    Tile { rows, columns, depth, down, across }
}

/// The threads that multiply together, and the shape that they multiply at once.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Unit {
    pub(super) element: FloatKind,
    pub(super) rows: usize,
    pub(super) columns: usize,
    pub(super) terms: usize,
    pub(super) threads: usize,
    /// Some drivers choose the size of a subgroup for each kernel. A unit then has the largest, and
    /// if it gets smaller ones, each of them does all of its work.
    pub(super) is_one_subgroup: bool,
}

impl Unit {
    pub(super) const THREAD: Self = Self {
        element: FloatKind::F32,
        rows: 1,
        columns: 1,
        terms: 4,
        threads: 1,
        is_one_subgroup: true,
    };

    /// The matrix instruction of `device` for `precision`, if it has one.
    pub(super) fn matrix(device: &DeviceProperties, precision: GpuPrecision) -> Option<Self> {
        let elements: &[_] = match precision {
            GpuPrecision::F32 => &[],
            GpuPrecision::Tf32 => &[FloatKind::TF32, FloatKind::F32],
            GpuPrecision::Bf16 => &[FloatKind::BF16, FloatKind::F32],
            GpuPrecision::F16 => &[FloatKind::F16],
        };
        let threads = device.hardware.plane_size_max as usize;
        let is_one_subgroup = device.hardware.plane_size_min as usize == threads;
        elements.iter().find_map(|&element| {
            let types = [element, element, FloatKind::F32].map(ElemType::Float);
            let forms = device.features.matmul.cmma.iter();
            let forms = forms.filter(|form| [form.a_type, form.b_type, form.cd_type] == types);
            let shapes = forms.map(|form| [form.m, form.n, form.k].map(|side| side as usize));
            let fits = |shape: &[usize; 3]| shape.iter().all(|side| [8, 16].contains(side));
            let [rows, columns, terms] = shapes.filter(fits).max()?;
            Some(Self { element, rows, columns, terms, threads, is_one_subgroup })
        })
    }

    pub(super) fn is_matrix(self) -> bool {
        self.threads > 1
    }

    fn bytes(self) -> usize {
        ElemType::Float(self.element).size()
    }
}

/// How an operand's tile lies in shared memory: as it does in its buffer, with padded rows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Staging {
    /// Whether a row holds the terms of a line, rather than the lines of a term.
    pub(super) is_along_terms: bool,
    /// The values that a thread reads at once.
    pub(super) vector: usize,
    pub(super) row_threads: usize,
    /// The block copies this many rows in each of its sweeps.
    pub(super) sweep_rows: usize,
    pub(super) sweeps: usize,
    pub(super) pitch: usize,
    pub(super) len: usize,
}

impl Staging {
    fn new(matrix: &Matrix, lines: usize, tile: Tile, unit: Unit) -> Option<Self> {
        let (is_along_terms, vector) = (matrix.is_along_terms(), matrix.vector());
        let (near, far) = if is_along_terms { (tile.depth, lines) } else { (lines, tile.depth) };
        let row_threads = near / vector;
        let sweep_rows = tile.down * tile.across * unit.threads / row_threads;
        // This puts the rows that are read together into different banks.
        let pitch = near
            + match unit.is_matrix() {
                true if unit.bytes() == 4 && is_along_terms => 4,
                true => 8,
                false => vector,
            };
        let (sweeps, len) =
            (far.checked_div(sweep_rows).filter(|it| (1..=MOST_SWEEPS).contains(it))?, far * pitch);
        Some(Self { is_along_terms, vector, row_threads, sweep_rows, sweeps, pitch, len })
    }

    /// The registers of its values, and of the places of its lines.
    fn held(self) -> usize {
        self.sweeps * (self.vector + if self.is_along_terms { 3 } else { 0 })
    }
}

/// The rows or the columns that a unit takes: a `run` of them in every `period`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Lines {
    /// Those of one fragment.
    side: usize,
    pub(super) run: usize,
    period: usize,
}

impl Lines {
    /// Where the first unit's fragment of this `number` begins.
    pub(super) fn start(self, number: usize) -> usize {
        number * self.side / self.run * self.period + number * self.side % self.run
    }
}

/// All that a product's kernel is compiled for, but its epilogue.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Tiling {
    pub(super) tile: Tile,
    pub(super) unit: Unit,
    pub(super) left: Staging,
    pub(super) right: Staging,
}

impl Tiling {
    /// The largest tile that still gives every multiprocessor work.
    pub(super) fn choose(product: &Product, unit: Unit, card: Card) -> Option<Self> {
        let [rows, columns, terms] = product.sides();
        let (wide, thin, small) = match unit.is_matrix() {
            true => (WIDE, THIN, SMALL),
            false => (F32_WIDE, F32_THIN, F32_SMALL),
        };
        let tiling = |&tile| Self::new(product, tile, unit, card);
        let fills = |it: &Self| {
            let blocks = it.tiles(product) * it.layers(product, card);
            let is_worthwhile = !unit.is_matrix() || (unit.bytes() == 2 && terms >= 512);
            it.tile.rows <= rows.next_multiple_of(32)
                && it.tile.columns <= columns.next_multiple_of(32)
                && match it.is_large() {
                    true => is_worthwhile && 11 * blocks >= 10 * card.multiprocessors,
                    false => 2 * blocks >= 3 * card.multiprocessors,
                }
        };
        let is_too_deep = |tile: &Tile| tile.depth > 64 && (terms < 256 || unit.bytes() > 2);
        tiling(&thin)
            .filter(|_| columns <= 16 && rows >= 4096)
            .or_else(|| wide.iter().filter_map(tiling).find(fills))
            .or_else(|| small.iter().filter(|tile| !is_too_deep(tile)).find_map(tiling))
    }

    /// `None` if the card cannot run it.
    fn new(product: &Product, mut tile: Tile, unit: Unit, card: Card) -> Option<Self> {
        // Smaller subgroups come in greater numbers.
        if unit.is_matrix() {
            tile.down *= if unit.threads <= 16 { 2 } else { 1 };
            tile.across *= if unit.threads <= 8 { 2 } else { 1 };
        }
        let left = Staging::new(&product.left, tile.rows, tile, unit)?;
        let right = Staging::new(&product.right, tile.columns, tile, unit)?;
        let it = Self { tile, unit, left, right };
        let shared = 2 * (left.len + right.len) * unit.bytes() + 4 * (it.drained() + tile.rows);
        let held = tile.rows * tile.columns / it.threads() + left.held() + right.held();
        let is_possible = it.high() * it.wide() > 0
            && (tile.rows..=card.threads).contains(&it.threads())
            // Each array is aligned.
            && shared + 512 <= card.shared_memory
            && held <= MOST_HELD;
        is_possible.then_some(it)
    }

    /// The blocks of one layer.
    pub(super) fn tiles(self, product: &Product) -> usize {
        let ([rows, columns, _], [down, across]) = (product.sides(), product.phases);
        rows.div_ceil(self.tile.rows) * columns.div_ceil(self.tile.columns) * down * across
    }

    /// Split-K: where a result has few tiles and each is a long sum, so many blocks share one.
    pub(super) fn layers(self, product: &Product, card: Card) -> usize {
        let [.., terms] = product.sides();
        // The largest tiles leave room for one block on a multiprocessor.
        let room = card.multiprocessors * if self.is_large() { 1 } else { 512 / self.threads() };
        match terms >= LONG_SUM && product.may_split {
            true => (room / self.tiles(product)).clamp(1, 4 * terms / LONG_SUM),
            false => 1,
        }
    }

    pub(super) fn threads(self) -> usize {
        self.tile.down * self.tile.across * self.unit.threads
    }

    /// How many fragments or values a unit has below each other.
    pub(super) fn high(self) -> usize {
        self.tile.rows / self.tile.down / self.unit.rows
    }

    pub(super) fn wide(self) -> usize {
        self.tile.columns / self.tile.across / self.unit.columns
    }

    pub(super) fn rows(self) -> Lines {
        self.lines(self.unit.rows, self.high(), self.tile.down, self.left)
    }

    pub(super) fn columns(self) -> Lines {
        self.lines(self.unit.columns, self.wide(), self.tile.across, self.right)
    }

    /// The shared memory through which fragments are stored, in values.
    pub(super) fn drained(self) -> usize {
        let Self { tile, unit, .. } = self;
        if unit.is_matrix() { tile.down * tile.across * unit.rows * unit.columns } else { 1 }
    }

    /// Single threads take turns, each with as many lines as one read gives it.
    fn lines(self, side: usize, count: usize, units: usize, staging: Staging) -> Lines {
        let run = match (self.unit.is_matrix(), staging.is_along_terms) {
            (true, _) => side * count,
            (false, true) => 1,
            (false, false) => staging.vector,
        };
        Lines { side, run, period: run * units }
    }

    fn is_large(self) -> bool {
        self.tile.rows * self.tile.columns >= 128 * 128
    }
}

/// The limits of a device.
#[derive(Clone, Copy)]
pub(super) struct Card {
    pub(super) multiprocessors: usize,
    /// Those of one block.
    pub(super) threads: usize,
    pub(super) shared_memory: usize,
}
