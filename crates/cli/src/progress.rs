//! Progress: a bar on a terminal, and plain lines anywhere else.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use indicatif::{HumanBytes, HumanCount, HumanDuration, ProgressBar, ProgressState, ProgressStyle};
use rwgan::printable;

use crate::terminal;
use crate::terminal::BARS;

/// The time between plain lines.
const LINE_INTERVAL: Duration = Duration::from_secs(10);

/// The milliseconds left by the task's own estimate, or 0 if it has none.
type Expected = AtomicU64;

/// What is counted.
#[derive(Clone, Copy)]
pub enum Unit {
    /// Things with this plural name.
    Count(&'static str),
    /// Bytes.
    Bytes,
}

impl Unit {
    /// Such as `1,200/5,000 steps, 230/s, 17 seconds left`. The time is at that `rate`, unless
    /// it is `expected` to be another.
    fn describe(self, done: u64, total: Option<u64>, rate: f64, expected: &Expected) -> String {
        let amount = |amount| match self {
            Self::Count(_) => HumanCount(amount).to_string(),
            Self::Bytes => HumanBytes(amount).to_string(),
        };
        let of_total = total.map(|total| format!("/{}", amount(total))).unwrap_or_default();
        let mut text = match self {
            Self::Count(name) if rate < 10.0 => {
                format!("{}{of_total} {name}, {rate:.2}/s", amount(done))
            }
            Self::Count(name) => {
                format!("{}{of_total} {name}, {}/s", amount(done), amount(rate as u64))
            }
            Self::Bytes => format!("{}{of_total}, {}/s", amount(done), amount(rate as u64)),
        };
        let left = total.filter(|&total| total > done).map(|total| match expected.load(Relaxed) {
            0 => (total - done) as f64 / rate,
            milliseconds => milliseconds as f64 / 1e3,
        });
        if let Some(Ok(left)) =
            left.filter(|&seconds| seconds < 1e10).map(Duration::try_from_secs_f64)
        {
            text += &format!(", {} left", HumanDuration(left));
        }
        text
    }
}

/// The progress of one task. It leaves the screen when dropped.
pub struct Progress {
    bar: ProgressBar,
    unit: Unit,
    expected: Arc<Expected>,
    /// When the last plain line was due, and the position then.
    last_line: (Instant, u64),
}

impl Progress {
    /// A task that has `done` of `total` units behind it.
    pub fn new(label: &str, unit: Unit, done: u64, total: Option<u64>) -> Self {
        let (started, expected) = (Instant::now(), Arc::<Expected>::default());
        let shared = Arc::clone(&expected);
        let figures = move |state: &ProgressState, out: &mut dyn std::fmt::Write| {
            let rate = state.pos().saturating_sub(done) as f64 / started.elapsed().as_secs_f64();
            let _ = out.write_str(&unit.describe(state.pos(), state.len(), rate, &shared));
        };
        let style = ProgressStyle::with_template(
            "{prefix:.bold} {wide_bar:.cyan/black.bright} {figures}{msg}",
        )
        .expect("the template is valid")
        .progress_chars("━╸─")
        .with_key("figures", figures);
        let bar = total.map_or_else(ProgressBar::no_length, ProgressBar::new);
        let bar = BARS.add(
            bar.with_style(style).with_prefix(printable(label).into_owned()).with_position(done),
        );
        Self { bar, unit, expected, last_line: (started, done) }
    }

    /// Records that `done` units are done in all.
    pub fn set(&mut self, done: u64) {
        self.bar.set_position(done);
        if self.last_line.0.elapsed() >= LINE_INTERVAL {
            self.print_line();
        }
    }

    /// Shows this time `left`, if there is one, in place of what the rate implies.
    pub fn expect(&self, left: Option<Duration>) {
        self.expected.store(left.map_or(0, |left| left.as_millis().max(1) as u64), Relaxed);
    }

    /// Shows `note` after the figures.
    pub fn note(&self, note: &str) {
        self.bar.set_message(format!(", {note}"));
    }

    /// Prints a plain line now, unless there is a bar or nothing new.
    pub fn print_line(&mut self) {
        let ((then, done_then), done) = (self.last_line, self.bar.position());
        if BARS.is_hidden() && done > done_then {
            let rate = (done - done_then) as f64 / then.elapsed().as_secs_f64();
            let figures = self.unit.describe(done, self.bar.length(), rate, &self.expected);
            terminal::status(format!("{}: {figures}{}", self.bar.prefix(), self.bar.message()));
        }
        self.last_line = (Instant::now(), done);
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
        BARS.remove(&self.bar);
    }
}
