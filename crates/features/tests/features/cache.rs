//! Features are computed once for each picture.

use std::fs;

use burn::tensor::Device;
use rwgan_data::{Loader, Picture};
use rwgan_features::{Embedder, FeatureCache, Precision, Pretrained};
use tempfile::tempdir;

use crate::seeded::pictures;
use crate::{fixture, load_seeded, load_seeded_in};

/// Checks the features of some pictures, and returns how many had to be computed.
#[track_caller]
fn computed(cache: &mut FeatureCache, embedder: &Embedder, chosen: &[usize]) -> usize {
    let (all, mut computed) = (pictures(), 0);
    let chosen: Vec<Picture> = chosen.iter().map(|&index| all[index].clone()).collect();
    let watch = |_, total| computed = total;
    let features = cache.features(embedder, chosen.len(), |at| chosen[at].clone(), watch).unwrap();
    let direct = embedder.features(chosen).unwrap();
    assert_eq!(features.len(), direct.len());
    assert!(features.values().iter().zip(direct.values()).all(|(a, b)| (a - b).abs() < 1e-4));
    computed
}

#[test]
fn only_new_pictures_are_computed_and_damage_is_mended() {
    let folder = tempdir().unwrap();
    let mut cache = FeatureCache::of(&Loader::default().cache(folder.path()));
    let dinov2 = load_seeded(Pretrained::Dinov2Coarse, &Device::flex());
    assert_eq!(computed(&mut cache, &dinov2, &[0, 2, 0]), 2);
    assert_eq!(computed(&mut cache, &dinov2, &[4, 2, 0]), 1);
    assert_eq!(computed(&mut cache, &dinov2, &[2, 4]), 0);

    let stored = fs::read_dir(folder.path().join("features")).unwrap().next().unwrap().unwrap();
    for file in fs::read_dir(stored.path()).unwrap().map(|file| file.unwrap().path()) {
        let mut bytes = fs::read(&file).unwrap();
        *bytes.last_mut().unwrap() ^= 1;
        fs::write(file, bytes).unwrap();
    }
    assert_eq!(computed(&mut cache, &dinov2, &[0, 2]), 2);
    assert_eq!(computed(&mut cache, &dinov2, &[0, 2]), 0);

    let digits = Embedder::load(Pretrained::Digits, None, &Loader::default(), &Device::flex());
    assert_eq!(computed(&mut cache, &digits.unwrap(), &[0, 2]), 2);
    let rounded = load_seeded_in(Precision::Int16, Pretrained::Dinov2Coarse, &Device::flex());
    assert_eq!(computed(&mut cache, &rounded, &[0, 2]), 2);
    assert!(cache.failure().is_none());
}

#[test]
fn a_cache_that_cannot_be_written_costs_only_time() {
    let folder = tempdir().unwrap();
    fs::write(folder.path().join("features"), "in the way").unwrap();
    let mut cache = FeatureCache::of(&Loader::default().cache(folder.path()));
    let dinov2 = load_seeded(Pretrained::Dinov2Coarse, &Device::flex());
    assert_eq!(computed(&mut cache, &dinov2, &[0]), 1);
    assert!(cache.failure().is_some());
}

#[test]
fn the_caches_of_earlier_releases_are_read() {
    let mut cache = FeatureCache::of(&Loader::default().cache(fixture("cache-v1")));
    let digits = Embedder::load(Pretrained::Digits, None, &Loader::default(), &Device::flex());
    assert_eq!(computed(&mut cache, &digits.unwrap(), &[2]), 0);
}
