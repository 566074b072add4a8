//! Portraits and landscapes, large images, and growing a generator.

use image::imageops::{self, FilterType};
use serde_json::json;

use crate::fine_tuning::tensors;
use crate::harness::Folder;
use crate::screening::{SHORT, photo};

const QUICK: &str = "--set screen.enabled=false --set evaluation.every=0 --set train.steps=2";

impl Folder {
    /// With 8 images of `width` by `height` in `photos`.
    fn with_photos_of(width: u32, height: u32) -> Self {
        let folder = Self::with_weights();
        for seed in 0..8 {
            let image = imageops::resize(&photo(seed), width, height, FilterType::Nearest);
            folder.add(&format!("{seed}.png"), &image);
        }
        folder
    }

    fn picture(&self, name: &str) -> image::RgbImage {
        image::open(self.path(name)).unwrap().into_rgb8()
    }
}

#[test]
fn auto_takes_its_proportions_from_the_photos_unless_a_size_is_given() {
    let folder = Folder::with_photos_of(24, 32);
    let fitted = |settings| folder.fitted("photos", settings, ["data.size", "data.aspect"]);
    assert_eq!(fitted(""), json!([32, "3:4"]));
    assert_eq!(fitted("--set data.size=16"), json!([16, "1:1"]));
    assert_eq!(fitted("--set data.size=16 --set data.aspect=2:1"), json!([16, "2:1"]));
    assert_eq!(fitted("--set model.critic=paper")[1], "1:1");
    let large = Folder::with_photos_of(400, 200);
    assert_eq!(large.fitted("photos", "", ["data.size", "data.aspect"]), json!([128, "2:1"]));
}

#[test]
fn the_papers_networks_and_wild_proportions_are_refused() {
    let folder = Folder::new();
    folder.fails("train tiny.toml --set data.aspect=3:4", 2, &["data.aspect", "only squares"]);
    folder.fails("train tiny.toml --set data.aspect=1:3", 2, &["data.aspect", "1:2"]);
}

#[test]
fn cropping_much_from_many_photos_is_warned_of() {
    let folder = Folder::with_photos_of(16, 32);
    let train = format!("train photos {SHORT} {QUICK} --set data.size=16");
    folder.fails(&train, 0, &["cropping to 1:1", "data.aspect=1:2"]);
    for remedy in ["data.aspect=1:2", "data.fit=pad"] {
        assert!(!folder.succeeds(&format!("{train} --set {remedy}")).stderr.contains("cropping"));
    }
}

#[test]
fn portraits_are_screened_drawn_projected_and_measured() {
    let folder = Folder::with_photos_of(22, 32);
    folder.succeeds(&format!("train photos {SHORT} --out run"));
    folder.succeeds("sample run --count 3 --out drawn");
    assert_eq!(folder.picture("drawn/000002.png").dimensions(), (22, 32));
    folder.succeeds("sample run --count 1 --frames 2 --out walk.gif");
    folder.succeeds(
        "project run drawn --weights weights/resnet18.safetensors --steps 1 --out closest.png",
    );
    folder.succeeds("outliers run --out ranked.csv");
    folder.succeeds("distance photos run --count 4");
    let features = "--features siglip --weights weights/siglip.safetensors";
    let printed = folder.succeeds(&format!("fid drawn run --count 3 {features} --json"));
    let distance =
        serde_json::from_str::<serde_json::Value>(&printed.stdout).unwrap()["fid"].as_f64();
    assert!(distance.unwrap().abs() < 1e-3, "the samples are {distance:?} from themselves");
}

#[test]
fn a_grown_generator_goes_on_from_its_small_images_and_resumes_exactly() {
    let folder = Folder::with_photos_of(48, 64);
    folder.succeeds(&format!("train photos {SHORT} {QUICK} --out small"));
    let grow = "train --from small --set data.size=128";
    folder.fails(&format!("{grow} --out whole --set train.steps=3"), 0, &["and the critic"]);

    let start = "whole/checkpoints/step-00000000.safetensors";
    let heads = |file| tensors(&folder, file, "critic.heads.");
    assert!(heads(start) == heads("small/checkpoints/step-00000002.safetensors"));
    folder.succeeds("sample small --count 1 --out before");
    folder.succeeds(&format!("sample {start} --count 1 --out after"));
    let [before, after] =
        ["before", "after"].map(|name| folder.picture(&format!("{name}/000000.png")));
    assert_eq!(after.dimensions(), (96, 128));
    let reduced = imageops::thumbnail(&after, 48, 64);
    assert!(before.iter().zip(reduced.iter()).all(|(a, &b)| a.abs_diff(b) <= 1));

    folder.succeeds(&format!("{grow} --out parts --set train.steps=1"));
    folder.succeeds(&format!("{grow} --out parts --set train.steps=3 --resume"));
    folder.assert_same_result("parts", "whole");
    folder.fails("train --from whole --set data.size=64", 2, &["--set data.size=128"]);
    folder.fails("train --from small --set data.aspect=1:1", 2, &["--set data.aspect=3:4"]);
}

#[test]
fn a_generator_with_the_projected_critic_grows_under_a_new_one() {
    let folder = Folder::with_photos_of(32, 32);
    let released =
        "--set model.critic=projected --set model.base_size=0 --set model.residual_blocks=0";
    folder.succeeds(&format!("train photos {SHORT} {QUICK} {released} --out small"));
    for (source, settings) in [("", ""), ("photos", SHORT)] {
        let grow = format!("train {source} --from small {settings} {QUICK} --set data.size=64");
        folder.fails(&grow, 0, &["The generator is carried over", "for smaller images"]);
    }
}
