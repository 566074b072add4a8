//! One file for each command: its arguments, and what it does with them.

mod bench;
mod cache;
mod clean;
mod completions;
mod config;
mod data;
mod devices;
mod distance;
mod export;
mod fid;
mod judge;
mod outliers;
mod project;
mod report;
mod review;
mod sample;
mod train;

use anyhow::Result;
use clap::Subcommand;

pub use self::train::messages;
use crate::launcher::Place;

#[derive(Subcommand)]
pub enum Command {
    Train(train::Train),
    Sample(sample::Sample),
    Judge(judge::Judge),
    Project(project::Project),
    Export(export::Export),
    #[command(subcommand, after_help = "Example:\n  rwgan data inspect mnist-10k")]
    Data(data::Data),
    Fid(fid::Fid),
    Outliers(outliers::Outliers),
    Review(review::Review),
    Clean(clean::Clean),
    Distance(distance::Distance),
    Report(report::Report),
    Bench(bench::Bench),
    Config(config::Config),
    Devices(devices::Devices),
    Cache(cache::Cache),
    Completions(completions::Completions),
}

impl Command {
    /// Whether the copies that a launcher starts work together.
    pub fn is_distributed(&self) -> bool {
        matches!(self, Self::Train(_) | Self::Bench(_))
    }

    /// Returns the exit status.
    pub fn run(self, place: &Place) -> Result<u8> {
        match self {
            Self::Train(command) => return command.run(place),
            Self::Sample(command) => command.run()?,
            Self::Judge(command) => command.run()?,
            Self::Project(command) => command.run()?,
            Self::Export(command) => command.run()?,
            Self::Data(command) => command.run()?,
            Self::Fid(command) => command.run()?,
            Self::Outliers(command) => command.run()?,
            Self::Review(command) => command.run()?,
            Self::Clean(command) => command.run()?,
            Self::Bench(command) => command.run(place)?,
            Self::Distance(command) => command.run()?,
            Self::Report(command) => command.run()?,
            Self::Config(command) => command.run()?,
            Self::Devices(command) => command.run()?,
            Self::Cache(command) => command.run()?,
            Self::Completions(command) => command.run()?,
        }
        Ok(0)
    }
}
