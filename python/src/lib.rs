//! `rwgan._native`: the library's jobs, for the Python package around it. `_native.pyi` has the types.

mod distance;
mod generator;
mod job;

use pyo3::prelude::*;

// The system allocator returns each large tensor to the kernel and faults it in again.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

#[pymodule]
mod _native {
    use std::ffi::OsString;
    use std::path::PathBuf;

    use pyo3::prelude::*;
    use rwgan::{
        Cache, Distance, ImageDims, Judge, Outcome, Screen, Source, Train, printable, wording,
    };
    use rwgan_cli as cli;
    use serde_json::json;

    #[pymodule_export]
    use crate::generator::Generator;
    use crate::generator::Loaded;
    use crate::job::{self, usage};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    #[derive(FromPyObject)]
    #[pyo3(from_item_all)]
    struct Hints {
        about: Vec<String>,
        not_about: Vec<String>,
        answers: Option<PathBuf>,
        trusted: Option<PathBuf>,
        share: Option<f64>,
        labels: bool,
        weights: Option<PathBuf>,
        page: Option<PathBuf>,
    }

    #[derive(FromPyObject)]
    #[pyo3(from_item_all)]
    struct Measure {
        features: Option<String>,
        weights: Option<PathBuf>,
        count: Option<usize>,
        seed: u64,
        page: Option<PathBuf>,
    }

    /// The verdicts as JSON, with a list for each column.
    #[pyfunction]
    fn screen(py: Python<'_>, source: PathBuf, hints: Hints, device: String) -> PyResult<String> {
        job::run(py, move |cancel| {
            let mut screen = Screen::new(Source::named_by(&source)?);
            let Screen { settings, labels, page, .. } = &mut screen;
            (settings.about, settings.not_about) = (hints.about, hints.not_about);
            (settings.answers, settings.share) = (hints.answers, hints.share);
            settings.trusted = hints.trusted.as_deref().map(Source::named_by).transpose()?;
            (settings.weights, *labels, *page) = (hints.weights, hints.labels, hints.page);
            let found = screen.run(&job::context(&device, cancel)?)?;

            found.summary().doubts.iter().for_each(cli::warning);
            let (verdicts, all) = (found.verdicts(), 0..found.verdicts().len());
            let columns = json!({
                "name": Vec::from_iter(all.clone().map(|it| found.name(it))),
                "score": Vec::from_iter(verdicts.iter().map(|it| it.finding.score)),
                "outlier": Vec::from_iter(verdicts.iter().map(|it| it.is_outlier)),
                "reason": Vec::from_iter(verdicts.iter().map(|it| it.finding.reason.to_string())),
                "suggested_label": Vec::from_iter(all.map(|it| found.label_names(it)[1])),
                "questions": found.questions(),
            });
            Ok(columns.to_string())
        })
    }

    /// The run's directory.
    #[pyfunction]
    fn train(
        py: Python<'_>,
        config: Option<PathBuf>,
        overrides: Vec<String>,
        out: Option<PathBuf>,
        resume: bool,
        start: Option<PathBuf>,
        device: String,
    ) -> PyResult<PathBuf> {
        let mut train = Train::default();
        (train.config, train.overrides) = (config, overrides);
        (train.out, train.resume, train.from) = (out, resume, start);
        job::run(py, move |cancel| {
            let trained = train.run(&job::context(&device, cancel)?)?;
            if trained.outcome == Outcome::Interrupted {
                cli::say_how_to_resume(&trained);
            }
            Ok(trained.run.path().into())
        })
    }

    /// The judgement as JSON, and in words.
    #[pyfunction]
    fn judge(
        py: Python<'_>,
        data: Option<PathBuf>,
        samples: PathBuf,
        measure: Measure,
        models: Vec<(PathBuf, Py<Generator>)>,
        device: String,
    ) -> PyResult<(String, String)> {
        let loaded = Loaded::new(models);
        job::run(py, move |cancel| {
            let mut judge = Judge::new(samples);
            judge.data = data.as_deref().map(Source::named_by).transpose()?;
            let features =
                measure.features.as_deref().map(str::parse::<rwgan::Pretrained>).transpose();
            judge.measure.features = features.map_err(usage)?;
            (judge.measure.weights, judge.page) = (measure.weights, measure.page);
            (judge.measure.count, judge.measure.seed) = (measure.count, measure.seed);
            let judgement = judge.run(&loaded.add_to(job::context(&device, cancel)?))?;

            let lines = wording::judgement(&judgement);
            let lines = Vec::from_iter(lines.iter().map(|it| printable(it)));
            Ok((serde_json::to_string(&judgement.without_pictures())?, lines.join("\n")))
        })
    }

    #[pyfunction]
    fn distance(
        py: Python<'_>,
        sides: [PathBuf; 2],
        options: Vec<(String, String)>,
        models: Vec<(PathBuf, Py<Generator>)>,
        device: String,
    ) -> PyResult<f64> {
        let ([a, b], loaded) = (sides, Loaded::new(models));
        job::run(py, move |cancel| {
            let mut distance = Distance::new(a, b);
            for (key, value) in options {
                let set = crate::distance::set(&mut distance, &key, value.clone());
                set.map_err(|problem| usage(format!("{key}={value}: {problem}")))?;
            }
            Ok(distance.run(&loaded.add_to(job::context(&device, cancel)?))?.distance)
        })
    }

    #[pyfunction]
    fn grid_png(pixels: &[u8], shape: (usize, usize, usize), columns: usize) -> Vec<u8> {
        let (height, width, channels) = shape;
        rwgan_data::write::grid_png(pixels, ImageDims::new(width, height, channels), columns)
    }

    #[pyfunction]
    fn cache_folder() -> PathBuf {
        Cache::default().folder
    }

    /// Sends progress to `sys.stderr`, as plain lines.
    #[pyfunction]
    fn report_to_python() {
        cli::redirect(|line| {
            Python::try_attach(|py| -> PyResult<()> {
                let stderr = py.import("sys")?.getattr("stderr")?;
                stderr.call_method1("write", (line,))?;
                stderr.call_method0("flush").map(drop)
            });
        });
    }

    #[pyfunction]
    fn main(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
        py.detach(|| cli::main(arguments))
    }
}
