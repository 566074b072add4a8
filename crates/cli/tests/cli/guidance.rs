//! `--answers`, `--about` and `--trusted`, with small networks of seeded weights.

use std::fs;

use image::Rgb;
use serde_json::{Value, json};

use crate::harness::Folder;
use crate::screening::{SCREEN, SHORT, junk_names, photo};

impl Folder {
    /// With 48 images in `photos`, and 12 look-alikes whose names begin with `reddish`.
    fn with_look_alikes() -> Self {
        let folder = Self::with_weights();
        (0..48).for_each(|seed| folder.add(&format!("{seed}.png"), &photo(seed)));
        for seed in 48..60 {
            let mut image = photo(seed);
            image.pixels_mut().for_each(|Rgb([red, ..])| *red = red.saturating_add(40));
            folder.add(&format!("reddish{seed}.png"), &image);
        }
        folder
    }

    /// The summary of a screen with these `options`, whose table is `last.csv`.
    fn summary(&self, options: &str) -> Value {
        ["last.csv", "last.html"].iter().for_each(|name| _ = fs::remove_file(self.path(name)));
        self.succeeds(&format!("{SCREEN} --out last.csv --json {options}")).stdout.parse().unwrap()
    }
}

#[test]
fn answers_to_its_questions_find_look_alikes_and_train_without_them() {
    let (folder, mut answers) = (Folder::with_look_alikes(), String::from("name,outlier\n"));
    let mut summary = folder.summary("");
    assert_eq!(summary["outliers"], 0);
    for _ in 0..3 {
        let questions = summary["questions"].as_array().unwrap();
        assert_eq!(questions.len(), 10);
        for name in questions.iter().map(|it| it.as_str().unwrap()) {
            assert!(!answers.contains(&format!("\n{name},")), "{name} is asked twice");
            answers += &format!("{name},{}\n", u8::from(name.starts_with("reddish")));
        }
        folder.write("answers.csv", &answers);
        summary = folder.summary("--answers answers.csv");
    }
    let marked = folder.marked("last.csv");
    assert!(marked.len() >= 11 && marked.iter().all(|it| it.starts_with("reddish")), "{marked:?}");
    assert!(summary["reasons"]["learned"].as_u64() > Some(0), "{summary}");

    folder.succeeds(&format!("train photos --answers answers.csv {SHORT} --out run"));
    assert_eq!(folder.marked("run/screen.csv"), marked);
    fs::remove_file(folder.path("answers.csv")).unwrap();
    folder.succeeds("train --out run --resume --set train.steps=8");
}

#[test]
fn an_answer_is_final_for_its_image_whatever_else_is_asked() {
    let folder = Folder::with_photos();
    folder
        .write("answers.csv", "name,outlier\n=junk0.png,0\n=junk1.png,1\n=junk2.png,1\n3.png,1\n");
    for options in ["", "--share 0", "--share 0.9"] {
        folder.summary(&format!("--answers answers.csv {options}"));
        let (marked, reasons) = (folder.marked("last.csv"), folder.column("last.csv", "reason"));
        assert!(
            marked.contains(&"3.png".into()) && !marked.contains(&junk_names()[0]),
            "{options}"
        );
        assert_eq!([&reasons["3.png"], &reasons[&junk_names()[0]]], ["answer"; 2]);
    }
    folder.fails(&format!("{SCREEN} --out a.csv --answers none.csv"), 1, &["none.csv"]);
}

#[test]
fn a_trusted_image_is_never_marked() {
    let folder = Folder::with_photos();
    for name in (0..15).map(|seed| format!("{seed}.png")).chain(["=junk0.png".into()]) {
        folder.write(&format!("trusted/{name}"), folder.read(&format!("photos/{name}")));
    }
    folder.summary("--trusted trusted --share 0.5");
    let reasons = folder.column("last.csv", "reason");
    assert_eq!(reasons.values().filter(|reason| *reason == "trusted").count(), 16);
    assert!(folder.marked("last.csv").iter().all(|name| reasons[name] != "trusted"));
}

#[test]
fn words_on_tiny_images_say_that_they_are_unclear_and_choose_the_questions() {
    let folder = Folder::with_photos();
    let [about, not_about] = ["--about roses --about tulips", "--not-about roses"].map(|words| {
        let summary = folder.summary(words);
        assert_eq!(summary["doubts"], json!(["words-unclear"]));
        assert_eq!(folder.marked("last.csv"), junk_names());
        summary["questions"].clone()
    });
    assert_ne!(about, not_about);

    let train = format!("train photos --about roses --about tulips {SHORT} --out run");
    folder.fails(&train, 0, &["no clear line"]);
    assert!(folder.text("run/config.toml").contains("about = \"roses; tulips\""));
    folder.fails(&format!("{SCREEN} --out a.csv --about ?"), 2, &["a few words"]);
    fs::remove_file(folder.path("weights/siglip.safetensors")).unwrap();
    folder.fails(&format!("{SCREEN} --out a.csv --about roses"), 1, &["siglip.safetensors"]);
}

#[test]
fn siglip_sees_only_so_many_images_and_nearly_the_same_ones_when_a_file_is_added() {
    let folder = Folder::with_look_alikes();
    let describe = |most: usize| {
        ["last.csv", "last.html"].iter().for_each(|name| _ = fs::remove_file(folder.path(name)));
        let command = format!("{SCREEN} --out last.csv --about roses --most-described {most}");
        let said = folder.succeeds(&command).stderr;
        assert_eq!(said.contains("SigLIP sees only 25 of"), most == 25, "{said}");
        let new = said.split_once(" new image").and_then(|(before, _)| before.rsplit(' ').next());
        (new.map_or(0, |it| it.parse().unwrap()), folder.column("last.csv", "score").len())
    };
    assert_eq!(describe(25), (25, 60));
    assert_eq!(describe(25), (0, 60));
    folder.add("another.png", &photo(60));
    let (new, judged) = describe(25);
    assert!(new <= 1 && judged == 61, "{new} new of {judged}");
    assert_eq!(describe(100), (36 - new, 61));
    folder.fails(&format!("{SCREEN} --out a.csv --most-described 3"), 2, &["20"]);
}

#[test]
fn the_printed_train_command_keeps_the_weights() {
    let printed = Folder::with_photos().succeeds(&format!("{SCREEN} --out list.csv")).stdout;
    assert!(printed.contains("data.exclude=list.csv --set screen.weights=weights"), "{printed}");
}
