//! `outliers SOURCE` and `train SOURCE`, with small networks of seeded weights.

use std::collections::BTreeMap;
use std::fs;

use image::{Rgb, RgbImage, imageops};
use serde_json::{Value, json};

use crate::harness::{Folder, MARKUP};
use crate::seeded::{uniform, weights_from};

/// A short run of `auto`, without its source.
pub const SHORT: &str = "--set screen.weights=weights --set model.width=1 --set train.steps=6 \
    --set model.critic_width=2 --set train.batch_size=2 --set train.log_every=2 \
    --set evaluation.every=4 --set evaluation.count=4";
pub const SCREEN: &str = "outliers photos --weights weights --device cpu";
const SIDE: u32 = 16;

/// A ramp between two colours, with some grain.
pub fn photo(seed: usize) -> RgbImage {
    RgbImage::from_fn(SIDE, SIDE, |x, y| {
        let slant =
            (x as f32 - 7.5) * uniform(seed, 0).signum() + (y as f32 - 7.5) * uniform(seed, 1);
        let grain = 20.0 * uniform(seed, (8 + y * SIDE + x) as usize);
        Rgb([2, 3, 4].map(|at| (128.0 + 15.0 * uniform(seed, at) + 5.0 * slant + grain) as u8))
    })
}

/// Saturated noise, which even a network of random weights tells from the photos.
pub fn junk(seed: usize) -> RgbImage {
    let level = |at: u32| if uniform(seed, at as usize) > 0.0 { 255 } else { 0 };
    RgbImage::from_fn(SIDE, SIDE, |x, y| Rgb([level(y * SIDE + x), 0, level(x * SIDE + y)]))
}

impl Folder {
    /// With the folder `weights`, and nothing to screen yet.
    pub fn with_weights() -> Self {
        let folder = Self::new();
        fs::create_dir(folder.path("weights")).unwrap();
        for network in ["dinov2-small", "resnet18", "siglip"] {
            let recipes = fs::read_to_string(format!("../features/tests/fixtures/{network}.txt"));
            let file = weights_from(&recipes.unwrap(), &folder.path("weights"));
            fs::rename(&file, file.with_file_name(format!("{network}.safetensors"))).unwrap();
        }
        let tokenizer = fs::read("../features/tests/fixtures/siglip-tokenizer.json").unwrap();
        folder.write("weights/siglip-tokenizer.json", tokenizer);
        folder
    }

    /// With 30 images in `photos`, and 5 more whose names begin with `=junk`.
    pub fn with_photos() -> Self {
        let folder = Self::with_weights();
        (0..30).for_each(|seed| folder.add(&format!("{seed}.png"), &photo(seed)));
        (0..5).for_each(|seed| folder.add(&format!("=junk{seed}.png"), &junk(seed)));
        folder
    }

    pub fn add(&self, name: &str, image: &RgbImage) {
        let path = self.path("photos").join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        image.save(path).unwrap();
    }

    pub fn text(&self, name: &str) -> String {
        String::from_utf8(self.read(name)).unwrap()
    }

    /// The cells of a column that are not empty, by name.
    pub fn column(&self, table: &str, title: &str) -> BTreeMap<String, String> {
        let text = self.text(table);
        let mut rows = text.lines().map(|line| Vec::from_iter(line.split(',')));
        let column = rows.next().unwrap().iter().position(|&it| it == title).unwrap();
        let filled = rows.filter(|cells| !cells[column].is_empty());
        filled.map(|cells| (cells[1].into(), cells[column].into())).collect()
    }

    pub fn marked(&self, table: &str) -> Vec<String> {
        let verdicts = self.column(table, "outlier").into_iter();
        verdicts.filter(|(_, verdict)| verdict == "1").map(|(name, _)| name).collect()
    }
}

pub fn junk_names() -> Vec<String> {
    (0..5).map(|seed| format!("./=junk{seed}.png")).collect()
}

