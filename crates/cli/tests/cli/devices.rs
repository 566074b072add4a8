//! `devices`, and `--device`.

use serde_json::Value;

use crate::harness::Folder;

#[test]
fn every_device_passes_its_check_and_the_default_is_real() {
    let listed: Value = Folder::new().succeeds("devices --check --json").stdout.parse().unwrap();
    let devices = listed["devices"].as_array().unwrap();
    assert_eq!(devices.iter().any(|device| device["name"] == "wgpu:0"), cfg!(feature = "wgpu"));
    assert!(devices.iter().all(|device| device["difference"].is_f64()));
    let default = devices.iter().find(|device| device["default"] == true).unwrap();
    assert!(
        default["software"] == false && !default["description"].to_string().contains("llvmpipe")
    );
}

#[test]
fn a_named_device_never_falls_back() {
    let folder = Folder::new();
    let advice = if cfg!(feature = "cuda") { "device" } else { "--features cuda" };
    folder.fails("train tiny.toml --device cuda:99", 1, &[advice]);
    folder.fails("train tiny.toml --device tpu", 2, &["auto, cpu, wgpu, cuda"]);
    assert!(!folder.path("runs").exists());
}

#[test]
#[cfg(feature = "wgpu")]
fn wgpu_trains_resumes_and_samples_like_the_cpu() {
    let folder = Folder::new();
    folder.succeeds("train tiny.toml --out cpu --device cpu --set train.steps=12");
    folder.succeeds("train tiny.toml --out gpu --device wgpu --set train.steps=7");
    folder.succeeds("train --out gpu --resume --device wgpu --set train.steps=12");
    assert_eq!(folder.log("gpu").len(), 3);
    for (cpu, gpu) in folder.log("cpu").iter().zip(folder.log("gpu")) {
        for key in ["critic_loss", "generator_loss", "penalty", "distance"] {
            let [cpu, gpu] = [cpu, &gpu].map(|line| line[key].as_f64().unwrap());
            assert!((cpu - gpu).abs() <= 1e-4 * cpu.abs() + 1e-6, "{key}: {cpu} and {gpu}");
        }
    }
    let [cpu, gpu] = ["cpu", "wgpu"].map(|device| {
        folder.succeeds(&format!("sample gpu --out {device}.npy --count 8 --device {device}"));
        crate::sample::pixels(&folder, &format!("{device}.npy"), 8)
    });
    assert!(cpu.iter().zip(gpu).all(|(cpu, gpu)| cpu.abs_diff(gpu) <= 1));
}

/// `rwgan` on the software adapter's matrix instructions, with a planted `fault`.
#[cfg(feature = "wgpu")]
fn with_fault(folder: &Folder, fault: &str, arguments: &str) -> std::process::Command {
    let mut command = folder.command(&format!("{arguments} --device wgpu"));
    command.env("RWGAN_GPU_TEST", format!("f16,{fault}"));
    command
}

#[test]
#[cfg(feature = "wgpu")]
fn wgpu_goes_on_without_what_is_wrong_and_stops_if_f32_is() {
    use crate::harness::expect;

    let folder = Folder::new();
    let train = |run: &str, fault: &str, settings: &str, status| {
        let arguments = format!(
            "train tiny.toml --out {run} --set model.width=32 --set train.steps=7 {settings}"
        );
        expect(with_fault(&folder, fault, &arguments).output().unwrap(), status, &[]).stderr
    };
    let fallbacks = |printed: &str| {
        Vec::from_iter(printed.lines().filter(|it| it.contains("going on")).map(String::from))
    };
    assert_eq!(fallbacks(&train("healthy", "", "", 0)), [""; 0]);
    train("exact", "", "--set gpu_precision=f32", 0);
    assert_ne!(folder.log("healthy"), folder.log("exact"));

    for (fault, words, like) in
        [("wrong-matrices", "in f32", "exact"), ("wrong-replay", "without replay", "healthy")]
    {
        let lines = fallbacks(&train(fault, fault, "", 0));
        assert!(lines.len() == 1 && lines[0].contains(words), "{lines:?}");
        folder.assert_same_result(fault, like);
    }
    assert_eq!(fallbacks(&train("plain", "wrong-replay", "--set gpu_replay=false", 0)), [""; 0]);

    let printed = train("broken", "wrong-products", "", 1);
    assert!(
        printed.contains("a kernel in f32 was wrong") && printed.contains("--device cpu"),
        "{printed}"
    );
    assert_eq!(folder.list("broken/checkpoints"), ["step-00000000.safetensors"]);
    let sample = with_fault(&folder, "wrong-products", "sample healthy --out samples.npy").output();
    expect(sample.unwrap(), 1, &["was wrong"]);
    assert!(!folder.path("samples.npy").exists());
}

#[test]
#[cfg(feature = "wgpu")]
fn wgpu_replays_through_a_kill_to_the_bits_of_plain_steps() {
    let folder = Folder::new();
    let train = |arguments: &str| {
        with_fault(
            &folder,
            "",
            &format!(
                "train tiny.toml --resume --set model.width=16 --set train.steps=60 {arguments}"
            ),
        )
    };
    crate::harness::expect(train("--out plain --set gpu_replay=false").output().unwrap(), 0, &[]);
    let mut child = train("--out run").spawn().unwrap();
    folder.wait_for("run/checkpoints/step-00000007.safetensors");
    child.kill().unwrap();
    assert!(!child.wait().unwrap().success(), "it finished before it was killed");
    let printed = crate::harness::expect(train("--out run").output().unwrap(), 0, &[]);
    assert!(!printed.stderr.contains("going on"), "{}", printed.stderr);
    folder.assert_same_result("run", "plain");
}

#[test]
fn a_config_is_checked_and_timed_without_its_data() {
    let folder = Folder::new();
    std::fs::remove_file(folder.path("images.idx")).unwrap();
    let printed = folder.succeeds("devices --check tiny.toml --set train.batch_size=5 --json");
    let report: Value = printed.stdout.parse().unwrap();
    assert!(report["config"].as_str().unwrap().contains("batch_size = 5"));
    assert_eq!(report["version"], env!("CARGO_PKG_VERSION"));
    for device in report["devices"].as_array().unwrap() {
        assert!(device["ms_per_step"].as_f64().unwrap() > 0.0 && device["worst"].is_string());
        assert!(device["difference"].as_f64().unwrap() < 1e-4, "{device}");
    }
    folder.fails("devices --set seed=1", 2, &["--check"]);
}
