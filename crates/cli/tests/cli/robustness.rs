//! What the product is for: a GAN on dirty images draws only the clean ones.

use image::{GrayImage, Luma};
use rwgan_data::npy::Array;

use crate::harness::Folder;

const CONFIG: &str = "
    data = { source = 'photos', size = 6, channels = 1 }
    contamination = { source = 'uniform-noise', fraction = 0.2 }
    model = { latent = 4, width = 8, batch_norm_epsilon = 0.05 }
    optimizer = { learning_rate = 2e-3, betas = [0.0, 0.99] }
    train = { steps = 2400, batch_size = 32, critic_steps = 3, average = 0.95 }
";

/// The share of noise among the samples of a run on bright bars between black margins.
fn noise_drawn(objective: &str, eps: f64, seed: u64) -> f64 {
    let folder = Folder::new();
    folder.write("bars.toml", CONFIG);
    std::fs::create_dir(folder.path("photos")).unwrap();
    for shade in 100..250 {
        let bar = GrayImage::from_fn(6, 6, |x, _| Luma([if x % 5 == 0 { 0 } else { shade }]));
        bar.save(folder.path(&format!("photos/{shade}.png"))).unwrap();
    }
    let settings = format!("--set objective.kind={objective} --set objective.eps={eps}");
    folder.succeeds(&format!("train bars.toml {settings} --set seed={seed} --out run --threads 1"));
    folder.succeeds("sample run --count 500 --out samples.npy");

    let samples = Array::read(&folder.read("samples.npy")[..]).unwrap().values;
    let mean = |image: &[f64], [a, b]: [usize; 2]| {
        image.chunks(6).map(|row| row[a] + row[b]).sum::<f64>() / 12.0
    };
    // A generator that draws nothing draws no noise either.
    let bars = samples.chunks(36).map(|image| mean(image, [2, 3])).sum::<f64>() / 500.0;
    assert!((140.0..200.0).contains(&bars), "the bars have a mean shade of {bars}");
    samples.chunks(36).filter(|image| mean(image, [0, 5]) > 40.0).count() as f64 / 500.0
}

#[test]
fn a_plain_wgan_draws_the_noise() {
    let share = noise_drawn("one-sided", 0.0, 0);
    assert!(share > 0.12, "{share}");
}

/// So short a run still draws noise for about one seed in six. A plain one always does.
#[test]
fn the_robust_objectives_do_not() {
    for objective in ["one-sided", "trimmed", "hinge"] {
        assert!((0..4).any(|seed| noise_drawn(objective, 0.3, seed) < 0.02), "{objective}");
    }
}
