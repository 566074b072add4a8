//! Where labels come from.

use rwgan_data::{Contamination, Mixture, Result, Source};
use zip::CompressionMethod;

use crate::harness::*;

fn load(sandbox: &Sandbox, source: &Source) -> Result<Mixture> {
    sandbox.loader().labels(true).mix(source, &[], DOT, 0)
}

/// The name of each image's class.
fn labels(sandbox: &Sandbox, name: &str) -> Vec<String> {
    let data = load(sandbox, &sandbox.source(name)).unwrap();
    let labels = data.labels().unwrap();
    labels.classes().iter().map(|&class| labels.names()[class].clone()).collect()
}

#[track_caller]
fn assert_refuses(files: &[(&str, Vec<u8>)], words: &[&str]) {
    let sandbox = Sandbox::with(files);
    assert_mentions(&load(&sandbox, &sandbox.source("set")).unwrap_err().to_string(), words);
}

#[test]
fn subfolders_are_classes_below_wrappers_and_splits() {
    let names = ["all/test/cat/0.png", "all/train/cat/old/1.png", "all/train/dog/2.png"];
    let files = names.map(|name| (name, png(0)));
    let sandbox = Sandbox::with(&files);
    sandbox.write("set.zip", zip(&files, CompressionMethod::Stored));
    sandbox.write("set.tar", tar(&files));
    for source in ["all", "set.zip", "set.tar"] {
        assert_eq!(labels(&sandbox, source), ["cat", "dog"], "{source}");
    }
}

#[test]
fn numbered_classes_are_in_the_order_of_their_numbers() {
    let sandbox = Sandbox::with(&[("set/10/a.png", png(0)), ("set/2/a.png", png(0))]);
    assert_eq!(
        load(&sandbox, &sandbox.source("set")).unwrap().labels().unwrap().names(),
        ["2", "10"]
    );
}

#[test]
fn an_unreadable_image_does_not_shift_the_labels() {
    let files =
        [("set/a/0.png", b"broken".to_vec()), ("set/a/1.png", png(1)), ("set/b/2.png", png(2))];
    assert_eq!(labels(&Sandbox::with(&files), "set"), ["a", "b"]);
}