#[test]
fn a_source_is_screened_and_its_table_excludes_the_outliers() {
    let folder = Folder::with_photos();
    let before = folder.list("photos");
    let printed = folder.succeeds(&format!("{SCREEN} --out a.csv"));
    assert!(printed.stdout.starts_with("Marked 5 of 35 images (14.3%)"), "{}", printed.stdout);
    assert!(folder.text("a.csv").starts_with("index,name,score,outlier,reason,group,"));
    assert_eq!(folder.marked("a.csv"), junk_names());
    assert_eq!(folder.list("photos"), before);
    assert!(folder.text("a.html").contains("=junk4.png"));

    let advice = printed.stdout.lines().last().unwrap().trim().strip_prefix("rwgan ").unwrap();
    let advice = shlex::split(advice).unwrap().join(" ");
    folder.fails(&format!("{advice} {SHORT}"), 0, &["Data    30 images"]);
    assert!(!folder.path("runs/photos/screen.json").exists());

    let printed = folder.succeeds(&format!("{SCREEN} --out b.csv --share 0.2 --json"));
    let summary: Value = printed.stdout.parse().unwrap();
    let fields = ["images", "outliers", "share"].map(|field| summary[field].clone());
    assert_eq!(fields, [json!(35), json!(7), json!(0.2)]);
    assert_eq!(summary["reasons"]["share"], 2);

    folder.fails(&format!("{SCREEN} --out a.csv"), 1, &["a.csv", "exists"]);
    folder.fails(&format!("{SCREEN} --out c.csv --page a.html"), 1, &["a.html", "exists"]);
    assert!(!folder.path("c.csv").exists());
}

#[test]
fn a_choice_of_split_and_classes_carries_over_to_the_command_that_trains() {
    let folder = Folder::with_weights();
    let mut table = String::from("photo,kind,day\n");
    for seed in 0..9 {
        folder.add(&format!("{}/{seed}.png", ["train", "val", "val"][seed % 3]), &photo(seed));
        table += &format!("{seed},{},Monday\n", ["1", "2"][seed % 2]);
    }
    folder.write("kinds.csv", table);
    let choice = "--split val --label-file kinds.csv --label-column kind --classes 1";
    let inspected = folder.succeeds(&format!("data inspect photos {choice}")).stdout;
    assert!(
        inspected.contains("took val/") && inspected.contains("left out 3 of 6"),
        "{inspected}"
    );
    let said = folder.succeeds(&format!("{SCREEN} {choice} --out a.csv")).stdout;
    assert!(folder.column("a.csv", "outlier").keys().eq(["val/2.png", "val/4.png", "val/8.png"]));
    let advice = said.lines().last().unwrap().trim().strip_prefix("rwgan ").unwrap();
    let advice = shlex::split(advice).unwrap().join(" ");
    folder.fails(&format!("{advice} {SHORT}"), 0, &["Data    3 images", "took val/"]);
    folder.succeeds("train --resume --set train.steps=8");
    folder.fails("train photos --set data.split=rest", 2, &["data.split", "train, val, test"]);
}

#[test]
fn flaws_and_duplicates_are_reported_and_only_blank_images_are_marked_for_it() {
    let folder = Folder::with_weights();
    (0..8).for_each(|seed| folder.add(&format!("{seed}.png"), &photo(seed)));
    let levels = |seed, change: fn(u8) -> u8| {
        RgbImage::from_vec(SIDE, SIDE, photo(seed).iter().copied().map(change).collect()).unwrap()
    };
    folder.add("blank.png", &RgbImage::from_pixel(SIDE, SIDE, Rgb([200, 30, 30])));
    folder.add("blurred.png", &imageops::blur(&photo(20), 2.0));
    folder.add("dark.png", &levels(21, |level| level / 6));
    folder.add("pale.png", &levels(22, |level| 200 + level / 6));
    folder.add("same.bmp", &photo(1));
    folder.add("similar.png", &levels(2, |level| level ^ 1));

    folder.fails(&format!("{SCREEN} --out a.csv"), 0, &["at least 20", "has 12"]);
    assert_eq!(folder.marked("a.csv"), ["blank.png"]);
    let column = |title| json!(folder.column("a.csv", title));
    let flaws = json!({
        "blank.png": "blank", "blurred.png": "blurred", "dark.png": "dark", "pale.png": "washed-out"
    });
    assert_eq!(column("flaw"), flaws);
    assert_eq!(column("duplicate"), json!({"same.bmp": "exact", "similar.png": "near"}));
    assert_eq!(column("duplicate_of"), json!({"same.bmp": "1.png", "similar.png": "2.png"}));
}

