//! `rwgan data`.

mod export;
mod inspect;
mod mix;

use std::path::PathBuf;

use anyhow::Result;
use clap::{Args, Subcommand, value_parser};

use self::export::Export;
use self::inspect::Inspect;
use self::mix::Mix;

/// Look at a source of images, convert it, or write out a mixture
#[derive(Subcommand)]
pub enum Data {
    Inspect(Inspect),
    Export(Export),
    Mix(Mix),
}

impl Data {
    pub fn run(self) -> Result<()> {
        match self {
            Self::Inspect(command) => command.run(),
            Self::Export(command) => command.run(),
            Self::Mix(command) => command.run(),
        }
    }
}

/// Where images are written.
#[derive(Args)]
struct Output {
    /// x.png for a grid, x.npy for an array, anything else for a folder of PNGs
    #[arg(long, value_name = "PATH")]
    out: PathBuf,

    /// Write at most this many images, evenly spaced [default: all]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..))]
    count: Option<u32>,
}
