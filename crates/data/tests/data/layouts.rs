//! Downloads as they come: their splits, companions and tables.

use std::collections::BTreeMap;

use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;
use rwgan_data::{ImageDims, Layout, Source, npy};
use serde_json::{Value, json};

use crate::harness::*;
use crate::phones::mean_error;

/// A sandbox with a dot for each of `images`, and some `texts`, all in `set`.
fn set(images: &str, texts: &[(&str, &str)]) -> Sandbox {
    let sandbox = Sandbox::new();
    images.split(' ').for_each(|name| sandbox.write(&format!("set/{name}"), png(0)));
    texts.iter().for_each(|(name, text)| sandbox.write(&format!("set/{name}"), text));
    sandbox
}

/// The names of the images, with their classes if there are to be `labels`, or else the error.
fn read(sandbox: &Sandbox, source: &str, labels: bool, layout: Value) -> String {
    let (source, layout) = (sandbox.source(source), serde_json::from_value(layout).unwrap());
    let loader = sandbox.loader().labels(labels).layout(&source, layout);
    let data = match loader.mix(&source, &[], DOT, 0) {
        Ok(data) => data,
        Err(error) => return error.to_string(),
    };
    let class =
        |index: usize| data.labels().map(|it| format!("={}", it.names()[it.classes()[index]]));
    Vec::from_iter((0..data.len()).map(|it| data.name(it) + &class(it).unwrap_or_default()))
        .join(" ")
}

fn taken(images: &str, layout: Value) -> String {
    read(&set(images, &[]), "set", false, layout)
}

fn labelled(images: &str, texts: &[(&str, &str)], layout: Value) -> String {
    read(&set(images, texts), "set", true, layout)
}

/// These were remade from public bug reports.
#[test]
fn reported_downloads_give_what_their_owners_expected() {
    let cases: BTreeMap<String, Value> =
        serde_json::from_slice(&fixture("downloads/expected.json")).unwrap();
    assert_eq!(cases.len(), 17);
    for (name, case) in cases {
        let (sandbox, source) =
            (Sandbox::new(), Source::Path(fixture_path(&format!("downloads/{name}"))));
        let loader =
            sandbox.loader().labels(case["command"].as_str().unwrap().contains("--labels"));
        let data = loader.mix(&source, &[], ImageDims::square(32, 3), 0);
        if let Some(word) = case["error"].as_str() {
            assert_mentions(&data.unwrap_err().to_string(), &[word]);
            continue;
        }
        let data = data.expect(&name);
        assert_eq!(data.len() as u64, case["count"].as_u64().unwrap_or(1), "{name}");
        let sizes = data.labels().map(|it| {
            BTreeMap::from_iter(it.names().iter().zip(it.members().iter().map(Vec::len)))
        });
        assert_eq!(json!(sizes), case["classes"], "{name}");
        if let Some(file) = case["pixels"].as_str() {
            let expected = npy::Array::read(&fixture(&format!("downloads/{file}"))[..]).unwrap();
            let error = mean_error(
                data.get(0),
                &Vec::from_iter(expected.values.iter().map(|&it| it as u8)),
            );
            assert!(Some(error) <= case["mean_error_at_most"].as_f64(), "{name} is off by {error}");
        }
    }
}

#[test]
fn the_training_split_is_taken_however_it_is_spelled() {
    for (images, expected) in [
        ("Test/1.png Train/1.png preview.png", "Train/1.png"),
        (
            "seg_pred/1.png seg_test/a/1.png seg_train/seg_train/a/1.png",
            "seg_train/seg_train/a/1.png",
        ),
        ("cars_test/1.png cars_train/1.png", "cars_train/1.png"),
        ("cat/train/1.png cat/val/1.png dog/1.png", "cat/train/1.png dog/1.png"),
        ("images/TestSet/1.png images/TrainingSet/1.png", "images/TrainingSet/1.png"),
    ] {
        assert_eq!(taken(images, json!({})), expected);
        assert_eq!(taken(images, json!({ "split": "all" })), images);
        assert_eq!(taken(images, json!({ "reading": 1 })), images);
    }
    let classes = "bullet_train/1.png bus/1.png test_tube/1.png train/1.png";
    assert_eq!(labelled(classes, &[], json!({})).matches('=').count(), 4);
    assert_mentions(&labelled("test/1.png val/1.png", &[], json!({})), &["none in its subfolders"]);

    let sandbox = set("test/1.png train/1.png valid/1.png", &[]);
    assert_eq!(read(&sandbox, "set", false, json!({ "split": "val" })), "valid/1.png");
    assert_mentions(&sandbox.warnings(), &["took valid/ and left out test/, train/", "2 of the 3"]);
    assert_mentions(&taken("a/1.png train/1.png", json!({ "split": "test" })), &["no split test"]);
    let packs =
        Sandbox::with(&[("set/t10k-idx3-ubyte", idx(&[1])), ("set/train-idx3-ubyte", idx(&[2]))]);
    assert_eq!(read(&packs, "set", false, json!({ "split": "test" })), "t10k-idx3-ubyte[0]");
}

