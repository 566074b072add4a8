//! Ranks and micro-batches against one process with the whole batch. Threads stand in for ranks.

mod frozen;
mod labelled;

use std::iter::zip;
use std::sync::{Arc, Barrier, Mutex};
use std::thread;

use burn::tensor::{Device, Tensor, TensorData};
use rwgan_data::Images;
use rwgan_model::Random;
use rwgan_train::config::Document;
use rwgan_train::{Batch, Config, Gan, Learner, Link, ProcessGroup};

use crate::frozen::use_seeded;
use crate::labelled::{classes, fresh_gan, networks};

const TOLERANCE: f32 = 1e-4;
const OBJECTIVES: [&str; 6] =
    ["one-sided", "two-sided", "trimmed", "median-of-means", "chi-squared", "hinge"];
const AUGMENTED: &str = "augment.color=1 augment.shift=0.2 augment.cutout=0.3 augment.mirror=true";
const PROJECTED: &str = "model.generator=light model.critic=projected model.critic_width=2 \
    train.batch_size=4 train.steps=2";

/// Five steps reach the first update of the chi-squared weights. Adam's epsilon keeps it from
/// amplifying the rounding error of gradients that are zero.
const SMALL: &str = "
    data = { source = 'mnist-10k', size = 16, channels = 1 }
    model = { latent = 4, width = 2, mapping_layers = 1, batch_norm_epsilon = 1e-3 }
    objective = { weight_width = 1, blocks = 3 }
    penalty = { path_length_every = 1, path_length_after = 0 }
    optimizer = { learning_rate = 1e-3, epsilon = 1e-3 }
    train = { batch_size = 10, critic_steps = 2, steps = 5, average = 0.5 }
";

struct Thread {
    rank: usize,
    barrier: Arc<Barrier>,
    posts: Arc<Mutex<Vec<Vec<u8>>>>,
}

impl Thread {
    fn exchange(&self, bytes: Vec<u8>) -> Vec<Vec<u8>> {
        self.posts.lock().unwrap()[self.rank] = bytes;
        self.barrier.wait();
        let all = self.posts.lock().unwrap().clone();
        self.barrier.wait();
        all
    }
}

impl Link for Thread {
    fn rank(&self) -> usize {
        self.rank
    }

    fn ranks(&self) -> usize {
        self.posts.lock().unwrap().len()
    }

    fn sum(&self, values: &[f32]) -> Vec<f32> {
        let posts = self.exchange(bytemuck::cast_slice(values).to_vec());
        let terms = posts.iter().map(|bytes| bytemuck::pod_collect_to_vec::<u8, f32>(bytes));
        terms.reduce(|sums, term| zip(sums, term).map(|(a, b)| a + b).collect()).unwrap()
    }

    fn broadcast(&self, from: usize, bytes: Vec<u8>) -> Vec<u8> {
        self.exchange(bytes).swap_remove(from)
    }
}

fn in_each_rank<T: Send>(ranks: usize, work: impl Fn(ProcessGroup) -> T + Sync) -> Vec<T> {
    let barrier = Arc::new(Barrier::new(ranks));
    let posts = Arc::new(Mutex::new(vec![Vec::new(); ranks]));
    let group =
        |rank| ProcessGroup::new(Thread { rank, barrier: barrier.clone(), posts: posts.clone() });
    thread::scope(|scope| {
        let threads = (0..ranks).map(group).map(|group| scope.spawn(|| work(group)));
        threads.collect::<Vec<_>>().into_iter().map(|thread| thread.join().unwrap()).collect()
    })
}

fn config(settings: &str) -> Config {
    let document = Document::parse("the test", SMALL).unwrap();
    let set = |document: Document, setting| document.set(setting).unwrap();
    let mut config = settings.split_whitespace().fold(document, set).resolve().unwrap();
    use_seeded(&mut config);
    config
}

