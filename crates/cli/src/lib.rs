//! The command line, as the binary and the Python package use it: it parses arguments, calls a job
//! of the crate `rwgan`, and prints. It is not a stable interface.

mod commands;
mod compiling;
mod failure;
#[cfg(test)]
mod help;
mod hints;
mod launcher;
mod layout;
mod options;
mod progress;
mod signals;
mod terminal;
mod view;

use std::ffi::OsString;
use std::num::NonZeroU16;
use std::thread;

use clap::Parser;

use crate::commands::Command;
pub use crate::commands::messages::say_how_to_resume;
pub use crate::failure::{Failure, Usage};
use crate::launcher::Place;
pub use crate::terminal::{redirect, warning};
pub use crate::view::context;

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