#[test]
fn companions_are_left_out_and_photos_with_such_words_are_not() {
    for (images, expected) in [
        ("1.jpg 1_depth.png 1_mask.png 2_mask.png thumb_1.jpg", "1.jpg 2_mask.png"),
        ("JPEGImages/1.jpg SegmentationClass/1.png", "JPEGImages/1.jpg"),
        ("face-mask/images/1.jpg face-mask/masks/1.png", "face-mask/images/1.jpg"),
        ("a/1.jpg a/thumbnails/1.jpg", "a/1.jpg"),
        ("1.color.jpg 1.depth.png", "1.color.jpg"),
    ] {
        assert_eq!(taken(images, json!({})), expected);
        assert_eq!(taken(images, json!({ "companions": true })), images);
    }
    for images in
        ["face/1.jpg mask/1.jpg", "with_mask/1.jpg without_mask/1.jpg", "1.edit.jpg 1.jpg"]
    {
        assert_eq!(taken(images, json!({})), images);
    }
    let shard = Sandbox::with(&[("0.tar", tar(&[("1.jpg", png(0)), ("1.pose.png", png(0))]))]);
    assert_eq!(read(&shard, "0.tar", false, json!({})), "1.jpg");
}

#[test]
fn tables_are_understood_as_people_save_them() {
    let coco = r#"{"images": [{"id": 5, "file_name": "01.png"}, {"id": 6, "file_name": "02.png"}],
        "categories": [{"id": 1, "name": "a"}, {"id": 2, "name": "b"}], "annotations": [
        {"image_id": 5, "category_id": 1}, {"image_id": 5, "category_id": 1}, {"image_id": 6, "category_id": 2}]}"#;
    for table in [
        ("labels.csv", "image_id,label\n01,a\n02,b\n"),
        ("labels.csv", "sep=;\nfilepath;Class\n/kaggle/x/images/01.png;a\nC:\\images\\02.png;b\n"),
        ("labels.csv", "Labels,\n,\nid,label\n1,a\n2,b\n"),
        ("labels.csv", "01.png,a\n02.png,b\n"),
        ("labels.csv", ",name,label\n1,02.png,b\n2,01.png,a\n"),
        ("my table.tsv", "photo\tanimal\n01.jpg\ta\n02.jpg\tb\n"),
        ("images/_classes.csv", "filename, b, a\n01.png, 0, 1\n02.png, 1, 0\n"),
        ("labels.csv", "filename,b,a,width\n01.png,0,1,64\n02.png,1,0,64\n"),
        ("train_labels.txt", "01.png a\n02.png b\n"),
        (
            "images/metadata.jsonl",
            "{\"file_name\": \"02.png\", \"label\": \"b\"}\n{\"label\": [\"a\"], \"file_name\": \"01.png\"}",
        ),
        ("annotations/instances.json", coco),
    ] {
        let sandbox = set("images/01.png images/02.png", &[table]);
        assert_eq!(
            read(&sandbox, "set", true, json!({})),
            "images/01.png=a images/02.png=b",
            "{table:?}"
        );
        assert_eq!(read(&sandbox, "set/images", true, json!({})), "01.png=a 02.png=b", "{table:?}");
    }
    let sandbox = set("a.png b.png", &[]);
    sandbox.write("set/metadata.parquet", fixture("labels/metadata.parquet"));
    assert_eq!(read(&sandbox, "set", true, json!({})), "a.png=dog b.png=cat");
}

#[test]
fn each_split_has_its_own_table() {
    let tiny = "train/n1/images/1.png train/n2/images/2.png val/images/1.png val/images/2.png";
    let texts = [
        ("val/val_annotations.txt", "1.png\tn2\t0\t9\n2.png\tn1\t0\t9\n"),
        ("train/n1/n1_boxes.txt", "1.png\t0\t9\n"),
    ];
    assert_eq!(
        labelled(tiny, &texts, json!({})),
        "train/n1/images/1.png=n1 train/n2/images/2.png=n2"
    );
    assert_eq!(
        labelled(tiny, &texts, json!({ "split": "val" })),
        "val/images/1.png=n2 val/images/2.png=n1"
    );
    let texts = [
        ("train.csv", "id,label\n1,a"),
        ("test.csv", "id,label\n1,b"),
        ("sample_submission.csv", "id,label\n1,c"),
    ];
    assert_eq!(
        labelled("test/1.png train/1.png", &texts, json!({ "split": "all" })),
        "test/1.png=b train/1.png=a"
    );
}

