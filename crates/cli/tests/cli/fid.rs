//! `rwgan fid`.

use std::fs;

use serde_json::Value;

use crate::harness::{Folder, expect};
use crate::screening::photo;

fn compare(folder: &Folder, arguments: &str) -> Value {
    folder.succeeds(&format!("fid {arguments} --json")).stdout.parse().unwrap()
}

fn distance(folder: &Folder, arguments: &str) -> f64 {
    compare(folder, arguments)["fid"].as_f64().unwrap()
}

#[test]
fn a_run_its_samples_and_their_statistics_give_one_distance() {
    let folder = Folder::new();
    folder.succeeds("train tiny.toml --out run");
    folder.succeeds("sample run --out samples --count 30 --seed 4");
    folder.succeeds("fid samples --features digits --save-stats samples.npz");
    let of_folder = distance(&folder, "images.idx samples --features digits");
    assert!(of_folder > 0.1);
    for other in ["run", "run/generator.safetensors"] {
        let arguments = format!("images.idx {other} --features digits --count 30 --seed 4");
        assert_eq!(distance(&folder, &arguments), of_folder);
    }
    // Saved statistics say which features they are in.
    let saved = compare(&folder, "images.idx samples.npz");
    assert_eq!((&saved["fid"], &saved["features"]), (&of_folder.into(), &"digits".into()));
    assert_eq!([&saved["reference"]["count"], &saved["samples"]["count"]], [20, 30]);
    assert!(distance(&folder, "samples.npz samples.npz") < 1e-6 * of_folder);
}

#[test]
fn text_names_the_features_and_counts_and_only_inception_is_fid() {
    let folder = Folder::new();
    folder.succeeds("train tiny.toml --out run");
    let command = "fid run images.idx --features digits --count 40 --kid --prdc";
    let printed = folder.fails(command, 0, &["biased"]);
    let parts = ["FD-digits", "KD-digits", "±", "coverage", "features    digits"];
    let roles = ["reference   images.idx (20 images)", "samples     run (40 samples, step 40)"];
    assert!(
        parts.iter().chain(&roles).all(|part| printed.stdout.contains(part)),
        "{}",
        printed.stdout
    );
    assert!(!printed.stdout.contains("FID") && !printed.stdout.contains("KID"));

    let whole = folder.succeeds("fid run images.idx --features digits --count 20 --kid").stdout;
    assert!(whole.contains("one subset holds all 20") && !whole.contains('±'), "{whole}");

    folder.fails(command, 0, &["Using cached features of images.idx"]);
    assert!(!folder.succeeds(&format!("{command} --no-cache")).stderr.contains("cached"));
}

#[test]
fn a_set_overlaps_itself_fully_and_noise_not_at_all() {
    let folder = Folder::new();
    let options = "--features digits --size 28 --channels 1 --count 150 --prdc";
    let same = compare(&folder, &format!("mnist-10k mnist-10k {options}"));
    let noise = compare(&folder, &format!("mnist-10k uniform-noise {options}"));
    for name in ["precision", "recall", "density", "coverage"] {
        assert_eq!(same[name], 1.0);
    }
    assert!(noise["recall"] == 0.0 && noise["fid"].as_f64() > Some(100.0), "{noise}");
}

#[test]
fn a_model_and_images_of_another_size_get_a_warning_and_a_fix() {
    let folder = Folder::new();
    folder.succeeds("train tiny.toml --out run --set data.size=6");
    let command = "fid images.idx run --features digits --count 20";
    folder.fails(command, 0, &["pass --size 6"]);
    assert!(!folder.succeeds(&format!("{command} --size 6")).stderr.contains("--size"));
}

#[test]
fn a_source_is_fitted_as_the_run_fitted_it() {
    let folder = Folder::with_weights();
    for seed in 0..8 {
        let wide = image::imageops::crop_imm(&photo(seed), 0, 0, 16, 8).to_image();
        folder.add(&format!("{seed}.png"), &wide);
    }
    folder.succeeds("train tiny.toml --out run --set data.source=photos --set data.fit=pad");
    let own = distance(&folder, "run --features digits --count 20");
    let named = "photos run --features digits --count 20 --size 4";
    assert_eq!(distance(&folder, named), own);
    assert_ne!(distance(&folder, &format!("{named} --fit crop")), own);
    folder.fails(&format!("fid {named} --fit crop"), 0, &["data.fit=pad"]);
}

