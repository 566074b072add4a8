//! Tests a device against the CPU.

use burn::tensor::Device;
use rwgan_data::{Loader, Mixture};

use crate::config::Document;
use crate::gan::batch::Batches;
use crate::{Config, Gan, Result, device};

/// The largest result of [`compare_with_cpu`] that rounding explains. A GPU that multiplies in
/// TF32 keeps only three digits.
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
    let first_steps = |device: &Device| -> Result<Vec<Vec<f32>>> {
        let steps = MODELS.map(|settings| {
            let document = settings.split(' ').try_fold(document.clone(), Document::set)?;
            first_step(&document.resolve()?, &data, device)
        });
        Ok(steps.into_iter().collect::<Result<Vec<_>>>()?.concat())
    };
    // The CPU is itself compared with its slowest, simplest kernels.
    let portable = *rwgan_kernels::Isa::available().last().expect("one is always available");
    let expected = portable.scope(|| first_steps(&Device::flex()))?;
    let differences = std::iter::zip(first_steps(device)?, expected).map(|(actual, expected)| {
        let norm =
            |values: &mut dyn Iterator<Item = f32>| values.map(f64::from).fold(0.0, f64::hypot);
        let error = norm(&mut actual.iter().zip(&expected).map(|(a, b)| a - b));
        error / norm(&mut expected.into_iter()).max(f64::MIN_POSITIVE)
    });
    // A NaN must win, which `f64::max` would not allow.
    Ok(differences.map(f64::abs).max_by(f64::total_cmp).unwrap_or(f64::NAN))
}

fn first_step(config: &Config, data: &Mixture, device: &Device) -> Result<Vec<Vec<f32>>> {
    let mut gan = Gan::new(config, device)?;
    let losses = gan.step(Batches::new(&gan, data, device).at(1));
    // After one update, Adam's first moment is a multiple of the gradient.
    let gradients = gan.critic.first_moments.into_iter().chain(gan.generator.first_moments);
    [losses.score, losses.penalty, losses.generator]
        .into_iter()
        .chain(gradients)
        .map(device::read)
        .collect()
}
