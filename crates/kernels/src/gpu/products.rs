//! Which kernel computes a product: our tiled one, or Burn's on a GPU's matrix instructions.

use std::cell::RefCell;
use std::env;
use std::sync::LazyLock;

use burn::backend::DispatchDevice;
use burn::tensor::ops::ConvOptions;
use burn::tensor::{Device, Distribution, Tensor, module};
use cubecl::ir::{ElemType, FloatKind};

use super::launch::from_views;
use super::plan::{Pass, Shapes};
use crate::plain::{self, CHANNELS_FIRST, OUTPUTS_FIRST};

/// Multiplications that take the tiled kernel tens of microseconds on a large GPU. A smaller
/// product costs little more than its launch, and would not repay the seconds that Burn tunes for.
const LARGE: usize = 1 << 28;

/// Which products go to Burn. The variable `RWGAN_PRODUCTS` may name `tiled` or `burn`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Products {
    /// The large ones, if the GPU has matrix instructions for f32. NVIDIA's round to TF32.
    Auto,
    /// None, so that everything is in f32.
    Tiled,
    /// All but the transposed convolutions, for which Burn has no implicit matrix product.
    Burn,
}

/// A choice, and the products that it would have given to Burn.
struct Withheld(Products, Vec<(Shapes, Pass)>);

thread_local! {
    static WITHHELD: RefCell<Option<Withheld>> = const { RefCell::new(None) };
}

impl Products {
    /// The choice of this process.
    pub fn current() -> Self {
        static CHOSEN: LazyLock<Products> =
            LazyLock::new(|| match env::var("RWGAN_PRODUCTS").as_deref() {
                Ok("tiled") => Products::Tiled,
                Ok("burn") => Products::Burn,
                _ => Products::Auto,
            });
        *CHOSEN
    }

    /// Runs `work` with every product tiled. Each that would have been Burn's is then computed both
    /// ways, from noise, which gives a relative difference for each.
    ///
    /// A network amplifies TF32's rounding until it looks like a fault. A single product does not.
    pub fn check<T>(self, device: &Device, work: impl FnOnce() -> T) -> (T, Vec<f32>) {
        WITHHELD.set(Some(Withheld(self, Vec::new())));
        let result = work();
        let Withheld(_, products) = WITHHELD.take().expect("checks are not nested");
        let differences = products.into_iter().map(|(shapes, pass)| {
            let noise = |dims| Tensor::random(dims, Distribution::Uniform(-1.0, 1.0), device);
            let [left, right] = &shapes.of_operands(pass).map(noise);
            let (actual, expected) =
                (shapes.burns(pass, left, right), shapes.tiled(pass, left, right));
            let error = (actual - expected.clone()).square().sum() / expected.square().sum();
            error.sqrt().into_scalar::<f32>()
        });
        (result, differences.collect())
    }

    fn gives_to_burn(self, shapes: &Shapes, pass: Pass, device: &Device) -> bool {
        let suits = pass != Pass::Adjoint || shapes.is_pointwise();
        match self {
            Self::Auto => suits && shapes.multiplications() >= LARGE && multiplies_matrices(device),
            Self::Tiled => false,
            Self::Burn => suits,
        }
    }
}

/// Whether `device` has a matrix instruction for f32 or TF32. A V100 has none, nor any GPU under WGSL.
pub fn multiplies_matrices(device: &Device) -> bool {
    let DispatchDevice::Cube(gpu) = device.as_dispatch() else { return false };
    let client = gpu.client();
    let matmul = &client.properties().features.matmul;
    let takes_f32 = |kind| matches!(kind, ElemType::Float(FloatKind::F32 | FloatKind::TF32));
    matmul.cmma.iter().chain(&matmul.mma).any(|form| takes_f32(form.a_type))
}

impl Shapes {
    pub(super) fn run(self, pass: Pass, left: &Tensor<4>, right: &Tensor<4>) -> Tensor<4> {
        assert_eq!([left.dims(), right.dims()], self.of_operands(pass), "the shapes of a product");
        let is_burns = |choice: Products| choice.gives_to_burn(&self, pass, &left.device());
        let is_burns = WITHHELD.with_borrow_mut(|withheld| match withheld {
            Some(Withheld(choice, products)) => {
                if is_burns(*choice) && !products.contains(&(self, pass)) {
                    products.push((self, pass));
                }
                false
            }
            None => is_burns(Products::current()),
        });
        if is_burns { self.burns(pass, left, right) } else { self.tiled(pass, left, right) }
    }

    fn tiled(self, pass: Pass, left: &Tensor<4>, right: &Tensor<4>) -> Tensor<4> {
        let (dims @ [first, second, third, fourth], layers) =
            (self.of_result(pass), self.layers(pass));
        let launch = move |[left, right]: [_; 2], out| self.launch(pass, &[left, right, out]);
        let sums = from_views([left, right], [layers * first, second, third, fourth], launch);
        match layers {
            1 => sums,
            _ => sums.reshape([layers as isize, -1]).sum_dim(0).reshape(dims),
        }
    }

    fn burns(self, pass: Pass, left: &Tensor<4>, right: &Tensor<4>) -> Tensor<4> {
        let (left, right) = (left.clone(), right.clone());
        if self.is_pointwise() {
            let [left, right] = [left, right].map(|it| it.flatten::<2>(0, 2));
            let product = match pass {
                Pass::Forward => left.matmul(right),
                Pass::Adjoint => left.matmul(right.transpose()),
                Pass::WeightGradient => left.transpose().matmul(right),
            };
            return product.reshape(self.of_result(pass));
        }
        if pass == Pass::Forward {
            return plain::conv2d(left, right, self.window);
        }
        // Only the weight's shape is read.
        let weight = Tensor::<4>::empty(self.weight, &left.device()).permute(OUTPUTS_FIRST);
        let options = ConvOptions::new([self.window.stride; 2], self.window.padding, [1; 2], 1);
        let [x, gradient] = [left, right].map(|it| it.permute(CHANNELS_FIRST));
        module::conv2d_weight_backward(x, weight, gradient, options).permute([2, 3, 1, 0])
    }
}
