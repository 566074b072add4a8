//! Times the tiled convolution beside Burn's own, with both gradients, on the first wgpu device.
//!
//! `cargo run --release --features wgpu-untuned --example gpu_convolution`

use std::time::Instant;

use burn::tensor::{Device, DeviceType, Tensor};
use rwgan_kernels::{Window, conv2d, plain};

/// Layers of the `cifar10` critic, at a smaller batch.
const LAYERS: [([usize; 4], [usize; 4]); 2] =
    [([8, 32, 32, 3], [3, 3, 3, 128]), ([8, 16, 16, 128], [3, 3, 128, 256])];

fn main() {
    let device = Device::enumerate(DeviceType::Wgpu).into_vec().remove(0);
    for (input, weight) in LAYERS {
        let [tiled, burns] = [conv2d, plain::conv2d].map(|convolve| {
            let pass = || {
                let [x, weight] = [input, weight]
                    .map(|dims| Tensor::<4>::ones(dims, &device).autodiff().require_grad());
                let start = Instant::now();
                let gradients = convolve(x.clone(), weight.clone(), Window::new(2, 1))
                    .square()
                    .sum()
                    .backward();
                let _kept = [x, weight].map(|it| it.grad(&gradients));
                device.sync().expect("the device answers");
                1e3 * start.elapsed().as_secs_f64()
            };
            // The first pass compiles.
            (0..4).map(|_| pass()).fold(f64::INFINITY, f64::min)
        });
        println!("{input:?} by {weight:?}: tiled {tiled:.0} ms, Burn's {burns:.0} ms");
    }
}
