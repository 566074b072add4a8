//! `train --from`, and checkpoints as models.

use std::collections::BTreeMap;

use safetensors::SafeTensors;

use crate::classes::LABELLED;
use crate::harness::Folder;
use crate::screening::SHORT;

const START: &str = "checkpoints/step-00000000.safetensors";

/// The bytes of the tensors whose names begin with `prefix`.
pub fn tensors(folder: &Folder, file: &str, prefix: &str) -> BTreeMap<String, Vec<u8>> {
    let bytes = folder.read(file);
    let all = SafeTensors::deserialize(&bytes).unwrap().tensors().into_iter();
    let own = all.filter(|(name, _)| name.starts_with(prefix));
    let own = BTreeMap::from_iter(own.map(|(name, view)| (name, view.data().into())));
    assert!(!own.is_empty(), "{file} has no {prefix}");
    own
}

#[test]
fn a_new_run_starts_from_the_weights_on_other_data_with_other_settings() {
    let folder = Folder::new();
    folder.write_images("other.idx", 2);
    folder.succeeds("train tiny.toml --out old --set train.steps=14");
    let changes =
        "--set data.source=other.idx --set train.batch_size=4 --set objective.kind=trimmed";
    folder.fails(&format!("train --out old --resume {changes}"), 2, &["--from old"]);

    let train = format!("train tiny.toml --from old {changes}");
    let said = ["old, at its step 14", "The generator and the critic are carried over"];
    folder.fails(&format!("{train} --out new --set train.steps=5"), 0, &said);
    for network in ["generator.", "average.", "critic."] {
        let old = tensors(&folder, "old/checkpoints/step-00000014.safetensors", network);
        assert!(tensors(&folder, &format!("new/{START}"), network) == old, "{network}");
    }
    assert!(folder.text("new/origin.txt").contains(said[0]));

    // The same command continues the new run, and does not start it over.
    folder.fails(&format!("{train} --out new --set train.steps=9 --resume"), 0, &["from step 5"]);
    folder.succeeds(&format!("{train} --out whole --set train.steps=9"));
    folder.assert_same_result("new", "whole");
}

#[test]
fn a_generators_file_gives_no_critic_and_no_settings() {
    let folder = Folder::new();
    folder.succeeds("train tiny.toml --out old --set train.steps=6");
    let from = "--from old/generator.safetensors --set train.steps=1";
    folder.fails(&format!("train {from}"), 2, &["no settings"]);
    folder.fails(&format!("train tiny.toml {from} --out new"), 0, &["The critic is new"]);
    let critic = |run| tensors(&folder, &format!("{run}/{START}"), "critic.");
    assert!(critic("new") == critic("old"));
    folder.succeeds("sample old --out old.npy");
    folder.succeeds(&format!("sample new/{START} --out new.npy"));
    assert!(folder.read("old.npy") == folder.read("new.npy"));
}

#[test]
fn weights_that_do_not_fit_are_refused_before_anything_is_written() {
    let folder = Folder::new();
    folder.succeeds("train tiny.toml --out old --set train.steps=1");
    folder.fails("train tiny.toml --from old --set model.width=3", 2, &["--set model.width=2"]);
    folder.fails("train tiny.toml --from old --set data.size=5", 2, &["--set data.size=4"]);
    folder.fails("train tiny.toml --from missing", 1, &["missing"]);
    folder.fails("train tiny.toml --from images.idx", 1, &["images.idx"]);
    folder.fails("train tiny.toml --from old --out old", 2, &["already holds a run"]);
    assert!(!folder.path("runs").exists());
}

#[test]
fn classes_are_carried_over_by_name() {
    let folder = Folder::new().add_shades();
    folder.succeeds(&format!("train {LABELLED} --out old --set train.steps=6"));
    std::fs::rename(folder.path("shades/dark"), folder.path("shades/night")).unwrap();
    folder.fails("train --from old --set train.steps=1", 0, &["2 carried over by name, 1 new"]);
    for (class, is_same) in [(["light"; 2], true), (["dark", "night"], false)] {
        let [old, new] = [("old".into(), class[0]), (format!("runs/fine-tune/{START}"), class[1])]
            .map(|(model, class): (String, _)| {
                let out = format!("{class}-{}.npy", model.len());
                folder.succeeds(&format!("sample {model} --class {class} --out {out}"));
                folder.read(&out)
            });
        assert_eq!(old == new, is_same, "{class:?}");
    }
    folder.succeeds("train tiny.toml --from old --out plain --set train.steps=1");
    folder.succeeds(&format!("train {LABELLED} --from plain --out again --set train.steps=1"));
}

#[test]
fn auto_takes_on_the_networks_of_the_model() {
    let folder = Folder::with_photos();
    folder.succeeds(&format!("train photos {SHORT} --out old --set seed=3 --set model.latent=5"));
    let short = "--set screen.weights=weights --set train.steps=1 --set train.batch_size=2 \
        --set evaluation.every=0";
    folder.fails(&format!("train photos --from old {short} --out new"), 0, &["and the critic"]);
    let reseeded = format!("train photos --from old {short} --out reseeded --set seed=4");
    folder.fails(&reseeded, 0, &["The critic is new", "seed"]);
}

#[test]
fn a_kept_checkpoint_is_the_model_as_it_was_then() {
    let folder = Folder::new();
    folder.succeeds("train tiny.toml --out early --set train.steps=14");
    folder.succeeds("train tiny.toml --out late --set train.steps=21");
    let results = |name: &str, model: &str| {
        folder.succeeds(&format!("sample {model} --out {name}.npy"));
        folder.succeeds(&format!("outliers {model} --out {name}.csv"));
        let fid =
            folder.succeeds(&format!("fid images.idx {model} --features digits --count 20 --json"));
        let fid: serde_json::Value = fid.stdout.parse().unwrap();
        let distance =
            folder.succeeds(&format!("distance images.idx {model} --count 20 --eps 0.1 --json"));
        let distance: serde_json::Value = distance.stdout.parse().unwrap();
        let numbers = [&fid["fid"], &distance["distance"]].map(|it| it.as_f64().unwrap());
        (folder.read(&format!("{name}.npy")), folder.read(&format!("{name}.csv")), numbers)
    };
    let then = results("then", "early");
    assert!(results("kept", "late/checkpoints/step-00000014.safetensors") == then);
    assert!(results("now", "late") != then);
}

#[test]
#[cfg(feature = "wgpu")]
fn wgpu_fine_tunes_with_classes_and_samples_like_the_cpu() {
    let folder = Folder::new().add_shades();
    folder.succeeds("train tiny.toml --out old --set train.steps=6 --device cpu");
    let [cpu, gpu] = ["cpu", "wgpu"].map(|device| {
        let own = format!("--set train.steps=6 --out {device} --device {device}");
        folder.succeeds(&format!("train {LABELLED} --from old {own}"));
        folder.succeeds(&format!("sample {device} --count 6 --out {device}.npy --device {device}"));
        crate::sample::pixels(&folder, &format!("{device}.npy"), 6)
    });
    assert!(cpu.iter().zip(gpu).all(|(cpu, gpu)| cpu.abs_diff(gpu) <= 1));
}
