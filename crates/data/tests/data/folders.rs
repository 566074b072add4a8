//! Folders of image files, as people keep them.

use std::fs;

use rwgan_base::printable;
use rwgan_data::{ImageDims, Source};
use zip::CompressionMethod::Stored;

use crate::harness::*;

const HEIC: &[u8] = b"\0\0\0\x18ftypheic\0\0\0\0mif1heic";

#[test]
fn images_are_found_by_content_and_ordered_by_name() {
    let sandbox = Sandbox::with(&[
        ("set/b/no-extension", png(4)),
        ("set/a/wrong.jpg", png(2)),
        ("set/Z.PNG", png(1)),
        ("set/b/deep/er/x.txt", png(3)),
        ("set/猫.png", png(7)),
        ("set/e\u{301}.png", png(6)),
        ("set/f.png", png(5)),
    ]);
    let images = sandbox.load("set", DOT).unwrap();
    assert_eq!(pixels(&images), [1, 2, 3, 4, 5, 6, 7]);
    assert_eq!(
        (images.name(2).as_str(), images.name(5).as_str()),
        ("b/deep/er/x.txt", "\u{e9}.png")
    );
    assert_eq!(sandbox.warnings(), "");
}

#[test]
fn litter_and_labels_are_ignored_without_a_word() {
    let sandbox = Sandbox::with(&[
        ("set/a.png", png(1)),
        ("set/._a.png", b"\0\x05\x16\x07".into()),
        ("set/__MACOSX/a.png", png(2)),
        ("set/.ipynb_checkpoints/a-checkpoint.png", png(3)),
        ("set/Thumbs.db", png(4)),
        ("set/labels.csv", b"BMW,1\nAudi,2\nFiat,3\n".into()),
        ("set/labels.npy", fixture("arrays/refused-flat.npy")),
        ("set/labels.xlsx", zip(&[("xl/workbook.xml", Vec::new())], Stored)),
        ("set/empty", Vec::new()),
    ]);
    let images = sandbox.loader().strict(true).load(&sandbox.source("set"), DOT).unwrap();
    assert_eq!((names(&images), images.report().ignored), (vec!["a.png".into()], 4));
    assert_eq!(sandbox.warnings(), "");
}

#[test]
fn sizes_and_colours_mix_and_are_counted() {
    let sandbox = Sandbox::with(&[
        ("set/a.jpg", fixture("formats/grey.jpg")),
        ("set/b.png", fixture("formats/rgb.png")),
        ("set/c.png", png(9)),
    ]);
    let images = sandbox.load("set", ImageDims::square(4, 3)).unwrap();
    assert_eq!((images.len(), images.get(2)), (3, &[9; 48][..]));
    assert_eq!(
        (images.report().grey, images.report().sizes()),
        (2, vec![([35, 21], 2), ([1, 1], 1)])
    );
}

fn dirty() -> Sandbox {
    Sandbox::with(&[
        ("set/a.png", png(1)),
        ("set/cut.jpg", fixture("formats/baseline.jpg")[..800].into()),
        ("set/empty.png", Vec::new()),
        ("set/page.jpg", b"<html>404</html>".into()),
        ("set/phone.dat", HEIC.into()),
        ("set/photo.NEF", fixture("formats/lzw.tiff")),
        ("set/z.png", png(2)),
    ])
}

#[test]
fn unreadable_images_are_skipped_named_and_counted_on_every_start() {
    let sandbox = dirty();
    assert_eq!([sandbox.shades("set"), sandbox.shades("set")], [[1, 2], [1, 2]]);
    assert_eq!(sandbox.imports(), 1);
    for warning in [
        "cut.jpg: it is truncated",
        "empty.png: it is empty",
        "page.jpg: its content is not an image",
        "phone.dat: it cannot be decoded as HEIC",
        "photo.NEF: camera raw",
        "skipped 5 files",
    ] {
        assert_eq!(sandbox.warnings().matches(warning).count(), 2, "{warning}");
    }
}

#[test]
fn strictness_makes_a_skip_fatal_whether_cached_or_not() {
    let sandbox = dirty();
    let strictly = || sandbox.loader().strict(true).load(&sandbox.source("set"), DOT).unwrap_err();
    let fresh = strictly().to_string();
    assert_mentions(&fresh, &["cut.jpg", "truncated"]);
    sandbox.shades("set");
    assert_eq!(strictly().to_string(), fresh);
}

