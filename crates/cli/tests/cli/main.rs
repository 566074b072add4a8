//! The `rwgan` binary, used as people use it.

mod auto;
mod classes;
mod cleaning;
mod clusters;
mod completions;
mod data;
mod devices;
mod distance;
mod evaluation;
mod fid;
mod fine_tuning;
mod formats;
mod guidance;
mod harness;
mod judge;
mod library;
mod models;
#[cfg(feature = "mpi")]
mod mpi;
mod outliers;
mod project;
mod public_data;
mod report;
mod resume;
mod review;
mod robustness;
mod sample;
mod screening;
#[expect(dead_code, reason = "only the weights are needed here")]
#[path = "../../../features/tests/features/seeded.rs"]
mod seeded;
mod shapes;
mod tensorboard;
mod tidying;
mod train;
