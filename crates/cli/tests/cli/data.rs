//! `rwgan data`, and training on a user's own files.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::thread;

use rwgan_data::ImageDims;
use rwgan_data::npy::Array;
use rwgan_data::write::grid_png;
use serde_json::{Value, json};

use crate::harness::{Folder, expect};

/// A folder whose `photos` are a red image, a grey one, a damaged one and a label file.
fn with_photos() -> Folder {
    let folder = Folder::new();
    let red = grid_png(&[255, 0, 0].repeat(8), ImageDims::square(2, 3), 2);
    folder.write("photos/a.png", &red);
    folder.write("photos/b.png", grid_png(&[9], ImageDims::square(1, 1), 1));
    folder.write("photos/cut.png", &red[..40]);
    folder.write("photos/labels.txt", "a 1");
    folder
}

fn array(folder: &Folder, name: &str) -> Array {
    Array::read(&folder.read(name)[..]).unwrap()
}

#[test]
fn inspect_counts_names_and_previews() {
    let folder = with_photos();
    let printed = folder.succeeds("data inspect photos --out preview.png");
    for part in ["2: 1 colour, 1 grey", "4x2 (1)", "cut.png: it is truncated", "preview.png"] {
        assert!(printed.stdout.contains(part), "no {part:?} in: {}", printed.stdout);
    }
    assert!(!printed.stderr.contains("cut.png"), "said twice: {}", printed.stderr);

    let object = |source| -> Value {
        folder.succeeds(&format!("data inspect {source} --json")).stdout.parse().unwrap()
    };
    let photos = object("photos");
    assert_eq!([&photos["images"], &photos["ignored"]], [2, 1]);
    assert_eq!(photos["skipped"][0]["name"], "cut.png");
    assert_eq!(object("preview.png")["sizes"], json!([{ "width": 64, "height": 32, "count": 1 }]));
}

#[test]
fn export_converts_warns_and_never_overwrites() {
    let folder = with_photos();
    let export = "data export photos --size 1 --channels 3 --out a.npy";
    folder.fails(&format!("{export} --strict"), 1, &["cut.png", "truncated"]);
    assert!(folder.succeeds(export).stderr.contains("warning: skipped cut.png"));
    let values = vec![255.0, 0.0, 0.0, 9.0, 9.0, 9.0];
    assert_eq!(array(&folder, "a.npy"), Array { shape: vec![2, 1, 1, 3], values });
    folder.fails(export, 1, &["a.npy already exists"]);
    folder.fails("data export photos --size 8 --channels 2 --out b.npy", 2, &["1 or 3 channels"]);
}

#[test]
fn mix_writes_the_clean_images_then_the_labelled_outliers() {
    let folder = Folder::new();
    let printed = folder.succeeds("data mix tiny.toml --out dirty.npy --labels injected.npy");
    assert_eq!(printed.stdout, "Wrote 25 images, 5 of them outliers, to dirty.npy\n");
    let clean = folder.read("images.idx").into_iter().skip(16).map(f64::from);
    assert_eq!(array(&folder, "dirty.npy").values[..320], clean.collect::<Vec<_>>());
    assert_eq!(array(&folder, "injected.npy").values, [&[0.0; 20][..], &[1.0; 5]].concat());

    folder.succeeds("data mix tiny.toml --count 5 --out few --labels few.npy");
    assert_eq!(folder.list("few").len(), 5);
    assert_eq!(array(&folder, "few.npy").values, [0.0, 0.0, 0.0, 0.0, 1.0]);
}

#[test]
fn an_unusable_output_is_refused_before_the_import() {
    let folder = with_photos();
    folder.write("taken.npy", "mine");
    let export = "data export photos --size 1 --channels 3 --out";
    for (command, status, words) in [
        (format!("{export} taken.npy"), 1, "already exists"),
        (format!("{export} taken.npy/a/b.png"), 1, "taken.npy is a file, not a folder"),
        ("data inspect photos --out taken.npy".into(), 1, "already exists"),
        ("data mix tiny.toml --out new.npy --labels taken.npy".into(), 1, "already exists"),
        ("data mix tiny.toml --out new.npy --labels ./new.npy".into(), 2, "the same file"),
    ] {
        assert!(!folder.fails(&command, status, &[words]).stderr.contains("Importing"));
    }
    assert_eq!(folder.list(""), ["images.idx", "photos", "taken.npy", "tiny.toml"]);
}

#[test]
fn a_name_that_promises_another_format_gets_a_warning() {
    let folder = Folder::new();
    let warnings = folder.succeeds("data mix tiny.toml --out a.JPG --labels a.csv").stderr;
    assert!(
        warnings.contains("a.JPG will be a folder") && warnings.contains("a.csv will be a .npy")
    );
    assert!(!folder.succeeds("data mix tiny.toml --out v1.2").stderr.contains("warning"));
}

#[cfg(unix)]
#[test]
fn a_signal_during_an_export_leaves_nothing_behind() {
    let folder = Folder::new();
    folder.succeeds("train tiny.toml --out run --set train.steps=3");
    std::fs::create_dir(folder.path("out")).unwrap();
    for (output, signal, status) in [
        ("out/a.npy --count 100000000", "INT", 130),
        ("out/a --count 100000000", "TERM", 143),
        ("out/a.gif --count 1000 --frames 10000", "INT", 130),
    ] {
        let mut child = folder.spawn(&format!("sample run --out {output}"));
        while folder.list("out").is_empty() && child.try_wait().unwrap().is_none() {
            thread::yield_now();
        }
        let kill = format!("kill -{signal} {}", child.id());
        folder.program("sh").args(["-c", &kill]).status().unwrap();
        expect(child.wait_with_output().unwrap(), status, &["nothing was written"]);
        assert_eq!(folder.list("out"), [""; 0]);
    }
}