#[test]
fn files_beside_the_images_come_before_subfolders() {
    let lists: [&[(&str, &str)]; 4] = [
        &[("dataset.json", r#"{"labels": [["01/b.png", 3], ["00/a.png", 7]]}"#)],
        &[("metadata.csv", "file_name,label\n01/b.png,3\n00/a.png,7\n")],
        &[("labels.csv", "\u{feff}Class;ID\r\n3;01\\b\r\n7;00\\a\r\n")],
        &[("00/a.cls", "7\n"), ("01/b.cls", "3")],
    ];
    for list in lists {
        let mut files = vec![("00/a.png", png(1)), ("01/b.png", png(2))];
        files.extend(list.iter().map(|&(name, text)| (name, text.into())));
        let sandbox = Sandbox::with(&[("set.zip", zip(&files, CompressionMethod::Stored))]);
        files.iter().for_each(|(name, bytes)| sandbox.write(&format!("set/{name}"), bytes));
        for source in ["set", "set.zip"] {
            assert_eq!(labels(&sandbox, source), ["7", "3"], "{list:?} in {source}");
        }
    }
}

#[test]
fn each_shard_has_its_own_cls_files() {
    let shard = |class: &str| tar(&[("0.cls", class.into()), ("0.png", png(0))]);
    let sandbox = Sandbox::with(&[("set/00000.tar", shard("5")), ("set/00001.tar", shard("4"))]);
    assert_eq!(labels(&sandbox, "set"), ["5", "4"]);
}

#[test]
fn idx_files_have_a_file_of_labels() {
    let of = |labels: &[u8]| {
        [&[0x801, labels.len() as u32].map(u32::to_be_bytes).concat(), labels].concat()
    };
    let images = ("set/train-images-idx3-ubyte", idx(&[1, 2, 3]));
    let sandbox =
        Sandbox::with(&[images.clone(), ("set/train-labels-idx1-ubyte.gz", gzip(&of(&[9, 0, 9])))]);
    for source in ["set", images.0] {
        assert_eq!(labels(&sandbox, source), ["9", "0", "9"]);
    }
    assert_refuses(
        &[images.clone(), ("set/train-labels-idx1-ubyte", of(&[9, 0]))],
        &["3 images but 2 labels"],
    );
    assert_refuses(&[images], &["train-labels-idx1-ubyte"]);

    // The first labels of MNIST's test set.
    let digits = load(&sandbox, &Source::Mnist10k).unwrap();
    assert_eq!(digits.labels().unwrap().classes()[..10], [7, 2, 1, 0, 4, 1, 4, 9, 5, 9]);
}

#[test]
fn cifar_batches_have_labels_and_may_have_names() {
    for batch in fixtures("cifar") {
        let name =
            if batch.ends_with("binary") { "set/data_batch_1.bin" } else { "set/data_batch_1" };
        let sandbox = Sandbox::with(&[(name, fixture(&batch))]);
        assert_eq!(labels(&sandbox, "set"), ["6", "9"], "{batch}");
        sandbox.write("set/batches.meta.txt", "a\nb\nc\nd\ne\nf\nfrog\nh\ni\ntruck\n\n");
        assert_eq!(labels(&sandbox, "set"), ["frog", "truck"], "{batch}");
    }
}

#[test]
fn a_parquet_column_has_labels_and_may_have_names() {
    let sandbox = Sandbox::new();
    for (file, expected) in [("named", ["dog", "cat", "dog"]), ("text", ["é", "b", "é"])] {
        sandbox.write(&format!("{file}.parquet"), fixture(&format!("labels/{file}.parquet")));
        assert_eq!(labels(&sandbox, &format!("{file}.parquet")), expected);
    }
    assert_refuses(
        &[("set/a.parquet", fixture("labels/null.parquet"))],
        &["has none in its column label"],
    );
}

#[test]
fn labels_that_are_missing_or_useless_are_refused() {
    let image = |name| (name, png(0));
    assert_refuses(&[image("set/0.png"), image("set/1.png")], &["subfolder of its own"]);
    assert_refuses(
        &[image("set/a/0.png"), image("set/b/0.png"), image("set/loose.png")],
        &["loose.png"],
    );
    assert_refuses(
        &[image("set/a/0.png"), image("set/a/1.png")],
        &["every image is of the class a"],
    );
    let table = ("set/labels.csv", "file,label\n0.png,a\n0.png,b\n".into());
    assert_refuses(&[image("set/0.png"), table], &["labels.csv", "two labels"]);
    let json = ("set/dataset.json", r#"{"labels": null}"#.into());
    assert_refuses(
        &[image("set/00/0.png"), image("set/01/0.png"), json],
        &["none in dataset.json"],
    );
}

#[test]
fn outliers_get_random_labels_that_stay_with_them() {
    let noise = [Contamination { source: Source::UniformNoise, fraction: 0.2 }];
    let [plain, data] = [false, true].map(|labels| {
        Sandbox::new().loader().labels(labels).mix(&Source::Mnist10k, &noise, DOT, 1).unwrap()
    });
    assert!((0..data.len()).all(|index| data.get(index) == plain.get(index)));
    for members in data.labels().unwrap().members() {
        let injected = members.iter().filter(|&&index| data.is_injected(index)).count();
        assert!((0.16..0.24).contains(&(injected as f64 / members.len() as f64)));
    }
    let rest = data.without(&[0, 10_000]);
    let label = |data: &Mixture, index: usize| data.labels().unwrap().classes()[index];
    assert!((0..rest.len()).all(|index| label(&rest, index) == label(&data, rest.place(index))));
}
