//! `rwgan report`.

mod chart;
mod page;
mod picture;
mod run;
mod settings;
mod verdict;

use std::io::Write;
use std::path::PathBuf;

use anyhow::{Context, Result, bail};
use clap::Args;
use rwgan::{Compare, Source};
use rwgan_data::export::NewFile;
use rwgan_train::job::check_outputs;

use self::verdict::Verdict;
use crate::failure::Usage;
use crate::options::{DeviceOption, Measuring};
use crate::signals::Stop;
use crate::{terminal, view};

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
        let (out, ending) = (self.out.display(), self.out.extension().unwrap_or_default());
        if !["html", "htm"].iter().any(|html| ending.eq_ignore_ascii_case(html)) {
            bail!(Usage(format!("--out is {out}, but a browser needs a name that ends in .html")));
        }
        let runs = run::open_all(&self.runs)?;
        for run in &runs {
            for problem in &run.problems {
                terminal::warning(format!("{}: {problem}", run.files.path().display()));
            }
        }
        check_outputs(&[("--out", &self.out)])?;
        let mut compare = Compare::new(runs.iter().map(|run| run.files.path()));
        (compare.reference, compare.measure) = (self.reference, self.measuring.measure());
        let context = view::context().on_device(self.device.find()?);
        let verdict =
            Stop::listen()?.run(context, |context| Verdict::of(&runs, &compare, context))?;
        let page = page::render(&runs, &verdict).into_string();
        let mut file = NewFile::create(&self.out)?;
        file.write_all(page.as_bytes()).with_context(|| format!("cannot write {out}"))?;
        file.finish()?;
        Ok(terminal::result(format!("Wrote a report of {} to {out}", page::count(&runs)))?)
    }
}
