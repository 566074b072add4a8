//! Which values are black and white.

use rwgan_data::npy::{Array, Dtype, Header};
use rwgan_data::{Contamination, Fit, ImageDims, Loader, Range};

use crate::harness::*;

/// A grey image of one 16-bit pixel, as a PGM file.
fn deep(value: u16) -> Vec<u8> {
    [&b"P5 1 1 65535\n"[..], &value.to_be_bytes()].concat()
}

/// Plain images of 5 by 5 pixels, as an array of floats.
fn floats(shades: &[f64]) -> Vec<u8> {
    let values = shades.iter().flat_map(|&shade| [shade; 25]).collect();
    let mut file = Vec::new();
    Array { shape: vec![shades.len(), 5, 5], values }.write(&mut file).unwrap();
    file
}

fn within(sandbox: &Sandbox, range: &str) -> Loader {
    sandbox.loader().range(Some(range.parse().unwrap()))
}

#[test]
fn unused_bits_get_a_warning_on_every_start_until_the_range_is_given() {
    let sandbox = Sandbox::with(&[("scan.png", fixture("reported/scanner.png"))]);
    let shape = ImageDims::square(32, 1);
    let brightest = |loader: Loader| {
        pixels(&loader.load(&sandbox.source("scan.png"), shape).unwrap()).into_iter().max()
    };
    // Its greatest value is 4080.
    assert_eq!([(); 2].map(|()| brightest(sandbox.loader())), [Some(16); 2]);
    assert_eq!(brightest(within(&sandbox, "0,4095")), Some(254));
    assert_eq!(sandbox.warnings().matches("12-bit, set data.range = [0, 4095]").count(), 2);
}

#[test]
fn the_depth_is_that_of_the_brightest_file() {
    for (greatest, depth) in [(1023, Some("10-bit")), (16383, Some("14-bit")), (16384, None)] {
        let mut array = Vec::new();
        Header::new(Dtype::U16, &[1, 5, 5]).write(&mut array).unwrap();
        array.extend(u16::to_le_bytes(greatest).repeat(25));
        for files in
            [vec![("s/a.pgm", deep(300)), ("s/b.pgm", deep(greatest))], vec![("s/a.npy", array)]]
        {
            let doubts = Sandbox::with(&files).load("s", DOT).unwrap().report().doubts.clone();
            assert_eq!(doubts.len(), depth.iter().len());
            assert_mentions(&doubts.concat(), depth.as_slice());
        }
    }
}

#[test]
fn a_given_range_settles_and_clips_what_would_be_refused() {
    let sandbox = Sandbox::with(&[("a.npy", floats(&[-4.0, -3.0, 1.0, 3.0, 9.0]))]);
    sandbox.assert_refuses("a.npy", &["from -4 to 9", "data.range", "--range"]);
    let images = within(&sandbox, "[-3, 3]").load(&sandbox.source("a.npy"), DOT).unwrap();
    assert_eq!(pixels(&images), [0, 0, 170, 255, 255]);
}

#[test]
fn bytes_follow_only_a_range_that_could_be_theirs_and_never_as_outliers() {
    let sandbox = Sandbox::with(&[("data.npy", floats(&[10.0])), ("photo.png", png(20))]);
    let shade =
        |range| pixels(&within(&sandbox, range).load(&sandbox.source("photo.png"), DOT).unwrap());
    assert_eq!([shade("0,4095"), shade("0,51")], [[20], [100]]);

    let outliers = [Contamination { source: sandbox.source("photo.png"), fraction: 0.5 }];
    let mixture =
        within(&sandbox, "0,51").mix(&sandbox.source("data.npy"), &outliers, DOT, 0).unwrap();
    assert_eq!([mixture.get(0), mixture.get(1)], [[50], [20]]);
}

#[test]
fn each_fit_has_a_cache_of_its_own() {
    let sandbox = Sandbox::with(&[("wide.pgm", b"P2 3 1 255 90 90 90 ".into())]);
    let shape = ImageDims::square(3, 1);
    let load =
        |fit| pixels(&sandbox.loader().fit(fit).load(&sandbox.source("wide.pgm"), shape).unwrap());
    let (cropped, padded) = (vec![90; 9], vec![0, 0, 0, 90, 90, 90, 0, 0, 0]);
    assert_eq!([Fit::Crop, Fit::Pad, Fit::Crop].map(load), [&*cropped, &padded, &cropped]);
    assert_eq!(sandbox.imports(), 2);
}

#[test]
fn a_range_is_two_rising_finite_numbers() {
    for text in ["", "5", "1,1", "2,1", "0,inf", "nan,1", "0,1,2", "-1e308,1e308"] {
        assert!(text.parse::<Range>().is_err_and(|error| error.is_usage()), "{text}");
    }
}
