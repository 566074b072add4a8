//! Replayed steps against plain ones, to the bit. It is alone in its program, which counts launches.

#![cfg(feature = "wgpu")]

mod frozen;

use std::collections::BTreeMap;
use std::fs;
use std::sync::mpsc;

use rwgan_base::{Event, Monitor};
use rwgan_data::{Images, Labels, Loader, Mixture};
use rwgan_features::Zoo;
use rwgan_model::Random;
use rwgan_train::config::{Config, Document};
use rwgan_train::device::{Backend, Choice, Launches, take_warnings};
use rwgan_train::{Claim, Gan, RunDir, Session};
use safetensors::SafeTensors;

use crate::frozen::use_seeded;

/// Each kind of step comes at least twice, and images are dropped on the way.
const SMALL: &str = "
    data = { source = 'mnist-10k', size = 16, channels = 1 }
    model = { latent = 4, width = 2, mapping_layers = 1 }
    objective = { weight_width = 1, blocks = 3, drop_above = 0.5 }
    penalty = { path_length_every = 2, path_length_after = 0 }
    train = { batch_size = 8, critic_steps = 2, steps = 20, average = 0.5, log_every = 100 }
";

const CASES: [&str; 7] = [
    "model.kind=mlp objective.kind=one-sided train.micro_batch=3",
    "model.kind=mlp objective.kind=trimmed objective.drop_every=7 penalty.kind=r1 penalty.every=2",
    "model.kind=mlp objective.kind=median-of-means train.reuse_samples=true",
    "model.kind=mlp objective.kind=chi-squared",
    "model.kind=dcgan objective.kind=two-sided data.labels=true",
    "model.kind=stylegan2 objective.kind=two-sided data.labels=true train.micro_batch=4",
    "model.generator=light model.critic=ensemble model.critic_width=2 model.residual_blocks=1 \
     augment.color=1 augment.shift=0.2 augment.cutout=0.3 augment.mirror=true train.pairing=8 \
     optimizer.muon_rate=1e-3 train.batch_size=2 train.critic_steps=1 train.steps=3",
];

/// The tensors and the sums of the losses in the last checkpoint, and the last step's launches.
fn train(config: &Config) -> (BTreeMap<String, Vec<u8>>, String, u64) {
    let (dims, mut random) = (config.dims(), Random::new(0, "test", 0));
    let pixels = (0..40 * dims.values()).map(|_| random.index(256) as u8);
    let labels = Labels::new(["even", "odd"].map(String::from), (0..40).map(|index| index % 2));
    let data = Mixture::from(Images::from_pixels(dims, pixels.collect())).with_labels(labels);
    let (folder, device) = (tempfile::tempdir().unwrap(), Choice::Named(Backend::Wgpu, 0).find());
    let run = RunDir::new(folder.path().join("run"));
    let (launches, (sender, counts)) = (Launches::watch(), mpsc::channel());
    let monitor = Monitor::default().on_event(move |event| {
        if let Event::Advanced { .. } = event {
            sender.send(launches.count()).unwrap();
        }
    });
    let gan = Gan::new(config, &data, &mut Zoo::new(&Loader::default(), &device.unwrap().device));
    let claim = Claim::take(run.clone(), false, &monitor).unwrap();
    Session::open(claim, gan.unwrap(), data, None, &monitor).unwrap().train().unwrap();

    let counts = Vec::from_iter(counts.try_iter());
    let file = fs::read(run.checkpoint(config.train.steps)).unwrap();
    let tensors = SafeTensors::deserialize(&file).unwrap().tensors().into_iter();
    let record = run.records().unwrap().pop().unwrap();
    let losses = format!("{:?}", [record.critic_loss, record.generator_loss, record.penalty]);
    let [.., before, after] = counts[..] else { panic!("it took too few steps") };
    (tensors.map(|(name, it)| (name, it.data().to_vec())).collect(), losses, after - before)
}

#[test]
fn wgpu_replays_every_model_objective_and_penalty_to_the_bit() {
    for case in CASES {
        let document = Document::parse("the test", SMALL).unwrap();
        let mut config =
            case.split_whitespace().try_fold(document, Document::set).unwrap().resolve().unwrap();
        use_seeded(&mut config);
        let (tensors, losses, launches) = train(&config);
        config.gpu_replay = false;
        let (expected, expected_losses, plain_launches) = train(&config);

        assert_eq!(take_warnings(), [""; 0], "{case}");
        assert!(launches == 1 && plain_launches > 40, "{case}: {launches} and {plain_launches}");
        assert_eq!(losses, expected_losses, "{case}");
        let differing = expected.keys().filter(|&name| tensors[name] != expected[name]);
        assert_eq!(Vec::from_iter(differing), [""; 0], "{case}");
    }
}
