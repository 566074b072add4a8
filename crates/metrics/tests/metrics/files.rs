//! Statistics in `.npz` files.

use std::fs::File;

use burn::tensor::Device;
use rwgan_data::Picture;
use rwgan_data::npy::{Array, read_npz, write_npz};
use rwgan_metrics::{Result, Statistics, frechet_distance};
use tempfile::NamedTempFile;

use crate::seeded::cloud;
use crate::{assert_near, assert_refused, expected, fixture};

fn read(arrays: &[(&str, &[usize], &[f64])]) -> Result<Statistics> {
    let array =
        |shape: &[usize], values: &[f64]| Array { shape: shape.into(), values: values.into() };
    let arrays: Vec<_> =
        arrays.iter().map(|(key, shape, values)| (*key, array(shape, values))).collect();
    let file = NamedTempFile::new().unwrap();
    write_npz(&file, &arrays.iter().map(|(key, array)| (*key, array)).collect::<Vec<_>>()).unwrap();
    Statistics::read(file.path())
}

fn read_2d(sigma: [f64; 4]) -> Result<Statistics> {
    read(&[("mu", &[2], &[0.0; 2]), ("sigma", &[2, 2], &sigma)])
}

#[test]
fn numpy_files_are_read() {
    let other = Statistics::of(&cloud(2, 200, 24)).unwrap();
    let distance =
        |name| frechet_distance(&Statistics::read(&fixture(name)).unwrap(), &other).unwrap();
    assert_near(distance("statistics.npz"), expected("/frechet"), 1e-10);
    // Rounding has made this one's covariance slightly indefinite.
    assert_near(distance("singular-float32.npz"), expected("/frechet_one_singular"), 1e-4);
    assert!(Statistics::is_file(&fixture("statistics.npz")));
    assert!(!Statistics::is_file(&fixture("arrays.npz")));
}

#[test]
fn written_files_hold_what_numpy_computes_and_read_back_exactly() {
    let (statistics, file) =
        (Statistics::of(&cloud(1, 300, 24)).unwrap(), NamedTempFile::new().unwrap());
    statistics.write(&file).unwrap();
    assert_eq!(Statistics::read(file.path()).unwrap(), statistics);
    for key in ["mu", "sigma"] {
        let [ours, theirs] = [file.path(), &fixture("statistics.npz")]
            .map(|path| read_npz(File::open(path).unwrap(), key).unwrap().unwrap());
        assert_eq!(ours.shape, theirs.shape);
        std::iter::zip(ours.values, theirs.values).for_each(|(a, b)| assert_near(a, b, 1e-10));
    }
}

#[test]
fn version_1_files_still_match_the_embedded_network() {
    let saved = Statistics::read(&fixture("statistics-v1.npz")).unwrap();
    let embedder = crate::networks::digits(&Device::flex());
    assert_eq!((saved.count(), saved.space()), (Some(3), Some(embedder.space())));
    let grey = Picture { width: 28, height: 28, channels: 1, pixels: vec![200; 28 * 28] };
    let copies = Statistics::of(&embedder.embed(vec![grey; 3]).unwrap()).unwrap();
    assert!(frechet_distance(&saved, &copies).unwrap() < 1e-8);
}

#[test]
fn malformed_files_are_refused() {
    assert_refused(read(&[("mu", &[1], &[0.0])]), "`mu` and `sigma`");
    assert_refused(read(&[("mu", &[2], &[0.0; 2]), ("sigma", &[4], &[0.0; 4])]), "[2] and [4]");
    assert_refused(read(&[("rwgan_version", &[], &[2.0])]), "newer");
    assert_refused(read_2d([1.0, 0.0, 0.0, f64::NAN]), "NaN");
    assert_refused(read_2d([1.0, 0.5, 0.0, 1.0]), "not symmetric");
    let identity = read_2d([1.0, 0.0, 0.0, 1.0]).unwrap();
    for indefinite in [[1.0, 2.0, 2.0, 1.0], [0.0, 1.0, 1.0, 0.0], [-1.0, 0.0, 0.0, -1.0]] {
        assert_refused(frechet_distance(&read_2d(indefinite).unwrap(), &identity), "covariance");
    }
}

#[test]
fn different_features_are_refused() {
    let labelled = |label: &str| {
        let codes: Vec<f64> = label.bytes().map(f64::from).collect();
        read(&[
            ("mu", &[1], &[0.0]),
            ("sigma", &[1, 1], &[1.0]),
            ("rwgan_features", &[codes.len()], &codes),
        ])
    };
    let digits = labelled("digits@01").unwrap();
    assert_eq!(frechet_distance(&digits, &digits).unwrap(), 0.0);
    let others = [labelled("digits@02"), labelled("inception@01"), read_2d([0.0; 4])];
    for other in others {
        assert_refused(frechet_distance(&digits, &other.unwrap()), "cannot compare digits");
    }
    assert_refused(labelled("vgg@01"), "unknown");
}
