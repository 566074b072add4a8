//! Every model, with every objective.

use crate::harness::Folder;

pub const OBJECTIVES: [&str; 6] =
    ["one-sided", "two-sided", "trimmed", "chi-squared", "median-of-means", "hinge"];
const MODELS: [&str; 3] = [
    "mlp",
    "dcgan",
    "stylegan2 --set penalty.path_length_after=0 --set penalty.path_length_every=1",
];

fn train(model: &str) -> String {
    let small = "--set data.size=16 --set model.width=1 --set objective.weight_width=1";
    format!("train tiny.toml {small} --set train.sample_every=1000 --set model.kind={model}")
}

#[test]
fn every_objective_trains_every_model_at_an_awkward_batch_size() {
    let folder = Folder::new();
    for model in MODELS {
        for (objective, batch) in OBJECTIVES.into_iter().zip([7, 4, 3, 5, 2, 3]) {
            let settings =
                format!("--set objective.kind={objective} --set train.batch_size={batch}");
            folder.succeeds(&format!("{} {settings} --set train.steps=5", train(model)));
        }
    }
    assert_eq!(folder.list("runs").len(), MODELS.len() * OBJECTIVES.len());
}

#[test]
fn the_convolutional_models_resume_exactly() {
    for model in &MODELS[1..] {
        let folder = Folder::new();
        let train =
            format!("{} --set objective.kind=chi-squared --set data.channels=3", train(model));
        folder.succeeds(&format!("{train} --out whole --set train.steps=12"));
        folder.succeeds(&format!("{train} --out run --set train.steps=7"));
        folder.succeeds("train --out run --resume --set train.steps=12");
        folder.assert_same_result("run", "whole");

        folder.assert_samples_ignore_their_count("run", [3, 5]);
    }
}

#[test]
fn the_folder_preset_needs_only_a_source() {
    let folder = Folder::new();
    folder.fails("train folder", 2, &["--set data.source="]);
    folder.succeeds(
        "train folder --set data.source=images.idx --set train.steps=1 --set train.batch_size=2",
    );
    folder.fails(
        "train folder --set data.source=images.idx --set data.size=100",
        2,
        &["64 or 128"],
    );
}
