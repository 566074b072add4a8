//! Train GANs on dirty image data and learn only the clean part.
//!
//! Whatever a command of `rwgan` does is one call here. Each *job* is a struct of settings with a
//! method `run`:
//!
//! | command | job |
//! | --- | --- |
//! | `outliers`, `review`, `clean` | [`Screen`] or [`Rank`], [`Review`], [`Clean`] |
//! | `train`, `sample`, `project`, `export` | [`Train`], [`Sample`], [`Project`], [`Export`] |
//! | `judge`, `report`, `fid`, `distance` | [`Judge`], [`Report`] or only [`Compare`], [`Fid`], [`Distance`] |
//! | `data inspect`, `data export`, `data mix` | [`Inspect`], [`Convert`], [`Mix`] |
//! | `bench`, `devices --check` | [`Bench`], [`Check`] |
//!
//! This screens a folder, trains on what belongs, and draws a grid:
//!
//! ```
//! # let folder = tempfile::tempdir()?;
//! # std::env::set_current_dir(&folder)?;
//! # std::fs::create_dir("photos")?;
//! # for shade in 0..8 {
//! #     image::GrayImage::from_pixel(4, 4, [30 * shade].into()).save(format!("photos/{shade}.png"))?;
//! # }
//! use rwgan::{Context, Sample, Train};
//!
//! let context = Context::default();
//! # let context = context.with_loader(rwgan::Loader::default().cache("cache").offline(true));
//! let train = Train::new("photos").set("train.steps=8000");
//! # let train = train.set("train.steps=4").set("model.width=2").set("screen.enabled=false");
//! let trained = train.run(&context)?;
//! Sample::new(trained.run.path(), "samples.png").run(&context)?;
//! # assert_eq!((trained.steps, image::open("samples.png")?.width() >= 32), (4, true));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! Nothing here prints. A [`Context`] takes a listener for [`Event`]s, a [`Cancel`], a device, and
//! the [`ProcessGroup`] of an MPI job:
//!
//! ```no_run
//! use rwgan::{Cancel, Context, Event, Outcome, Train};
//!
//! let cancel = Cancel::default();
//! let context = Context::default().cancel_on(cancel.clone()).on_event(move |event| match event {
//!     Event::Logged(record) if record.distance < 0.1 => cancel.request(),
//!     Event::Warning(message) => eprintln!("{message}"),
//!     _ => {}
//! });
//! if Train::resume("runs/photos").run(&context)?.outcome == Outcome::Interrupted {
//!     println!("stopped early, with a checkpoint");
//! }
//! # Ok::<(), rwgan::Error>(())
//! ```

mod axis;
mod bench;
mod check;
mod clean;
mod context;
mod data;
pub mod distance;
mod export;
pub mod fid;
mod input;
mod judge;
mod outputs;
mod project;
mod rank;
mod reading;
mod report;
mod review;
mod sample;
mod screen;
mod train;
pub mod wording;

pub use bench::{Bench, Benched};
pub use check::Check;
pub use clean::{Clean, Cleaned};
pub use context::Context;
pub use data::{Convert, Inspect, Mix};
pub use distance::Distance;
pub use export::Export;
pub use fid::Fid;
pub use judge::{Compare, Compared, Comparison, Judge, Measure};
pub use project::{Project, Projected};
pub use rank::{Rank, Ranked};
pub use reading::Reading;
pub use report::Report;
pub use review::Review;
pub use rwgan_base::{
    Cache, CachePart, Cached, Cancel, Event, Metrics, Record, Task, printable, quoted,
};
pub use rwgan_data::{Aspect, Background, Fit, ImageDims, Images, Layout, Loader, Mixture, Range};
pub use rwgan_data::{RunFolder, Skipped, Source};
pub use rwgan_features::{Precision, Pretrained};
pub use rwgan_judge::Judgement;
pub use rwgan_screen::review::jpeg;
pub use rwgan_screen::{Screening, Summary, Verdict};
pub use rwgan_train::{
    Classes, Config, Error, Link, Outcome, ProcessGroup, Result, RunDir, Timing,
};
pub use rwgan_train::{TrainedGenerator, Trial, config, device};
pub use sample::{Sample, Sampled};
pub use screen::Screen;
pub use train::{Overview, Train, Trained};

/// The bounds on how many images a job takes.
pub mod limits {
    pub use rwgan_judge::FEWEST_IMAGES as FEWEST_JUDGED;
    pub use rwgan_screen::{FEWEST_IMAGES as FEWEST_SCREENED, MOST_IMAGES as MOST_SCREENED};
}