#[test]
fn sets_with_nothing_to_compare_say_so() {
    let folder = Folder::with_weights();
    let blank = RgbImage::new(SIDE, SIDE);
    (0..3).for_each(|copy| folder.add(&format!("{copy}.png"), &blank));
    folder.fails(&format!("train photos {SHORT}"), 1, &["every image"]);
    (0..100).for_each(|copy| folder.add(&format!("{copy}.png"), &photo(0)));
    folder.fails(
        &format!("{SCREEN} --out a.csv --share 0.5"),
        0,
        &["has 1,", "99 of the images are exact"],
    );
    assert_eq!(folder.marked("a.csv"), [""; 0]);
    folder.fails(&format!("{SCREEN} --out b.csv --trusted photos"), 2, &["at least 10", "has 1;"]);
}

#[test]
fn offline_the_error_says_which_file_to_put_where() {
    let folder = Folder::with_photos();
    let place = folder.path("cache/downloads/dinov2-small/model.safetensors");
    let parts = ["facebook/dinov2-small/resolve/ed25f3a", place.to_str().unwrap()];
    folder.fails("outliers photos --out a.csv", 1, &parts);
    folder.fails("train photos", 1, &parts);
    assert!(!folder.path("runs").exists());
    let no_dinov2 = "--set screen.weights= --set screen.enabled=false --set evaluation.every=0";
    let unscreened = format!("train photos {SHORT} {no_dinov2}");
    let place = folder.path("cache/downloads/resnet18/model.safetensors");
    folder.fails(&unscreened, 1, &[place.to_str().unwrap(), "projection.weights"]);
    folder.succeeds(&format!("{unscreened} --set model.critic=paper"));
}

#[test]
fn one_command_screens_trains_and_keeps_its_verdicts() {
    let folder = Folder::with_photos();
    let said = ["left out 5 of 35 images (14.3%)", "far from the rest"];
    folder.fails(&format!("train photos {SHORT} --set train.steps=10"), 0, &said);
    assert_eq!(folder.marked("runs/photos/screen.csv"), junk_names());
    let config: toml::Table = folder.text("runs/photos/config.toml").parse().unwrap();
    assert_eq!((&config["data"]["size"], &config["data"]["channels"]), (&16.into(), &3.into()));

    // Its samples are those of a run on the other images.
    folder.succeeds(&format!(
        "train photos {SHORT} --set train.steps=10 --set data.exclude=runs/photos/screen.csv --out listed"
    ));
    folder.assert_same_result("runs/photos", "listed");

    // Without the screen's networks or their features, only the stored verdicts can serve.
    folder.succeeds(&format!("train photos {SHORT} --out resumed"));
    fs::remove_dir_all(folder.path("cache")).unwrap();
    let resume = "train photos --out resumed --resume --set screen.weights=nowhere";
    folder.fails(&format!("{resume} --set train.steps=10"), 0, &said);
    folder.assert_same_result("runs/photos", "resumed");

    folder.succeeds("report runs/photos --out report.html");
    assert!(folder.text("report.html").contains("Left out 5 of 35 images"));
    folder.succeeds("outliers runs/photos --out ranked.csv");
    assert_eq!(folder.column("ranked.csv", "outlier").len(), 30);

    folder.add("new.png", &photo(99));
    folder.fails("train --out resumed --resume", 2, &["not what was screened"]);
    folder.write("resumed/screen.json", "{");
    folder.fails("train --out resumed --resume", 1, &["screen.json", "delete it"]);
    folder.write("resumed/screen.json", r#"{"version": 9}"#);
    folder.fails("train --out resumed --resume", 1, &["version 9", "newer rwgan"]);
}

#[test]
fn a_wrong_label_is_listed_with_the_likelier_one_and_left_out_of_training() {
    let folder = Folder::with_weights();
    let [markup, _] = MARKUP;
    for seed in 0..25 {
        folder.add(&format!("{markup}/{seed}.png"), &photo(seed));
        folder.add(&format!("=junk/{seed}.png"), &junk(seed));
    }
    folder.add("=junk/stray.png", &photo(99));
    folder.add(&format!("{markup}/copy.png"), &junk(0));
    let said = folder.succeeds(&format!("{SCREEN} --labels --out out.csv")).stdout;
    assert!(said.contains("2  with a wrong label") && said.contains("data.labels=true"), "{said}");
    let suggested = json!({"./=junk/stray.png": markup, format!("./{markup}/copy.png"): "'=junk"});
    assert_eq!(json!(folder.column("out.csv", "suggested_label")), suggested);
    assert!(!folder.text("out.html").contains("<b>"));

    let train = format!("train photos {SHORT} --set data.labels=true --out run");
    folder.fails(&train, 0, &["2  with a wrong label", &format!("Classes 2: {markup}, =junk")]);
}