/// The rows of `gan` in a random batch for its next step.
fn batch(gan: &Gan, config: &Config, device: &Device) -> Batch {
    let generator = networks(config).generator;
    let mut random = Random::new(0, "test", gan.steps);
    let mut rows = |draw: &dyn Fn(&mut Random) -> Vec<f32>| {
        let all: Vec<_> = (0..config.train.batch_size).map(|_| draw(&mut random)).collect();
        let dims = [gan.rows().len(), all[0].len()];
        Tensor::<2>::from_data(TensorData::new(all[gan.rows()].concat(), dims), device)
    };
    let [images, probe] = [(); 2].map(|()| rows(&|random| random.normals(256)) / 4.0);
    let latent = |random: &mut Random| {
        let one_hot = random.permutation(classes(config)).into_iter().map(|it| f32::from(it == 0));
        generator.draw_for_training(random).into_iter().chain(one_hot).collect()
    };
    let [latents, more] = [(); 2].map(|()| rows(&latent));
    Batch {
        images: images.reshape([-1, 16, 16, 1]),
        latents,
        mix: rows(&|random| vec![random.uniform()]).reshape([-1]),
        generator_latents: (gan.steps + 1)
            .is_multiple_of(config.train.critic_steps)
            .then_some(more),
        probe: Some(probe.reshape([-1, 16, 16, 1])).filter(|_| config.penalty.path_length > 0.0),
    }
}

/// The losses, and the final weights, running statistics and mean gradients, by name.
fn train(config: &Config, group: &ProcessGroup, device: &Device) -> Vec<(String, Vec<f32>)> {
    let mut gan = fresh_gan(config, device);
    gan.join(group).unwrap();
    let mut results = Vec::new();
    for step in 1..=config.train.steps {
        let losses = gan.step(batch(&gan, config, device));
        // The penalty would dwarf the others.
        results.push((format!("penalty {step}"), losses.penalty));
        results
            .push((format!("losses {step}"), Tensor::cat(vec![losses.score, losses.generator], 0)));
    }
    for Learner { name, layout, weights, first_moments, .. } in gan.learners() {
        let all = |tensors: &[Tensor<1>]| Tensor::cat(tensors.to_vec(), 0);
        results.push((format!("{name}'s weights"), all(&weights.parameters)));
        results.push((format!("{name}'s gradients"), all(first_moments)));
        let names = layout.statistics.iter().map(|slot| slot.name.clone());
        results.extend(zip(names, weights.statistics.to_vec()));
    }
    results.into_iter().map(|(name, tensor)| (name, tensor.try_into_vec_as().unwrap())).collect()
}

/// Relative to the norm of `expected`.
fn distance(actual: &[f32], expected: &[f32]) -> f32 {
    let error = zip(actual, expected).map(|(a, b)| a - b).fold(0.0, f32::hypot);
    error / expected.iter().copied().fold(f32::MIN_POSITIVE, f32::hypot)
}

/// Each of `ways` is a number of ranks and a micro-batch.
fn assert_divisible(settings: &str, ways: &[(usize, usize)], device: &Device) {
    let expected = train(&config(settings), &ProcessGroup::default(), device);
    for (ranks, most) in ways {
        let divided = config(&format!("{settings} train.micro_batch={most}"));
        let results = in_each_rank(*ranks, |group| train(&divided, &group, device));
        assert!(results.iter().all(|result| *result == results[0]), "the ranks drifted apart");
        for ((name, actual), (_, expected)) in zip(&results[0], &expected) {
            let error = distance(actual, expected);
            assert!(error <= TOLERANCE, "{settings}, {ranks} x {most}: {name} is off by {error:e}");
        }
    }
}

fn assert_every_objective_divides(model: &str) {
    for objective in OBJECTIVES {
        let settings = format!("model.kind={model} objective.kind={objective}");
        assert_divisible(&settings, &[(2, 0), (4, 0), (1, 3), (3, 2)], &Device::flex());
    }
}

#[test]
fn mlp_divides_under_every_objective() {
    assert_every_objective_divides("mlp");
}

#[test]
fn dcgan_divides_under_every_objective() {
    assert_every_objective_divides("dcgan");
}

