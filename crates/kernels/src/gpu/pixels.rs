//! Images that reach the device as bytes, and are moved there from a few numbers each.

use burn::tensor::{DType, Device, Tensor, TensorData};
use cubecl::prelude::*;

use super::launch::{from_dense, units};
use crate::Placement;
use crate::bridge::differentiable_on;

/// WGSL has no bytes, so four travel in the place of each f32.
pub fn pixels(mut bytes: Vec<u8>, dims: [usize; 4], device: &Device) -> Tensor<4> {
    let (count, words) = (bytes.len(), bytes.len().div_ceil(4));
    bytes.resize(4 * words, 0);
    let data = TensorData::try_from_bytes_vec(bytes, vec![words], DType::F32);
    let words = Tensor::<1>::from_data(data.expect("they are whole words"), device);
    from_dense([&words], dims, move |client, [words], out| {
        let (cubes, size) = units(client, count);
        unpack::launch(client, cubes, size, words, out, count);
    })
}

#[cube(launch)]
fn unpack(words: &[u32], out: &mut [f32], count: usize) {
    let at = ABSOLUTE_POS;
    if at < count {
        out[at] = ((words[at / 4] >> (8 * (at % 4)) as u32) & 255) as f32 / 127.5 - 1.0;
    }
}

/// The numbers that describe a [`Placement`].
const NUMBERS: usize = 7;

pub fn place(x: Tensor<4>, placements: &[Placement], size: [usize; 2]) -> Tensor<4> {
    let [batch, height, width, channels] = x.dims();
    let numbers =
        placements.iter().flat_map(|Placement { corner, is_mirrored, hole: [rows, columns] }| {
            let hole = [rows.start, rows.end, columns.start, columns.end].map(|at| at as f32);
            [corner[0] as f32, corner[1] as f32, f32::from(*is_mirrored)].into_iter().chain(hole)
        });
    let table =
        Tensor::<1>::from_floats(&*Vec::from_iter(numbers), &x.device().inner()).unsqueeze();
    let copy = move |from: Tensor<4>, to: [usize; 2], is_back| {
        let (dims, count) = ([batch, to[0], to[1], channels], batch * to[0] * to[1] * channels);
        from_dense([&from, &table], dims, move |client, [from, table], out| {
            let (cubes, cube) = units(client, count);
            let [source, window] = [[height, width], size].map(|[h, w]| SidesLaunch::new(h, w));
            copy::launch(
                client, cubes, cube, from, table, out, source, window, count, channels, is_back,
            );
        })
    };
    differentiable_on([x.into()], |[x], _| {
        (copy(x, size, false), move |gradient| [Some(copy(gradient, [height, width], true))])
    })
}

#[derive(CubeLaunch, CubeType)]
struct Sides {
    height: usize,
    width: usize,
}

/// From the source to the window, or back. Each value has at most one partner on the other side.
#[cube(launch)]
fn copy(
    from: &[f32],
    table: &[f32],
    out: &mut [f32],
    source: Sides,
    window: Sides,
    count: usize,
    channels: usize,
    #[comptime] is_back: bool,
) {
    if ABSOLUTE_POS < count {
        let height = select(is_back, source.height, window.height);
        let width = select(is_back, source.width, window.width);
        let pixel = ABSOLUTE_POS / channels;
        let image = pixel / (height * width);
        let own = image * NUMBERS;
        let is_mirrored = table[own + 2] > 0.0;
        let last = source.width as i32 - 1;

        // The pixel's place in the window, and then in the source.
        let mut y = (pixel / width % height) as i32;
        let mut x = (pixel % width) as i32;
        if is_back {
            y -= table[own] as i32;
            x = select(is_mirrored, last - x, x) - table[own + 1] as i32;
        }
        let row = y + table[own] as i32;
        let shifted = x + table[own + 1] as i32;
        let column = select(is_mirrored, last - shifted, shifted);

        let in_hole = y >= table[own + 3] as i32
            && y < table[own + 4] as i32
            && x >= table[own + 5] as i32
            && x < table[own + 6] as i32;
        let mut value = 0.0f32;
        if contains(&window, y, x) && contains(&source, row, column) && !in_hole {
            let in_window = index(&window, image, y, x);
            let partner = select(is_back, in_window, index(&source, image, row, column));
            value = from[partner * channels + ABSOLUTE_POS % channels];
        }
        out[ABSOLUTE_POS] = value;
    }
}

#[cube]
fn contains(sides: &Sides, y: i32, x: i32) -> bool {
    y >= 0 && y < sides.height as i32 && x >= 0 && x < sides.width as i32
}

#[cube]
fn index(sides: &Sides, image: usize, y: i32, x: i32) -> usize {
    (image * sides.height + y as usize) * sides.width + x as usize
}
