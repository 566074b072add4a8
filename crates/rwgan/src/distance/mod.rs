//! The exact robust Wasserstein distance between points, images or models.

mod images;
mod plot;
mod side;
mod tables;

use std::iter::zip;
use std::path::{Path, PathBuf};

use rwgan_base::NewFile;
use rwgan_data::Source;
pub use rwgan_data::table::Options as TableOptions;
use rwgan_data::table::PointTable;
use rwgan_data::write::{CsvWriter, ends_in};
use rwgan_features::Pretrained;
use rwgan_train::{Error, Result};
pub use rwgan_transport::{Curve, CurvePoint, Elbow, Sweep};
use rwgan_transport::{Radii, Solution, Solver};

pub use self::side::Side;
use crate::outputs::check_outputs;
use crate::{Context, Reading};

/// The settings of `rwgan distance`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Distance {
    /// Points as CSV or 2-D `.npy`, a dataset, images, a run or a model.
    pub a: PathBuf,
    /// What is compared with it: points with points, or images with images.
    pub b: PathBuf,
    /// The order: at least 1, or infinity.
    pub p: f64,
    /// The share of each side that may be left out.
    pub eps: [f64; 2],
    /// The most points of each side, chosen at random. By default a model gives 2,000, and all else all.
    pub count: Option<usize>,
    /// The seed of that choice, and of a model's samples.
    pub seed: u64,
    /// How to read points.
    pub table: TableOptions,
    /// The network whose features stand for an image. By default its pixels do.
    pub features: Option<Pretrained>,
    /// A file of that network's weights, instead of the download.
    pub weights: Option<PathBuf>,
    /// The side of the square that images are first fitted to.
    pub size: Option<usize>,
    /// Their channels. By default they keep their own, or have 3 with a `size`.
    pub channels: Option<usize>,
    /// How to read the first source of images.
    pub reading: Reading,
    /// Also sweeps the radius of these sides from 0 to 0.5, and finds the elbow.
    pub curve: Option<Sweep>,
    /// Where to draw that curve, as SVG.
    pub plot: Option<PathBuf>,
    /// Where to write the mass that is left out of each point, as CSV.
    pub removed: Option<PathBuf>,
}

/// What [`Distance`] found.
#[derive(Debug)]
#[non_exhaustive]
pub struct Outcome {
    /// The distance.
    pub distance: f64,
    /// The curve, if it was asked for.
    pub curve: Option<Curve>,
    /// The two sets of points.
    pub sides: [Side; 2],
    /// What their coordinates are, such as `pixels`.
    pub space: String,
}

impl Distance {
    /// The distance of order 1 between all of `a` and all of `b`.
    pub fn new(a: impl Into<PathBuf>, b: impl Into<PathBuf>) -> Self {
        Self {
            a: a.into(),
            b: b.into(),
            p: 1.0,
            eps: [0.0; 2],
            count: None,
            seed: 0,
            table: TableOptions::default(),
            features: None,
            weights: None,
            size: None,
            channels: None,
            reading: Reading::default(),
            curve: None,
            plot: None,
            removed: None,
        }
    }

    /// Solves, and writes the outputs together or not at all.
    pub fn run(&self, context: &Context) -> Result<Outcome> {
        self.mistake().map_or(Ok(()), |mistake| Err(Error::Usage(mistake.into())))?;
        let outputs = [("--removed", &self.removed), ("--plot", &self.plot)].into_iter();
        check_outputs(&Vec::from_iter(
            outputs.filter_map(|(name, it)| Some((name, it.as_deref()?))),
        ))?;
        let (sides, space) = self.read(context)?;
        let solver = Solver::new(&sides[0].points, &sides[1].points, self.p)?;
        let mut solver = solver.monitored_by(&context.monitor);
        let solution = solver.solve(Radii::new(self.eps[0], self.eps[1])?)?;
        let curve = self.curve.map(|sweep| solver.curve(sweep)).transpose()?;
        if curve.iter().any(|curve| curve.elbow.is_ok_and(|elbow| elbow.after == 0.0)) {
            let [a, b] = sides.each_ref().map(|side| &side.name);
            context.monitor.warn(format!(
                "past the elbow, only points that are in both {a} and {b} are left, so it also \
                 counts clean points that the other side lacks"
            ));
        }

        let removed = self.removed.as_ref().map(|path| write_removed(path, &sides, &solution));
        let outcome = Outcome { distance: solution.distance, curve, sides, space };
        let plot = self.plot.as_ref().zip(outcome.curve.as_ref()).map(|(path, curve)| {
            let svg = plot::draw(&outcome, self.p, curve).into_string() + "\n";
            NewFile::holding(path, svg.as_bytes())
        });
        NewFile::finish_all(removed.transpose()?.into_iter().chain(plot.transpose()?))?;
        Ok(outcome)
    }

    fn mistake(&self) -> Option<&'static str> {
        let mistakes = [
            (self.p.is_nan() || self.p < 1.0, "--p must be at least 1, or inf"),
            (
                Radii::new(self.eps[0], self.eps[1]).is_err(),
                "--eps must be a share of at least 0 and below 1, such as 0.1",
            ),
            (self.count == Some(0), "--count must be at least 1"),
            (self.weights.is_some() && self.features.is_none(), "--weights needs --features"),
            (self.plot.is_some() && self.curve.is_none(), "--plot needs --curve"),
            (
                !self.plot.iter().all(|plot| ends_in(plot, "svg")),
                "--plot draws SVG, so its name must end in .svg",
            ),
        ];
        mistakes.into_iter().find_map(|(is_made, mistake)| is_made.then_some(mistake))
    }

    /// The points of each side, and what their coordinates are.
    fn read(&self, context: &Context) -> Result<([Side; 2], String)> {
        let reads_images = self.reading.is_given()
            || self.features.is_some()
            || self.size.or(self.channels).is_some();
        let paths = [&*self.a, &*self.b];
        if let Some(missing) = paths.into_iter().find(|path| !is_dataset(path) && !path.exists()) {
            return Err(rwgan_data::Error::NotFound(missing.into()).into());
        }
        match paths.map(|path| !is_dataset(path) && PointTable::is_file(path)) {
            [true, true] if reads_images => Err(Error::Usage(
                "--features, --size and --channels are for images, like --fit and --range, \
                     but these are points"
                    .into(),
            )),
            [true, true] => Ok((self.read_tables(paths, context)?, "columns".into())),
            [false, false] if self.table != TableOptions::default() => Err(Error::Usage(
                "--columns, --mass, --decimal and --header are for points, but these are images"
                    .into(),
            )),
            [false, false] => {
                let space = self.features.map_or("pixels".into(), |it| format!("{it} features"));
                Ok((self.read_images(paths, context)?, space))
            }
            [first, _] => {
                let [table, other] = if first { paths } else { [paths[1], paths[0]] };
                Err(Error::Usage(format!(
                    "{} holds points and {} does not; give two CSV or 2-D .npy files, or two sets \
                     of images",
                    table.display(),
                    other.display()
                )))
            }
        }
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
