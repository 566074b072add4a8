//! A program written against the first release. `released_api.sh` compiles it, and nothing runs it.
//!
//! Never change what is here. It leans on what a release breaks most easily: names that have since
//! moved, struct literals, exhaustive matches and implementations of public traits.
#![allow(dead_code)]

use std::path::Path;
use std::sync::atomic::AtomicBool;

use burn::tensor::{Device, Tensor};
use rwgan_data::{Contamination, ImageShape, Loader, Source};
use rwgan_metrics::{DigitClassifier, Dinov2Size, Extractor, Features, Network, Statistics};
use rwgan_metrics::{frechet_distance, unwatched};
use rwgan_model::{Critic, Kind, Layout, Traced};
use rwgan_train::config::Document;
use rwgan_train::contamination::{Estimate, NoEstimate, estimate};
use rwgan_train::device::{Backend, Choice};
use rwgan_train::{
    Batch, Evaluator, Gan, Link, Model, Outcome, Ranker, RunDir, Scores, Session, Team,
};
use rwgan_transport::{Points, Radii, Solver};

type Fallible<T> = Result<T, Box<dyn std::error::Error>>;

struct Alone;

impl Link for Alone {
    fn rank(&self) -> usize {
        0
    }

    fn ranks(&self) -> usize {
        1
    }

    fn sum(&self, values: &[f32]) -> Vec<f32> {
        values.to_vec()
    }

    fn broadcast(&self, _from: usize, bytes: Vec<u8>) -> Vec<u8> {
        bytes
    }
}

struct Wrapper(Box<dyn Critic>);

impl Critic for Wrapper {
    fn layout(&self) -> &Layout {
        self.0.layout()
    }

    fn score(&self, parameters: &[Tensor<1>], images: Traced<4>) -> Traced<1> {
        self.0.score(parameters, images)
    }
}

fn train(run: RunDir) -> Fallible<Option<Scores>> {
    let config = Document::open(Path::new("quickstart"))?.set("train.steps=10")?.resolve()?;
    let (loader, device) = (Loader::default(), Choice::Named(Backend::Cpu, 0).find()?.device);
    let team: Team = Team::new(Alone);
    rwgan_train::check_memory(&config, &device, team.ranks())?;
    let data = config.mixture(loader.clone())?;
    let evaluator = Evaluator::new(&config, &data, &loader, &device, drop)?.ok_or("none")?;

    let mut session = Session::open(&config, data.clone(), None, run.clone(), &device, true, drop)?;
    session.lead(&team)?;
    match session.train(&AtomicBool::new(false), drop)? {
        Outcome::Finished | Outcome::Interrupted => {}
    }
    let ranking = Ranker::load(&run, &device, drop)?.rank(&data, drop)?;
    let _: (f32, Vec<u8>) = (ranking.suspects()[0].score, ranking.contact_sheet(&data));
    if let Some(Scores { fid, .. }) = &run.records()?[0].scores {
        println!("{fid}");
    }
    Ok(evaluator.score(&Model::load(run.path(), &device)?, unwatched)?)
}

fn step(gan: &mut Gan, images: Tensor<4>, latents: Tensor<2>, mix: Tensor<1>) -> Tensor<1> {
    let losses = gan.step(Batch { images, latents, mix, generator_latents: None, probe: None });
    let _: (Model, u64, usize) = (Model::of(gan), gan.steps, gan.critic.weights.parameters.len());
    rwgan_loss::one_sided(losses.score, losses.generator, 0.25) + losses.penalty
}

fn share_of_noise() -> Fallible<f64> {
    let noise = Contamination { source: Source::UniformNoise, fraction: 0.2 };
    let shape = ImageShape { size: 28, channels: 1 };
    let data = Loader::default().mix(&Source::Mnist10k, &[noise], shape, 0)?;
    Ok(match estimate(&data, data.clean(), 0) {
        Ok(Estimate { share, standard_error: _, sampled: _, trusted: _ }) => share,
        Err(NoEstimate::TooFew { .. } | NoEstimate::NoElbow { .. }) => 0.0,
    })
}

fn distances(device: &Device, _: DigitClassifier) -> Fallible<[f64; 2]> {
    let features: Features = Extractor::digits(device).features([])?;
    let statistics =
        Statistics::of(&Features::new(features.dimensions(), features.values().into()))?;
    let points = Points::new(1, features.rows().map(|row| row[0].into()).collect())?;
    let exact = Solver::new(&points, &points, 1.0)?.solve(Radii::symmetric(0.1)?).distance;
    Ok([frechet_distance(&statistics, &statistics)?, exact])
}

fn every_variant(kind: Kind, network: Network, source: Source) {
    use Dinov2Size::{Base, Giant, Large, Small};
    use Source::{Cifar10, FashionMnist, Mnist, Mnist10k, UniformNoise};

    let (Kind::Mlp | Kind::Dcgan | Kind::Stylegan2) = kind;
    let (Network::Inception | Network::Dinov2(Small | Base | Large | Giant) | Network::Digits) =
        network;
    let (Mnist10k | Mnist | FashionMnist | Cifar10 | UniformNoise | Source::Path(_)) = source;
}

fn main() {}
