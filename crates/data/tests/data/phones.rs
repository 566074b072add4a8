//! Photos as phones and editors save them, from `scripts/fixtures/phone_photos.py`.

use std::iter::zip;

use image::{ImageFormat, Rgba, RgbaImage};
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;
use rwgan_data::{Background, ImageDims, Layout};

use crate::harness::*;

fn photos() -> Vec<String> {
    fixtures("phones").into_iter().filter(|name| !name.ends_with(".shown.png")).collect()
}

pub fn mean_error(a: &[u8], b: &[u8]) -> f64 {
    assert_eq!(a.len(), b.len());
    zip(a, b).map(|(a, b)| f64::from(a.abs_diff(*b))).sum::<f64>() / a.len() as f64
}

#[test]
fn they_look_as_they_do_in_other_programs() {
    let (sandbox, mut errors) = (Sandbox::new(), Vec::new());
    for name in photos() {
        let read = |name: &str| {
            sandbox.originals(&fixture_path(name)).map(|mut it| it.remove(0).with_channels(3))
        };
        match (read(&name), read(&format!("{name}.shown.png")).unwrap()) {
            (Ok(own), shown) if [own.width, own.height] == [shown.width, shown.height] => {
                let error = mean_error(&own.pixels, &shown.pixels);
                errors.extend((error > 2.0).then(|| format!("{name} is off by {error}")));
            }
            (own, _) => errors.push(format!("{name}: {:?}", own.map(|it| [it.width, it.height]))),
        }
    }
    assert!(photos().len() > 20 && errors.is_empty(), "{errors:#?}");
}

#[test]
fn a_white_logo_gets_a_black_ground_unless_one_is_chosen() {
    let logo = |level| {
        let image = RgbaImage::from_fn(2, 2, |x, _| Rgba([level, level, level, 255 * x as u8]));
        let mut png = std::io::Cursor::new(Vec::new());
        image.write_to(&mut png, ImageFormat::Png).unwrap();
        png.into_inner()
    };
    let sandbox = Sandbox::with(&[("set/grey.png", logo(100)), ("set/white.png", logo(255))]);
    let first_rows = |background| {
        let (mut layout, source) = (Layout::default(), sandbox.source("set"));
        layout.background = background;
        let loader = sandbox.loader().layout(&source, layout);
        let images = loader.load(&source, ImageDims::square(2, 1)).unwrap();
        [0, 1].map(|index| images.get(index)[..2].to_vec())
    };
    assert_eq!(first_rows(Background::Auto), [[255, 100], [0, 255]]);
    assert_mentions(&sandbox.warnings(), &["over black", "--background"]);
    assert_eq!(first_rows(Background::White), [[255, 100], [255, 255]]);
    assert_eq!(first_rows(Background::Black), [[0, 100], [0, 255]]);
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(0), ..Default::default() })]

    #[test]
    fn damage_is_an_error_or_a_picture(
        name in select(photos()),
        changes in prop::collection::vec((any::<Index>(), any::<u8>()), 1..4),
    ) {
        let mut bytes = fixture(&name);
        changes.into_iter().for_each(|(place, value)| *place.get_mut(&mut bytes) = value);
        let sandbox = Sandbox::with(&[("photo", bytes)]);
        for picture in sandbox.originals(&sandbox.path("photo")).unwrap_or_default() {
            prop_assert_eq!(picture.pixels.len(), picture.width * picture.height * picture.channels);
        }
    }
}
