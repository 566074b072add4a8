//! `rwgan fid`.

mod report;

use std::path::PathBuf;

use anyhow::Result;
use clap::{Args, value_parser};
use rwgan::fid::Extras;
use rwgan::{Aspect, Pretrained};
use serde_json::json;

use self::report::Report;
use crate::options::{DeviceOption, ReadingOptions};
use crate::{signals, terminal};

/// Measure how far two sets of images are apart
#[derive(Args)]
#[command(after_help = "Examples:
  rwgan fid mnist-10k runs/quickstart --features digits --prdc
  rwgan fid runs/photos --features siglip --count 300
  rwgan fid cifar10 --save-stats cifar10.npz
  rwgan fid cifar10.npz runs/cifar10 --count 50000")]
pub struct Fid {
    /// The reference: a dataset, images, a run, a model or .npz statistics
    a: PathBuf,

    /// What is compared with it, of the same kinds. Without it, a run A faces the images that it kept
    b: Option<PathBuf>,

    /// inception, dinov2, dinov2-small-98, dinov2-base, dinov2-large, dinov2-giant, siglip, resnet18
    /// or digits [default: those of saved statistics, or else inception]
    #[arg(long, value_name = "NAME")]
    features: Option<Pretrained>,

    /// The network's weights as .pth or safetensors, instead of downloading them
    #[arg(long, value_name = "FILE")]
    weights: Option<PathBuf>,

    /// Use at most N images of each side [default: all, and 10,000 of a model]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(2..=100_000_000))]
    count: Option<u32>,

    /// The seed of a model's samples
    #[arg(long, value_name = "S", default_value_t = 0)]
    seed: u64,

    /// First fit images to a longer side of N, as training does
    #[arg(long, value_name = "N")]
    size: Option<usize>,

    /// With --size: width to height, such as 3:4 [default: a model's, or else 1:1]
    #[arg(long, value_name = "W:H", requires = "size")]
    aspect: Option<Aspect>,

    /// With --size: 1 for grey, 3 for colour [default: a model's, or else 3]
    #[arg(long, value_name = "C", requires = "size")]
    channels: Option<usize>,

    #[command(flatten)]
    reading: ReadingOptions,

    /// Also compute the kernel distance (KID) and its spread
    #[arg(long)]
    kid: bool,

    /// Also compute precision, recall, density and coverage
    #[arg(long)]
    prdc: bool,

    /// With --prdc: the neighbour that sets the radius around each image
    #[arg(long, value_name = "K", default_value_t = 5, requires = "prdc", value_parser = value_parser!(u8).range(1..))]
    neighbours: u8,

    /// Save the statistics of A as pytorch-fid does, instead of comparing
    #[arg(long, value_name = "FILE.npz", conflicts_with_all = ["b", "kid", "prdc"])]
    save_stats: Option<PathBuf>,

    /// Neither read nor write cached features
    #[arg(long)]
    no_cache: bool,

    /// Print one JSON object
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    device: DeviceOption,
}

impl Fid {
    pub fn run(self) -> Result<()> {
        let mut job = rwgan::Fid::new(self.a, self.b);
        (job.features, job.weights, job.uses_cache) = (self.features, self.weights, !self.no_cache);
        (job.count, job.seed) = (self.count.map(|count| count as usize), self.seed);
        (job.size, job.aspect, job.channels) = (self.size, self.aspect, self.channels);
        job.reading = self.reading.reading();
        job.extras =
            Extras { kernel: self.kid, neighbours: self.prdc.then_some(self.neighbours.into()) };
        let device = self.device.find()?;
        let Some(path) = self.save_stats else {
            let outcome = signals::run(device, |context| job.run(context))?;
            let report = Report { job: &job, outcome: &outcome };
            return Ok(if self.json { terminal::json(&report.to_json()) } else { report.print() }?);
        };
        let (features, side) = signals::run(device, |context| job.save(&path, context))?;
        Ok(if self.json {
            let (path, count) = (path.to_string_lossy(), side.summary.statistics.count());
            terminal::json(&json!({ "saved": path, "features": features, "count": count }))
        } else {
            let features = features.map_or("unnamed".into(), String::from);
            terminal::result(format!(
                "Wrote the {features} statistics of {side} to {}",
                path.display()
            ))
        }?)
    }
}
