//! Each network against its reference, on pictures of mixed sizes.

use std::iter::zip;

use burn::tensor::Device;
use rwgan_data::{Loader, Source};
use rwgan_features::{DigitClassifier, Embedder, Features, Pretrained, Result, Zoo};
use rwgan_metrics::{Statistics, frechet_distance};
use tempfile::tempdir;

use crate::seeded::{pictures, recipes, weights_from};
use crate::{assert_near, assert_refused, expected, expected_array};

fn load(network: &str, recipes: &str) -> Result<Embedder> {
    load_on(&Device::flex(), network, recipes)
}

fn load_on(device: &Device, network: &str, recipes: &str) -> Result<Embedder> {
    let folder = tempdir().unwrap();
    let weights = weights_from(recipes, folder.path());
    Zoo::new(&Loader::default(), device).embedder(network.parse()?, Some(&weights))
}

pub fn digits(device: &Device) -> Embedder {
    Zoo::new(&Loader::default(), device).embedder(Pretrained::Digits, None).unwrap()
}

/// Every feature must be within 1e-4 of the reference's.
#[track_caller]
fn assert_features(embedder: &Embedder, key: &str) -> Features {
    let (features, expected) = (embedder.embed(pictures()).unwrap(), expected_array(key));
    assert_eq!(features.values().len(), expected.len());
    let errors = zip(features.values(), expected).map(|(&ours, theirs)| f64::from(ours) - theirs);
    let worst = errors.map(f64::abs).fold(0.0, f64::max);
    println!("{key}: the largest error is {worst:.1e}");
    assert!(worst < 1e-4);
    features
}

#[test]
fn inception_and_fid_match_pytorch_fid() {
    let features = assert_features(&load("inception", &recipes("inception")).unwrap(), "inception");
    let (a, b) = features.values().split_at(3 * 2048);
    let [a, b] = [a, b].map(|half| Statistics::of(&Features::new(2048, half.into())).unwrap());
    assert_near(frechet_distance(&a, &b).unwrap(), expected("/fid"), 1e-3);
}

#[test]
fn both_kinds_of_dinov2_match_transformers() {
    for name in ["dinov2-gelu", "dinov2-swiglu"] {
        assert_features(&load("dinov2", &recipes(name)).unwrap(), name);
    }
}

#[test]
#[ignore = "downloads DINOv2"]
fn the_published_dinov2_matches_transformers() {
    let cache = tempdir().unwrap();
    let loader = Loader::default().cache(cache.path());
    let embedder = Zoo::new(&loader, &Device::flex()).embedder("dinov2".parse().unwrap(), None);
    assert_features(&embedder.unwrap(), "dinov2-small");
}

#[test]
fn digits_match_pytorch_even_on_an_autodiff_device() {
    assert_features(&digits(&Device::flex().autodiff()), "digits");
}

#[cfg(feature = "wgpu")]
mod wgpu {
    use super::*;

    fn device() -> Device {
        Device::enumerate(burn::tensor::DeviceType::Wgpu).into_iter().next().expect("an adapter")
    }

    #[test]
    fn digits_and_dinov2_match_their_references() {
        assert_features(&digits(&device()), "digits");
        let dinov2 = load_on(&device(), "dinov2", &recipes("dinov2-gelu"));
        assert_features(&dinov2.unwrap(), "dinov2-gelu");
    }

    #[test]
    #[ignore = "70 GFLOP, which is too much for a software adapter"]
    fn inception_matches_pytorch_fid() {
        let inception = load_on(&device(), "inception", &recipes("inception"));
        assert_features(&inception.unwrap(), "inception");
    }
}

#[test]
fn the_classifier_reads_the_mnist_test_set() {
    let pictures = Loader::default().originals(&Source::Mnist10k, |picture| picture).unwrap();
    let read =
        DigitClassifier::new(&Device::flex()).classify(pictures.map(Result::unwrap)).unwrap();
    let pairs = zip(read, expected_array("mnist_labels"));
    let right = pairs.filter(|&(digit, label)| f64::from(digit) == label).count();
    assert!(right >= 9850, "{right} of 10000");
}

#[test]
fn weights_of_another_network_are_refused() {
    let dinov2 = recipes("dinov2-gelu");
    assert_refused(load("inception", &dinov2), "no tensor `Conv2d_1a_3x3.conv.weight`");
    assert_refused(load("inception", "fc.weight 0 0 1000 2048"), "ImageNet weights");
    assert_refused(load("dinov2", "conv1.weight 0 1 3"), "facebook/dinov2");
    let with_registers = dinov2 + "embeddings.register_tokens 0 1 1 4 128";
    assert_refused(load("dinov2", &with_registers), "registers");
}

#[test]
fn weights_that_give_nan_are_an_error() {
    let poisoned = recipes("dinov2-gelu").replace("\nlayernorm.bias 0.0", "\nlayernorm.bias NaN");
    let embedder = load("dinov2", &poisoned).unwrap();
    assert_refused(embedder.embed(pictures().into_iter().take(1)), "not finite");
}
