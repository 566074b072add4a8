//! Tests a device against the CPU.

use burn::tensor::{Device, Tensor};
use rwgan_base::Monitor;
use rwgan_data::{Images, Labels, Loader, Mixture};
use rwgan_features::Zoo;
use rwgan_model::Random;

use super::timing::{Timing, time_steps};
use crate::config::{Config, Document, GpuPrecision, Precision};
use crate::device;
use crate::distributed::ProcessGroup;
use crate::error::Result;
use crate::gan::batch::Batches;
use crate::gan::{Gan, Learner, Stepper};

/// The largest difference that rounding explains in a small step.
const SMALL_TOLERANCE: f64 = 1e-2;
/// The same in a step of any size. Among millions of activations, rounding tips a few over a ReLU's
/// kink, which can move a gradient by 0.01 even between two CPU kernels.
const TOLERANCE: f64 = 0.1;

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

/// How a training step on a device compares with the same step on the CPU.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Trial {
    /// The largest relative difference in a loss or in a parameter's gradient.
    pub difference: f64,
    /// Whether rounding explains it.
    pub agrees: bool,
    /// For a config's own step, the loss or parameter that differs most.
    pub worst: Option<String>,
    /// For a config's own step, its speed.
    pub timing: Option<Timing>,
}

impl Trial {
    /// Compares one small step of each model on the device of `zoo`.
    pub fn of_small_models(zoo: &Zoo) -> Result<Self> {
        let document = Document::parse("the device check", SMALL_STEP)?;
        let data = document.resolve()?.mixture(zoo.loader().clone())?;
        let config = |settings: &str| {
            settings.split(' ').try_fold(document.clone(), Document::set)?.resolve()
        };
        let mut differences = Vec::new();
        for settings in MODELS {
            differences.push(compare(&config(settings)?, &data, zoo)?.1);
        }
        if !rwgan_kernels::is_cpu(zoo.device()) {
            // A GPU tries its matrix instructions and a replay by itself, and warns if they are wrong.
            for precision in ["tf32", "bf16"] {
                let settings = format!("model.kind=dcgan model.width=16 gpu_precision={precision}");
                first_step(&config(&settings)?, &data, zoo.loader(), zoo.device())?;
            }
        }
        let difference = differences.into_iter().max_by(f64::total_cmp).expect("there are models");
        Ok(Self { difference, agrees: difference <= SMALL_TOLERANCE, worst: None, timing: None })
    }

    /// Compares a step that has every update and penalty of `config`, and times a cycle of training.
    /// The images are noise, in two classes if there are labels.
    ///
    /// A GPU chooses its kernels by shape, so a small step that is right says little about a large one.
    pub fn of(config: &Config, zoo: &Zoo) -> Result<Self> {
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
        let (worst, difference) = compare(&full, &data, zoo)?;
        let gan = Gan::new(config, &data, &mut Zoo::new(zoo.loader(), zoo.device()))?;
        let timing = time_steps(gan, &data, &ProcessGroup::default(), 1, &Monitor::default())?;
        let agrees = difference <= TOLERANCE;
        Ok(Self { difference, agrees, worst: Some(worst), timing: Some(timing) })
    }
}

/// The value of the first step that differs most between the device of `zoo` and the CPU, and by how much.
fn compare(config: &Config, data: &Mixture, zoo: &Zoo) -> Result<(String, f64)> {
    // A network amplifies rounding until a healthy card looks broken. Matrix instructions are proven
    // one product at a time instead, when they are first used.
    let config = &Config {
        precision: Precision::F32,
        gpu_precision: GpuPrecision::F32,
        gpu_replay: false,
        ..config.clone()
    };
    let (loader, device) = (zoo.loader(), zoo.device());
    let (actual, cpu) = (first_step(config, data, loader, device)?, Device::flex());
    // The CPU is itself compared with its slowest, simplest kernels.
    let isas = rwgan_kernels::Isa::available();
    let isa = if *device == cpu { isas.last() } else { isas.first() };
    let expected =
        isa.expect("one is always available").scope(|| first_step(config, data, loader, &cpu))?;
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
fn first_step(
    config: &Config,
    data: &Mixture,
    loader: &Loader,
    device: &Device,
) -> Result<Vec<(String, Vec<f32>)>> {
    let mut gan = Gan::new(config, data, &mut Zoo::new(loader, device))?;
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
