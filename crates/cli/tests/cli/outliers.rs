//! `rwgan outliers`, and dropping them during training.

use std::fs;

use crate::harness::Folder;

/// Enough training for the critic to tell small digits from noise.
const NOISY_DIGITS: &str = "quickstart --set data.size=8 --set model.width=16 --set model.latent=8 \
    --set train.batch_size=32 --set train.steps=1500";

/// The cells of each row after the header.
fn rows(folder: &Folder, name: &str) -> Vec<Vec<String>> {
    let text = String::from_utf8(folder.read(name)).unwrap();
    let mut lines = text.lines();
    assert_eq!(lines.next(), Some("index,name,score,outlier"));
    lines.map(|line| line.split(',').map(String::from).collect()).collect()
}

fn column<T: std::str::FromStr<Err: std::fmt::Debug>>(
    rows: &[Vec<String>],
    index: usize,
) -> Vec<T> {
    rows.iter().map(|row| row[index].parse().unwrap()).collect()
}

#[test]
fn noise_among_digits_ranks_first() {
    let folder = Folder::new();
    folder.succeeds(&format!("train {NOISY_DIGITS} --set objective.kind=trimmed --out run"));
    let printed = folder.succeeds("outliers run --out ranked.csv");
    let rows = rows(&folder, "ranked.csv");
    let mut indices: Vec<usize> = column(&rows, 0);
    let found = indices[..3125].iter().filter(|&&index| index >= 10_000).count();
    assert!(found >= 2450, "only {found} of the noise is marked");
    assert!(printed.stdout.contains(&format!("2,{} of the 2,500", found - 2000)));

    assert!(column::<f32>(&rows, 2).is_sorted_by(|a, b| a >= b));
    assert_eq!(column::<u8>(&rows, 3), [vec![1; 3125], vec![0; 9375]].concat());
    indices.sort_unstable();
    assert_eq!(indices, Vec::from_iter(0..12_500));
    assert_eq!(folder.read("ranked.png"), folder.read("run/outliers.png"));
}

#[test]
fn far_too_large_an_eps_casts_doubt_on_the_ranking() {
    let folder = Folder::new();
    for (eps, is_doubted) in [(0.05, false), (0.5, true)] {
        folder.succeeds(&format!("train {NOISY_DIGITS} --set objective.eps={eps} --out {eps}"));
        let said = folder.succeeds(&format!("outliers {eps} --out {eps}.csv")).stderr;
        assert_eq!(said.contains("smaller objective.eps"), is_doubted, "{said}");

        folder.succeeds(&format!("report {eps} --out {eps}.html"));
        let report = String::from_utf8(folder.read(&format!("{eps}.html"))).unwrap();
        assert_eq!(report.contains("even reversed"), is_doubted);

        let sheet = folder.read(&format!("{eps}/outliers.png"));
        assert_eq!(sheet, folder.read(&format!("{eps}.png")));
        let sheet = image::load_from_memory(&sheet).unwrap().into_rgb8();
        // The images are grey, and the band behind a warning is not.
        let has_band = sheet.pixels().any(|pixel| pixel[0] != pixel[2]);
        assert_eq!(has_band, is_doubted);
    }
}

#[test]
fn files_keep_their_names_and_nothing_is_touched() {
    let folder = Folder::new();
    folder.succeeds("data export images.idx --size 4 --channels 1 --out photos");
    let mut names = folder.list("photos");
    fs::rename(folder.path(&format!("photos/{}", names[0])), folder.path("photos/=1+1.png"))
        .unwrap();
    folder.succeeds("train tiny.toml --out run --set data.source=photos");
    names = folder.list("photos");

    fs::rename(folder.path("photos"), folder.path("moved")).unwrap();
    folder.fails("outliers run --out a.csv", 1, &["photos", "if it has moved"]);
    folder.succeeds("outliers run moved --out a.csv --sheet sheet.png --share 0.1");
    let rows = rows(&folder, "a.csv");
    for (index, name) in column::<usize>(&rows, 0).into_iter().zip(column::<String>(&rows, 1)) {
        assert_eq!(name, names[index].replace('=', "./="));
    }
    assert_eq!((rows.len(), column::<u8>(&rows, 3).iter().sum()), (20, 2));
    assert_eq!(folder.list("moved"), names);

    let table = folder.read("a.csv");
    folder.fails("outliers run moved --out a.csv", 1, &["a.csv", "exists"]);
    folder.fails("outliers run moved --out sheet.csv", 1, &["sheet.png", "exists"]);
    folder.fails("outliers run moved --out b.png", 2, &["--out and --sheet name the same file"]);
    folder.fails("outliers nope --out b.csv", 1, &["cannot read nope"]);
    folder.fails("outliers run/generator.safetensors --out b.csv", 2, &["holds no critic"]);
    assert_eq!(folder.read("a.csv"), table);
    assert_eq!(
        folder.list(""),
        ["a.csv", "cache", "images.idx", "moved", "run", "sheet.png", "tiny.toml"]
    );
}

#[test]
fn a_run_that_drops_images_resumes_exactly() {
    let folder = Folder::new();
    let train = "train tiny.toml --set objective.drop_every=7 --set objective.drop_above=0.8";
    folder.succeeds(&format!("{train} --out whole"));
    for steps in [7, 10, 14, 40] {
        folder.succeeds(&format!("{train} --out run --resume --set train.steps={steps}"));
    }
    folder.assert_same_result("run", "whole");

    let log = folder.log("whole");
    let dropped: Vec<_> = log.iter().map(|line| line["dropped"].as_u64().unwrap()).collect();
    // A quarter of the 25 images may go.
    assert!(dropped.is_sorted() && dropped[0] == 0 && (1..=6).contains(&dropped[9]), "{dropped:?}");
    folder.succeeds("train tiny.toml --out all");
    assert_eq!(folder.log("all")[0]["distance"], log[0]["distance"]);
    assert_ne!(folder.log("all")[9]["distance"], log[9]["distance"]);
}

#[test]
fn auto_takes_eps_from_the_elbow_and_records_it() {
    let folder = Folder::new();
    let export = "data export mnist-10k --size 28 --channels 1";
    folder.succeeds(&format!("{export} --count 400 --out digits.npy"));
    folder.succeeds(&format!("{export} --count 90 --out trusted.npy"));
    let train =
        "train tiny.toml --set data.size=28 --set data.source=digits.npy --set objective.eps=auto";
    folder.fails(train, 2, &["--set objective.eps=auto", "objective.trusted"]);

    let train = format!("{train} --set objective.trusted=trusted.npy");
    folder.fails(
        &format!("{train} --set contamination.fraction=0"),
        1,
        &["no clear elbow", "by hand"],
    );
    assert!(!folder.path("runs").exists());
    folder.fails(
        &format!("{train} --out run --set objective.margin=0.1"),
        0,
        &["0.3: an elbow at 0.2"],
    );
    let config = String::from_utf8(folder.read("run/config.toml")).unwrap();
    assert!(config.contains("\neps = 0.3\n") && config.contains("\nelbow = 0.2\n"), "{config}");

    folder.succeeds(&format!("{train} --out run --set objective.margin=0.1 --resume"));
    fs::remove_file(folder.path("trusted.npy")).unwrap();
    assert!(!folder.succeeds("train run/config.toml --out again").stderr.contains("warning"));
    folder.assert_same_result("again", "run");
}
