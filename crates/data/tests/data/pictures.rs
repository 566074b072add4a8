//! Decoding and resizing, against Pillow.

use rwgan_data::{ImageDims, Picture};

use crate::harness::*;

fn largest_difference(a: &[u8], b: &[u8]) -> u8 {
    assert_eq!(a.len(), b.len());
    a.iter().zip(b).map(|(a, b)| a.abs_diff(*b)).max().unwrap()
}

#[test]
fn every_format_decodes_as_in_pillow() {
    let sandbox = Sandbox::new();
    for name in fixtures("formats") {
        let picture = sandbox.originals(&fixture_path(&name)).unwrap().remove(0);
        let (shape, pixels) = expected(&name);
        assert_eq!([picture.height, picture.width, picture.channels], shape[..], "{name}");
        // Pillow rounds the product of ink and black, and the TIFF decoder truncates it.
        let allowed = u8::from(name == "formats/cmyk.tiff");
        let difference = largest_difference(&picture.pixels, &pixels);
        assert!(difference <= allowed, "{name} is off by {difference}");
    }
}

#[test]
fn resizing_and_cropping_match_torchvision_to_within_rounding() {
    let sandbox = Sandbox::new();
    for name in fixtures("resize") {
        let picture = sandbox.originals(&fixture_path(&name)).unwrap().remove(0);
        for (size, channels) in [(32, 3), (32, 1), (7, 3)] {
            let fitted = picture.clone().fit(ImageDims::square(size, channels));
            let (_, pixels) = expected(&format!("{name}/{size}x{channels}"));
            let difference = largest_difference(&fitted, &pixels);
            assert!(difference <= 1, "{name} at {size}x{channels} is off by {difference}");
        }
    }
}

#[test]
fn grey_becomes_three_equal_channels() {
    let picture = Picture { width: 2, height: 2, channels: 1, pixels: vec![1, 2, 3, 4] };
    assert_eq!(picture.fit(ImageDims::square(2, 3)), [1, 1, 1, 2, 2, 2, 3, 3, 3, 4, 4, 4]);
}

#[test]
fn a_truncated_file_is_never_read_as_another_picture() {
    let sandbox = Sandbox::new();
    for name in fixtures("formats") {
        let (bytes, whole) = (fixture(&name), sandbox.originals(&fixture_path(&name)).unwrap());
        for len in (0..bytes.len()).step_by(37) {
            sandbox.write("cut", &bytes[..len]);
            // The cut may only have lost a second frame or a trailer.
            if let Ok(pictures) = sandbox.originals(&sandbox.path("cut")) {
                assert!(pictures == whole, "{name} cut to {len} of {} bytes", bytes.len());
            }
        }
    }
}

#[test]
fn a_jpeg_with_a_hole_is_refused() {
    let mut jpeg = fixture("formats/full-chroma.jpg");
    jpeg.drain(jpeg.len() - 400..jpeg.len() - 100);
    Sandbox::with(&[("hole.jpg", jpeg)]).assert_refuses("hole.jpg", &["hole.jpg"]);
}

#[test]
fn headers_that_claim_too_much_are_refused() {
    let jpeg = |side: u16| {
        let mut jpeg = fixture("formats/baseline.jpg");
        let size = position(&jpeg, &[0xff, 0xc0]) + 5;
        jpeg[size..size + 4].copy_from_slice(&side.to_be_bytes().repeat(2));
        jpeg
    };
    let mut bmp = fixture("formats/rgb.bmp");
    bmp[18..26].copy_from_slice(&20_000_u32.to_le_bytes().repeat(2));
    let sandbox =
        Sandbox::with(&[("a.jpg", jpeg(60_000)), ("b.jpg", jpeg(16_000)), ("c.bmp", bmp)]);
    sandbox.assert_refuses("a.jpg", &["a.jpg", "60000x60000", "limit"]);
    sandbox.assert_refuses("b.jpg", &["b.jpg", "claims more than it holds"]);
    sandbox.assert_refuses("c.bmp", &["c.bmp", "20000x20000", "limit"]);
}

#[test]
fn a_gif_frame_larger_than_its_file_could_hold_is_refused() {
    let canvas = b"GIF89a\x01\0\x01\0\x80\0\0\0\0\0\xff\xff\xff";
    let frame_of_10000_squared = b",\0\0\0\0\x10\x27\x10\x27\0\x02\x02\x44\x01\0;";
    let gif = [&canvas[..], frame_of_10000_squared].concat();
    Sandbox::with(&[("a.gif", gif)]).assert_refuses("a.gif", &["a.gif", "limit"]);
}
