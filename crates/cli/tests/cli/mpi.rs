//! `mpirun -n N rwgan train`, with Open MPI.

use std::iter::zip;
use std::process::{Command, Output};
use std::time::{Duration, Instant};
use std::{fs, thread};

use crate::harness::{Folder, expect};
use crate::screening::SHORT;

/// Adam's epsilon keeps it from amplifying the rounding error of gradients that are zero.
const TRAIN: &str = "train tiny.toml --set optimizer.epsilon=1e-3 --set train.batch_size=10";

/// `mpirun` with a number of ranks for each list of arguments.
fn mpirun(folder: &Folder, programs: &[(usize, &str)]) -> Command {
    let mut command = folder.program("mpirun");
    command.args(["--oversubscribe", "--allow-run-as-root", "--mca", "btl", "self,vader"]);
    for (index, (ranks, arguments)) in programs.iter().enumerate() {
        command.args((index > 0).then_some(":"));
        command.args(["-n", &ranks.to_string(), env!("CARGO_BIN_EXE_rwgan")]);
        command.args(arguments.split_whitespace()).args(["--device", "cpu"]);
    }
    command
}

fn launch(folder: &Folder, ranks: usize, arguments: &str) -> Output {
    mpirun(folder, &[(ranks, arguments)]).output().unwrap()
}

/// The logs agree to rounding, and the samples to one level.
#[track_caller]
fn assert_close(folder: &Folder, run: &str, other: &str) {
    let [lines, expected] = [run, other].map(|run| folder.log(run));
    assert_eq!(lines.len(), expected.len());
    for (line, expected) in zip(lines, expected) {
        for (key, expected) in expected.as_object().unwrap() {
            let [actual, expected] = [&line[key], expected].map(|value| value.as_f64().unwrap());
            let close = (actual - expected).abs() <= 1e-4 * expected.abs() + 1e-6;
            assert!(close, "{key} is {actual} in {run} and {expected} in {other}");
        }
    }
    let [samples, expected] = [run, other].map(|name| {
        let out = format!("{run}-{name}.npy");
        folder.succeeds(&format!("sample {name} --out {out} --device cpu"));
        folder.read(&out)
    });
    assert!(zip(samples, expected).all(|(a, b)| a.abs_diff(b) <= 1));
}

/// The processes of rwgan that `launcher` started, from Linux's `/proc`.
fn ranks_of(launcher: u32) -> Vec<String> {
    let processes = fs::read_dir("/proc").unwrap().flatten();
    let stats = processes.flat_map(|entry| fs::read_to_string(entry.path().join("stat")));
    let rank = |stat: String| match stat.split(' ').collect::<Vec<_>>()[..] {
        [id, "(rwgan)", _, parent, ..] if parent == launcher.to_string() => Some(id.to_owned()),
        _ => None,
    };
    stats.filter_map(rank).collect()
}

#[test]
fn ranks_match_one_process_and_speak_with_one_voice() {
    let folder = Folder::new();
    let dcgan = "--set model.kind=dcgan --set data.size=16 --set train.steps=10 \
        --set objective.kind=chi-squared --set objective.weight_width=1";
    let dropping = "--set objective.drop_every=9 --set objective.drop_above=0.5";
    let stylegan2 = "--set model.kind=stylegan2 --set data.size=16 --set train.steps=6 \
        --set model.mapping_layers=1 --set train.batch_size=16";
    for (name, settings) in [("mlp", dropping), ("dcgan", dcgan), ("stylegan2", stylegan2)] {
        folder.succeeds(&format!("{TRAIN} {settings} --out {name} --device cpu"));
        for ranks in [2, 4] {
            let output = launch(&folder, ranks, &format!("{TRAIN} {settings} --out {name}{ranks}"));
            let printed = expect(output, 0, &[&format!("first of {ranks} ranks")]);
            assert_eq!(printed.stderr.matches("Trained").count(), 1);
            assert_eq!(printed.stdout.matches("Next:").count(), 1);
            assert_close(&folder, &format!("{name}{ranks}"), name);
        }
    }
    assert!(folder.log("mlp").last().unwrap()["dropped"].as_u64() > Some(0));
}

#[test]
fn a_run_resumes_on_other_ranks_that_cannot_see_it() {
    let folder = Folder::new();
    folder.succeeds(&format!("{TRAIN} --out whole --device cpu"));
    expect(launch(&folder, 2, &format!("{TRAIN} --out run --set train.steps=17")), 0, &[]);
    let resume = |run| format!("train --out {run} --resume --set train.steps=40");
    let output = mpirun(&folder, &[(1, &resume("run")), (2, &resume("elsewhere"))]).output();
    expect(output.unwrap(), 0, &["from step 17"]);
    assert_close(&folder, "run", "whole");
    assert!(!folder.path("elsewhere").exists());
}

