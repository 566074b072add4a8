//! `data.labels`, and what a model with classes can do.

use image::{GrayImage, Luma};
use rwgan_data::npy::Array;
use serde_json::{Value, json};

use crate::harness::Folder;
use crate::sample::pixels;

/// Each class is one shade all over. Their order is that of their names.
const SHADES: [(&str, u8); 3] = [("dark", 40), ("grey", 128), ("light", 215)];
pub const LABELLED: &str = "tiny.toml --set data.source=shades --set data.labels=true";

impl Folder {
    /// With 4 x 4 images in a subfolder of `shades` for each class.
    pub fn add_shades(self) -> Self {
        for (name, shade) in SHADES {
            (0..8).for_each(|index| {
                self.add_shade(&format!("shades/{name}/{index}.png"), shade + index)
            });
        }
        self
    }

    pub fn add_shade(&self, name: &str, shade: u8) {
        self.write(name, "");
        GrayImage::from_pixel(4, 4, Luma([shade])).save(self.path(name)).unwrap();
    }
}

/// The bytes of a `labels.npy`.
pub fn labels(classes: &[u8]) -> Vec<u8> {
    let (mut bytes, values) = (Vec::new(), classes.iter().copied().map(f64::from).collect());
    Array { shape: vec![classes.len()], values }.write(&mut bytes).unwrap();
    bytes
}

/// The name of the class that each of `count` samples looks most like.
fn looks(folder: &Folder, file: &str, count: usize) -> Vec<&'static str> {
    let nearest = |image: &[u8]| {
        let mean = image.iter().copied().map(usize::from).sum::<usize>() / image.len();
        SHADES.iter().min_by_key(|(_, shade)| mean.abs_diff((*shade).into())).unwrap().0
    };
    pixels(folder, file, count).chunks(16).map(nearest).collect()
}

#[test]
fn each_class_is_learned_and_drawn_by_name_or_in_turns() {
    let folder = Folder::new().add_shades();
    let longer = "--set train.steps=900 --set train.batch_size=12 --set model.width=8 \
        --set optimizer.learning_rate=3e-3 --set contamination.fraction=0 --set objective.eps=0 \
        --set train.checkpoint_every=900 --set train.sample_every=900 --set train.log_every=300";
    folder.fails(
        &format!("train {LABELLED} {longer} --out run"),
        0,
        &["Classes 3: dark, grey, light"],
    );

    folder.succeeds("sample run --out turns.npy --count 6 --truncation 0.5");
    assert_eq!(looks(&folder, "turns.npy", 6), ["dark", "grey", "light"].repeat(2));
    folder.succeeds(
        "sample run/generator.safetensors --out one.npy --count 4 --class light --truncation 0.5",
    );
    assert_eq!(looks(&folder, "one.npy", 4), ["light"; 4]);

    folder.succeeds("sample run --out rows.png --count 6 --truncation 0.5");
    let grid = image::open(folder.path("rows.png")).unwrap().into_luma8();
    assert_eq!(grid.dimensions(), (8, 12));
    let turns = pixels(&folder, "turns.npy", 6);
    assert_eq!([grid[(4, 0)].0, grid[(0, 8)].0], [[turns[3 * 16]], [turns[2 * 16]]]);
}

#[test]
fn every_model_with_classes_resumes_exactly() {
    for kind in ["mlp --set objective.drop_every=5", "dcgan", "stylegan2"] {
        let folder = Folder::new().add_shades();
        let small = "--set data.size=16 --set data.channels=3 --set model.width=1 --set train.sample_every=99";
        let train = format!("train {LABELLED} {small} --set model.kind={kind}");
        folder.succeeds(&format!("{train} --out whole --set train.steps=10"));
        folder.succeeds(&format!("{train} --out run --set train.steps=5"));
        folder.succeeds("train --out run --resume --set train.steps=10");
        folder.assert_same_result("run", "whole");
        folder.assert_samples_ignore_their_count("run", [2, 5]);
    }
}

#[test]
fn mistakes_about_classes_say_what_to_do() {
    let folder = Folder::new().add_shades();
    folder.succeeds(&format!("train {LABELLED} --out run --set train.steps=3"));
    folder.fails("sample run --out x.png --class Dark", 2, &["`Dark`", "dark, grey, light"]);
    folder.succeeds("train tiny.toml --out plain --set train.steps=3");
    folder.fails("sample plain --out x.png --class dark", 2, &["no classes", "data.labels"]);
    folder.fails("train tiny.toml --set data.labels=true", 1, &["images.idx", "labels.idx"]);

    folder.succeeds("outliers run --out ranked.csv");
    std::fs::rename(folder.path("shades/grey"), folder.path("shades/gray")).unwrap();
    folder.fails("train --out run --resume", 2, &["the data has changed", "--from run"]);
    folder.fails("outliers run shades --out other.csv", 2, &["no class `gray`"]);
}

#[test]
fn inspecting_counts_the_classes() {
    let folder = Folder::new().add_shades();
    folder.add_shade("shades/dark/more/0.png", 0);
    let report: Value =
        folder.succeeds("data inspect shades --labels --json").stdout.parse().unwrap();
    let class = |name, images| json!({"name": name, "images": images});
    assert_eq!(report["classes"], json!([class("dark", 9), class("grey", 8), class("light", 8)]));
}

#[test]
fn dropping_removes_wrong_labels_and_counts_them_against_eps() {
    let folder = Folder::new();
    for index in 0..120 {
        // Stripes that run one way or the other. Every tenth image is in the wrong folder.
        let class = (index + u32::from(index % 20 < 2)) % 2;
        let stripes = |x, y| Luma([([x, y][index as usize % 2] % 2 * 100 + index) as u8]);
        let name = format!("shades/{class}/{index:03}.png");
        folder.write(&name, "");
        GrayImage::from_fn(4, 4, stripes).save(folder.path(&name)).unwrap();
    }
    let train = format!(
        "train {LABELLED} --set contamination.fraction=0 --set objective.drop_every=4 \
         --set objective.drop_above=100 --set train.steps=8"
    );
    for (eps, dropped) in [(0.25, 12), (0.05, 6), (0.0, 0)] {
        folder.succeeds(&format!("{train} --set objective.eps={eps} --out {eps}"));
        assert_eq!(folder.log(&eps.to_string())[1]["dropped"], dropped);
    }
    folder.succeeds("outliers 0.25 --out ranked.csv");
    let table = folder.text("ranked.csv");
    let number = |row: &str| row.split(['/', '.']).nth(1).unwrap().parse::<u32>().unwrap();
    assert!(table.lines().skip(1).take(12).all(|row| number(row) % 20 < 2), "{table}");
}
