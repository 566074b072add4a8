//! Training against PyTorch's double backward, as recorded by `scripts/fixtures/parity.py`.

mod frozen;
mod labelled;

use std::path::{Path, PathBuf};
use std::{env, fs};

use burn::tensor::{Device, Tensor, TensorData};
use rwgan_model::{Mode, Slot};
use rwgan_train::config::Document;
use rwgan_train::device::{Backend, Choice};
use rwgan_train::{Batch, Learner};
use safetensors::SafeTensors;

use crate::frozen::use_seeded;
use crate::labelled::{fresh_gan, networks};

const TOLERANCE: f64 = 1e-4;

struct Recording<'a> {
    file: SafeTensors<'a>,
    path: &'a Path,
    device: &'a Device,
}

impl Recording<'_> {
    fn get<const D: usize>(&self, name: &str) -> Option<Tensor<D>> {
        let view = self.file.tensor(name).ok()?;
        let values: Vec<f32> = bytemuck::pod_collect_to_vec(view.data());
        let dims = if D == 1 { vec![values.len()] } else { view.shape().to_vec() };
        Some(Tensor::from_data(TensorData::new(values, dims), self.device))
    }

    fn all(&self, prefix: &str, slots: &[Slot]) -> Vec<Tensor<1>> {
        let names = slots.iter().map(|slot| format!("{prefix}.{}", slot.name));
        names.map(|name| self.get(&name).expect(&name)).collect()
    }

    fn batch(&self, step: u64) -> Batch {
        let name = |part| format!("step.{step}.{part}");
        Batch {
            images: self.get(&name("images")).unwrap(),
            latents: self.get(&name("latents")).unwrap(),
            mix: self.get(&name("mix")).unwrap(),
            generator_latents: self.get(&name("generator_latents")),
            probe: self.get(&name("probe")),
        }
    }

    /// The error is relative to the recorded tensor's norm.
    fn assert_close(&self, name: &str, actual: Tensor<1>, expected: Tensor<1>) {
        let norm = |x: Tensor<1>| f64::from(x.square().sum().into_scalar::<f32>()).sqrt();
        let (error, size) = (norm(actual - expected.clone()), norm(expected));
        let path = self.path.display();
        assert!(error <= TOLERANCE * size, "{path}: {name} is off by {:e}", error / size);
    }

    fn assert_all(&self, prefix: &str, slots: &[Slot], actual: &[Tensor<1>]) {
        for ((slot, actual), expected) in slots.iter().zip(actual).zip(self.all(prefix, slots)) {
            self.assert_close(&format!("{prefix}.{}", slot.name), actual.clone(), expected);
        }
    }
}

fn replay(path: &Path, device: &Device) {
    let bytes = fs::read(path).unwrap();
    let text = SafeTensors::read_metadata(&bytes).unwrap().1.metadata().clone().unwrap();
    let mut config = Document::parse("the recording", &text["config"]).unwrap().resolve().unwrap();
    use_seeded(&mut config);
    let recording = Recording { file: SafeTensors::deserialize(&bytes).unwrap(), path, device };
    let networks = networks(&config);

    let mut gan = fresh_gan(&config, device);
    for Learner { name, layout, weights, .. } in gan.learners_mut() {
        weights.parameters = recording.all(&format!("start.{name}"), &layout.parameters).into();
        weights.statistics = recording.all(&format!("start.{name}"), &layout.statistics).into();
    }
    let mut gradients_checked = 0;
    for step in 1..=config.train.steps {
        let losses = gan.step(recording.batch(step));
        let expected: Tensor<1> = recording.get(&format!("step.{step}.losses")).unwrap();
        let losses =
            [("score", losses.score), ("penalty", losses.penalty), ("loss", losses.generator)];
        for ((name, actual), expected) in losses.into_iter().zip(expected.split(1, 0)) {
            recording.assert_close(&format!("the {name} of step {step}"), actual, expected);
        }
        // After a network's first update, Adam's first moment is a multiple of its gradient.
        for Learner { name, layout, first_moments, .. } in gan.learners() {
            let prefix = format!("step.{step}.gradient.{name}");
            if recording.file.names().iter().any(|name| name.starts_with(&prefix)) {
                let gain = 1.0 - config.optimizer.betas[0];
                let gradients: Vec<_> =
                    first_moments.iter().map(|moment| moment.clone() / gain).collect();
                recording.assert_all(&prefix, &layout.parameters, &gradients);
                gradients_checked += 1;
            }
        }
    }
    assert_eq!(gradients_checked, gan.learners().count());

    for Learner { name, layout, weights, .. } in gan.learners() {
        recording.assert_all(&format!("end.{name}"), &layout.parameters, &weights.parameters);
        recording.assert_all(&format!("end.{name}"), &layout.statistics, &weights.statistics);
    }
    let (weights, latents) = (&gan.generator.weights, recording.batch(1).latents);
    let mode = Mode::Sample { statistics: &weights.statistics, truncation: 0.7 };
    let samples = networks.generator.generate(&weights.parameters, mode, latents).reshape([-1]);
    recording.assert_close("samples", samples, recording.get("samples").unwrap());
}

fn replay_all(backend: Backend) {
    let device = Choice::Named(backend, 0).find().unwrap().device;
    let folder = env::var_os("RWGAN_PARITY").map_or("tests/fixtures/parity".into(), PathBuf::from);
    let paths: Vec<_> = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect();
    assert!(!paths.is_empty());
    paths.iter().for_each(|path| replay(path, &device));
}

#[test]
fn the_cpu_matches_pytorch() {
    replay_all(Backend::Cpu);
}

#[test]
#[cfg(feature = "wgpu")]
fn wgpu_matches_pytorch() {
    replay_all(Backend::Wgpu);
}
