//! `rwgan report`.

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use rwgan::{Compare, Source};

use crate::options::{DeviceOption, Measuring};
use crate::{signals, terminal};

/// Say which run is better, on one self-contained HTML page
#[derive(Args)]
#[command(after_help = "Example:\n  rwgan report runs/plain runs/robust --out report.html")]
pub struct Report {
    /// Run directories, finished or not
    #[arg(required = true, value_name = "RUN")]
    runs: Vec<PathBuf>,

    /// The page to write
    #[arg(long, value_name = "FILE.html")]
    out: PathBuf,

    /// Images to compare the runs with [default: those of their source that they all kept]
    #[arg(long, value_name = "SOURCE")]
    reference: Option<Source>,

    #[command(flatten)]
    measuring: Measuring,

    #[command(flatten)]
    device: DeviceOption,
}

impl Report {
    pub fn run(self) -> Result<()> {
        let mut compare = Compare::new(self.runs);
        (compare.reference, compare.measure) = (self.reference, self.measuring.measure());
        let job = rwgan::Report::new(compare, self.out);
        let runs = signals::run(self.device.find()?, |context| job.run(context))?;
        let (plural, out) = (if runs == 1 { "" } else { "s" }, job.out.display());
        Ok(terminal::result(format!("Wrote a report of {runs} run{plural} to {out}"))?)
    }
}
