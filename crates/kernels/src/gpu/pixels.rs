//! Images that reach the device as bytes, and are moved there from a few numbers each.

use burn::tensor::Tensor;
use burn_cubecl::kernel::into_contiguous;
use cubecl::prelude::*;

use super::buffer::{Buffer, Values, buffer, tensor, threads};
use crate::bridge::differentiable_on;
use crate::ops::pixels::PLACEMENT_NUMBERS;

pub(crate) fn unpack(words: Tensor<1>, dims: [usize; 4]) -> Tensor<4> {
    let words = buffer(words);
    let images = words.empty(&dims);
    let (blocks, size) = threads(&words.client, images.count());
    spread_bytes::launch(
        &words.client,
        blocks,
        size,
        words.argument(),
        images.argument(),
        images.count(),
    );
    tensor(images)
}

#[cube(launch)]
fn spread_bytes(words: &[u32], out: &mut [f32], count: usize) {
    let at = ABSOLUTE_POS;
    if at < count {
        out[at] = ((words[at / 4] >> (8 * (at % 4)) as u32) & 255) as f32 / 127.5 - 1.0;
    }
}

pub(crate) fn place(x: Tensor<4>, placements: Tensor<2>, size: [usize; 2]) -> Tensor<4> {
    let ([batch, height, width, channels], table) = (x.dims(), into_contiguous(buffer(placements)));
    let copy = move |from: Buffer, to: [usize; 2], is_back| {
        let (out, from) = (from.empty(&[batch, to[0], to[1], channels]), into_contiguous(from));
        let (blocks, block) = threads(&out.client, out.count());
        let [source, window] = [[height, width], size].map(|[h, w]| SidesLaunch::new(h, w));
        let [from, table, to] = [&from, &table, &out].map(Values::argument);
        copy::launch(
            &out.client,
            blocks,
            block,
            from,
            table,
            to,
            source,
            window,
            out.count(),
            channels,
            is_back,
        );
        out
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
        let own = image * PLACEMENT_NUMBERS;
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
