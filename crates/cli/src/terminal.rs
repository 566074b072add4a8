//! Lines for people. Users' text passes through here, so control characters are escaped.

use std::fmt::Display;
use std::io::{self, Write};
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{LazyLock, OnceLock};

use console::{StyledObject, style};
use indicatif::{HumanCount, MultiProgress, ProgressDrawTarget};
use rwgan::printable;

/// The progress bars on screen, which step aside for each line.
pub static BARS: LazyLock<MultiProgress> = LazyLock::new(MultiProgress::new);

/// Whether progress and warnings are left out.
static IS_MUTED: AtomicBool = AtomicBool::new(false);

/// What takes the place of stderr.
static SINK: OnceLock<fn(&str)> = OnceLock::new();

/// From now on, plain lines go to `sink` in place of all that was for stderr.
pub fn redirect(sink: fn(&str)) {
    SINK.get_or_init(|| sink);
    console::set_colors_enabled_stderr(false);
    BARS.set_draw_target(ProgressDrawTarget::hidden());
}

/// Leaves progress and warnings to another process.
#[cfg(feature = "mpi")]
pub fn mute() {
    IS_MUTED.store(true, Ordering::Relaxed);
    BARS.set_draw_target(ProgressDrawTarget::hidden());
}

/// Prints a line of a command's result on stdout.
pub fn result(line: impl Display) -> io::Result<()> {
    writeln!(io::stdout(), "{}", printable(&line.to_string()))
}

/// Prints the result of a command that wrote `count` images, with a `remark` about them.
pub fn wrote_images(count: usize, remark: &str, path: &Path) -> io::Result<()> {
    let plural = if count == 1 { "" } else { "s" };
    result(format!(
        "Wrote {} image{plural}{remark} to {}",
        HumanCount(count as u64),
        path.display()
    ))
}

/// Prints the one object of `--json` on stdout.
pub fn json(object: &serde_json::Value) -> io::Result<()> {
    writeln!(io::stdout(), "{object}")
}

/// Prints a line of progress on stderr.
pub fn status(line: impl Display) {
    if !IS_MUTED.load(Ordering::Relaxed) {
        to_stderr(style(""), line);
    }
}

/// Prints a warning on stderr.
pub fn warning(message: impl Display) {
    if !IS_MUTED.load(Ordering::Relaxed) {
        to_stderr(style("warning: ").yellow(), message);
    }
}

/// Prints an error on stderr.
pub fn error(message: impl Display) {
    to_stderr(style("error: ").red(), message);
}

fn to_stderr(label: StyledObject<&str>, message: impl Display) {
    let line = format!("{}{}\n", label.bold().for_stderr(), printable(&message.to_string()));
    match SINK.get() {
        Some(sink) => sink(&line),
        // A closed terminal is no reason to abandon a run.
        None => _ = BARS.suspend(|| io::stderr().write_all(line.as_bytes())),
    }
}
