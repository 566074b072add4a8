//! Matrix products: choosing the kernel for one, proving it, and launching it.

mod kernel;
mod matrix;
mod tile;
mod trial;

use std::iter::zip;
use std::slice;

use burn_cubecl::kernel::into_contiguous;
use cubecl::ir::{ElemType, FloatKind};
use cubecl::prelude::*;

use self::kernel::{Epilogue, GridLaunch, Spread};
pub(super) use self::matrix::{Axis, Matrix, Phased, Product, Strides};
use self::tile::{Card, Tiling, Unit};
use super::buffer::{Buffer, Values, blocks, divisor, multiprocessors};
use super::formula::program::{Leaf, Leaves, Program, Step};
use super::formula::{Known, evaluate, shaped};
use super::proof::{self, Switch};
use crate::GpuPrecision;
use crate::formula::graph::{Id, Reduction, padded};
use crate::formula::{Graph, Term};

/// A shorter sum leaves matrix instructions nothing to gain, so it stays exact.
const FEWEST_TERMS: usize = 16;

/// What the matrix instructions of `client` round to when `precision` is asked for.
pub(super) fn rounding(client: &Client, precision: GpuPrecision) -> GpuPrecision {
    let element = unit(client, precision).map(|unit| unit.element);
    match element {
        None | Some(FloatKind::F32) => GpuPrecision::F32,
        Some(_) => precision,
    }
}

fn unit(client: &Client, precision: GpuPrecision) -> Option<Unit> {
    let is_replaced = Switch::F16.is_on() && precision != GpuPrecision::F32;
    let precision = if is_replaced { GpuPrecision::F16 } else { precision };
    Unit::matrix(client.properties(), precision).filter(|_| proof::trusts_matrices(client))
}

/// A product on its way to a device.
#[derive(Clone)]
pub(super) struct Plan {
    product: Product,
    factors: [Buffer; 2],
    tiling: Tiling,
    layers: usize,
}

/// An epilogue with its arguments.
struct Finish {
    epilogue: Epilogue,
    operands: Vec<Buffer>,
    scalars: Vec<f32>,
}

impl Plan {
    /// In the precision of this thread.
    pub(super) fn new(product: Product, factors: [&Buffer; 2]) -> Self {
        let client = &factors[0].client;
        let unit =
            unit(client, GpuPrecision::current()).filter(|_| product.sides()[2] >= FEWEST_TERMS);
        let tiling = unit.and_then(|unit| Tiling::choose(&product, unit, card(client)));
        let tiling = tiling.unwrap_or_else(|| exact(&product, client));
        Self {
            product,
            factors: factors.map(Buffer::clone),
            tiling,
            layers: tiling.layers(&product, card(client)),
        }
    }

    /// The result, which has `dims`.
    pub(super) fn run(self, dims: &[usize]) -> Buffer {
        let graph = Graph::new(dims.len());
        let (sums, mut known) = (self.sums(&graph, dims), Known::new());
        self.finish(sums, &mut known, &[sums.id]);
        shaped(&known[&sums.id], dims)
    }

    /// Writes the result into a part of `target`.
    pub(super) fn write(self, target: &Buffer) {
        assert_eq!(self.layers, 1, "a part of a buffer cannot be split");
        self.launch_proven(&Finish::none(), slice::from_ref(target));
    }

