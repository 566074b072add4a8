//! The value of each key that a file leaves out.

use rwgan_model::{Architecture, CriticKind, GeneratorKind, Kind};

use super::*;

/// Keys with no default: guessing one would train on the wrong data.
pub(super) const REQUIRED: [&str; 3] =
    ["data.source", "contamination.source", "contamination.fraction"];

/// The settings for a pair of networks, with stand-ins for the [`REQUIRED`] keys. This is also the
/// schema: a key is valid if it is here, with a value of the same type.
pub(super) fn for_networks(kind: Kind, generator: GeneratorKind, critic: CriticKind) -> Config {
    let mut config = for_model(kind);
    let Config { data, model, objective, penalty, optimizer, train, .. } = &mut config;
    if generator == GeneratorKind::Light {
        (data.size, data.channels, penalty.path_length) = (32, 3, 0.0);
        (model.latent, model.width) = (64, 32);
    }
    if critic.is_projected() {
        (objective.kind, penalty.weight, penalty.path_length) = (ObjectiveKind::Hinge, 0.0, 0.0);
        (optimizer.learning_rate, optimizer.critic_factor) = (2e-3, 0.4);
        (optimizer.betas, optimizer.clip_norm) = ([0.0, 0.99], 0.0);
        (train.batch_size, train.critic_steps, train.reuse_samples) = (16, 1, true);
        (train.steps, train.average) = (10_000, 0.995);
        (train.sample_every, train.checkpoint_every) = (1000, 1000);
    }
    config
}

/// The paper's settings for a model.
pub(super) fn for_model(kind: Kind) -> Config {
    let mut config = mnist(Architecture::paper(kind));
    let Config { data, penalty, optimizer, train, .. } = &mut config;
    if kind != Kind::Mlp {
        (data.size, data.channels, train.steps) = (32, 3, 100_000);
        (train.sample_every, train.checkpoint_every) = (1000, 2000);
    }
    match kind {
        Kind::Mlp => {}
        Kind::Dcgan => {
            (optimizer.learning_rate, optimizer.betas) = (1e-4, [0.5, 0.9]);
            train.batch_size = 128;
        }
        Kind::Stylegan2 => {
            (penalty.kind, penalty.weight, penalty.every) = (PenaltyKind::R1, 5.0, 4);
            penalty.path_length = 1.0;
            (optimizer.learning_rate, optimizer.betas, optimizer.clip_norm) =
                (1e-3, [0.0, 0.99], 1.0);
            (train.batch_size, train.critic_steps) = (32, 1);
        }
    }
    config
}

pub(super) fn gpu_replay() -> bool {
    true
}

fn mnist(model: Architecture) -> Config {
    Config {
        version: VERSION,
        seed: 0,
        precision: Precision::F32,
        gpu_precision: GpuPrecision::default(),
        gpu_replay: gpu_replay(),
        data: Data {
            source: Source::Mnist10k,
            size: 28,
            aspect: Aspect::SQUARE,
            channels: 1,
            fit: Fit::Crop,
            range: None,
            strict: false,
            reuse_outliers: false,
            exclude: None,
            labels: false,
            layout: Layout::default(),
        },
        contamination: vec![Contamination { source: Source::UniformNoise, fraction: 0.0 }],
        screen: Screen::default(),
        model,
        projection: Projection::default(),
        augment: Augmentation::default(),
        objective: Objective {
            kind: ObjectiveKind::OneSided,
            eps: 0.25,
            awaits_elbow: false,
            trusted: None,
            margin: 0.05,
            elbow: 0.0,
            drop_every: 0,
            drop_above: 3.0,
            rho: 0.026,
            weight_width: 64,
            blocks: 4,
        },
        penalty: Penalty {
            kind: PenaltyKind::Gradient,
            weight: 10.0,
            every: 1,
            path_length: 0.0,
            path_length_every: 32,
            path_length_after: 5000,
        },
        optimizer: Optimizer {
            learning_rate: 2e-4,
            critic_factor: 1.0,
            betas: [0.5, 0.999],
            epsilon: 1e-8,
            muon_rate: 0.0,
            clip_norm: 0.0,
        },
        train: Train {
            steps: 125_000,
            batch_size: 64,
            micro_batch: 0,
            critic_steps: 5,
            reuse_samples: false,
            pairing: 0.0,
            average: 0.0,
            log_every: 100,
            sample_every: 2500,
            checkpoint_every: 5000,
            keep_checkpoints: 3,
        },
        evaluation: Evaluation::default(),
    }
}