#[test]
fn missing_weights_are_never_replaced_by_other_features() {
    let folder = Folder::new();
    let alternatives = ["inception weights are missing", "--weights", "`dinov2`", "`digits`"];
    assert_eq!(folder.fails("fid images.idx images.idx", 1, &alternatives).stdout, "");
    let mut command = folder.command("fid images.idx images.idx --features dinov2-large");
    let output = command.env("HF_HUB_CACHE", folder.path("hub")).output().unwrap();
    expect(output, 1, &["facebook/dinov2-large"]);
    folder.fails("fid images.idx images.idx --weights tiny.toml", 1, &["tiny.toml", "neither"]);
}

#[test]
fn a_mistyped_file_of_weights_is_refused_before_any_image_is_read() {
    let printed = Folder::new().fails("fid images.idx images.idx --weights no.pth", 1, &["no.pth"]);
    assert!(!printed.stderr.contains("Reading"), "{}", printed.stderr);
}

#[test]
#[ignore = "downloads DINOv2"]
fn dinov2_is_downloaded_or_found_in_the_hugging_face_cache() {
    let folder = Folder::new();
    let run = |offline, parts| {
        let mut command =
            folder.command("fid images.idx mnist-10k --features dinov2 --count 2 --no-cache");
        command.env("HF_HUB_CACHE", folder.path("hub")).env("RWGAN_OFFLINE", offline);
        expect(command.output().unwrap(), 0, parts).stdout
    };
    let downloaded = run("0", &["Downloading model.safetensors"]);
    assert!(downloaded.starts_with("FD-DINOv2"));

    let model = "hub/models--facebook--dinov2-small";
    folder.write(&format!("{model}/refs/main"), "abc");
    fs::create_dir(folder.path(&format!("{model}/snapshots"))).unwrap();
    let snapshot = folder.path(&format!("{model}/snapshots/abc"));
    fs::rename(folder.path("cache/downloads/dinov2-small"), snapshot).unwrap();
    assert_eq!(run("1", &[]), downloaded);
}

#[test]
fn mistakes_are_refused_by_name() {
    let folder = Folder::new();
    folder.succeeds("train tiny.toml --out run");
    folder.succeeds("sample run --out one --count 1");
    folder.succeeds("fid images.idx --features digits --save-stats saved.npz");
    let saved = folder.read("saved.npz");

    folder.fails("fid images.idx one", 1, &["at least 2 images, but one has 1"]);
    folder.fails("fid images.idx absent", 1, &["no file or folder absent"]);
    folder.fails("fid images.idx run --count 1", 2, &["--count"]);
    folder.fails("fid images.idx run --count 5 --prdc", 1, &["at least 6 images"]);
    folder.fails("fid images.idx run --count 250001 --kid", 2, &["at most 250000"]);
    folder.fails("fid images.idx run --features vgg", 2, &["use one of inception"]);
    folder.fails("fid images.idx", 2, &["<B>"]);
    folder.fails("fid saved.npz run --features inception", 2, &["digits features with inception"]);
    folder.fails("fid saved.npz run --kid", 2, &["saved.npz holds only their statistics"]);
    folder.fails("fid run --features digits --save-stats saved.npz", 1, &["already exists"]);
    assert_eq!(folder.read("saved.npz"), saved);
    fs::remove_file(folder.path("run/generator.safetensors")).unwrap();
    folder.fails("fid images.idx run --features digits", 1, &["run is not a model"]);
}

#[test]
fn a_folder_of_runs_is_not_taken_for_images() {
    let folder = Folder::new();
    folder.succeeds("train tiny.toml");
    folder.fails("fid images.idx runs --features digits", 2, &["folder of runs", "runs/tiny"]);
}

#[test]
fn statistics_in_a_npy_file_are_told_how_to_convert() {
    let folder = Folder::new();
    for header in [
        "'|O', 'fortran_order': False, 'shape': ()",
        "'<f8', 'fortran_order': False, 'shape': (9,)",
    ] {
        let header = format!("{:117}\n", format!("{{'descr': {header}, }}"));
        folder.write("stats.npy", [b"\x93NUMPY\x01\0\x76\0", header.as_bytes()].concat());
        folder.fails("fid stats.npy images.idx", 1, &["stats.npy", "numpy.savez"]);
    }
}
