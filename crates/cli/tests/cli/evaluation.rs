//! Evaluation during training.

use std::fs;

use serde_json::Value;

use crate::harness::Folder;
#[cfg(unix)]
use crate::harness::expect;

const EVALUATED: &str = "train tiny.toml --set evaluation.features=digits --set evaluation.every=9 \
                         --set evaluation.count=30 --set optimizer.learning_rate=0.02";

/// The lines of a run's log that have scores.
fn evaluations(folder: &Folder, run: &str) -> Vec<Value> {
    folder.log(run).into_iter().filter(|line| line.get("fid").is_some()).collect()
}

fn assert_same_best(folder: &Folder, run: &str, other: &str) {
    folder.assert_same_result(run, other);
    let best = |run| folder.read(&format!("{run}/best.safetensors"));
    assert!(best(run) == best(other), "{run} and {other} kept different generators");
}

#[test]
fn scores_are_logged_the_best_is_kept_and_training_is_unchanged() {
    let folder = Folder::new();
    let shown = ["Step 9: FD-digits", "% outliers", "30 samples against 20 images"];
    folder.fails(&format!("{EVALUATED} --out run"), 0, &shown);
    folder.succeeds(&format!("{EVALUATED} --out plain --set evaluation.every=0"));
    assert!(folder.read("run/generator.safetensors") == folder.read("plain/generator.safetensors"));
    assert!(
        evaluations(&folder, "plain").is_empty() && !folder.path("plain/best.safetensors").exists()
    );

    let lines = evaluations(&folder, "run");
    assert_eq!(lines.iter().map(|line| &line["step"]).collect::<Vec<_>>(), [9, 18, 27, 36]);
    let fid = |line: &Value| line["fid"].as_f64().unwrap();
    let lowest = lines.iter().min_by(|a, b| fid(a).total_cmp(&fid(b))).unwrap();
    let again = "fid images.idx run/best.safetensors --features digits --count 30 --json";
    let best: Value = folder.succeeds(again).stdout.parse().unwrap();
    assert_eq!((fid(&best), &best["samples"]["step"]), (fid(lowest), &lowest["step"]));
}

#[test]
fn an_untrained_generator_is_nearer_to_noise_than_to_digits() {
    let folder = Folder::new();
    let data = "--set data.source=mnist-10k --set data.size=28 --set train.steps=1";
    folder.succeeds(&format!("{EVALUATED} --out run {data} --set evaluation.every=1"));
    assert_eq!(evaluations(&folder, "run")[0]["outlier_share"], 1.0);
}

#[test]
fn a_reference_is_images_or_their_statistics() {
    let folder = Folder::new();
    folder.write_images("other.idx", 3);
    folder.succeeds("fid other.idx --features digits --save-stats other.npz");
    let train = |reference| {
        format!("{EVALUATED} --out run-{reference} --set evaluation.reference={reference}")
    };
    for reference in ["other.idx", "other.npz", ""] {
        folder.succeeds(&train(reference));
    }
    assert_eq!(evaluations(&folder, "run-other.idx"), evaluations(&folder, "run-other.npz"));
    assert_ne!(evaluations(&folder, "run-other.idx"), evaluations(&folder, "run-"));

    folder.fails(&train("absent"), 1, &["no file or folder"]);
    folder.fails("train tiny.toml --out run --set evaluation.every=5", 1, &["weights are missing"]);
    assert!(!folder.path("run-absent").exists() && !folder.path("run").exists());
}

#[test]
fn resuming_from_any_checkpoint_gives_the_same_log_and_best() {
    let folder = Folder::new();
    folder.succeeds(&format!("{EVALUATED} --out whole"));
    for steps in [9, 20, 40] {
        folder.succeeds(&format!("{EVALUATED} --out run --resume --set train.steps={steps}"));
    }
    assert_same_best(&folder, "run", "whole");
    // As if it had been killed after the evaluation of step 36.
    fs::remove_file(folder.path("run/checkpoints/step-00000040.safetensors")).unwrap();
    folder.fails("train --out run --resume", 0, &["from step 35"]);
    assert_same_best(&folder, "run", "whole");
}

#[test]
fn changed_settings_keep_the_old_best_under_another_name() {
    let folder = Folder::new();
    folder.succeeds(&format!("{EVALUATED} --out run"));
    let before = folder.read("run/best.safetensors");
    let changed = "--set train.steps=50 --set evaluation.count=12 --set evaluation.every=50";
    folder.fails(&format!("train --out run --resume {changed}"), 0, &["best-1.safetensors"]);
    assert!(folder.read("run/best-1.safetensors") == before);
    assert!(folder.read("run/best.safetensors") != before);
    assert_eq!(evaluations(&folder, "run")[4]["samples"], 12);
}

#[test]
#[cfg(unix)]
fn an_interrupted_evaluation_is_checkpointed_and_repeated() {
    let folder = Folder::new();
    // The grid of step 8 appears just before an evaluation that would take long.
    let train = format!("{EVALUATED} --set train.steps=9 --set train.sample_every=8");
    folder.succeeds(&format!("{train} --out whole"));
    let child = folder.spawn(&format!("{train} --out run --set evaluation.count=250000"));
    folder.wait_for("run/samples/step-00000008.png");
    folder.program("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap();
    expect(child.wait_with_output().unwrap(), 130, &["checkpoint at step 9"]);
    assert!(evaluations(&folder, "run").is_empty());

    folder.succeeds(&format!("{train} --out run --resume"));
    assert_same_best(&folder, "run", "whole");
}

#[test]
fn every_network_serves_every_command_under_a_name_of_its_own() {
    let folder = Folder::with_weights();
    for name in ["dinov2-small", "dinov2-small-98", "resnet18", "siglip"] {
        let file = format!("weights/{}.safetensors", name.trim_end_matches("-98"));
        let settings = format!("--set evaluation.features={name} --set evaluation.weights={file}");
        let brief = "--set train.steps=1 --set evaluation.every=1 --set evaluation.count=2";
        folder.succeeds(&format!("train tiny.toml --out {name} {settings} {brief}"));
        assert_eq!(evaluations(&folder, name)[0]["features"], name);

        let both = format!("images.idx {name} --features {name} --weights {file} --count 2 --json");
        let printed =
            |command| folder.succeeds(&format!("{command} {both}")).stdout.parse::<Value>();
        assert_eq!(printed("fid").unwrap()["features"], name);
        assert_eq!(printed("distance").unwrap()["space"], format!("{name} features"));
    }
    let coarse = "--set evaluation.coarse=true --set train.steps=2";
    folder.succeeds(&format!("train --out dinov2-small --resume {coarse}"));
    assert_eq!(evaluations(&folder, "dinov2-small")[1]["features"], "dinov2-small-98");
}
