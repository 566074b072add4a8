//! A device proves each kernel before it is trusted with it.
//!
//! A faulty driver or compiler rarely says so. So the first time that a process needs a kernel, it
//! runs on noise in the very shapes that it is needed for, and some of its results are computed
//! again on the host. Wrong matrix instructions are given up for f32. Any other fault is final.

mod fixed;
mod noise;
mod switch;

use std::collections::{HashMap, HashSet};
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher, Hash};
use std::sync::{LazyLock, Mutex, PoisonError};

use burn::tensor::Device;
use cubecl::prelude::Client;

pub(super) use self::noise::Noise;
pub use self::switch::Switch;
use super::buffer::Buffer;

/// The relative differences that rounding explains, in f32 and in the coarsest type, bf16.
const TOLERANCE: f64 = 1e-3;
const MATRIX_TOLERANCE: f64 = 3e-2;

/// What is known of one device.
#[derive(Default)]
struct Standing {
    /// The hashes of the kernels that have been tried.
    tried: HashSet<u64>,
    has_wrong_matrices: bool,
    fault: Option<String>,
}

fn standing<T>(client: &Client, access: impl FnOnce(&mut Standing) -> T) -> T {
    static DEVICES: LazyLock<Mutex<HashMap<u64, Standing>>> = LazyLock::new(Mutex::default);
    let mut devices = DEVICES.lock().unwrap_or_else(PoisonError::into_inner);
    access(devices.entry(hash(client.service_id())).or_default())
}

fn hash(key: impl Hash) -> u64 {
    BuildHasherDefault::<DefaultHasher>::default().hash_one(key)
}

/// Whether the results of `device` so far can be trusted. The error says why not.
pub(crate) fn verdict(device: &Device) -> Result<(), String> {
    let Some(client) = super::client(device) else { return Ok(()) };
    if is_new(&client, "the fixed kernels")
        && let Err(why) = fixed::compare(device)
    {
        condemn(&client, why);
    }
    standing(&client, |it| it.fault.clone()).map_or(Ok(()), Err)
}

pub(super) fn trusts_matrices(client: &Client) -> bool {
    standing(client, |it| !it.has_wrong_matrices)
}

/// Tries the kernel of `key` if it is new. If it is wrong, so is the device's [`verdict`].
pub(super) fn require(
    device: &Buffer,
    key: impl Hash,
    trial: impl Fn(Noise) -> Result<f64, String>,
) {
    if is_new(&device.client, key)
        && let Err(why) = judge(trial, TOLERANCE)
    {
        condemn(&device.client, format!("a kernel in f32 {why}"));
    }
}

/// Likewise for a kernel on matrix instructions, which may be used only if this is true.
pub(super) fn allow_matrices(
    device: &Buffer,
    key: impl Hash,
    trial: impl Fn(Noise) -> Result<f64, String>,
) -> bool {
    let client = &device.client;
    if is_new(client, key)
        && let Err(why) = judge(trial, MATRIX_TOLERANCE)
        && !standing(client, |it| std::mem::replace(&mut it.has_wrong_matrices, true))
    {
        let name = &client.properties().identity.name;
        crate::warn(format!(
            "on {name}, a product on matrix instructions {why}; going on in f32, which is slower"
        ));
    }
    trusts_matrices(client)
}

/// Nothing can be read during a recording, so a plain run of the same work must come before it.
fn is_new(client: &Client, key: impl Hash) -> bool {
    !Switch::Unproven.is_on()
        && !client.is_capturing()
        && standing(client, |it| it.tried.insert(hash(key)))
}

fn condemn(client: &Client, why: String) {
    let name = &client.properties().identity.name;
    let fault = format!("on {name}, {why}; update the GPU's driver, or use --device cpu");
    standing(client, |it| _ = it.fault.get_or_insert(fault));
}

/// Terms that nearly cancel can make one trial look wrong, so a second must agree. A trial that
/// gives a NaN had nothing to compare, as when its noise was under a root.
fn judge(trial: impl Fn(Noise) -> Result<f64, String>, tolerance: f64) -> Result<(), String> {
    let mut failures = 0;
    for seed in 0..4 {
        match trial(Noise(seed)).map_err(|error| format!("failed ({})", first_line(&error)))? {
            difference if difference <= tolerance => break,
            difference if difference.is_nan() => {}
            difference if failures > 0 => {
                return Err(format!("was wrong by {:.0}%", 100.0 * difference));
            }
            _ => failures += 1,
        }
    }
    Ok(())
}

/// CubeCL's errors go on with a backtrace.
pub(super) fn first_line(error: &str) -> String {
    let lines = error.lines().map(str::trim).take_while(|line| !line.starts_with("Backtrace"));
    Vec::from_iter(lines.filter(|line| !line.is_empty()).take(4)).join(" ")
}

/// The largest relative difference of any of `outputs` from the values `expected` at some offsets.
pub(super) fn difference(
    outputs: &[Buffer],
    expected: &[Vec<(usize, f64)>],
) -> Result<f64, String> {
    let handles = outputs.iter().map(|output| output.handle.clone()).collect();
    let outputs = outputs[0].client.read(handles).map_err(|error| error.to_string())?;
    let differences = std::iter::zip(&outputs, expected).map(|(bytes, expected)| {
        let actual = bytes.as_chunks().0;
        let defined = expected.iter().filter(|(_, value)| value.abs() < f64::from(f32::MAX));
        relative(defined.map(|&(offset, value)| [f32::from_ne_bytes(actual[offset]).into(), value]))
    });
    Ok(differences.fold(f64::NAN, f64::max))
}

/// Of pairs of an actual and an expected value. It is NaN only if there are none.
fn relative(pairs: impl Iterator<Item = [f64; 2]>) -> f64 {
    let terms = pairs.map(|[actual, expected]| [actual - expected, expected]);
    let lengths = terms.reduce(|sums, terms| [0, 1].map(|at| sums[at].hypot(terms[at])));
    lengths.map_or(f64::NAN, |[error, size]| {
        if error.is_nan() { f64::INFINITY } else { error.abs() / size.abs().max(1e-30) }
    })
}
