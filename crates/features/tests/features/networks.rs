//! Each screening network against its reference, on pictures of mixed sizes.

use std::fs::{self, File};
use std::iter::zip;

use burn::tensor::Device;
use rwgan_data::Loader;
use rwgan_data::npy::read_npz;
use rwgan_features::{Embedder, Features, Precision, Pretrained, Zoo, text_features};
use tempfile::tempdir;

use crate::seeded::{pictures, weights_from};
use crate::{fixture, load_seeded, load_seeded_in};

const NETWORKS: [Pretrained; 3] =
    [Pretrained::ResNet18, Pretrained::Dinov2Coarse, Pretrained::Siglip];

#[track_caller]
fn assert_features(embedder: &Embedder, weights: &str) {
    let key = format!("{weights}-{}", embedder.pretrained().weights_name());
    let file = if embedder.pretrained() == Pretrained::Siglip { "siglip" } else { "features" };
    let check = if embedder.precision() == Precision::F32 { assert_close } else { assert_aligned };
    check(&embedder.embed(pictures()).unwrap(), file, &key);
}

/// Each image's features must have a cosine of 0.9999 with the reference's.
fn assert_aligned(features: &Features, file: &str, key: &str) {
    let file = File::open(fixture(&format!("{file}.npz"))).unwrap();
    let expected = read_npz(file, key).unwrap().unwrap().values;
    assert_eq!(features.values().len(), expected.len());
    let dot = |a: &[f64], b: &[f64]| zip(a, b).map(|(a, b)| a * b).sum::<f64>();
    for (ours, theirs) in zip(features.rows(), expected.chunks(features.dimensions())) {
        let ours = &Vec::from_iter(ours.iter().copied().map(f64::from));
        let cosine = dot(ours, theirs) / (dot(ours, ours) * dot(theirs, theirs)).sqrt();
        assert!(cosine > 0.9999, "{key}: {cosine}");
    }
}

/// The same as in `scripts/fixtures/siglip.py`. Only the published tokenizer knows the last two.
fn texts() -> [String; 5] {
    let too_long = "a very ".repeat(40) + "long text";
    let unusual = "  Crème  brûlée / 猫 <b> ２ ";
    ["a photo of a T-shirt.", "Roses, not tulips!", &too_long, unusual, "size 10 o'clock"]
        .map(String::from)
}

/// Every feature must be within 1e-4 of the reference's.
#[track_caller]
fn assert_close(features: &Features, file: &str, key: &str) {
    let file = File::open(fixture(&format!("{file}.npz"))).unwrap();
    let expected = read_npz(file, key).unwrap().unwrap();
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
        let rounded = load_seeded_in(Precision::Int16, network, &Device::flex());
        assert_eq!(rounded.precision() == Precision::F32, network == Pretrained::ResNet18);
        assert_features(&rounded, "seeded");
    }
}

#[test]
fn seeded_text_tower_matches_transformers() {
    assert_seeded_texts(&Device::flex());
}

fn assert_seeded_texts(device: &Device) {
    let folder = tempdir().unwrap();
    let weights = weights_from(&fs::read_to_string(fixture("siglip.txt")).unwrap(), folder.path());
    fs::rename(weights, Pretrained::Siglip.file_in(folder.path())).unwrap();
    let (zoo, tokenizer) = (Zoo::new(&Loader::default(), device), "siglip-tokenizer.json");
    let embed = || text_features(&texts()[..3], Some(folder.path()), &zoo);
    assert!(embed().unwrap_err().to_string().contains(tokenizer));
    fs::copy(fixture(tokenizer), folder.path().join(tokenizer)).unwrap();
    assert_close(&embed().unwrap(), "siglip", "seeded-texts");
}

#[cfg(feature = "wgpu")]
#[test]
fn seeded_networks_match_on_wgpu() {
    let device = Device::enumerate(burn::tensor::DeviceType::Wgpu).into_iter().next().unwrap();
    for network in NETWORKS {
        assert_features(&load_seeded(network, &device), "seeded");
    }
    assert_seeded_texts(&device);
}

#[test]
#[ignore = "downloads ResNet-18, DINOv2 and SigLIP"]
fn published_networks_match_timm_and_transformers() {
    let cache = tempdir().unwrap();
    let loader = Loader::default().cache(cache.path());
    for network in NETWORKS {
        let embedder = Zoo::new(&loader, &Device::flex()).embedder(network, None);
        assert_features(&embedder.unwrap(), "published");
        let mut zoo = Zoo::new(&loader, &Device::flex());
        zoo.set_precision(Precision::Int16, rwgan_features::GpuPrecision::F32);
        assert_features(&zoo.embedder(network, None).unwrap(), "published");
    }
    let features = text_features(&texts(), None, &Zoo::new(&loader, &Device::flex()));
    assert_close(&features.unwrap(), "siglip", "published-texts");
}

#[test]
fn features_do_not_depend_on_the_batch() {
    let embedder = load_seeded(Pretrained::Dinov2Coarse, &Device::flex());
    let (few, count) = (pictures(), 65);
    let small = [&few[0], &few[2], &few[4]];
    let many = embedder.embed(small.into_iter().cycle().take(count).cloned()).unwrap();
    let alone = small.map(|picture| embedder.embed([picture.clone()]).unwrap());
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
            let loaded = Zoo::new(&loader, &Device::flex()).embedder(network, Some(&path));
            let message = loaded.err().expect("an error").to_string();
            assert!(message.contains(words), "`{words}` is not in: {message}");
        }
    }
}
