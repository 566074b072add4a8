//! Separable filters, with a thread for each value of the result.

use burn::tensor::Tensor;
use burn_cubecl::kernel::into_contiguous;
use cubecl::prelude::*;

use super::buffer::{Buffer, Divisor, Values, divide, divisor, threads};
use crate::Filter;
use crate::bridge::differentiable_on;

pub(crate) fn resample_axes(x: Tensor<4>, filters: [&Filter; 2]) -> Tensor<4> {
    let adjoints = filters.map(Filter::adjoint);
    differentiable_on([x.into()], |[x], _| {
        (apply(x, filters), move |gradient| [Some(apply(gradient, adjoints.each_ref()))])
    })
}

fn apply(x: Buffer, filters: [&Filter; 2]) -> Buffer {
    let x = into_contiguous(x);
    let &[batch, height, width, channels] = x.dims() else { panic!("images have four axes") };
    assert_eq!([height, width], filters.map(|it| it.dims()[1]), "the sides of a filter");
    let [rows, columns] = filters.map(|it| it.dims()[0]);
    let y = x.empty(&[batch, rows, columns, channels]);
    let [(down, high), (across, wide)] = filters.map(|filter| bands(filter, &x));
    let vector = if channels.is_multiple_of(4) { 4 } else { 1 };
    let [rows, columns, channels] = [rows, columns, channels / vector].map(divisor);
    let sides = SidesLaunch::new(
        (y.count() / vector) as u32,
        rows,
        columns,
        channels,
        height as u32,
        width as u32,
    );
    let (blocks, size) = threads(&x.client, y.count() / vector);
    // SAFETY: each band lies within its line.
    unsafe {
        filter::launch_unchecked(
            &x.client,
            blocks,
            size,
            vector,
            x.argument(),
            down.argument(),
            across.argument(),
            y.argument(),
            sides,
            high,
            wide,
        );
    }
    y
}

/// For each output, its first input and then a band of weights. Also the length of the bands.
fn bands(filter: &Filter, device: &Buffer) -> (Buffer, u32) {
    let span = |taps: &[(usize, f32)]| Some(taps.last()?.0 - taps[0].0 + 1);
    let len = filter.taps().filter_map(span).max().unwrap_or(1);
    let band = |taps: &[(usize, f32)]| {
        let first = taps.first().map_or(0, |tap| tap.0).min(filter.dims()[1] - len);
        let mut band = vec![0.0; 1 + len];
        band[0] = first as f32;
        taps.iter().for_each(|&(input, weight)| band[1 + input - first] = weight);
        band
    };
    (device.table(filter.taps().flat_map(band).map(f32::to_bits)), len as u32)
}

#[derive(CubeLaunch, CubeType)]
struct Sides {
    count: u32,
    rows: Divisor,
    columns: Divisor,
    channels: Divisor,
    /// Those of the input.
    height: u32,
    width: u32,
}

#[cube(launch_unchecked)]
fn filter<N: Size>(
    x: &[Vector<f32, N>],
    down: &[f32],
    across: &[f32],
    y: &mut [Vector<f32, N>],
    sides: Sides,
    high: u32,
    wide: u32,
) {
    if (ABSOLUTE_POS as u32) < sides.count {
        let (pixel, channel) = divide(ABSOLUTE_POS as u32, &sides.channels);
        let (line, column) = divide(pixel, &sides.columns);
        let (image, row) = divide(line, &sides.rows);
        let (of_row, of_column) = (row * (high + 1), column * (wide + 1));
        let top = image * sides.height + down[of_row as usize] as u32;
        let left = across[of_column as usize] as u32;
        let mut sum = Vector::<f32, N>::new(0.0f32);
        for i in 0..high {
            for j in 0..wide {
                let weight = down[(of_row + 1 + i) as usize] * across[(of_column + 1 + j) as usize];
                let at = ((top + i) * sides.width + left + j) * sides.channels.value + channel;
                sum += x[at as usize] * Vector::new(weight);
            }
        }
        y[ABSOLUTE_POS] = sum;
    }
}
