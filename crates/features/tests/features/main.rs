//! The pretrained networks against timm and transformers, and the cache of their features.

mod cache;
mod networks;
mod seeded;

use std::fs;
use std::path::{Path, PathBuf};

use burn::tensor::Device;
use rwgan_data::Loader;
use rwgan_features::{Embedder, Precision, Pretrained, Zoo};

fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures").join(name)
}

fn load_seeded(network: Pretrained, device: &Device) -> Embedder {
    load_seeded_in(Precision::F32, network, device)
}

fn load_seeded_in(precision: Precision, network: Pretrained, device: &Device) -> Embedder {
    seeded_in(precision, network, &mut Zoo::new(&Loader::default(), device))
}

fn seeded_in(precision: Precision, network: Pretrained, zoo: &mut Zoo) -> Embedder {
    let folder = tempfile::tempdir().unwrap();
    let recipes = fs::read_to_string(fixture(&format!("{}.txt", network.weights_name()))).unwrap();
    let weights = seeded::weights_from(&recipes, folder.path());
    zoo.set_precision(precision, rwgan_features::GpuPrecision::F32);
    zoo.embedder(network, Some(&weights)).unwrap()
}
