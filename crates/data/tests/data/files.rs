//! Sources as people have them. `scripts/fixtures/files.py` writes those in `files`; those in
//! `reported` were made after public bug reports of other readers.

use std::fs::File;

use rwgan_data::npy::{self, Array};
use rwgan_data::{Aspect, Fit, ImageDims, Picture};

use crate::harness::*;

fn reference(key: &str) -> Array {
    npy::read_npz(File::open(fixture_path("files.npz")).unwrap(), key).unwrap().expect(key)
}

fn largest_difference(pixels: &[u8], expected: &Array) -> f64 {
    assert_eq!(pixels.len(), expected.values.len());
    let pairs = pixels.iter().zip(&expected.values);
    pairs.map(|(&found, expected)| (f64::from(found) - expected).abs()).fold(0.0, f64::max)
}

/// What is wrong with the reading of the fixture `name`, if anything.
fn fault(name: &str, expected: &Array) -> Option<String> {
    let pictures = match Sandbox::new().originals(&fixture_path(name)) {
        Ok(pictures) => pictures,
        Err(error) => return Some(error.to_string()),
    };
    let shape = [pictures.len(), pictures[0].height, pictures[0].width];
    if shape != expected.shape[..3] {
        return Some(format!("{name} has the shape {shape:?}"));
    }
    let convert = |picture: Picture| picture.with_channels(expected.shape[3]).pixels;
    let difference =
        largest_difference(&Vec::from_iter(pictures.into_iter().flat_map(convert)), expected);
    (difference > 0.0).then(|| format!("{name} is off by {difference}"))
}

#[test]
fn each_reported_case_gives_its_pixels() {
    let cases = fixtures("reported/expected");
    assert_eq!(cases.len(), 17);
    let faults = cases.iter().filter_map(|case| {
        let expected = Array::read(&fixture(case)[..]).unwrap();
        fault(&case.strip_suffix(".npy").unwrap().replace("expected/", ""), &expected)
    });
    assert_eq!(Vec::from_iter(faults), [""; 0]);
}

#[test]
fn their_relatives_give_the_pixels_of_pillow_tifffile_numpy_and_pyarrow() {
    let names = fixtures("files");
    let faults = names.iter().filter_map(|name| fault(name, &reference(&name["files/".len()..])));
    assert_eq!(Vec::from_iter(faults), [""; 0]);
}

#[test]
fn padding_and_stretching_match_pillow_to_within_rounding() {
    for name in fixtures("resize") {
        let picture = Sandbox::new().originals(&fixture_path(&name)).unwrap().remove(0);
        for fit in [Fit::Pad, Fit::Stretch] {
            let fitted = picture.clone().fit_by(fit, ImageDims::square(32, 3));
            let expected = reference(&name.replace("resize", &fit.to_string()));
            assert!(largest_difference(&fitted, &expected) <= 1.0, "{fit} of {name}");
        }
    }
}

#[test]
fn rows_keep_their_numbers_past_those_that_are_skipped() {
    let sandbox = Sandbox::with(&[("a.parquet", fixture("files/gaps.parquet"))]);
    for _cached in [false, true] {
        let images = sandbox.load("a.parquet", DOT).unwrap();
        assert_eq!(names(&images), [1, 2, 4, 5, 6, 7].map(|row| format!("a.parquet[{row}]")));
    }
    let skipped = ["a.parquet[0]: the row holds no image", "a.parquet[3]: its content is not"];
    assert_mentions(&sandbox.warnings(), &skipped);
}

#[test]
fn a_column_or_an_array_can_be_named_in_every_part() {
    let table = fixture("files/two-columns.parquet");
    let sandbox = Sandbox::with(&[("t/0.parquet", table.clone()), ("t/1.parquet", table)]);
    let mut shades = sandbox.shades("t");
    assert_mentions(&sandbox.warnings(), &["but not */mask"]);
    shades.reverse();
    assert_eq!(sandbox.shades("t/*/mask"), shades);
    assert_eq!(sandbox.shades("t/1.parquet/mask"), shades[6..]);
    sandbox.assert_refuses("t/*/other", &["*/mask", "*/img"]);

    for part in ["z/0.npz", "z/1.npz"] {
        sandbox.write(part, fixture("arrays/unnamed.npz"));
    }
    sandbox.assert_refuses("z", &["several sets", "z/*/arr_0.npy", "z/*/arr_1.npy"]);
    assert_eq!(names(&sandbox.load("z/*/arr_1", DOT).unwrap())[2], "1.npz/arr_1.npy[0]");
}

