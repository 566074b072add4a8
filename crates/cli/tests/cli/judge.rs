//! `rwgan judge`, on sets whose faults are known, and the judgement that a run keeps.

use std::fs;
use std::ops::Range;

use image::codecs::jpeg::JpegEncoder;
use image::{Rgb, RgbImage, imageops};
use rwgan_data::{ImageDims, Loader, Mixture, Source};
use serde_json::{Value, json};

use crate::harness::{Folder, MARKUP, native};
use crate::screening::{SHORT, junk, photo};

const RED: [u8; 3] = [200, 0, 0];
const BLUE: [u8; 3] = [0, 0, 200];

/// The built-in digits, each with its label. One in three is on red, and the others on blue.
struct Digits(Mixture);

impl Digits {
    fn new() -> Self {
        let shape = ImageDims::square(28, 1);
        Self(Loader::default().labels(true).mix(&Source::Mnist10k, &[], shape, 0).unwrap())
    }

    fn label(&self, index: usize) -> usize {
        self.0.labels().unwrap().classes()[index]
    }

    fn image(&self, index: usize) -> RgbImage {
        let (ink, ground) = (self.0.picture(index).pixels, [RED, BLUE, BLUE][index % 3]);
        RgbImage::from_fn(28, 28, |x, y| {
            Rgb(ground.map(|it| it.max(ink[(28 * y + x) as usize] / 2)))
        })
    }

    fn save(
        &self,
        folder: &Folder,
        name: &str,
        indices: Range<usize>,
        keep: impl Fn(usize) -> bool,
    ) {
        for index in indices.filter(|&index| keep(index)) {
            let path = folder.path(&format!("{name}/{}/{index}.png", self.label(index)));
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            self.image(index).save(path).unwrap();
        }
    }
}

fn judge(folder: &Folder, arguments: &str) -> Value {
    folder.succeeds(&format!("judge {arguments} --json")).stdout.parse().unwrap()
}

fn missing(judgement: &Value) -> Vec<&Value> {
    judgement["kinds"].as_array().unwrap().iter().filter(|kind| kind["missing"] == true).collect()
}

#[test]
fn unseen_images_have_no_fault_and_each_known_one_is_named() {
    let [markup, escaped] = MARKUP;
    let (folder, digits) = (Folder::new(), Digits::new());
    digits.save(&folder, "data", 0..300, |_| true);
    digits.save(&folder, "unseen", 300..500, |_| true);
    digits.save(&folder, "blue", 300..500, |index| index % 3 > 0);
    digits.save(&folder, "no-ones", 300..500, |index| digits.label(index) != 1);
    digits.save(&folder, "copies", 300..340, |_| true);
    for index in 0..40 {
        let mut copy = digits.image(index);
        imageops::replace(&mut copy, &digits.image(index), 1, -1);
        let mut jpeg = Vec::new();
        let mut encoder = JpegEncoder::new_with_quality(&mut jpeg, 80);
        encoder.encode_image(&imageops::flip_horizontal(&copy)).unwrap();
        folder.write(&format!("copies/{markup}{index}.jpg"), jpeg);
    }
    let judge = |samples| judge(&folder, &format!("data {samples} --features digits"));

    let unseen = judge("unseen");
    assert!(unseen["copies"].as_f64() < Some(0.05) && missing(&unseen).is_empty(), "{unseen}");
    let [own, real] = ["value", "real"].map(|side| unseen["distance"][side].as_f64().unwrap());
    assert!((0.5..2.0).contains(&(own / real)), "{own} beside {real}");

    let blue = judge("blue");
    let [red] = missing(&blue)[..] else { panic!("{blue}") };
    assert_eq!([&red["name"], &red["samples"]], [&json!("red"), &json!(0.0)]);

    let no_ones = judge("no-ones");
    let [ones] = missing(&no_ones)[..] else { panic!("{no_ones}") };
    assert!(
        ones["examples"].as_array().unwrap().iter().all(|it| it.to_string().starts_with("\"1/"))
    );

    let copies = judge("copies --out page.html");
    assert!((0.45..=0.55).contains(&copies["copies"].as_f64().unwrap()), "{}", copies["copies"]);
    for pair in copies["pairs"].as_array().unwrap() {
        let original = pair["data"].as_str().unwrap()[2..].replace("png", "jpg");
        assert!(
            pair["sample"].as_str().unwrap().ends_with(&format!("{markup}{original}")),
            "{pair}"
        );
    }
    let page = folder.text("page.html");
    assert!(page.contains(escaped) && !page.contains(markup));
    folder.fails(
        "judge data copies --features digits --out page.html",
        1,
        &["page.html", "exists"],
    );
}

