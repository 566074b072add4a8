//! `rwgan config`.

use anyhow::Result;
use clap::Args;
use rwgan::config::{PRESETS, Preset};

use crate::failure::Usage;
use crate::terminal;

/// Print a preset to start your own config from, or list the presets
#[derive(Args)]
#[command(after_help = "Example:\n  rwgan config mnist > mine.toml")]
pub struct Config {
    /// The preset's name
    preset: Option<String>,
}

impl Config {
    pub fn run(self) -> Result<()> {
        let Some(name) = self.preset else {
            let line = |preset: &Preset| format!("{:<11} {}", preset.name, preset.summary());
            return Ok(PRESETS.iter().map(line).try_for_each(terminal::result)?);
        };
        let unknown =
            || Usage(format!("there is no preset `{name}`; use one of {}", Preset::names()));
        Ok(Preset::find(&name).ok_or_else(unknown)?.text.lines().try_for_each(terminal::result)?)
    }
}