#[test]
fn originals_come_in_order_across_rounds_and_warn_at_the_end() {
    let sandbox = Sandbox::with(&[("set/100.heic", HEIC.into())]);
    for shade in 0..200 {
        sandbox.write(&format!("set/{shade:03}.png"), png(shade));
    }
    let pictures = sandbox.originals(&sandbox.path("set")).unwrap();
    assert!(pictures.iter().map(|picture| picture.pixels[0]).eq(0..200));
    assert_mentions(&sandbox.warnings(), &["100.heic", "skipped 1 file "]);
}

#[test]
fn a_missing_empty_or_wrong_source_is_explained() {
    let sandbox = Sandbox::with(&[("text/a.txt", b"words".into()), ("phone/a.heic", HEIC.into())]);
    fs::create_dir(sandbox.path("empty")).unwrap();
    sandbox.assert_refuses("mnsit", &["no file or folder", "mnsit", "fashion-mnist"]);
    sandbox.assert_refuses("text/a.txt/b", &["no file or folder"]);
    sandbox.assert_refuses("empty", &["found no images in", "empty"]);
    sandbox.assert_refuses("text", &["found no images in", "text"]);
    sandbox.assert_refuses("phone", &["a.heic", "HEIC", "convert"]);
}

#[test]
fn a_shape_is_checked_before_anything_is_read() {
    for (size, channels) in [(0, 1), (4097, 1), (8, 2), (usize::MAX, 3)] {
        assert!(
            Sandbox::new()
                .load("missing", ImageDims::square(size, channels))
                .unwrap_err()
                .is_usage()
        );
    }
}

#[test]
fn sources_round_trip_as_text() {
    for text in
        ["mnist-10k", "mnist", "fashion-mnist", "cifar10", "uniform-noise", "./mnist", "a/b"]
    {
        let source: Source = serde_json::from_value(text.into()).unwrap();
        assert_eq!(serde_json::to_value(&source).unwrap(), text);
        assert_eq!(matches!(source, Source::Path(_)), text.contains('/'));
    }
    assert_eq!(Source::Path("mnist".into()).to_string(), "./mnist");
    assert!("".parse::<Source>().is_err());

    let sandbox = Sandbox::new();
    let against = |text: &str| text.parse::<Source>().unwrap().relative_to(&sandbox.path(""));
    assert_eq!([against("./mnist"), against("mnist")], [sandbox.source("mnist"), Source::Mnist]);
}

#[test]
fn only_what_a_terminal_would_act_on_is_escaped() {
    assert_eq!(printable("C:\\猫 \"é\""), "C:\\猫 \"é\"");
    assert_eq!(printable("a\r\u{9b}\u{202e}"), "a\\r\\u{9b}\\u{202e}");
}

#[cfg(unix)]
#[test]
fn links_are_followed_but_loops_are_not() {
    let sandbox = Sandbox::with(&[
        ("set/real/a.png", png(3)),
        ("elsewhere/b.png", png(2)),
        ("single.png", png(1)),
    ]);
    for (target, link) in [
        ("real", "set/alias"),
        ("../elsewhere", "set/outside"),
        ("../set", "elsewhere/back"),
        (".", "set/real/here"),
        ("..", "set/parent"),
        ("../single.png", "set/file.png"),
        ("gone.png", "set/broken.png"),
        ("itself", "set/itself"),
    ] {
        std::os::unix::fs::symlink(target, sandbox.path(link)).unwrap();
    }
    let images = sandbox.load("set", DOT).unwrap();
    assert_eq!(names(&images), ["file.png", "outside/b.png", "real/a.png"]);
    assert_mentions(&sandbox.warnings(), &["broken.png: a broken link", "skipped 2 files"]);
}

#[cfg(target_os = "linux")]
#[test]
fn strange_names_are_read_and_stay_text() {
    use std::os::unix::ffi::OsStrExt;

    let sandbox = Sandbox::with(&[("set/\x1b[2J.png", Vec::new())]);
    fs::write(sandbox.path("set").join(std::ffi::OsStr::from_bytes(b"caf\xe9.png")), png(1))
        .unwrap();
    assert_eq!(names(&sandbox.load("set", DOT).unwrap()), ["caf\u{fffd}.png"]);
    assert_mentions(&sandbox.warnings(), &["\\u{1b}[2J.png"]);
}
