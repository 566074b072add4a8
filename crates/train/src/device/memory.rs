//! Refuses a run that cannot fit in memory, before anything is allocated.

use burn::tensor::Device;
use rwgan_kernels::is_cpu;
use sysinfo::System;

use crate::config::{Config, ConfigError, Evaluation, ObjectiveKind};

/// Copies of each weight at the peak: itself, two moments and two gradients, then a checkpoint of
/// the first three.
const WEIGHT_COPIES: f64 = 8.0;
/// Copies of each activation: the real, generated and penalty passes, and gradients.
const ACTIVATION_COPIES: f64 = 5.0;
/// Matrices as large as a covariance while a Fréchet distance is computed: the two covariances,
/// their factors, two products and a workspace.
const COVARIANCE_COPIES: f64 = 7.0;

/// Checks that training and evaluating `config` on `device`, as one of `ranks`, is within this
/// machine's memory.
///
/// A GPU holds its own activations, and its memory is not known here.
pub fn check_memory(config: &Config, device: &Device, ranks: usize) -> Result<(), ConfigError> {
    let mut system = System::new();
    system.refresh_memory();
    let limit = system.cgroup_limits().map_or(system.total_memory(), |limits| limits.total_memory);
    // Zero means that the platform does not say.
    if limit == 0 { Ok(()) } else { check(config, is_cpu(device), ranks, limit as f64) }
}

fn check(config: &Config, on_cpu: bool, ranks: usize, limit: f64) -> Result<(), ConfigError> {
    let networks = config.networks()?;
    let reweighter = config.reweighter();
    let mut layouts = vec![networks.generator.layout(), networks.critic.layout()];
    layouts.extend(reweighter.iter().map(|network| network.layout()));
    let own = config.train.batch_size.div_ceil(ranks) as f64;
    let micro_batch = match config.train.micro_batch {
        0 => own,
        most => own.min(most as f64),
    };

    let parameters: f64 = layouts.iter().map(|layout| layout.parameter_count() as f64).sum();
    let weights = bytes(WEIGHT_COPIES * parameters);
    let mut values = own * config.dims().values() as f64;
    if on_cpu {
        let generated = if networks.generator.couples_batch() { own } else { micro_batch };
        values += generated * layouts[0].activations as f64;
        values +=
            layouts[1..].iter().map(|layout| micro_batch * layout.activations as f64).sum::<f64>();
        if matches!(config.objective.kind, ObjectiveKind::Trimmed | ObjectiveKind::Hinge) {
            values += (config.train.batch_size as f64).powi(2);
        }
    }
    let activations = bytes(ACTIVATION_COPIES * values);
    let [network, features] = evaluation(config, on_cpu);
    let causes = [
        (weights, "model.width", "lower it, or lower data.size"),
        (activations, "train.batch_size", "lower it, set train.micro_batch, or lower data.size"),
        (network, "evaluation.features", "choose smaller features, or set evaluation.every to 0"),
        (features, "evaluation.count", "lower it, or set evaluation.every to 0"),
    ];
    let needed: f64 = causes.iter().map(|(bytes, ..)| bytes).sum();
    if needed <= limit {
        return Ok(());
    }
    let largest = causes.into_iter().max_by(|a, b| a.0.total_cmp(&b.0));
    let (_, key, remedy) = largest.expect("there are causes");
    let message = format!(
        "is too large: training needs about {:.1} GB of memory and this machine has {:.1} GB; \
         {remedy}",
        needed / 1e9,
        limit / 1e9,
    );
    Err(ConfigError::key(key, message))
}

/// The bytes that evaluation takes for its network and statistics, and for the samples' features.
fn evaluation(config: &Config, on_cpu: bool) -> [f64; 2] {
    let (Evaluation { every, count, .. }, network) =
        (&config.evaluation, config.evaluation.network());
    if *every == 0 {
        return [0.0; 2];
    }
    let dimensions = network.dimensions() as f64;
    let statistics = COVARIANCE_COPIES * dimensions.powi(2) * size_of::<f64>() as f64;
    let loaded = if on_cpu { network.memory() as f64 } else { 0.0 };
    // They are kept only to measure the share of outliers.
    let has_outliers = config.contamination.iter().any(|outliers| outliers.fraction > 0.0);
    let kept = if has_outliers { bytes(*count as f64 * dimensions) } else { 0.0 };
    [loaded + statistics, kept]
}

fn bytes(values: f64) -> f64 {
    values * size_of::<f32>() as f64
}

#[cfg(test)]
mod tests {
    use crate::config::Document;

    /// The key that is blamed when these settings do not fit in a gigabyte.
    fn culprit(settings: &str) -> Option<String> {
        let preset = Document::open("mnist".as_ref()).unwrap();
        let document = settings.split_whitespace().try_fold(preset, Document::set).unwrap();
        super::check(&document.resolve().unwrap(), true, 1, 1e9).err()?.key
    }

    #[test]
    fn the_larger_cause_is_named() {
        assert_eq!(culprit("seed=1"), None);
        assert_eq!(culprit("model.width=4096").unwrap(), "model.width");
        assert_eq!(culprit("train.batch_size=65536").unwrap(), "train.batch_size");
    }

    #[test]
    fn evaluation_counts_if_it_will_run() {
        let (large, many) = ("evaluation.features=dinov2-large", "evaluation.count=200000");
        assert_eq!(culprit(&format!("{large} {many}")), None);
        assert_eq!(culprit("evaluation.every=1"), None);
        assert_eq!(culprit(&format!("evaluation.every=1 {large}")).unwrap(), "evaluation.features");
        assert_eq!(culprit(&format!("evaluation.every=1 {many}")).unwrap(), "evaluation.count");
        assert_eq!(culprit(&format!("evaluation.every=1 {many} contamination.fraction=0")), None);
    }
}
