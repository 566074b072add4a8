//! NumPy arrays, written by NumPy.

use std::io::Cursor;

use rwgan_data::npy::{self, Array, Dtype, Header};
use rwgan_data::{ImageDims, Source};

use crate::harness::*;

fn load(name: &str, channels: usize) -> rwgan_data::Result<Vec<u8>> {
    let source = Source::Path(fixture_path(name));
    Sandbox::new()
        .loader()
        .load(&source, ImageDims::square(6, channels))
        .map(|images| pixels(&images))
}

#[test]
fn every_layout_type_and_range_gives_the_same_images() {
    for (kind, channels, variants) in [("colour", 3, 8), ("grey", 1, 5)] {
        let mut names = fixtures("arrays");
        names.retain(|name| name.starts_with(&format!("arrays/{kind}")));
        assert_eq!(names.len(), variants);
        for name in names {
            assert_eq!(load(&name, channels).unwrap(), expected(kind).1, "{name}");
        }
    }
}

#[test]
fn what_is_ambiguous_is_refused_with_the_fix() {
    for (name, words) in [
        ("standardised", ["range is ambiguous", "from -1 to 1"]),
        ("zero-one", ["from 0 to 1;", "uint8 from 0 to 255"]),
        ("nan", ["NaN", "remove"]),
        ("flat", ["[2, 36]", "reshape"]),
        ("either-way", ["[2, 3, 6, 3] is ambiguous", "first or last"]),
        ("objects", ["not plain numbers", "integers or floats"]),
    ] {
        let name = format!("refused-{name}.npy");
        let message = load(&format!("arrays/{name}"), 1).unwrap_err().to_string();
        assert_mentions(&message, &[&name, words[0], words[1]]);
    }
}

#[test]
fn an_npz_gives_its_training_images_or_those_asked_for() {
    let grey = expected("grey").1;
    let inverse: Vec<u8> = grey.iter().map(|value| 255 - value).collect();
    assert_eq!(load("arrays/keras.npz", 1).unwrap(), grey);
    assert_eq!(load("arrays/keras.npz/x_test", 1).unwrap(), inverse);
    assert_eq!(load("arrays/unnamed.npz/arr_1", 1).unwrap(), grey);
    let message = load("arrays/unnamed.npz", 1).unwrap_err().to_string();
    assert_mentions(&message, &["several sets", "arr_0", "arr_1"]);
}

#[test]
fn numbered_arrays_are_one_set() {
    let grey = fixture("arrays/grey.npy");
    let sandbox = Sandbox::with(&[("set/part-1.npy", grey.clone()), ("set/part-2.npy", grey)]);
    assert_eq!(names(&sandbox.load("set", DOT).unwrap())[1..3], ["part-1.npy[1]", "part-2.npy[0]"]);
}

#[test]
fn a_lone_array_is_one_image_if_its_channels_come_last() {
    assert_eq!(load("arrays/one-image.npy", 3).unwrap(), expected("colour").1[..6 * 6 * 3]);
    let sandbox = Sandbox::with(&[("a.npy", fixture("reported/one-array-each-chw/0.npy"))]);
    assert_eq!(sandbox.shades("a.npy").len(), 3);
    assert_mentions(&sandbox.warnings(), &["read as 3 grey images", "[H, W, C]"]);
}

#[test]
fn a_ruined_array_is_not_passed_over() {
    let sandbox = Sandbox::with(&[
        ("parts/1.npy", fixture("arrays/grey.npy")),
        ("parts/2.npy", Vec::new()),
        ("each/a.npy", fixture("arrays/one-image.npy")),
        ("each/b.npy", Vec::new()),
        ("each/c.npy", fixture("arrays/one-image.npy")[..200].into()),
    ]);
    sandbox.assert_refuses("parts", &["2.npy", "truncated"]);
    assert_eq!(sandbox.shades("each").len(), 1);
    assert_mentions(&sandbox.warnings(), &["b.npy: it is empty", "c.npy: it is truncated"]);
}

#[test]
fn a_header_that_claims_too_much_is_refused() {
    let sandbox = Sandbox::new();
    for (shape, word) in [([9000, 64, 64], "truncated"), ([1 << 30, 64, 64], "limit")] {
        let mut file = Vec::new();
        Header::new(Dtype::F32, &shape).write(&mut file).unwrap();
        sandbox.write("a.npy", file);
        sandbox.assert_refuses("a.npy", &["a.npy", word]);
    }
}

#[test]
fn headers_are_written_as_numpy_writes_them() {
    for name in ["colour-last", "colour-fortran", "colour-bytes-big-endian", "grey-last-i64"] {
        let file = fixture(&format!("arrays/{name}.npy"));
        let mut written = Vec::new();
        Header::read(&mut &file[..]).unwrap().write(&mut written).unwrap();
        assert_eq!(written, file[..128], "{name}");
    }
}

#[test]
fn an_npz_round_trips() {
    let array = Array { shape: vec![3], values: vec![0.1, -2.0, 1e300] };
    let mut file = Cursor::new(Vec::new());
    npy::write_npz(&mut file, &[("mu", &array)]).unwrap();
    assert_eq!(npy::read_npz(&mut file, "mu").unwrap(), Some(array));
    assert_eq!(npy::read_npz(&mut file, "sigma").unwrap(), None);
}
