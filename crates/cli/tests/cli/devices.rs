//! `devices`, and `--device`.

use serde_json::Value;

use crate::harness::Folder;

#[test]
fn every_device_passes_its_check_and_the_default_is_real() {
    let listed: Value = Folder::new().succeeds("devices --check --json").stdout.parse().unwrap();
    let devices = listed["devices"].as_array().unwrap();
    assert_eq!(
        devices.iter().any(|device| device["name"] == "wgpu:0"),
        cfg!(feature = "wgpu-untuned")
    );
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
#[cfg(feature = "wgpu-untuned")]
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
