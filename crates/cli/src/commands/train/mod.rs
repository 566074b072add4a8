//! `rwgan train`.

mod plan;
mod screen;

use std::ops::Range;
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};
use clap::Args;
use indicatif::{HumanCount, HumanDuration};
use rwgan_data::{Mixture, Source};
use rwgan_train::config::Objective;
use rwgan_train::device::Found;
use rwgan_train::{
    Config, Evaluator, Event, Outcome, RunDir, Session, Team, check_memory, contamination, follow,
};

use self::screen::Screened;
use crate::launcher::Place;
use crate::options::{self, DeviceOption, Overrides};
use crate::progress::{Progress, Unit};
use crate::scores::ScoreBoard;
use crate::signals::Stop;
use crate::terminal::{self, quoted};

/// Train a generator
#[derive(Args)]
#[command(after_help = "Examples:
  rwgan train photos/
  rwgan train mnist --set objective.eps=0.3 --out runs/digits")]
pub struct Train {
    /// A preset, a TOML file, or images for the preset `auto` [default: quickstart, or with --resume the run's own]
    #[arg(value_name = "CONFIG|SOURCE")]
    config: Option<PathBuf>,

    /// The run directory [default: a new one in runs/, or with --resume the latest there of CONFIG, or of all]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,

    #[command(flatten)]
    overrides: Overrides,

    /// Continue the run from its newest checkpoint
    #[arg(long)]
    resume: bool,

    #[command(flatten)]
    device: DeviceOption,
}

impl Train {
    pub fn run(self, place: &Place) -> Result<ExitCode> {
        let team = &place.team;
        let found = self.device.find_for(place)?;
        let (run, mut config) = self.plan(&found, team)?;
        check_memory(&config, &found.device, team.ranks())?;
        let data = config.mixture(options::loader())?;
        team.check_agreement(&config, &data)?;
        let data = Screened::new(data, &config, &run, &found, team)?;
        if config.objective.awaits_elbow {
            let elbow = team.leaders(|| estimate_contamination(&config, &data.kept))?;
            config.objective.set_elbow(elbow);
            let Objective { eps, elbow, margin, .. } = config.objective;
            terminal::status(format!(
                "Eps     {eps}: an elbow at {elbow} and a margin of {margin}"
            ));
        }
        if team.leads() {
            return self.lead(&run, &config, &data, &found, team);
        }
        // A launcher ends the job when a rank fails, and rank 0 may still be writing.
        follow(&config, &data.kept, &found.device, team, &Stop::listen()?.requested)?;
        Ok(ExitCode::SUCCESS)
    }

    fn lead(
        &self,
        run: &RunDir,
        config: &Config,
        data: &Screened,
        found: &Found,
        team: &Team,
    ) -> Result<ExitCode> {
        let device = &found.device;
        let mut board = ScoreBoard::default();
        let mut report = |event| show(board.show(event), None);
        let evaluator =
            Evaluator::new(config, data.for_evaluation(), &options::loader(), device, &mut report)?;
        let stop = Stop::listen()?;
        let mut session = Session::open(
            config,
            data.kept.clone(),
            evaluator,
            run.clone(),
            device,
            self.resume,
            report,
        )?;
        data.store(run, config)?;
        session.lead(team)?;

        let (started, first) = (Instant::now(), session.steps());
        let resumed =
            if first > 0 { format!(", from step {}", HumanCount(first)) } else { String::new() };
        data.describe(run);
        let others = match team.ranks() {
            1 => String::new(),
            ranks => format!(", as the first of {ranks} ranks"),
        };
        terminal::status(format!("Device  {} ({}){others}", found.name, found.description));
        terminal::status(format!("Run     {}{resumed}", run.path().display()));

        let mut progress =
            Progress::new("Training", Unit::Count("steps"), first, Some(config.train.steps));
        let outcome =
            session.train(&stop.requested, |event| show(board.show(event), Some(&mut progress)));
        progress.print_line();
        drop((progress, board));

        let (last, resume) = (session.steps(), resume_command(run));
        match outcome {
            Ok(Outcome::Finished) => {
                point_to_results(run, config, data, first..last, started.elapsed())?;
                Ok(ExitCode::SUCCESS)
            }
            Ok(Outcome::Interrupted) => {
                let step = HumanCount(last);
                terminal::status(format!(
                    "Stopped, with a checkpoint at step {step}. Continue with:"
                ));
                terminal::status(format!("  {resume}"));
                Ok(stop.exit_status())
            }
            Err(error @ rwgan_train::Error::Write { .. }) => {
                bail!("{error}. The last checkpoint is intact; mend this, then run `{resume}`")
            }
            Err(error) => Err(error.into()),
        }
    }
}

/// The share of `data` that is unlike the trusted images.
fn estimate_contamination(config: &Config, data: &Mixture) -> Result<f64> {
    let source = config.objective.trusted.as_ref().expect("\"auto\" is refused without them");
    let trusted = options::loader().load(source, config.shape()).context("objective.trusted")?;
    terminal::status("Comparing the data with the trusted images");
    let estimate = contamination::estimate(data, &trusted, config.seed);
    Ok(estimate.context("objective.eps is \"auto\"")?.share)
}

fn resume_command(run: &RunDir) -> String {
    format!("rwgan train --out {} --resume", quoted(run.path()))
}

fn show(event: Event, progress: Option<&mut Progress>) {
    match (event, progress) {
        (Event::Stepped(steps), Some(progress)) => progress.set(steps),
        (Event::Logged(record), Some(progress)) => {
            let dropped =
                record.dropped.map(|images| format!(", {} dropped", HumanCount(images as u64)));
            progress.note(&format!(
                "distance {:.3}{}",
                record.distance,
                dropped.unwrap_or_default()
            ))
        }
        (Event::Warning(message), _) => terminal::warning(message),
        _ => {}
    }
}

fn point_to_results(
    run: &RunDir,
    config: &Config,
    data: &Screened,
    trained: Range<u64>,
    time: Duration,
) -> Result<()> {
    let (steps, resume) = (trained.end, resume_command(run));
    terminal::status(match trained.end - trained.start {
        0 => "This run had already finished.".into(),
        new => format!("Trained {} steps in {}.", HumanCount(new), HumanDuration(time)),
    });
    if let Some(share) = data.share() {
        terminal::status(format!("The screen left out {share}."));
    }
    let files = [
        ("samples", run.sample_grid(steps)),
        ("training data", run.data_grid()),
        ("left out", run.screen_page()),
        ("verdicts", run.screen_table()),
        ("outliers", run.outlier_sheet()),
        ("model", run.generator()),
        ("best model", run.best()),
        ("log", run.metrics()),
    ];
    for (what, path) in files.into_iter().filter(|(_, path)| path.exists()) {
        terminal::result(format!("  {what:<14} {}", path.display()))?;
    }
    terminal::result("Next:")?;
    terminal::result(format!(
        "  rwgan sample {} --out samples.png --count 100",
        quoted(run.path())
    ))?;
    if !config.screen.enabled {
        terminal::result(format!("  rwgan outliers {} --out outliers.csv", quoted(run.path())))?;
    }
    terminal::result(format!("  rwgan report {} --out report.html", quoted(run.path())))?;
    if config.data.source == Source::Mnist10k {
        terminal::result(format!(
            "  rwgan fid mnist-10k {} --features digits",
            quoted(run.path())
        ))?;
    }
    Ok(terminal::result(format!("  {resume} --set train.steps={}", 2 * steps))?)
}
