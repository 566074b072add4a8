//! The files in `configs/`, built in.

use std::path::Path;

/// A config that ships with rwgan.
#[derive(Clone, Copy, Debug)]
pub struct Preset {
    /// What it is called on the command line.
    pub name: &'static str,
    /// Its TOML, with comments.
    pub text: &'static str,
}

macro_rules! presets {
    ($($name:literal),*) => {
        &[$(Preset {
            name: $name,
            text: include_str!(concat!("../../", env!("RWGAN_PRESETS"), "/", $name, ".toml")),
        }),*]
    };
}

/// Every preset. The first is the default.
pub const PRESETS: &[Preset] = presets![
    "quickstart",
    "recommended",
    "mnist",
    "cifar10",
    "celeba",
    "folder",
    "auto",
    "auto-grey",
    "auto-pixels"
];

impl Preset {
    /// The preset called `name`.
    pub fn find(name: &str) -> Option<Self> {
        PRESETS.iter().find(|preset| preset.name == name).copied()
    }

    /// The preset that an argument names. The `auto` presets give way to a file of their name,
    /// which is what that argument meant before they existed.
    pub fn meant_by(argument: &Path) -> Option<Self> {
        let preset = argument.to_str().and_then(Self::find);
        preset.filter(|preset| !(preset.name.starts_with("auto") && argument.is_file()))
    }

    /// What it is for: its opening comment.
    pub fn summary(&self) -> &'static str {
        self.text.lines().next().unwrap_or_default().trim_start_matches("# ")
    }

    /// The names of all presets, for messages.
    pub fn names() -> String {
        PRESETS.iter().map(|preset| preset.name).collect::<Vec<_>>().join(", ")
    }
}
