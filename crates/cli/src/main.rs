//! The `rwgan` command.

mod axis;
mod commands;
mod compiling;
mod failure;
#[cfg(test)]
mod help;
mod hints;
mod input;
mod launcher;
mod layout;
mod options;
mod progress;
mod signals;
mod terminal;
mod view;

use std::num::NonZeroU16;
use std::process::ExitCode;

use clap::Parser;

use crate::failure::Failure;
use crate::launcher::Place;

// The system allocator returns each large tensor to the kernel and faults it in again.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// Train GANs on dirty image data and learn only the clean part.
#[derive(Parser)]
#[command(
    version,
    after_help = "Examples, which need no download:
  rwgan train
  rwgan sample runs/quickstart --out digits.png
  rwgan report runs/quickstart --out report.html

Your own images, outliers and all:
  rwgan train photos/
  rwgan review photos/ --about 'a t-shirt'"
)]
struct Cli {
    #[command(subcommand)]
    command: commands::Command,

    /// How many CPU threads to use [default: one for each core]
    #[arg(long, global = true, value_name = "N")]
    threads: Option<NonZeroU16>,
}

fn main() -> ExitCode {
    let Cli { command, threads } = Cli::parse();
    let is_distributed = command.is_distributed();
    let run = |place: &Place| {
        let threads = threads.map_or_else(|| place.threads(), |threads| threads.get().into());
        rayon::ThreadPoolBuilder::new().num_threads(threads).build_global()?;
        command.run(place)
    };
    Failure::catch(|| {
        signals::install()?;
        if is_distributed { launcher::join(run) } else { run(&Place::alone()) }
    })
    .unwrap_or_else(|failure| failure.show().into())
}