#[test]
fn too_few_outliers_are_refused_until_reuse_is_asked_for() {
    let folder = with_photos();
    let mix = "data mix tiny.toml --set contamination.source=photos --out dirty.npy";
    folder.fails(mix, 2, &["needs 5 outliers", "data.reuse_outliers"]);
    assert!(
        folder
            .succeeds(&format!("{mix} --set data.reuse_outliers=true"))
            .stderr
            .contains("up to 3 times")
    );
}

#[test]
fn training_reads_a_folder_of_colour_images() {
    let folder = with_photos();
    let train =
        "train tiny.toml --set data.source=photos --set data.channels=3 --set train.steps=3";
    folder.fails(&format!("{train} --set data.strict=true --out strict"), 1, &["cut.png"]);
    assert!(folder.succeeds(&format!("{train} --out run")).stderr.contains("skipped cut.png"));
    folder.succeeds("sample run --count 2 --out samples.npy");
    assert_eq!(array(&folder, "samples.npy").shape, [2, 4, 4, 3]);
}

#[test]
fn offline_the_error_says_which_file_to_put_where() {
    let folder = Folder::new();
    let place =
        folder.path("cache").join("downloads").join("cifar10").join("cifar-10-binary.tar.gz");
    folder.fails("data inspect cifar10", 1, &[place.to_str().unwrap(), "RWGAN_OFFLINE"]);
}

#[test]
fn the_mirror_and_the_proxy_come_from_the_environment() {
    let [mirror, proxy] = [(); 2].map(|()| TcpListener::bind("127.0.0.1:0").unwrap());
    let [mirror_at, proxy_at] = [&mirror, &proxy].map(|listener| listener.local_addr().unwrap());
    let (sender, requests) = std::sync::mpsc::channel();
    thread::spawn(move || {
        for mut stream in proxy.incoming().flatten() {
            let head = BufReader::new(&stream).lines().map_while(Result::ok);
            sender.send(head.take_while(|line| !line.is_empty()).collect::<String>()).unwrap();
            stream.write_all(b"HTTP/1.1 403 No\r\nContent-Length: 0\r\n\r\n").unwrap();
        }
    });

    let folder = Folder::new();
    let mut command = folder.command("data inspect mnist");
    command.env("RWGAN_MIRROR", format!("http://{mirror_at}")).env("RWGAN_OFFLINE", "0");
    command
        .env("ALL_PROXY", format!("http://{proxy_at}"))
        .env_remove("NO_PROXY")
        .env_remove("no_proxy");
    expect(command.output().unwrap(), 1, &["403", &format!("{mirror_at}/mnist/train-images")]);
    assert!(requests.try_recv().unwrap().contains(&mirror_at.to_string()));
}

#[test]
fn fit_and_range_are_flags_and_keys() {
    let folder = Folder::new();
    folder
        .write("scans/a.pgm", [&b"P5 3 1 65535\n"[..], &4095_u16.to_be_bytes().repeat(3)].concat());
    let export = "data export scans --size 3 --channels 1";
    folder.fails(
        &format!("{export} --out dark.npy"),
        0,
        &["12-bit", "data.range", "--range 0,4095"],
    );
    folder.fails("data inspect scans", 0, &["12-bit"]);
    assert_eq!(array(&folder, "dark.npy").values, [16.0; 9]);

    let bar = [0.0, 255.0, 0.0].map(|shade| [shade; 3]).concat();
    folder.succeeds(&format!("{export} --fit pad --range 0,4095 --out flags.npy"));
    assert_eq!(array(&folder, "flags.npy").values, bar);
    let keys = "tiny.toml --set data.source=scans --set data.size=3 --set data.fit=pad";
    for (range, out) in [("[0,4095]", "list.npy"), ("-1,4095", "text.npy")] {
        folder.succeeds(&format!("data mix {keys} --set data.range={range} --out {out}"));
        assert_eq!(array(&folder, out).values, bar);
    }
    folder
        .succeeds(&format!("train {keys} --set data.range=[0,4095] --set train.steps=2 --out run"));
    folder.succeeds("train --resume --out run --set train.steps=4");
    folder.fails("train --resume --out run --set data.fit=crop", 2, &["data.fit"]);

    folder.fails("data inspect scans --range 9,1", 2, &["--range", "0,4095"]);
    folder.fails("data inspect scans --fit squeeze", 2, &["crop, pad or stretch"]);
    folder.fails("train tiny.toml --set data.range=4095", 2, &["data.range", "[0, 4095]"]);
    folder.fails("train tiny.toml --set data.fit=squeeze", 2, &["data.fit", "stretch"]);
    folder.fails("fid scans scans --fit pad", 2, &["--size"]);
}

#[test]
fn the_cache_is_shown_and_cleared_but_downloads_only_by_name() {
    let folder = with_photos();
    folder.succeeds("data inspect photos");
    folder.write("cache/downloads/mnist/file.gz", [0; 2000]);
    folder.write("cache/downloads/mnist/file.gz.lock", "");
    let shown = folder.succeeds("cache").stdout;
    assert!(shown.contains("photos-") && shown.contains("2.00 kB    mnist"), "{shown}");
    let bytes =
        || folder.succeeds("cache --json").stdout.parse::<Value>().unwrap()["bytes"].clone();
    folder.fails("cache clear", 0, &["clear downloads"]);
    assert_eq!(bytes(), 2000);
    folder.succeeds("cache clear downloads");
    assert_eq!(bytes(), 0);
}