#[test]
fn a_killed_rank_ends_the_job_and_a_stopped_one_checkpoints() {
    for (signal, rank) in [("KILL", 0), ("KILL", 1), ("TERM", 1)] {
        let folder = Folder::new();
        let every = if signal == "TERM" { 100_000 } else { 7 };
        let endless = format!("--set train.steps=100000000 --set train.checkpoint_every={every}");
        let mut job =
            mpirun(&folder, &[(2, &format!("{TRAIN} {endless} --out run"))]).spawn().unwrap();
        folder.wait_for("run/samples/step-00000025.png");
        let kill = format!("kill -{signal} {}", ranks_of(job.id())[rank]);
        assert!(folder.program("sh").args(["-c", &kill]).status().unwrap().success());

        let start = Instant::now();
        while job.try_wait().unwrap().is_none() {
            assert!(start.elapsed() < Duration::from_secs(120), "the job hangs");
            thread::sleep(Duration::from_millis(20));
        }
        assert_eq!(job.wait().unwrap().code(), Some(if signal == "TERM" { 143 } else { 137 }));
        let mut checkpoints = folder.list("run/checkpoints");
        checkpoints.retain(|name| name.ends_with(".safetensors"));
        let step: u64 = checkpoints.pop().unwrap()["step-".len()..][..8].parse().unwrap();
        assert!(step >= 21);

        let steps = format!("--set train.steps={}", step + 9);
        expect(launch(&folder, 2, &format!("train --out run --resume {steps}")), 0, &[]);
        expect(launch(&folder, 2, &format!("{TRAIN} --out whole {steps}")), 0, &[]);
        folder.assert_same_result("run", "whole");
    }
}

#[test]
fn ranks_that_differ_or_fail_end_the_job_before_anything_is_written() {
    let folder = Folder::new();
    folder.write_images("other.idx", 2);
    let cases: [(&str, i32, &[&str]); 3] = [
        ("objective.eps=0.3", 2, &["rank 1 differs", "`objective.eps` is 0.3, not 0.25"]),
        ("data.source=other.idx", 2, &["rank 1 differs", "images are not the same"]),
        ("data.source=missing.idx", 1, &["rank 1: ", "missing.idx"]),
    ];
    for (setting, status, parts) in cases {
        let train = format!("{TRAIN} --out run");
        let programs = [(1, &*train), (1, &format!("{train} --set {setting}"))];
        expect(mpirun(&folder, &programs).output().unwrap(), status, parts);
        assert!(!folder.path("run").exists());
    }
}

#[test]
fn bench_counts_the_bytes_of_both_gradients() {
    let folder = Folder::new();
    let printed = expect(launch(&folder, 2, "bench tiny.toml --steps 6 --json"), 0, &[]);
    let timing: serde_json::Value = printed.stdout.parse().unwrap();
    assert_eq!(timing["ranks"], 2);
    // The critic has 176 parameters, and the generator, which moves every third step, 504.
    assert!(timing["bytes_per_step"].as_u64() > Some(4 * (176 + 504 / 3)));
}

#[test]
fn ranks_share_the_verdicts_of_one_screen() {
    let folder = Folder::with_photos();
    let train =
        format!("train photos {SHORT} --set optimizer.epsilon=1e-3 --set evaluation.every=0");
    folder.succeeds(&format!("{train} --out one --device cpu"));
    let printed = expect(launch(&folder, 2, &format!("{train} --out two")), 0, &[]);
    assert_eq!(printed.stderr.matches("Screen  left out 5 of 35").count(), 1);
    assert_eq!(folder.read("two/screen.json"), folder.read("one/screen.json"));
    assert_close(&folder, "two", "one");
}

#[test]
fn ranks_fine_tune_a_model_with_classes_as_one_process_does() {
    let folder = Folder::new().add_shades();
    folder.succeeds("train tiny.toml --out old --set train.steps=6 --device cpu");
    let train = format!(
        "{TRAIN} --set data.source=shades --set data.labels=true --set objective.drop_every=5 \
         --set train.steps=12 --from old"
    );
    folder.succeeds(&format!("{train} --out alone --device cpu"));
    expect(launch(&folder, 2, &format!("{train} --out ranks")), 0, &["are carried over"]);
    assert_close(&folder, "ranks", "alone");
}
