//! `train`, `bench` and `config`.

use serde_json::Value;

use crate::harness::Folder;

#[test]
fn a_run_writes_its_directory_and_says_what_to_do_next() {
    let folder = Folder::new();
    let printed = folder.succeeds("train tiny.toml");
    let files = [
        ".lock",
        "checkpoints",
        "config.toml",
        "data.png",
        "generator.safetensors",
        "metrics.jsonl",
        "outliers.png",
        "samples",
        "tensorboard",
    ];
    assert_eq!(folder.list("runs/tiny"), files);
    assert_eq!(folder.list("runs/tiny/samples"), ["step-00000025.png", "step-00000040.png"]);
    let kept = [28, 35, 40].map(|step| format!("step-{step:08}.safetensors"));
    assert_eq!(folder.list("runs/tiny/checkpoints"), kept);
    let steps: Vec<_> =
        folder.log("runs/tiny").iter().map(|line| line["step"].as_u64().unwrap()).collect();
    assert_eq!(steps, (4..=40).step_by(4).collect::<Vec<_>>());

    assert!(
        printed.stderr.contains("25 images, 5 of them injected")
            && printed.stderr.contains("distance")
    );
    assert!(!printed.stderr.contains(['\r', '\x1b']), "only a terminal gets a bar");
    let next: Vec<_> =
        printed.stdout.lines().filter_map(|line| line.strip_prefix("  rwgan ")).collect();
    assert_eq!(next.len(), 4);
    next.into_iter().for_each(|command| drop(folder.succeeds(command)));
}

#[test]
fn one_seed_gives_the_same_bytes_on_any_number_of_threads() {
    let folder = Folder::new();
    let wide = "--set model.width=32 --set train.batch_size=64 --set train.steps=6 --device cpu";
    folder.succeeds(&format!("train tiny.toml --out a {wide} --threads 1"));
    folder.succeeds("train a/config.toml --out b --device cpu --threads 3");
    folder.succeeds("train a/config.toml --out c --set seed=1");
    folder.assert_same_result("a", "b");
    let checkpoint = |run| folder.read(&format!("{run}/checkpoints/step-00000006.safetensors"));
    assert!(checkpoint("a") == checkpoint("b"));
    assert_ne!(folder.log("a"), folder.log("c"));
}

#[test]
fn nothing_is_overwritten() {
    let folder = Folder::new();
    folder.succeeds("train tiny.toml");
    folder.succeeds("train tiny.toml --set train.steps=3");
    assert_eq!(folder.list("runs"), ["tiny", "tiny-2"]);
    folder.fails("train tiny.toml --out runs/tiny", 2, &["already holds a run", "--resume"]);
    folder.write("mine/config.toml", "precious");
    folder.write("mine/checkpoints/epoch1.pt", "");
    for arguments in ["--out mine", "--out mine --resume", "--out mine/config.toml"] {
        folder.fails(
            &format!("train tiny.toml {arguments}"),
            2,
            &["neither a run nor an empty folder"],
        );
    }
    assert_eq!(
        (folder.list("mine").len(), folder.read("mine/config.toml")),
        (2, b"precious".into())
    );
}

#[test]
fn a_bad_config_leaves_no_trace() {
    let folder = Folder::new();
    folder.fails("train --set objective.eps=1.5", 2, &["`objective.eps`", "below 1"]);
    folder.fails("train mnits", 2, &["mnits", "quickstart, recommended, mnist"]);
    folder.fails("train --set model.width=65536", 2, &["`model.width`", "GB of memory"]);
    let printed = folder.fails("train --set \x1b[2J=1", 2, &["not a known key"]);
    assert!(!printed.stderr.contains('\x1b'));
    assert!(!folder.path("runs").exists());
}

#[test]
fn too_small_an_eps_is_warned_of_unless_it_is_zero() {
    let folder = Folder::new();
    let warns = |eps| {
        let printed = folder
            .succeeds(&format!("train tiny.toml --set train.steps=3 --set objective.eps={eps}"));
        printed.stderr.contains("below the contamination of 0.2")
    };
    assert_eq!([0.0, 0.1, 0.2].map(warns), [false, true, false]);
}

#[test]
fn divergence_stops_the_run_before_it_is_saved() {
    let folder = Folder::new();
    let cases = [
        ("a", "optimizer.learning_rate=1e30", "the loss"),
        ("b", "penalty.weight=1e30", "critic's gradient"),
    ];
    for (run, setting, cause) in cases {
        folder.fails(
            &format!("train tiny.toml --out {run} --set {setting}"),
            1,
            &[cause, "not finite"],
        );
        assert_eq!(folder.list(&format!("{run}/checkpoints")), ["step-00000000.safetensors"]);
        assert!(folder.log(run).is_empty());
    }
}

#[test]
fn averaging_changes_the_model_but_not_the_training() {
    let folder = Folder::new();
    folder.succeeds("train tiny.toml --out a");
    folder.succeeds("train tiny.toml --out b --set train.average=0");
    assert_eq!(folder.log("a"), folder.log("b"));
    assert!(folder.read("a/generator.safetensors") != folder.read("b/generator.safetensors"));
}

#[test]
fn bench_times_whole_cycles_and_writes_nothing() {
    let folder = Folder::new();
    let result: Value = folder.succeeds("bench tiny.toml --steps 4 --json").stdout.parse().unwrap();
    assert_eq!(result["steps"], 6);
    assert!(result["ms_per_step"].as_f64().unwrap() > 0.0);
    assert!(!folder.path("runs").exists());
}

#[test]
fn a_printed_preset_trains_like_the_preset() {
    let folder = Folder::new();
    folder.write("mine.toml", folder.succeeds("config quickstart").stdout);
    let short = "--set train.steps=5 --set model.width=2";
    folder.succeeds(&format!("train --out a {short}"));
    folder.succeeds(&format!("train mine.toml --out b {short}"));
    folder.assert_same_result("a", "b");
    assert!(folder.succeeds("config").stdout.contains("mnist"));
    folder.fails("config nope", 2, &["quickstart"]);
}

#[test]
fn a_preset_that_mixes_outliers_into_named_images_says_so() {
    let folder = Folder::new();
    let own = "--set data.source=images.idx --set data.size=4 --set train.steps=5";
    let warning = ["YOUR IMAGES", "20%", "uniform-noise", "--set contamination.fraction=0"];
    folder.fails(&format!("train recommended {own}"), 0, &warning);
    folder.fails(&format!("data mix recommended {own} --out mixed.npy"), 0, &warning);

    let remedied = folder.succeeds(&format!("train recommended {own} {}", warning[3])).stderr;
    assert!(remedied.contains("Data    20 images\n"), "{remedied}");
    let own_file = folder.succeeds(&format!("train tiny.toml {own}")).stderr;
    let own_data = folder.succeeds("data mix recommended --count 1 --out one.npy").stderr;
    assert!([remedied, own_file, own_data].iter().all(|said| !said.contains("YOUR IMAGES")));
}
