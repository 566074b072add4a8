//! Writing images out.

use std::fs;

use rwgan_data::write::{ImageWriter, grid_png};
use rwgan_data::{Error, ImageDims};

use crate::harness::*;

const COLOUR: ImageDims = ImageDims::square(6, 3);

fn export(sandbox: &Sandbox, name: &str) -> rwgan_data::Result<()> {
    let mut writer = ImageWriter::create(sandbox.path(name), COLOUR, 2)?;
    expected("colour").1.chunks(COLOUR.values()).try_for_each(|image| writer.push(image))?;
    writer.finish()
}

#[test]
fn a_grid_runs_along_its_rows() {
    let images: Vec<u8> = (1..=12).collect();
    let grid = image::load_from_memory(&grid_png(&images, ImageDims::square(2, 1), 2));
    assert_eq!(grid.unwrap().as_bytes(), [1, 2, 5, 6, 3, 4, 7, 8, 9, 10, 0, 0, 11, 12, 0, 0]);
}

#[test]
fn the_extension_chooses_the_form() {
    let sandbox = Sandbox::new();
    fs::create_dir_all(sandbox.path("out/empty")).unwrap();
    for name in ["out/a.npy", "out/a.PNG", "out/new", "out/empty"] {
        export(&sandbox, name).unwrap();
    }
    assert_eq!(fs::read(sandbox.path("out/a.npy")).unwrap(), fixture("arrays/colour-last.npy"));
    assert_eq!(image::image_dimensions(sandbox.path("out/a.PNG")).unwrap(), (12, 6));
    for folder in ["out/new", "out/empty"] {
        assert_eq!(sandbox.list(folder), ["000000.png", "000001.png"]);
        assert_eq!(pixels(&sandbox.load(folder, COLOUR).unwrap()), expected("colour").1);
    }
    assert_eq!(sandbox.list("out"), ["a.PNG", "a.npy", "empty", "new"]);
}

#[test]
fn nothing_is_overwritten_even_if_it_appears_meanwhile() {
    for (out, theirs) in [("a.npy", "a.npy"), ("a.png", "a.png"), ("a", "a"), ("a", "a/000000.png")]
    {
        let sandbox = Sandbox::new();
        let mut writer = ImageWriter::create(sandbox.path(out), DOT, 1).unwrap();
        writer.push(&[1]).unwrap();
        sandbox.write(theirs, "mine");
        assert!(matches!(writer.finish(), Err(Error::Base(rwgan_base::Error::Exists(_)))));
        assert!(matches!(
            ImageWriter::create(sandbox.path(out), DOT, 1),
            Err(Error::Base(rwgan_base::Error::Exists(_)))
        ));
        assert_eq!(fs::read(sandbox.path(theirs)).unwrap(), b"mine");
    }
}

#[test]
fn an_incomplete_output_leaves_nothing() {
    let sandbox = Sandbox::new();
    for name in ["a.npy", "a.png", "a"] {
        let mut writer = ImageWriter::create(sandbox.path(name), DOT, 2).unwrap();
        writer.push(&[1]).unwrap();
        assert!(writer.push(&[2, 3]).is_err() && writer.finish().is_err());
        assert_eq!(sandbox.list(""), [""; 0]);
    }
}

#[test]
fn a_killed_export_does_not_block_the_next() {
    let sandbox = Sandbox::new();
    fs::create_dir(sandbox.path("out")).unwrap();
    std::mem::forget(ImageWriter::create(sandbox.path("out"), COLOUR, 2).unwrap());
    export(&sandbox, "out").unwrap();
    assert_eq!(sandbox.load("out", COLOUR).unwrap().len(), 2);
}

#[test]
fn an_absurd_grid_is_refused() {
    let error = ImageWriter::create(Sandbox::new().path("a.png"), COLOUR, usize::MAX).unwrap_err();
    assert_mentions(&error.to_string(), &["too many", ".npy"]);
}
