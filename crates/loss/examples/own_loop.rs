//! `rwgan-loss` in a Burn loop of your own: `cargo run -p rwgan-loss --example own_loop`.
//!
//! The generator shifts noise in the plane, to match data of which a third are outliers.

use burn::tensor::activation::relu;
use burn::tensor::{Device, Distribution, Tensor};
use rwgan_loss::{generator_loss, one_sided, penalty};

const BATCH: usize = 60;
const OUTLIERS: usize = BATCH / 3;
const HIDDEN: usize = 16;
/// The centre of the outliers on each axis. That of the clean data is 0.
const FAR: f64 = 5.0;

/// One hidden layer.
struct Critic {
    weight: Tensor<2>,
    bias: Tensor<2>,
    output: Tensor<2>,
}

impl Critic {
    fn hidden(&self, x: Tensor<2>) -> Tensor<2> {
        x.matmul(self.weight.clone()) + self.bias.clone()
    }

    fn score(&self, x: Tensor<2>) -> Tensor<1> {
        relu(self.hidden(x)).matmul(self.output.clone()).squeeze_dim(1)
    }

    /// The gradient of the score at `x`. Burn cannot differentiate the result of `backward`, so
    /// the penalty needs it written out; `rwgan_model::input_gradient` does so for deep networks.
    fn slope(&self, x: Tensor<2>) -> Tensor<2> {
        let active = self.hidden(x).greater_elem(0.0).float();
        (active * self.output.clone().transpose()).matmul(self.weight.clone().transpose())
    }
}

/// Trains, and returns how far the generator ends from the centre of the clean data.
fn train(eps: f64) -> f32 {
    let device = Device::flex().autodiff();
    device.seed(0);
    let normal = |dims: [usize; 2], mean, deviation| {
        Tensor::<2>::random(dims, Distribution::Normal(mean, deviation), &device)
    };
    let mut shift = Tensor::full([1, 2], FAR / 3.0, &device).require_grad();
    let mut critic = Critic {
        weight: normal([2, HIDDEN], 0.0, 0.5).require_grad(),
        bias: normal([1, HIDDEN], 0.0, 1.0).require_grad(),
        output: normal([HIDDEN, 1], 0.0, 0.1).require_grad(),
    };

    for step in 1..=1000 {
        let clean = normal([BATCH - OUTLIERS, 2], 0.0, 1.0);
        let data = Tensor::cat(vec![clean, normal([OUTLIERS, 2], FAR, 1.0)], 0);
        let samples = normal([BATCH, 2], 0.0, 1.0) + shift.clone();
        let generated = samples.clone().detach();
        let mix = Tensor::random([BATCH], Distribution::Default, &device);
        let between = penalty::interpolate(data.clone(), generated.clone(), mix);

        // This line is all that differs from a plain WGAN-GP.
        let objective = one_sided(critic.score(data), critic.score(generated), eps);
        let loss = penalty::unit_norm(critic.slope(between), 1.0) - objective;
        descend(loss, [&mut critic.weight, &mut critic.bias, &mut critic.output], 0.02);
        if step % 3 == 0 {
            descend(generator_loss(critic.score(samples)), [&mut shift], 0.05);
        }
    }
    shift.square().sum().sqrt().into_scalar()
}

/// A step of gradient descent. With modules, an optimiser from `burn::optim` goes here.
fn descend<const N: usize>(loss: Tensor<1>, parameters: [&mut Tensor<2>; N], rate: f64) {
    let gradients = loss.backward();
    for parameter in parameters {
        let gradient = parameter.grad(&gradients).expect("the loss depends on it");
        *parameter = (parameter.clone().inner() - gradient * rate).autodiff().require_grad();
    }
}

fn main() {
    for eps in [0.0, 0.4] {
        println!("eps = {eps}: the generator is {:.2} from the clean data's centre", train(eps));
    }
}

#[test]
fn outliers_pull_only_on_the_plain_loss() {
    assert!(train(0.0) > 1.0);
    assert!(train(0.4) < 0.5);
}
