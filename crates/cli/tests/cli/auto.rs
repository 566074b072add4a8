//! What `auto` chooses and says, and the projected critic that it trains.

use std::collections::BTreeSet;
use std::fs;

use image::{Rgb, RgbImage};
use serde_json::{Value, json};

use crate::fine_tuning::tensors;
use crate::harness::{Folder, native};
use crate::models::OBJECTIVES;
use crate::screening::{SHORT, photo};
use crate::seeded::uniform;

impl Folder {
    /// The values of `keys` that `auto` chooses for `source`, under further `settings`.
    pub fn fitted<const N: usize>(&self, source: &str, settings: &str, keys: [&str; N]) -> Value {
        let run = format!("run{}", self.list(".").len());
        let unscreened = "--set screen.enabled=false --set evaluation.every=0 --set train.steps=1";
        self.succeeds(&format!("train {source} --out {run} {SHORT} {unscreened} {settings}"));
        let config: toml::Table = self.text(&format!("{run}/config.toml")).parse().unwrap();
        let value = |key: &str| key.split_once('.').map(|(table, name)| &config[table][name]);
        json!(keys.map(value).as_slice())
    }
}

#[test]
fn small_grey_images_get_the_mlp_unless_it_is_told_otherwise() {
    let folder = Folder::with_weights();
    let keys = ["model.kind", "model.critic", "data.size", "data.channels"];
    let fitted = |settings| folder.fitted("images.idx", settings, keys);
    assert_eq!(fitted(""), json!(["mlp", "paper", 4, 1]));
    assert_eq!(fitted("--set data.size=9"), json!(["mlp", "paper", 9, 1]));
    assert_eq!(fitted("--set data.channels=3"), json!(["mlp", "ensemble", 16, 3]));
    assert_eq!(fitted("--set model.critic=projected"), json!(["mlp", "projected", 16, 1]));
    assert_eq!(fitted("--set model.generator=paper"), json!(["dcgan", "ensemble", 16, 1]));
    assert_eq!(fitted("--set model.kind=dcgan"), json!(["dcgan", "paper", 16, 1]));
}

#[test]
fn it_warns_when_the_few_images_that_have_colour_lose_it() {
    let folder = Folder::with_weights();
    let grey = |seed| image::DynamicImage::from(photo(seed)).grayscale().to_rgb8();
    (0..9).for_each(|seed| folder.add(&format!("{seed}.png"), &grey(seed)));
    let train = format!("train photos {SHORT} --set screen.enabled=false --set evaluation.every=0");
    assert!(!folder.succeeds(&train).stderr.contains("lose it"));
    folder.add("colour.png", &photo(9));
    folder.fails(&train, 0, &["the 10% that have colour lose it", "data.channels=3"]);
}

#[test]
fn with_a_file_for_the_resnet_alone_it_needs_no_other() {
    let folder = Folder::with_photos();
    let offline = "--set screen.weights= --set projection.weights=weights/resnet18.safetensors";
    assert_eq!(folder.fitted("photos", offline, ["model.critic"]), json!(["projected"]));
}

#[test]
fn only_photos_whose_sides_are_alike_are_mirrored() {
    let folder = Folder::with_weights();
    let is_mirrored = |draw: &dyn Fn(usize) -> RgbImage| {
        (0..100).for_each(|seed| folder.add(&format!("{seed}.png"), &draw(seed)));
        folder.fitted("photos", "", ["augment.mirror"]) == json!([true])
    };
    assert!(is_mirrored(&photo));
    // A letter over each photo.
    assert!(!is_mirrored(&|seed| {
        let (mut image, left) = (photo(seed), 2 + seed as u32 % 6);
        let strokes = (3..13).map(|y| (0, y)).chain((0..6).flat_map(|x| [(x, 3), (x, 7)]));
        strokes.for_each(|(x, y)| image.put_pixel(left + x, y, Rgb([255; 3])));
        image
    }));
    // Marks on a plain ground, which could be any script.
    assert!(!is_mirrored(&|seed| {
        let is_ink = |x, y| (5..8).contains(&y) && uniform(seed, (16 * y + x) as usize) > 0.0;
        RgbImage::from_fn(16, 16, |x, y| Rgb([if is_ink(x, y) { 0 } else { 250 }, 200, 0]))
    }));
}

