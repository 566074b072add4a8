//! `rwgan train`.

mod messages;
mod plan;

use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Instant;

use anyhow::{Result, bail};
use clap::Args;
use indicatif::HumanCount;
use rwgan_train::config::Objective;
use rwgan_train::device::Found;
use rwgan_train::screening::{Screened, screen};
use rwgan_train::{
    Config, Evaluator, Event, Gan, Outcome, ProcessGroup, RunDir, Session, WarmStart, check_memory,
    contamination, fetch_weights, follow, forecast,
};

use self::messages::{announce, describe, describe_start, point_to_results, resume_command, show};
use self::plan::Plan;
use crate::compiling::Compiling;
use crate::evaluation::EvaluationView;
use crate::launcher::Place;
use crate::options::{self, DeviceOption, Overrides};
use crate::progress::{Progress, Unit};
use crate::signals::Stop;
use crate::{screening, terminal};

/// Train a generator
#[derive(Args)]
#[command(after_help = "Examples:
  rwgan train photos/
  rwgan train mnist --set objective.eps=0.3 --out runs/digits
  rwgan train animals/ --set data.labels=true
  rwgan train dogs/ --from runs/cats")]
pub struct Train {
    /// A preset, a TOML file, or images for the preset `auto` [default: quickstart; with --resume the run's own, with --from the model's]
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

    /// Start from the weights of a run, a checkpoint or a generator.safetensors
    #[arg(long, value_name = "MODEL")]
    from: Option<PathBuf>,

    #[command(flatten)]
    device: DeviceOption,
}

impl Train {
    pub fn run(self, place: &Place) -> Result<ExitCode> {
        let group = &place.group;
        let found = self.device.find_for(place)?;
        if !found.is_gpu() {
            place.check_binding();
        }
        let Plan { run, mut config, is_fitted, start } = self.plan(&found, group)?;
        check_memory(&config, &found.device, group.ranks())?;
        let data = config.mixture(options::loader())?;
        group.check_agreement(&config, &data)?;
        if is_fitted {
            let compiling = Compiling::show(&found);
            let time = forecast(&config, &data, &options::loader(), &found.device, group)?;
            drop(compiling);
            announce(&config, time);
        } else {
            fetch_weights(&config, &options::loader())?;
        }
        let screen = || screen(&config, &options::loader(), &found.device, screening::listener());
        let data = Screened::new(data, &config, &run, group, screen)?;
        data.summary().iter().flat_map(|summary| &summary.doubts).for_each(terminal::warning);
        if config.objective.awaits_elbow {
            terminal::status("Comparing the data with the trusted images");
            contamination::resolve_eps(&mut config, &data.kept, &options::loader(), group)?;
            let Objective { eps, elbow, margin, .. } = config.objective;
            terminal::status(format!(
                "Eps     {eps}: an elbow at {elbow} and a margin of {margin}"
            ));
        }
        if group.leads() {
            return self.lead(&run, &config, start, &data, &found, group);
        }
        // A launcher ends the job when a rank fails, and rank 0 may still be writing.
        follow(&config, &data.kept, &found.device, group, &Stop::listen()?.requested)?;
        Ok(ExitCode::SUCCESS)
    }

    fn lead(
        &self,
        run: &RunDir,
        config: &Config,
        start: Option<WarmStart>,
        data: &Screened,
        found: &Found,
        group: &ProcessGroup,
    ) -> Result<ExitCode> {
        let device = &found.device;
        let mut view = EvaluationView::default();
        let mut report = |event| show(view.show(event), None);
        let evaluator =
            Evaluator::new(config, data.for_evaluation(), &options::loader(), device, &mut report)?;
        let stop = Stop::listen()?;
        let mut gan = Gan::for_data(config, &data.kept, device)?;
        let carried = start.map(|start| start.apply(&mut gan)).transpose()?;
        let mut session = Session::open_with(
            gan,
            data.kept.clone(),
            evaluator,
            run.clone(),
            self.resume,
            report,
        )?;
        data.store(run, config)?;
        carried.iter().try_for_each(|carried| carried.store(run))?;
        session.lead(group)?;

        let (started, first) = (Instant::now(), session.steps());
        let resumed =
            if first > 0 { format!(", from step {}", HumanCount(first)) } else { String::new() };
        describe(data, run);
        carried.iter().for_each(describe_start);
        let others = match group.ranks() {
            1 => String::new(),
            ranks => format!(", as the first of {ranks} ranks"),
        };
        terminal::status(format!("Device  {} ({}){others}", found.name, found.description));
        terminal::status(format!("Run     {}{resumed}", run.path().display()));

        // A GPU compiles its kernels in the first cycle, which would spoil the estimate of time left.
        let (mut compiling, mut progress) = (Compiling::show(found), None);
        let bar =
            |done| Progress::new("Training", Unit::Count("steps"), done, Some(config.train.steps));
        let outcome = session.train(&stop.requested, |event| {
            if let Event::Stepped(done) = event
                && compiling.is_some()
                && done >= first + config.train.critic_steps.max(config.penalty.every)
            {
                // A failure shows at the next read.
                _ = device.sync();
                (compiling, progress) = (None, Some(bar(done)));
            }
            let progress = compiling.is_none().then(|| progress.get_or_insert_with(|| bar(first)));
            show(view.show(event), progress);
        });
        progress.iter_mut().for_each(Progress::print_line);
        drop(compiling);
        drop((progress, view));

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
