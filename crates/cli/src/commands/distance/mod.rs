//! `rwgan distance`.

mod images;
mod plot;
mod report;
mod side;
mod tables;

use std::iter::zip;
use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use clap::{ArgGroup, Args, ValueEnum};
use rwgan_data::Source;
use rwgan_data::export::{CsvWriter, NewFile};
use rwgan_data::table::Table;
use rwgan_train::job::check_outputs;
use rwgan_transport::{Curve, Radii, Solution, Solver, Sweep};

use self::images::ImageOptions;
use self::report::Report;
use self::side::{Sampling, Side, Sides};
use self::tables::TableOptions;
use crate::failure::Usage;
use crate::progress::{Progress, Unit};
use crate::terminal;

/// Compute the exact robust Wasserstein distance, and estimate the share of outliers
#[derive(Args)]
#[command(
    allow_negative_numbers = true,
    group = ArgGroup::new("radius").multiple(true),
    after_help = "Examples:
  rwgan distance a.csv b.csv --p 2 --eps 0.1
  rwgan distance scraped trusted --size 32 --count 2000 --curve --plot curve.svg
  rwgan distance scraped trusted --size 32 --eps-a 0.2 --removed removed.csv
  rwgan distance mnist-10k runs/quickstart --features digits --count 2000"
)]
pub struct Distance {
    /// Points as CSV or 2-D .npy, a dataset, images, a run or a model
    a: PathBuf,

    /// What is compared with it: points with points, or images with images
    b: PathBuf,

    /// The order: at least 1, or inf
    #[arg(long, value_name = "P", default_value_t = 1.0, value_parser = order)]
    p: f64,

    /// The share of each side that may be left out [default: 0]
    #[arg(long, value_name = "E", value_parser = radius, group = "radius", conflicts_with_all = ["eps_a", "eps_b"])]
    eps: Option<f64>,

    /// The share of A alone that may be left out
    #[arg(long, value_name = "E", value_parser = radius, group = "radius")]
    eps_a: Option<f64>,

    /// The share of B alone that may be left out
    #[arg(long, value_name = "E", value_parser = radius, group = "radius")]
    eps_b: Option<f64>,

    /// Write the mass that is left out of each point
    #[arg(long, value_name = "FILE.csv", requires = "radius")]
    removed: Option<PathBuf>,

    /// Also sweep the radius from 0 to 0.5, and find the elbow at the share of outliers
    #[arg(long)]
    curve: bool,

    /// With --curve: the side that may hold outliers
    #[arg(long, value_name = "SIDE", default_value = "both", requires = "curve")]
    sweep: Swept,

    /// With --curve: draw it to a file
    #[arg(long, value_name = "FILE.svg", requires = "curve", value_parser = svg)]
    plot: Option<PathBuf>,

    /// Print one JSON object
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    sampling: Sampling,

    #[command(flatten, next_help_heading = "Points")]
    tables: TableOptions,

    #[command(flatten, next_help_heading = "Images")]
    images: ImageOptions,
}

#[derive(Clone, Copy, ValueEnum)]
enum Swept {
    Both,
    A,
    B,
}