    /// The result of `dims`, as a new term of `graph`.
    pub(super) fn sums<'g>(&self, graph: &'g Graph, dims: &[usize]) -> Term<'g> {
        let layers = graph.input(&[&[self.layers], dims].concat());
        layers.reduce(Reduction::Sum, padded(dims), false)
    }

    /// Computes the nodes `wanted` from these `sums` and from values that are `known`, and adds them
    /// to those. That takes no launch of its own, unless there are layers to add up.
    pub(super) fn finish(self, sums: Term<'_>, known: &mut Known, wanted: &[Id]) {
        let (nodes, device) = (sums.graph.nodes.borrow().clone(), self.factors[0].clone());
        if let Some(layers) = nodes[sums.id].op.operands().next() {
            let parts = device.empty(&nodes[layers].dims);
            self.launch_proven(&Finish::none(), slice::from_ref(&parts));
            known.insert(layers, parts);
            return evaluate(sums.graph, known, wanted);
        }
        let mut results =
            Vec::from_iter(wanted.iter().copied().filter(|id| !known.contains_key(id)));
        results.sort_unstable();
        results.dedup();
        let mut leaves = Leaves {
            operands: known.keys().copied().collect(),
            totals: vec![sums.id],
            scalars: Vec::new(),
        };
        let program = leaves.program(&nodes, &results);
        let spread = |id: &Id| {
            if nodes[*id].dims == sums.dims() { Spread::ByValue } else { Spread::ByColumn }
        };
        let finish = Finish {
            epilogue: Epilogue { program, operands: known.keys().map(spread).collect() },
            operands: known.values().cloned().map(into_contiguous).collect(),
            scalars: leaves.scalars,
        };
        let outputs = Vec::from_iter(results.iter().map(|_| device.empty(&sums.dims())));
        self.launch_proven(&finish, &outputs);
        known.extend(zip(results, outputs));
    }

    fn layer_terms(&self) -> usize {
        self.product.sides()[2].div_ceil(self.layers).next_multiple_of(self.tiling.tile.depth)
    }

    fn launch_proven(mut self, finish: &Finish, outputs: &[Buffer]) {
        let device = &outputs[0];
        if self.tiling.unit.is_matrix() {
            let trial = |noise| self.trial(finish, outputs, noise);
            if !proof::allow_matrices(device, (self.tiling, &finish.epilogue), trial) {
                self.tiling = exact(&self.product, &device.client);
            }
        }
        proof::require(device, (self.tiling, &finish.epilogue), |noise| {
            self.trial(finish, outputs, noise)
        });
        self.launch(&self.factors, finish, &finish.operands, outputs);
    }

    fn launch(
        &self,
        [left, right]: &[Buffer; 2],
        finish: &Finish,
        operands: &[Buffer],
        outputs: &[Buffer],
    ) {
        let Self { product, tiling, layers, .. } = *self;
        let ([rows, columns, _], tile, layer_terms) =
            (product.sides(), tiling.tile, self.layer_terms());
        let is_spoilt = Switch::WrongProducts.is_on()
            || Switch::WrongMatrices.is_on() && tiling.unit.is_matrix();
        let grid = GridLaunch::new(
            divisor(columns.div_ceil(tile.columns)),
            divisor(rows.div_ceil(tile.rows)),
            divisor(product.phases[1]),
            divisor(product.phases[0]),
            layers as u32,
            (layer_terms - if is_spoilt && layer_terms > tile.depth { tile.depth } else { 0 })
                as u32,
            (outputs[0].count() / layers) as u32,
        );
        // SAFETY: the kernel tests every place against the sides of its matrix.
        unsafe {
            kernel::product::launch_unchecked(
                &left.client,
                blocks(&left.client, tiling.tiles(&product) * layers),
                CubeDim::new_1d(tiling.threads() as u32),
                tiling.left.vector,
                tiling.right.vector,
                left.argument(),
                right.argument(),
                operands.iter().map(Values::argument).collect(),
                outputs.iter().map(Values::argument).collect(),
                finish.scalars.iter().copied().collect(),
                product.left.argument(),
                product.right.argument(),
                product.target.argument(),
                grid,
                tiling,
                finish.epilogue.clone(),
                ElemType::Float(tiling.unit.element),
            );
        }
    }
}

impl Finish {
    fn none() -> Self {
        let program = Program { steps: vec![Step::Leaf(Leaf::Total(0))], results: vec![0] };
        Self {
            epilogue: Epilogue { program, operands: Vec::new() },
            operands: Vec::new(),
            scalars: Vec::new(),
        }
    }
}

fn exact(product: &Product, client: &Client) -> Tiling {
    Tiling::choose(product, Unit::THREAD, card(client)).expect("the smallest tile fits every GPU")
}

fn card(client: &Client) -> Card {
    let hardware = &client.properties().hardware;
    Card {
        multiprocessors: multiprocessors(client),
        threads: hardware.max_units_per_cube as usize,
        shared_memory: hardware.max_shared_memory_size - hardware.cube_mma_reserved_shared_memory,
    }
}
