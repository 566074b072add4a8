//! `rwgan distance`.

mod report;

use std::path::PathBuf;

use anyhow::Result;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{ArgGroup, Args, ValueEnum, value_parser};
use rwgan::Pretrained;
use rwgan::distance::{Sweep, TableOptions};

use self::report::Report;
use crate::options::{DeviceOption, ReadingOptions};
use crate::{signals, terminal};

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
    #[arg(long, value_name = "P", default_value_t = 1.0)]
    p: f64,

    /// The share of each side that may be left out [default: 0]
    #[arg(long, value_name = "E", group = "radius", conflicts_with_all = ["eps_a", "eps_b"])]
    eps: Option<f64>,

    /// The share of A alone that may be left out
    #[arg(long, value_name = "E", group = "radius")]
    eps_a: Option<f64>,

    /// The share of B alone that may be left out
    #[arg(long, value_name = "E", group = "radius")]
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
    #[arg(long, value_name = "FILE.svg", requires = "curve")]
    plot: Option<PathBuf>,

    /// Print one JSON object
    #[arg(long)]
    json: bool,

    /// Use at most N points of each side, chosen at random [default: all, and 2,000 of a model]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..))]
    count: Option<u32>,

    /// The seed of that choice, and of a model's samples
    #[arg(long, value_name = "S", default_value_t = 0)]
    seed: u64,

    #[command(flatten, next_help_heading = "Points")]
    points: PointOptions,

    #[command(flatten, next_help_heading = "Images")]
    images: ImageOptions,
}

#[derive(Clone, Copy, ValueEnum)]
enum Swept {
    Both,
    A,
    B,
}

#[derive(Args)]
struct PointOptions {
    /// The columns that hold coordinates, by name or by number from 1 [default: all]
    #[arg(long, value_name = "X,Y", value_delimiter = ',')]
    columns: Vec<String>,

    /// The column that holds each point's weight
    #[arg(long, value_name = "COLUMN")]
    mass: Option<String>,

    /// The decimal mark, where a file leaves it in doubt
    #[arg(long, value_name = "MARK", value_parser = either(["comma", "point"]))]
    decimal: Option<bool>,

    /// Whether a first row of numbers names the columns
    #[arg(long, value_name = "ANSWER", value_parser = either(["yes", "no"]))]
    header: Option<bool>,
}

/// Takes one of two words, and says whether it is the first.
fn either(words: [&'static str; 2]) -> impl TypedValueParser<Value = bool> {
    PossibleValuesParser::new(words).map(move |word| word == words[0])
}

#[derive(Args)]
struct ImageOptions {
    /// Compare the features of a network, named as for `fid` [default: pixels from 0 to 1]
    #[arg(long, value_name = "NAME")]
    features: Option<Pretrained>,

    /// The network's weights as .pth or safetensors, instead of downloading them
    #[arg(long, value_name = "FILE", requires = "features")]
    weights: Option<PathBuf>,

    /// First fit images to N x N, as training does [default: their own size]
    #[arg(long, value_name = "N")]
    size: Option<usize>,

    /// 1 for grey, 3 for colour [default: their own, or 3 with --size]
    #[arg(long, value_name = "C")]
    channels: Option<usize>,

    #[command(flatten)]
    reading: ReadingOptions,

    #[command(flatten)]
    device: DeviceOption,
}

impl Distance {
    pub fn run(self) -> Result<()> {
        let (points, images) = (self.points, self.images);
        let mut job = rwgan::Distance::new(self.a, self.b);
        (job.p, job.eps) =
            (self.p, [self.eps_a, self.eps_b].map(|own| own.or(self.eps).unwrap_or(0.0)));
        (job.count, job.seed) = (self.count.map(|count| count as usize), self.seed);
        job.table = TableOptions {
            columns: points.columns,
            weights: points.mass,
            decimal_comma: points.decimal,
            numeric_header: points.header,
        };
        (job.features, job.weights) = (images.features, images.weights);
        (job.size, job.channels, job.reading) =
            (images.size, images.channels, images.reading.reading());
        job.curve = self.curve.then_some(match self.sweep {
            Swept::Both => Sweep::Both,
            Swept::A => Sweep::A,
            Swept::B => Sweep::B,
        });
        (job.plot, job.removed) = (self.plot, self.removed);

        let outcome = signals::run(images.device.find()?, |context| job.run(context))?;
        for path in job.removed.iter().chain(&job.plot) {
            terminal::status(format!("Wrote {}", path.display()));
        }
        let report = Report { job: &job, outcome: &outcome };
        Ok(if self.json { terminal::json(&report.to_json()) } else { report.print() }?)
    }
}
