//! The metrics against the tools that define them.

mod distances;
mod files;
mod networks;
mod seeded;

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use serde_json::Value;

fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures").join(name)
}

/// The number at a JSON pointer in `expected.json`.
fn expected(pointer: &str) -> f64 {
    let all: Value = serde_json::from_slice(&fs::read(fixture("expected.json")).unwrap()).unwrap();
    all.pointer(pointer).and_then(Value::as_f64).unwrap()
}

fn expected_array(key: &str) -> Vec<f64> {
    let file = File::open(fixture("arrays.npz")).unwrap();
    rwgan_data::npy::read_npz(file, key).unwrap().unwrap().values
}

#[track_caller]
fn assert_near(actual: f64, expected: f64, relative: f64) {
    assert!((actual - expected).abs() <= relative * expected.abs(), "{actual} is not {expected}");
}

#[track_caller]
fn assert_refused<T>(result: Result<T, impl ToString>, words: &str) {
    let message = result.err().expect("an error").to_string();
    assert!(message.contains(words), "`{words}` is not in: {message}");
}
