//! Runs the binary in a scratch folder.

use std::fs;
use std::path::PathBuf;
use std::process::{Child, Command, Output, Stdio};
use std::thread;
use std::time::{Duration, Instant};

use serde_json::Value;
use tempfile::TempDir;

/// A run that takes a moment. Its periods do not divide one another.
const TINY: &str = "
[data]
source = 'images.idx'
size = 4

[contamination]
source = 'uniform-noise'
fraction = 0.2

[model]
latent = 3
width = 2

[train]
steps = 40
batch_size = 6
critic_steps = 3
average = 0.9
log_every = 4
sample_every = 25
checkpoint_every = 7
";

/// A scratch folder that holds `tiny.toml` and its images.
pub struct Folder(TempDir);

/// What a command printed.
pub struct Printed {
    pub stdout: String,
    pub stderr: String,
}

impl Folder {
    pub fn new() -> Self {
        let folder = Self(TempDir::new().unwrap());
        folder.write("tiny.toml", TINY);
        folder.write_images("images.idx", 1);
        folder
    }

    /// Twenty 4 x 4 images in MNIST's format, which differ with `variant`.
    pub fn write_images(&self, name: &str, variant: usize) {
        let header = [0x803u32, 20, 4, 4].into_iter().flat_map(u32::to_be_bytes);
        let pixels = (0..320).map(|index| (index * index * variant % 251) as u8);
        self.write(name, header.chain(pixels).collect::<Vec<_>>());
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
    }

    #[track_caller]
    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).expect(name)
    }

    /// The names in a folder, sorted.
    pub fn list(&self, name: &str) -> Vec<String> {
        let entries = fs::read_dir(self.path(name)).unwrap();
        let mut names: Vec<_> =
            entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// The lines of a run's log, without the speed.
    pub fn log(&self, run: &str) -> Vec<Value> {
        let text = String::from_utf8(self.read(&format!("{run}/metrics.jsonl"))).unwrap();
        let mut lines: Vec<Value> = text.lines().map(|line| line.parse().unwrap()).collect();
        lines
            .iter_mut()
            .for_each(|line| drop(line.as_object_mut().unwrap().remove("images_per_second")));
        lines
    }

    /// `program`, to be run here, cut off from the user's cache.
    pub fn program(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command.current_dir(self.0.path()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command.env("RWGAN_CACHE", self.path("cache")).env("RWGAN_OFFLINE", "1");
        command.env("HF_HUB_CACHE", self.path("hub"));
        command
    }

    /// `rwgan` with these words as its arguments.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = self.program(env!("CARGO_BIN_EXE_rwgan"));
        command.args(arguments.split_whitespace());
        command
    }

    pub fn spawn(&self, arguments: &str) -> Child {
        self.command(arguments).spawn().unwrap()
    }

    #[track_caller]
    pub fn succeeds(&self, arguments: &str) -> Printed {
        expect(self.command(arguments).output().unwrap(), 0, &[])
    }

    /// Checks the exit status, and that stderr mentions each of `parts`.
    #[track_caller]
    pub fn fails(&self, arguments: &str, status: i32, parts: &[&str]) -> Printed {
        expect(self.command(arguments).output().unwrap(), status, parts)
    }

    #[track_caller]
    pub fn wait_for(&self, name: &str) {
        let start = Instant::now();
        while !self.path(name).exists() {
            assert!(start.elapsed() < Duration::from_secs(300), "{name} never appeared");
            thread::sleep(Duration::from_millis(2));
        }
    }

    /// The fewer samples of `model`, which draws 16 px in colour, are the first of the more.
    #[track_caller]
    pub fn assert_samples_ignore_their_count(&self, model: &str, counts: [usize; 2]) {
        let [few, many] = counts.map(|count| {
            self.succeeds(&format!("sample {model} --out {count}.npy --count {count}"));
            let mut bytes = self.read(&format!("{count}.npy"));
            bytes.split_off(bytes.len() - count * 16 * 16 * 3)
        });
        assert!(many.starts_with(&few));
    }

    #[track_caller]
    pub fn assert_same_result(&self, run: &str, other: &str) {
        assert_eq!(self.log(run), self.log(other));
        let model = |run| self.read(&format!("{run}/generator.safetensors"));
        assert!(model(run) == model(other), "{run} and {other} ended with different weights");
    }
}

#[track_caller]
pub fn expect(output: Output, status: i32, parts: &[&str]) -> Printed {
    let [stdout, stderr] =
        [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    assert_eq!(output.status.code(), Some(status), "{stdout}{stderr}");
    let is_said = |part: &&str| native(&stderr).contains(&native(part));
    assert!(parts.iter().all(is_said), "{parts:?} not in: {stderr}");
    Printed { stdout, stderr }
}

/// `text` with this system's separator in its paths.
pub fn native(text: &str) -> String {
    text.replace('/', std::path::MAIN_SEPARATOR_STR)
}

/// HTML that this system allows in a file's name, and the same as a page must write it.
pub const MARKUP: [&str; 2] = if cfg!(windows) { ["&b;", "&amp;b;"] } else { ["<b>", "&lt;b&gt;"] };