#[test]
fn augmentation_and_reused_samples_divide() {
    for generator in ["paper", "light"] {
        for reuse in [false, true] {
            let networks = format!("model.kind=dcgan model.generator={generator}");
            let settings = format!("{networks} {AUGMENTED} train.reuse_samples={reuse}");
            assert_divisible(&settings, &[(2, 0), (1, 3), (3, 2)], &Device::flex());
        }
    }
}

#[test]
fn the_projected_critic_divides() {
    for objective in ["hinge", "one-sided"] {
        let settings = format!("{PROJECTED} {AUGMENTED} objective.kind={objective}");
        assert_divisible(&settings, &[(2, 0), (1, 3)], &Device::flex());
    }
}

#[test]
fn the_ensemble_muon_and_pairing_divide() {
    let recipe =
        "model.critic=ensemble model.residual_blocks=1 optimizer.muon_rate=1e-3 train.pairing=5";
    assert_divisible(
        &format!("{PROJECTED} {AUGMENTED} {recipe}"),
        &[(2, 0), (1, 3)],
        &Device::flex(),
    );
}

#[test]
fn classes_divide() {
    for settings in
        ["objective.kind=two-sided", "model.kind=dcgan train.reuse_samples=true", PROJECTED]
    {
        let settings = format!("data.labels=true {settings}");
        assert_divisible(&settings, &[(2, 0), (1, 3)], &Device::flex());
    }
    let settings = "data.labels=true model.kind=stylegan2 train.batch_size=8 train.steps=2";
    assert_divisible(settings, &[(2, 0)], &Device::flex());
}

#[test]
fn stylegan2_divides_between_ranks_with_both_its_penalties() {
    let settings = "model.kind=stylegan2 objective.kind=two-sided train.batch_size=18";
    assert_divisible(settings, &[(2, 0), (4, 0)], &Device::flex());
}

#[test]
fn stylegan2_in_micro_batches_differs_only_in_its_running_means() {
    let settings = "model.kind=stylegan2 train.batch_size=18 penalty.path_length=0";
    let [whole, micro_batches] = ["", "train.micro_batch=5"].map(|setting| {
        train(&config(&format!("{settings} {setting}")), &ProcessGroup::default(), &Device::flex())
    });
    let differing = zip(whole, micro_batches)
        .filter(|((_, a), (_, b))| !(..=TOLERANCE).contains(&distance(b, a)));
    assert_eq!(differing.map(|((name, _), _)| name).collect::<Vec<_>>(), ["mean_style"]);
}

#[test]
#[cfg(feature = "wgpu")]
fn wgpu_divides_between_ranks_and_micro_batches() {
    let device = "wgpu".parse::<rwgan_train::device::Choice>().unwrap().find().unwrap().device;
    assert_divisible("train.batch_size=8 train.steps=2", &[(2, 2)], &device);
}

#[test]
fn every_rank_is_told_which_one_differs_and_how() {
    let cases = [
        ("objective.eps=0.1", "rank 2 differs from rank 0: `objective.eps` is 0.1, not 0.25"),
        ("train.steps=6", "`train.steps` is 6, not 5"),
        ("data.source=uniform-noise", "are not the same as the 10000"),
    ];
    for (setting, message) in cases {
        let errors = in_each_rank(3, |group| {
            let config = config(if group.rank() == 2 { setting } else { "" });
            let images = if config.data.source.to_string() == "mnist-10k" { 10_000 } else { 20 };
            let data = Images::from_pixels(config.dims(), vec![0; images * 256]);
            group.check_agreement(&config, &data.into()).unwrap_err().to_string()
        });
        assert!(errors.iter().all(|error| error.contains(message)), "{errors:?}");
    }
}

#[test]
fn a_batch_too_small_for_the_ranks_is_refused() {
    let config = config("model.kind=stylegan2");
    let data = Images::from_pixels(config.dims(), vec![0; 256]).into();
    let errors = in_each_rank(3, |group| group.check_agreement(&config, &data).unwrap_err());
    assert!(errors[0].to_string().contains("3 ranks need at least 12"), "{}", errors[0]);
}