#[test]
fn a_table_in_an_archive_reads_as_on_disk() {
    let files = [("data/train.parquet", fixture("files/zstd.parquet")), ("teaser.png", png(1))];
    let sandbox = Sandbox::with(&files);
    sandbox.write("a.zip", zip(&files, zip::CompressionMethod::Deflated));
    sandbox.write("a.tar", tar(&files));
    assert_eq!(
        [sandbox.shades("a.zip"), sandbox.shades("a.tar")],
        [(); 2].map(|()| sandbox.shades("data"))
    );
}

#[test]
fn a_preview_is_never_read_in_place_of_the_data() {
    let lfs = b"version https://git-lfs.github.com/spec/v1\n".to_vec();
    let table = fixture("files/snappy.parquet");
    for (name, content, words) in [
        ("data.h5", b"\x89HDF\r\n\x1a\n".to_vec(), "h5py"),
        ("db/data.mdb", vec![0; 64], "LMDB"),
        ("train.tfrecord-00000-of-00002", vec![1; 64], "TFRecordDataset"),
        ("data-00000-of-00001.arrow", vec![0xff; 64], "to_parquet"),
        ("photos.7z", b"7z".to_vec(), "unpack it"),
        ("train.parquet", lfs, "git lfs pull"),
        ("train.parquet", table[..table.len() / 2].into(), "truncated or damaged"),
        ("00000.tar.gz", gzip(&tar(&[]))[..12].into(), "truncated or damaged"),
        ("00000.tar", b"<html>".to_vec(), "truncated or damaged"),
    ] {
        let sandbox = Sandbox::with(&[(&format!("set/{name}"), content)]);
        sandbox.assert_refuses("set", &[name, words]);
        sandbox.write("set/teaser.png", png(1));
        sandbox.assert_refuses("set", &[name, words]);
    }
    for name in ["files/snappy.parquet", "arrays/grey.npy", "arrays/keras.npz"] {
        let data = format!("set/{name}");
        let sandbox = Sandbox::with(&[(&data, fixture(name)), ("set/teaser.png", png(1))]);
        assert_eq!(sandbox.shades("set"), sandbox.shades(&data));
        assert_mentions(&sandbox.warnings(), &["but not teaser.png"]);
    }
}

#[test]
fn photos_are_still_read_beside_their_backup_captions_and_features() {
    let photos: Vec<_> = (0..8).map(|shade| (format!("set/{shade}.png"), png(shade))).collect();
    let photos: Vec<_> = photos.iter().map(|(name, bytes)| (&**name, bytes.clone())).collect();
    let sandbox = Sandbox::with(&photos);
    sandbox.write("set/backup.tar", tar(&photos));
    sandbox.write("set/captions.parquet", fixture("files/shards/00000.parquet"));
    sandbox.write("set/features.h5", b"\x89HDF");
    sandbox.write("set/model.h5", [0; 100_000]);
    assert!(sandbox.shades("set").into_iter().eq(0..8));
    assert_mentions(&sandbox.warnings(), &["but not backup.tar, features.h5\n"]);
    sandbox.assert_refuses("set/captions.parquet", &["no column holds image files", "caption"]);
}

#[test]
fn portraits_match_pillow_to_within_rounding() {
    for name in fixtures("resize") {
        let picture = Sandbox::new().originals(&fixture_path(&name)).unwrap().remove(0);
        for fit in [Fit::Crop, Fit::Pad, Fit::Stretch] {
            let fitted = picture.clone().fit_by(fit, Aspect::nearest(3, 4).dims(32, 3));
            let expected = reference(&name.replace("resize", &format!("portrait-{fit}")));
            assert!(largest_difference(&fitted, &expected) <= 1.0, "{fit} of {name}");
        }
    }
}
