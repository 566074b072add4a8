//! What earlier releases stored, from `scripts/fixtures/formats.sh`.

use std::fs;
use std::path::{Path, PathBuf};

use crate::classes::labels;
use crate::harness::Folder;

/// Networks, and where Hugging Face's cache would hold them.
const PUBLISHED: [(&str, &str); 2] = [
    ("resnet18", "timm--resnet18.a1_in1k/snapshots/491b427b45c94c7fb0e78b5474cc919aff584bbf"),
    ("dinov2-small", "facebook--dinov2-small/snapshots/ed25f3a31f01632728cabb09d1542f84ab7b0056"),
];

fn children(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path())
}

fn copy(from: &Path, folder: &Folder, to: &str) {
    if from.is_file() {
        return folder.write(to, fs::read(from).unwrap());
    }
    for child in children(from) {
        copy(&child, folder, &format!("{to}/{}", child.file_name().unwrap().display()));
    }
}

#[test]
fn stored_runs_sample_and_continue_as_they_did() {
    let folder = Folder::with_weights();
    for (network, snapshot) in PUBLISHED {
        let weights = folder.read(&format!("weights/{network}.safetensors"));
        folder.write(&format!("hub/models--{snapshot}/model.safetensors"), weights);
    }
    let runs: Vec<_> =
        children("tests/fixtures/runs".as_ref()).flat_map(|version| children(&version)).collect();
    assert!(runs.len() >= 9);
    for (index, stored) in runs.iter().enumerate() {
        copy(stored, &folder, &index.to_string());
        let assert_samples = |when| {
            folder.succeeds(&format!("sample {index} --count 2 --out {index}/{when}.npy"));
            let [actual, expected] =
                ["", "expected-"].map(|prefix| folder.read(&format!("{index}/{prefix}{when}.npy")));
            assert_eq!(actual.len(), expected.len());
            // Another processor may round a pixel the other way.
            let same = actual.iter().zip(expected).all(|(a, b)| a.abs_diff(b) <= 1);
            assert!(same, "{} samples differently {when}", stored.display());
        };
        assert_samples("now");
        // A model with classes ranks only images with labels.
        folder.write(&format!("{index}/labels.npy"), labels(&[0, 1]));
        let images = format!("{index}/expected-now.npy");
        let ranked =
            folder.succeeds(&format!("outliers {index} {images} --out {index}/ranked.csv"));
        let is_first_version = stored.parent().unwrap().ends_with("v1");
        assert_eq!(ranked.stderr.contains("no averaged critic"), is_first_version);
        folder.fails(
            &format!("train --out {index} --resume --set train.steps=8"),
            0,
            &["from step 6"],
        );
        assert_samples("later");
    }
}

/// From `scripts/fixtures/first_reading.sh`: splits, masks, profiles, HEIC, and classes of one name.
#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "needs folders whose names differ only in case")]
fn a_run_keeps_the_reading_of_its_folder_that_it_began_with() {
    for command in ["train --set data.source=photos", "train tiny.toml"] {
        let folder = Folder::new();
        copy("tests/fixtures/first-reading".as_ref(), &folder, ".");
        let said = ["7 images", "Classes 2: Cat, cat"];
        for steps in [8, 12] {
            folder.fails(
                &format!("{command} --out run --resume --set train.steps={steps}"),
                0,
                &said,
            );
        }
        folder.succeeds("sample run --count 2 --out later.npy");
        let [actual, expected] = ["later.npy", "expected-later.npy"].map(|it| folder.read(it));
        assert_eq!(actual.len(), expected.len());
        assert!(actual.iter().zip(expected).all(|(a, b)| a.abs_diff(b) <= 1));
        folder.succeeds("outliers run --out ranked.csv");
        assert_eq!(folder.column("ranked.csv", "outlier").len(), 7);

        let said = ["took train/", "2 images that are named as masks", "Classes 2: dog, fox"];
        folder.fails("train --from run --set data.skip_unlabelled=true --out new", 0, &said);
    }
}

/// From `scripts/fixtures/manifest.sh`.
#[test]
fn stored_manifests_find_their_images() {
    for version in children("tests/fixtures/manifests".as_ref()) {
        let folder = Folder::new();
        folder.succeeds("data export mnist-10k --size 28 --channels 1 --count 6 --out digits");
        folder.write("list.txt", "000002.png");
        let data = "--set data.source=digits --set data.exclude=list.txt";
        folder.succeeds(&format!("train {data} --set model.width=1 --set train.steps=1 --out run"));
        copy(&version, &folder, "run");
        fs::remove_file(folder.path("digits/000002.png")).unwrap();
        folder.succeeds("train --out run --resume --set train.steps=2");
    }
}

/// From `scripts/fixtures/judgement.sh`. Without the network, only the stored file can give a verdict.
#[test]
fn stored_judgements_are_shown() {
    for version in children("tests/fixtures/judgements".as_ref()) {
        let folder = Folder::new();
        folder.succeeds("train tiny.toml --set train.steps=2 --out run");
        copy(&version, &folder, "run");
        folder.succeeds("report run --out page.html");
        let page = folder.text("page.html");
        let parts = ["FD-digits is", "data:image/jpeg", "resemble the 13 outliers", "To train on"];
        assert!(parts.iter().all(|part| page.contains(part)), "{}", version.display());
    }
}

#[test]
fn a_model_from_a_newer_release_says_so() {
    let folder = Folder::new();
    let mut bytes = fs::read("tests/fixtures/runs/v1/mlp/generator.safetensors").unwrap();
    let field = br#"version\":1"#;
    let start = bytes.windows(field.len()).position(|window| window == field).unwrap();
    bytes[start + field.len() - 1] = b'9';
    folder.write("newer", bytes);
    folder.fails("sample newer --out x.png", 1, &["version 9", "newer rwgan"]);
}