#[test]
fn it_says_how_long_it_takes_and_keeps_the_best_generator() {
    let folder = Folder::with_photos();
    let said = ["Time    about", "for 6 steps", "--set train.steps=12", "Step 4: FD-DINOv2"];
    let printed = folder.fails(&format!("train photos {SHORT}"), 0, &said);
    assert!(printed.stderr.find("Time ") < printed.stderr.find("Screen "));
    assert!(printed.stdout.contains(&native("rwgan sample runs/photos/best.safetensors")));

    // Other frozen weights would be another critic, but sampling needs none.
    for (network, key) in
        [("dinov2-small", "projection.dinov2"), ("resnet18", "projection.weights")]
    {
        let file = format!("weights/{network}.safetensors");
        let mut weights = folder.read(&file);
        let first = 8 + usize::from_le_bytes(weights[..8].try_into().unwrap());
        weights[first] ^= 1;
        folder.write(&file, weights);
        folder.fails("train --resume --set train.steps=8", 2, &[key, "other weights"]);
    }
    fs::remove_dir_all(folder.path("weights")).unwrap();
    folder.assert_samples_ignore_their_count("runs/photos/best.safetensors", [1, 5]);
}

#[test]
fn a_run_records_its_precision_and_resumes_in_it() {
    let folder = Folder::with_photos();
    let train = format!("train photos {SHORT} --set screen.enabled=false --set evaluation.every=0");
    let weights = |run: &str| tensors(&folder, &format!("{run}/generator.safetensors"), "");
    for precision in ["f32", "int16"] {
        let train = format!("{train} --set precision={precision}");
        folder.succeeds(&format!("{train} --set train.steps=2 --out {precision}"));
        folder.succeeds(&format!("{train} --set train.steps=1 --out resumed-{precision}"));
        folder.succeeds(&format!("train --resume --set train.steps=2 --out resumed-{precision}"));
        assert!(weights(precision) == weights(&format!("resumed-{precision}")));
    }
    assert!(weights("f32") != weights("int16"));
    folder.fails(
        "train --resume --out int16 --set precision=f32",
        2,
        &["`precision` was \"int16\""],
    );
    folder.fails(&format!("{train} --set precision=bf16"), 2, &["precision", "f32 or int16"]);
}

#[test]
fn every_objective_trains_the_projected_critic() {
    let folder = Folder::with_weights();
    let networks = "--set model.critic=projected --set model.critic_width=2 \
        --set projection.weights=weights/resnet18.safetensors --set objective.weight_width=1";
    let short = "--set data.size=9 --set train.steps=3 --set train.batch_size=8 \
        --set train.keep_checkpoints=2 --set objective.blocks=3";
    let mut results = BTreeSet::new();
    for objective in OBJECTIVES {
        let settings = format!("{networks} {short} --set objective.kind={objective}");
        folder.succeeds(&format!("train tiny.toml {settings} --out {objective}"));
        for network in ["critic.", "generator."] {
            let [before, after] = [0, 3].map(|step| {
                tensors(
                    &folder,
                    &format!("{objective}/checkpoints/step-{step:08}.safetensors"),
                    network,
                )
            });
            let mut weights = before.iter().filter(|(name, _)| name.ends_with("weight"));
            let still = weights.find(|&(name, values)| after[name] == *values).map(|it| it.0);
            assert_eq!(still, None, "under {objective}");
            assert!(results.insert(after), "{objective} trained what another objective did");
        }
    }
}
