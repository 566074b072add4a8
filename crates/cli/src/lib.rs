//! Train GANs on dirty image data and learn only the clean part.
//!
//! Whatever `rwgan outliers`, `clean`, `train`, `sample` and `judge` do is one call here: [`Screen`],
//! [`Clean`], [`Train`], [`Sample`] and [`Judge`]. This screens a folder, trains on what belongs, and
//! draws a grid:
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

// The command line is here, and not in the binary, so that the Python package has it too. It uses
// the jobs as any other program would.
extern crate self as rwgan;

mod axis;
#[doc(hidden)]
pub mod cli;
mod commands;
mod compiling;
mod failure;
#[cfg(test)]
mod help;
mod hints;
mod input;
mod launcher;
mod layout;
mod options;
mod progress;
mod signals;
mod terminal;
mod view;

pub use rwgan_data::{Aspect, Background, Cancel, Fit, ImageDims, Layout, Loader, Range, Source};
pub use rwgan_features::Precision;
pub use rwgan_judge::Judgement;
pub use rwgan_screen::{Screening, Summary, Verdict};
pub use rwgan_train::job::{
    Clean, Cleaned, Compare, Compared, Comparison, Context, Export, Judge, Measure, Review, Sample,
    Sampled, Screen, Train, Trained,
};
pub use rwgan_train::{Config, Error, Event, Outcome, Overview, Record, Result, RunDir, Task};
pub use rwgan_train::{Link, ProcessGroup, TrainedGenerator, config, device};
