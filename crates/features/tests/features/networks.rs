//! Each screening network against its reference, on pictures of mixed sizes.

use std::fs::{self, File};
use std::iter::zip;

use burn::tensor::Device;
use rwgan_data::Loader;
use rwgan_data::npy::read_npz;
use rwgan_features::{Embedder, Pretrained};
use tempfile::tempdir;

use crate::seeded::pictures;
use crate::{fixture, load_seeded};

const NETWORKS: [Pretrained; 2] = [Pretrained::ResNet18, Pretrained::Dinov2Coarse];

/// Every feature must be within 1e-4 of the reference's.
#[track_caller]
fn assert_features(embedder: &Embedder, weights: &str) {
    let key = format!("{weights}-{}", embedder.pretrained());
    let expected = read_npz(File::open(fixture("features.npz")).unwrap(), &key).unwrap().unwrap();
    let features = embedder.features(pictures()).unwrap();
    assert_eq!(features.values().len(), expected.values.len());
    let errors = zip(features.values(), expected.values).map(|(&ours, it)| f64::from(ours) - it);
    let worst = errors.map(f64::abs).fold(0.0, f64::max);
    println!("{key}: the largest error is {worst:.1e}");
    assert!(worst < 1e-4);
}

#[test]
fn seeded_networks_match_timm_and_transformers() {
    for network in NETWORKS {
        assert_features(&load_seeded(network, &Device::flex()), "seeded");
    }
}

#[cfg(feature = "wgpu-untuned")]
#[test]
fn seeded_networks_match_on_wgpu() {
    let device = Device::enumerate(burn::tensor::DeviceType::Wgpu).into_iter().next().unwrap();
    for network in NETWORKS {
        assert_features(&load_seeded(network, &device), "seeded");
    }
}

#[test]
#[ignore = "downloads ResNet-18 and DINOv2"]
fn published_networks_match_timm_and_transformers() {
    let cache = tempdir().unwrap();
    let loader = Loader::default().cache(cache.path());
    for network in NETWORKS {
        let embedder = Embedder::load(network, None, &loader, &Device::flex());
        assert_features(&embedder.unwrap(), "published");
    }
}

#[test]
fn features_do_not_depend_on_the_batch() {
    let embedder = load_seeded(Pretrained::Dinov2Coarse, &Device::flex());
    let (few, count) = (pictures(), 2 * embedder.batch_size() + 1);
    let small = [&few[0], &few[2], &few[4]];
    let many = embedder.features(small.into_iter().cycle().take(count).cloned()).unwrap();
    let alone = small.map(|picture| embedder.features([picture.clone()]).unwrap());
    for (row, alone) in zip(many.rows(), alone.iter().cycle()) {
        assert!(zip(row, alone.values()).all(|(a, b)| (a - b).abs() < 1e-5));
    }
    assert_eq!(many.len(), count);
}

#[test]
fn truncated_weights_are_refused() {
    let folder = tempdir().unwrap();
    let path = folder.path().join("cut");
    for name in ["legacy.pth", "zip.pth", "tiny.safetensors"] {
        let whole = fs::read(fixture(name)).unwrap();
        for (len, words) in [(0, "neither"), (20, "damaged"), (whole.len() - 5, "damaged")] {
            fs::write(&path, &whole[..len]).unwrap();
            let (network, loader) = (Pretrained::Inception, Loader::default());
            let loaded = Embedder::load(network, Some(&path), &loader, &Device::flex());
            let message = loaded.err().expect("an error").to_string();
            assert!(message.contains(words), "`{words}` is not in: {message}");
        }
    }
}
