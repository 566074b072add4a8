//! Tests a device against the CPU.

use burn::tensor::{Device, Tensor};
use rwgan_data::{Images, Labels, Loader, Mixture};
use rwgan_model::Random;

use super::bench::{Timing, bench};
use crate::config::{Config, Document, GpuPrecision, Precision};
use crate::device;
use crate::distributed::ProcessGroup;
use crate::error::Result;
use crate::gan::batch::Batches;
use crate::gan::{Gan, Learner, Stepper};

/// The largest result of [`compare_with_cpu`] that rounding explains.
pub const CHECK_TOLERANCE: f64 = 1e-2;

const SMALL_STEP: &str = "
    data = { source = 'mnist-10k', size = 16, channels = 1 }
    model = { latent = 8, width = 4, mapping_layers = 2 }
    penalty = { every = 1, path_length_every = 1, path_length_after = 0 }
    train = { batch_size = 4, critic_steps = 1 }
";

/// The projected critic is left out, because it needs a download.
const MODELS: [&str; 4] = [
    "model.kind=mlp",
    "model.kind=dcgan",
    "model.kind=stylegan2",
    "model.generator=light objective.kind=hinge augment.color=1 augment.shift=0.2",
];

/// Takes one small training step of each model on `device` and on the CPU. Returns the largest
/// relative difference in a loss or in a parameter's gradient.
pub fn compare_with_cpu(device: &Device) -> Result<f64> {
    let document = Document::parse("the device check", SMALL_STEP)?;
    let data = document.resolve()?.mixture(Loader::default())?;
    let config =
        |settings: &str| settings.split(' ').try_fold(document.clone(), Document::set)?.resolve();
    let mut differences = Vec::new();
    for settings in MODELS {
        differences.push(compare(&config(settings)?, &data, device)?.1);
    }
    if !rwgan_kernels::is_cpu(device) {
        // A GPU tries its matrix instructions and a replay by itself, and warns if they are wrong.
        for precision in ["tf32", "bf16"] {
            let settings = format!("model.kind=dcgan model.width=16 gpu_precision={precision}");
            first_step(&config(&settings)?, &data, device)?;
        }
    }
    Ok(differences.into_iter().max_by(f64::total_cmp).expect("there are models"))
}

/// A config's own step on a device. A GPU chooses its kernels by shape, so a small step that is right
/// says little about a large one.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Trial {
    /// As [`compare_with_cpu`] returns it.
    pub difference: f64,
    /// The loss or parameter that differs most.
    pub worst: String,
    /// The speed of training.
    pub timing: Timing,
}

impl Trial {
    /// The largest difference that rounding explains. Among millions of activations it tips a few
    /// over a ReLU's kink, which can move a gradient by 0.01 even between two CPU kernels.
    pub const TOLERANCE: f64 = 0.1;

    /// Compares a step that has every update and penalty of `config` with the CPU's, and times a
    /// cycle of training. The images are noise, in two classes if there are labels.
    pub fn run(config: &Config, device: &Device) -> Result<Self> {
        let (dims, mut random) = (config.dims(), Random::new(config.seed, "check", 0));
        let pixels = (0..config.train.batch_size * dims.values()).map(|_| random.index(256) as u8);
        let data = Mixture::from(Images::from_pixels(dims, pixels.collect()));
        let classes = (0..data.len()).map(|index| index % 2);
        let data = data.with_labels(Labels::new(["even", "odd"].map(String::from), classes));

        let mut full = config.clone();
        let Config { train, penalty, optimizer, .. } = &mut full;
        (train.critic_steps, penalty.every) = (1, 1);
        (penalty.path_length_every, penalty.path_length_after) = (1, 0);
        // Adam's first step goes by the gradient's sign, so rounding would give the generator
        // another critic on each device.
        optimizer.learning_rate = f64::from(f32::MIN_POSITIVE);
        let (worst, difference) = compare(&full, &data, device)?;
        let timing = bench(config, &data, device, &ProcessGroup::default(), 1)?;
        Ok(Self { difference, worst, timing })
    }
}

/// The value of the first step that differs most between `device` and the CPU, and by how much.
fn compare(config: &Config, data: &Mixture, device: &Device) -> Result<(String, f64)> {
    // A network amplifies rounding until a healthy card looks broken. Matrix instructions are proven
    // one product at a time instead, when they are first used.
    let config = &Config {
        precision: Precision::F32,
        gpu_precision: GpuPrecision::F32,
        gpu_replay: false,
        ..config.clone()
    };
    let (actual, cpu) = (first_step(config, data, device)?, Device::flex());
    // The CPU is itself compared with its slowest, simplest kernels.
    let isas = rwgan_kernels::Isa::available();
    let isa = if *device == cpu { isas.last() } else { isas.first() };
    let expected =
        isa.expect("one is always available").scope(|| first_step(config, data, &cpu))?;
    let differences = std::iter::zip(actual, expected).map(|((name, actual), (_, expected))| {
        let error = norm(actual.iter().zip(&expected).map(|(a, b)| a - b));
        (name, (error / norm(expected.into_iter()).max(f64::MIN_POSITIVE)).abs())
    });
    // A NaN must win, which `f64::max` would not allow.
    Ok(differences.max_by(|(_, a), (_, b)| a.total_cmp(b)).expect("there are losses"))
}

fn norm(values: impl Iterator<Item = f32>) -> f64 {
    values.map(f64::from).fold(0.0, f64::hypot)
}

/// The losses and the gradients, by name.
fn first_step(config: &Config, data: &Mixture, device: &Device) -> Result<Vec<(String, Vec<f32>)>> {
    let mut gan = Gan::for_data(config, data, device)?;
    let batch = Batches::new(&gan, data).draw(1);
    let losses = Stepper::new(&gan).step(&mut gan, batch)?;
    let names = ["the objective", "the penalty", "the generator's loss"].map(String::from);
    let losses = names.into_iter().zip(losses.to_list());
    let gradients = gan.learners().flat_map(gradients);
    losses.chain(gradients).map(|(name, values)| Ok((name, device::read(values)?))).collect()
}

/// After one update, Adam's first moment is a multiple of the gradient. Single numbers are taken
/// together, because the terms of any one may nearly cancel.
fn gradients(learner: &Learner) -> Vec<(String, Tensor<1>)> {
    let names =
        learner.layout.parameters.iter().map(|slot| format!("{}.{}", learner.name, slot.name));
    let all = names.zip(learner.first_moments.iter().cloned());
    let (singles, mut rest): (Vec<_>, Vec<_>) = all.partition(|(_, values)| values.dims() == [1]);
    if !singles.is_empty() {
        let values = Tensor::cat(singles.into_iter().map(|(_, value)| value).collect(), 0);
        rest.push((format!("the {}'s single numbers", learner.name), values));
    }
    rest
}
