//! The kernels that are the same for every shape, Burn's among them, against the CPU's.

use std::iter::zip;

use burn::tensor::{Device, Tensor};

use super::{Noise, TOLERANCE, first_line, relative};
use crate::{
    AdamStep, Filter, Packed, Placement, Pooling, Window, adam, concatenate, pixels, place, pool2d,
    resample_axes, split,
};

/// The error says which kernel is wrong.
pub(super) fn compare(device: &Device) -> Result<(), String> {
    for ((name, actual), (_, expected)) in zip(results(device), results(&Device::flex())) {
        let read = |tensor: Tensor<1>| {
            tensor
                .try_into_vec_as::<f32>()
                .map_err(|error| format!("{name} failed ({})", first_line(&error.to_string())))
        };
        let difference =
            relative(zip(read(actual)?, read(expected)?).map(|(a, b)| [a.into(), b.into()]));
        if difference > TOLERANCE {
            return Err(format!("{name} was wrong by {:.0}%", 100.0 * difference));
        }
    }
    Ok(())
}

fn results(device: &Device) -> Vec<(&'static str, Tensor<1>)> {
    let device = &device.clone().without_autodiff();
    let bytes = (0..2 * 9 * 7 * 4).map(|at| (127.5 * Noise(0).at(0, at) + 127.5) as u8);
    let x = pixels(bytes.collect(), [2, 9, 7, 4], device).autodiff().require_grad();

    let placements = [
        Placement::new([1, -2], true),
        Placement { hole: [1..3, 2..4], ..Placement::new([-1, 0], false) },
    ];
    let table = Tensor::<1>::from_floats(placements.map(|it| it.numbers()).as_flattened(), device);
    let placed = place(x.clone(), table.reshape([2, -1]), [8, 6]);
    let [thin, rest] = split(x.clone(), 3, &[1, 3]).try_into().expect("there are two parts");
    let filters = [&Filter::bilinear(4, 9), &Filter::bilinear(11, 7)];
    let images = [
        ("moving images", placed),
        ("copying", concatenate([rest.clone(), thin], 3)),
        ("a filter", resample_axes(x.clone(), filters)),
        ("a filter", resample_axes(rest, filters)),
        ("pooling", pool2d(x.clone(), Pooling::Max, 3, Window::new(2, 1))),
    ];
    let mut results = Vec::from_iter(images.map(|(name, it)| (name, it.reshape([-1]))));
    let all = concatenate(results.iter().map(|(_, it)| it.clone()), 0);
    let gradient = x.grad(&crate::tangent([(all.clone(), all.inner())], None).backward());
    let gradient = gradient.expect("it feeds the loss").reshape([-1]);

    let list = |x: Tensor<1>| Packed::from(split(x, 0, &[200, 304]));
    let [mut weights, mut first, mut average] =
        [(); 3].map(|()| list(x.clone().inner().reshape([-1])));
    let mut second = list(gradient.clone() * gradient.clone());
    let step = |learning_rate| {
        AdamStep { learning_rate, betas: [0.5, 0.9], epsilon: 0.1, count: 2 }.numbers()
    };
    let table = Tensor::from_floats([step(0.3), step(1.0)].as_flattened(), device);
    adam([&mut weights, &mut first, &mut second], list(gradient.clone()).to_vec(), table, 0.0);
    average.blend(&weights, Tensor::from_floats([0.25], device));
    results.extend([("a gradient", gradient), ("the optimiser", concatenate(average.to_vec(), 0))]);
    results
}