impl Distance {
    pub fn run(self) -> Result<()> {
        let print = |report: &Report<'_>| match self.json {
            true => terminal::json(&report.to_json()),
            false => report.print(),
        };
        Ok(self.solve(print)??)
    }

    /// The distance alone.
    pub fn value(self) -> Result<f64> {
        self.solve(|report| report.distance)
    }

    /// Writes the outputs, and returns what `conclude` makes of the result.
    fn solve<T>(&self, conclude: impl FnOnce(&Report<'_>) -> T) -> Result<T> {
        let outputs = [("--removed", &self.removed), ("--plot", &self.plot)].into_iter();
        check_outputs(&Vec::from_iter(
            outputs.filter_map(|(name, it)| Some((name, it.as_deref()?))),
        ))?;
        let sides = self.read()?;
        let [a, b] = &sides.both;
        let mut solver = Solver::new(&a.points, &b.points, self.p)?;
        let [eps_a, eps_b] = [self.eps_a, self.eps_b].map(|own| own.or(self.eps).unwrap_or(0.0));
        let radii = Radii::new(eps_a, eps_b)?;
        let solution = solver.solve(radii);
        let curve = self.curve.then(|| self.sweep(&mut solver, &sides.both));

        let removed = self.removed.as_ref().map(|it| write_removed(it, &sides.both, &solution));
        let removed = removed.transpose()?;
        let report = Report {
            sides: &sides,
            p: self.p,
            radii,
            distance: solution.distance,
            curve: curve.as_ref(),
        };
        let plot = self.plot.as_ref().zip(curve.as_ref()).map(|(path, curve)| {
            NewFile::holding(path, (plot::draw(&report, curve).into_string() + "\n").as_bytes())
        });
        NewFile::finish_all(removed.into_iter().chain(plot.transpose()?))?;
        for path in self.removed.iter().chain(&self.plot) {
            terminal::status(format!("Wrote {}", path.display()));
        }
        Ok(conclude(&report))
    }

    fn read(&self) -> Result<Sides> {
        let paths = [&*self.a, &*self.b];
        if let Some(missing) = paths.into_iter().find(|path| !is_dataset(path) && !path.exists()) {
            bail!(rwgan_data::Error::NotFound(missing.into()));
        }
        match paths.map(|path| !is_dataset(path) && Table::is_file(path)) {
            [true, true] if self.images.are_given() => {
                bail!(Usage(
                    "--features, --size and --channels are for images, like --fit and --range, \
                     but these are points"
                        .into()
                ))
            }
            [true, true] => self.tables.read(paths, &self.sampling),
            [false, false] if self.tables.are_given() => bail!(Usage(
                "--columns, --mass, --decimal and --header are for points, but these are images"
                    .into()
            )),
            [false, false] => self.images.read(paths, &self.sampling),
            [first, _] => {
                let [table, other] = if first { paths } else { [paths[1], paths[0]] };
                bail!(Usage(format!(
                    "{} holds points and {} does not; give two CSV or 2-D .npy files, or two sets \
                     of images",
                    table.display(),
                    other.display()
                )))
            }
        }
    }

    fn sweep(&self, solver: &mut Solver, sides: &[Side; 2]) -> Curve {
        let sweep = match self.sweep {
            Swept::Both => Sweep::Both,
            Swept::A => Sweep::A,
            Swept::B => Sweep::B,
        };
        let mut progress =
            Progress::new("Sweeping", Unit::Count("radii"), 0, Some(Curve::POINTS as u64));
        let curve = solver.curve(sweep, |done| progress.set(done as u64));
        if curve.elbow.is_ok_and(|elbow| elbow.after == 0.0) {
            let [a, b] = sides.each_ref().map(|side| &side.name);
            terminal::warning(format!(
                "past the elbow, only points that are in both {a} and {b} are left, so it also \
                 counts clean points that the other side lacks"
            ));
        }
        curve
    }
}

/// A dataset's name means the dataset, even beside a file of that name.
fn is_dataset(argument: &Path) -> bool {
    argument.to_string_lossy().parse().is_ok_and(|source| !matches!(source, Source::Path(_)))
}

fn write_removed(path: &Path, sides: &[Side; 2], solution: &Solution) -> Result<NewFile> {
    let mut table = CsvWriter::create(path, ["side", "index", "name", "mass", "removed"])?;
    for (label, (side, removed)) in zip(["a", "b"], zip(sides, &solution.removed)) {
        for ((index, name), (&mass, &removed)) in
            zip(&side.origins, zip(side.points.masses(), removed))
        {
            table.push([
                label.into(),
                (*index).into(),
                name.as_str().into(),
                mass.into(),
                removed.into(),
            ])?;
        }
    }
    Ok(table.into_file())
}

fn order(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|&p| p >= 1.0).ok_or("expected a number of at least 1, or inf")
}

fn radius(text: &str) -> Result<f64, &'static str> {
    let is_valid = |&radius: &f64| Radii::symmetric(radius).is_ok();
    text.parse()
        .ok()
        .filter(is_valid)
        .ok_or("expected a share of at least 0 and below 1, such as 0.1")
}

fn svg(text: &str) -> Result<PathBuf, &'static str> {
    let is_svg = text.to_ascii_lowercase().ends_with(".svg");
    is_svg.then(|| text.into()).ok_or("the drawing is SVG, so its name must end in .svg")
}
