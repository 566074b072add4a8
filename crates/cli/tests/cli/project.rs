//! `project`, and `sample --from-latents`.

use rwgan_data::npy::Array;

use crate::classes::LABELLED;
use crate::harness::Folder;
use crate::sample::pixels;

const WEIGHTS: &str = "--weights weights/resnet18.safetensors";

/// The mean absolute difference, in grey levels.
fn difference(a: &[u8], b: &[u8]) -> f64 {
    a.iter().zip(b).map(|(a, b)| f64::from(a.abs_diff(*b))).sum::<f64>() / a.len() as f64
}

#[test]
fn latents_give_their_samples_back() {
    let folder = Folder::new().add_shades();
    for (run, config) in [("plain", "tiny.toml"), ("classes", LABELLED)] {
        folder.succeeds(&format!("train {config} --out {run} --set train.steps=6"));
        folder.succeeds(&format!(
            "sample {run} --count 5 --seed 9 --out {run}/a.npy --latents {run}/z.npy"
        ));
        folder.succeeds(&format!("sample {run} --from-latents {run}/z.npy --out {run}/b.npy"));
        assert!(folder.read(&format!("{run}/a.npy")) == folder.read(&format!("{run}/b.npy")));
    }
    folder.fails(
        "sample plain --from-latents classes/z.npy --out x.png",
        1,
        &["[5, 6]", "rows of 3"],
    );
    folder.fails("sample plain --from-latents tiny.toml --out x.png", 1, &["tiny.toml"]);
    folder.fails("sample plain --from-latents plain/z.npy --out x.png --count 2", 2, &["--count"]);
    let mut bytes = Vec::new();
    Array { shape: vec![3], values: vec![0.0, 1e300, 0.0] }.write(&mut bytes).unwrap();
    folder.write("huge.npy", bytes);
    folder.fails(
        "sample plain --from-latents huge.npy --out x.png",
        1,
        &["huge.npy", "not finite"],
    );
    assert!(!folder.path("x.png").exists());
}

#[test]
fn a_models_own_samples_are_recovered() {
    let folder = Folder::with_weights().add_shades();
    let lively = "--set model.latent=6 --set model.width=4 --set model.batch_norm_epsilon=1e-5";
    folder.succeeds(&format!("train {LABELLED} {lively} --out run"));
    for out in ["own", "own.npy"] {
        folder.succeeds(&format!("sample run --count 2 --seed 7 --class grey --out {out}"));
    }
    let [start, end] = [0, 60].map(|steps| {
        folder.succeeds(&format!(
            "project run own {WEIGHTS} --class grey --steps {steps} --out {steps}.png"
        ));
        folder.succeeds(&format!("sample run --from-latents {steps}.npy --out found{steps}.npy"));
        difference(
            &pixels(&folder, "own.npy", 2),
            &pixels(&folder, &format!("found{steps}.npy"), 2),
        )
    });
    assert!(end < 1.0 && end < start / 3.0, "from {start} to {end} grey levels");

    let pairs = image::open(folder.path("60.png")).unwrap().into_luma8();
    assert_eq!(pairs.dimensions(), (8, 8));
    assert_eq!(pairs[(0, 4)].0, [pixels(&folder, "own.npy", 2)[16]]);
    assert_eq!(pairs[(4, 4)].0, [pixels(&folder, "found60.npy", 2)[16]]);
    assert_eq!(folder.text("60.csv").matches(",grey\n").count(), 2);

    folder.fails(&format!("project run own {WEIGHTS} --out own.png"), 1, &["own.npy", "exists"]);
    folder.fails("project run own --out x.png", 1, &["--weights"]);
}
