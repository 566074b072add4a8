//! The pretrained networks against timm and transformers, and the cache of their features.

mod cache;
mod networks;
mod seeded;

use std::fs;
use std::path::{Path, PathBuf};

use burn::tensor::Device;
use rwgan_data::Loader;
use rwgan_features::{Embedder, Pretrained};

fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures").join(name)
}

fn load_seeded(network: Pretrained, device: &Device) -> Embedder {
    let folder = tempfile::tempdir().unwrap();
    let recipes = fs::read_to_string(fixture(&format!("{network}.txt"))).unwrap();
    let weights = seeded::weights_from(&recipes, folder.path());
    Embedder::load(network, Some(&weights), &Loader::default(), device).unwrap()
}
