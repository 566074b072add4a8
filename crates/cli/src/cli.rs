//! The command line, as the binary and the Python package use it. It is not a stable interface.

use std::ffi::OsString;
use std::num::NonZeroU16;
use std::thread;

use anyhow::Result;
use clap::{Args, FromArgMatches, Parser};

pub use crate::commands::judgement_lines;
pub use crate::commands::messages::{listener, say_how_to_resume};
use crate::commands::{Command, Distance};
pub use crate::failure::{Failure, Usage};
use crate::launcher::{self, Place};
use crate::signals;
pub use crate::terminal::{redirect, warning};

/// The stack that Linux gives a main thread. Windows gives an eighth of it.
pub const STACK_BYTES: usize = 8 << 20;

/// Train GANs on dirty image data and learn only the clean part.
#[derive(Parser)]
#[command(
    name = "rwgan",
    version,
    after_help = "Examples, which need no download:
  rwgan train
  rwgan sample runs/quickstart --out digits.png
  rwgan report runs/quickstart --out report.html

Your own images, outliers and all:
  rwgan train photos/
  rwgan review photos/ --about 'a t-shirt'"
)]
pub(crate) struct Cli {
    #[command(subcommand)]
    command: Command,

    /// How many CPU threads to use [default: one for each core]
    #[arg(long, global = true, value_name = "N")]
    threads: Option<NonZeroU16>,
}

/// Runs the command with these `arguments`, of which the first is its name. Returns its exit status.
///
/// It takes over the process's signals and thread pool, and may end the process.
pub fn main(arguments: Vec<OsString>) -> u8 {
    if !cfg!(windows) {
        return run(arguments);
    }
    let running = thread::Builder::new().stack_size(STACK_BYTES).spawn(|| run(arguments));
    running.expect("a first thread can start").join().unwrap_or(1)
}

fn run(arguments: Vec<OsString>) -> u8 {
    let Cli { command, threads } = Cli::parse_from(arguments);
    let is_distributed = command.is_distributed();
    let run = |place: &Place| {
        let threads = threads.map_or_else(|| place.threads(), |threads| threads.get().into());
        rayon::ThreadPoolBuilder::new().num_threads(threads).build_global()?;
        command.run(place)
    };
    Failure::of_command(|| {
        signals::install()?;
        if is_distributed { launcher::join(run) } else { run(&Place::alone()) }
    })
    .unwrap_or_else(Failure::show)
}

/// What `rwgan distance` finds with these `arguments`.
pub fn distance(arguments: Vec<OsString>) -> Result<f64> {
    let command = Distance::augment_args(clap::Command::new("distance").no_binary_name(true));
    let matches = command.try_get_matches_from(arguments).map_err(|error| {
        let text = error.to_string();
        Usage(text.trim_start_matches("error: ").lines().next().unwrap_or_default().into())
    })?;
    Distance::from_arg_matches(&matches)?.value()
}