#[test]
fn a_table_that_is_not_understood_says_why_and_can_be_explained() {
    let (images, table) =
        ("x/1.png y/2.png", [("labels.csv", "file,colour,size\n1.png,red,s\n2.png,blue,m")]);
    assert_mentions(
        &labelled(images, &table, json!({})),
        &["labels.csv", "colour, size", "--label-column"],
    );
    assert_eq!(labelled(images, &table, json!({ "label_column": "Size" })), "x/1.png=s y/2.png=m");
    assert_eq!(labelled(images, &table, json!({ "label_file": "folders" })), "x/1.png=x y/2.png=y");
    assert_eq!(labelled(images, &table, json!({ "reading": 1 })), "x/1.png=x y/2.png=y");
    assert_mentions(&labelled(images, &table, json!({ "label_file": "no.csv" })), &["no.csv"]);
    let elsewhere = [("labels.csv", "file,label\n7.png,a")];
    assert_mentions(&labelled(images, &elsewhere, json!({})), &["no row names an image", "7.png"]);
    // Captions and verdicts are not classes.
    for table in [
        ("metadata.csv", "file_name,text\n1.png,a\n2.png,b"),
        ("answers.csv", "name,outlier\n1.png,0\n2.png,1"),
    ] {
        assert_eq!(labelled(images, &[table], json!({})), "x/1.png=x y/2.png=y");
        assert_mentions(
            &labelled("1.png 2.png", &[table], json!({})),
            &["there are none", table.0],
        );
    }
}

#[test]
fn spellings_are_merged_and_classes_can_be_chosen() {
    let images = "1.png 2.png 3.png 4.png 5.png 6.png";
    let table = [("labels.csv", "id,label\n1,Cat\n2,cat\n3,cat\n4,dog\n5,n/a\n6,fox")];
    let read = |layout| labelled(images, &table, layout);
    assert_mentions(&read(json!({})), &["5.png has none", "--skip-unlabelled"]);
    assert_eq!(
        read(json!({ "skip_unlabelled": true })),
        "1.png=cat 2.png=cat 3.png=cat 4.png=dog 6.png=fox"
    );
    assert_eq!(read(json!({ "classes": "Fox, dog" })), "4.png=dog 6.png=fox");
    assert_mentions(&read(json!({ "classes": "cow" })), &["no class cow", "cat, dog, fox"]);
    for layout in [json!({ "verbatim_labels": true }), json!({ "reading": 1 })] {
        assert_eq!(read(layout), "1.png=Cat 2.png=cat 3.png=cat 4.png=dog 5.png=n/a 6.png=fox");
    }

    // The first labels of MNIST's test set are 7, 2, 1, 0, 4 and 1, and it has 980 zeros and 1,135 ones.
    let mut layout = Layout::default();
    layout.classes = "0,1".into();
    let sandbox = Sandbox::new();
    let loader = sandbox.loader().labels(true).layout(&Source::Mnist10k, layout);
    let digits = loader.mix(&Source::Mnist10k, &[], DOT, 0).unwrap();
    assert_eq!((digits.len(), &digits.labels().unwrap().classes()[..3]), (2115, &[1, 0, 1][..]));
    assert!(digits.name(2).ends_with("[5]"));
}

#[test]
fn a_changed_table_outside_the_source_changes_the_choice() {
    let sandbox = set("images/1.png images/2.png", &[]);
    for (rows, expected) in [("1,a\n2,b", "1.png"), ("1,bb\n2,a", "2.png")] {
        sandbox.write("set/train.csv", format!("id,label\n{rows}"));
        assert_eq!(read(&sandbox, "set/images", false, json!({ "classes": "a" })), expected);
    }
}

#[test]
fn each_parquet_part_has_its_own_names_and_a_missing_one_is_mentioned() {
    let part = |name, file: &str| (name, fixture(&format!("labels/{file}.parquet")));
    let parts = [part("set/a-0-of-3.parquet", "named"), part("set/a-1-of-3.parquet", "reversed")];
    let sandbox = Sandbox::with(&parts);
    let classes = |layout| {
        let read = read(&sandbox, "set", true, layout);
        Vec::from_iter(read.split(' ').map(|it| it.split_once('=').unwrap().1)).join(" ")
    };
    assert_eq!(classes(json!({})), "dog cat dog cat dog cat");
    assert_mentions(&sandbox.warnings(), &["only 2 of the 3 parts"]);
    assert_eq!(classes(json!({ "reading": 1 })), "cat dog cat cat dog cat");
    let cats = read(&sandbox, "set", false, json!({ "classes": "cat" }));
    assert_eq!(cats, "a-0-of-3.parquet[1] a-1-of-3.parquet[0] a-1-of-3.parquet[2]");
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(0), ..Default::default() })]

    #[test]
    fn any_text_gives_labels_or_an_error(
        name in select(&["labels.csv", "a.tsv", "labels.txt", "metadata.jsonl", "coco.json"][..]),
        pieces in prop::collection::vec(select(&[
            ",", ",", ";", "\t", "\n", "\n", "\"", " ", "1", "0", "2.png", "id", "label", "é", "/",
            "sep=", "{", "}", ":", "[", "]", "n/a",
        ][..]), 0..30),
        column in select(&["", "", "1", "9", "label"][..]),
    ) {
        let layout = json!({ "label_column": column, "skip_unlabelled": pieces.len() % 2 == 0 });
        let said = labelled("1.png 2.png", &[(name, &pieces.concat())], layout);
        prop_assert!(said.starts_with("cannot") || said.starts_with("1.png=") || said.contains("no images"), "{}", said);
    }
}