#[test]
fn a_kind_can_be_missing_from_one_class_alone() {
    let (folder, digits) = (Folder::new(), Digits::new());
    let is_wanted = |index| digits.label(index) < 2;
    digits.save(&folder, "data", 0..900, is_wanted);
    let is_red_zero = |index| digits.label(index) == 0 && index % 3 == 0;
    digits.save(&folder, "samples", 900..1800, |index| is_wanted(index) && !is_red_zero(index));
    let judgement = judge(&folder, "data samples --features digits --labels");
    let found = missing(&judgement).into_iter().map(|kind| [&kind["class"], &kind["name"]]);
    assert_eq!(json!(Vec::from_iter(found)), json!([["0", "red"]]));
}

#[test]
fn training_ends_with_a_judgement_that_the_run_keeps() {
    let folder = Folder::with_weights();
    (0..55).for_each(|seed| folder.add(&format!("{seed}.png"), &photo(seed)));
    (0..6).for_each(|seed| folder.add(&format!("junk{seed}.png"), &junk(seed)));
    let said = folder.succeeds(&format!("train photos {SHORT} --set evaluation.every=2")).stdout;
    let titles = said.lines().rev().take(4).map(|line| line[..10].trim());
    assert!(titles.eq(["Finished?", "Copies", "Missing", "How close"]), "{said}");
    assert!(!folder.path("runs/photos/outliers.png").exists());

    let kept: Value = folder.text("runs/photos/judgement.json").parse().unwrap();
    assert_eq!([&kept["images"], &kept["dirt"]["outliers"], &kept["progress"]["step"]], [55, 6, 6]);
    assert_eq!(kept["flattered"], true);
    let again = judge(&folder, &native("runs/photos"));
    assert!(again.as_object().unwrap().iter().all(|(field, value)| kept[field] == *value));

    // The advice works, and a run that has moved on no longer shows its old judgement.
    let command = kept["progress"]["command"].as_str().unwrap().strip_prefix("rwgan ").unwrap();
    folder.succeeds(command);
    assert!(folder.text("runs/photos/judgement.html").contains("train.steps=24"));

    // The whole folder has the junk in it.
    let command = "photos runs/photos --count 50 --features digits";
    folder.fails(&format!("judge {command}"), 0, &["left out", "`rwgan judge runs/photos`"]);
    folder.fails(&format!("fid {command}"), 0, &["left out", "`rwgan fid runs/photos`"]);
    let own = folder.succeeds("fid runs/photos --count 60 --features digits").stdout;
    assert!(own.contains("what runs/photos kept (55 images)"), "{own}");
    folder.fails("outliers runs/photos --out ranked.csv", 0, &["no better than chance"]);
}

#[test]
fn mistakes_and_too_few_images_get_a_message_and_no_verdict() {
    let folder = Folder::new();
    folder.succeeds("train tiny.toml --out run");
    for (arguments, status, message) in [
        ("run", 1, "at least 50"),
        ("mnist-10k images.idx", 1, "images.idx has 20"),
        ("mnist-10k run --count 49", 2, "--count"),
        ("images.idx", 2, "rwgan judge DATA SAMPLES"),
        ("run images.idx", 2, "the data comes first"),
        ("run --out page.pdf", 2, ".html"),
        ("nowhere", 1, "nowhere"),
    ] {
        let printed =
            folder.fails(&format!("judge {arguments} --features digits"), status, &[message]);
        assert_eq!(printed.stdout, "");
    }
}
