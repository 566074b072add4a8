//! `rwgan completions`.

use std::io::{self, Write};

use anyhow::Result;
use clap::{Args, CommandFactory};
use clap_complete::Shell;

use crate::Cli;

/// Print a script that completes rwgan's commands and options in a shell
#[derive(Args)]
#[command(after_help = "Examples:
  rwgan completions bash > ~/.local/share/bash-completion/completions/rwgan
  rwgan completions fish > ~/.config/fish/completions/rwgan.fish")]
pub struct Completions {
    /// The shell that will read it
    shell: Shell,
}

impl Completions {
    pub fn run(self) -> Result<()> {
        // The generator would panic at a closed pipe.
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut Cli::command(), "rwgan", &mut script);
        Ok(io::stdout().write_all(&script)?)
    }
}
