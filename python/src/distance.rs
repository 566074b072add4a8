//! The keywords of `rwgan.distance`, which are the options of the command.

use std::fmt::Display;
use std::str::FromStr;

use rwgan::distance::Sweep;
use rwgan::{Background, Distance, Layout};

/// Gives `job` one option. Its `value` is text, as on a command line, or `true` or `false` for a switch.
pub fn set(job: &mut Distance, key: &str, value: String) -> Result<(), String> {
    let layout = &mut job.reading.layout;
    match key {
        "eps_a" => job.eps[0] = parse(&value)?,
        "eps_b" => job.eps[1] = parse(&value)?,
        "p" => job.p = parse(&value)?,
        "count" => job.count = Some(parse(&value)?),
        "seed" => job.seed = parse(&value)?,
        "removed" => job.removed = Some(value.into()),
        "plot" => job.plot = Some(value.into()),
        "curve" => job.curve = job.curve.or(parse::<bool>(&value)?.then_some(Sweep::Both)),
        "sweep" => {
            job.curve =
                Some(one_of(&value, [("both", Sweep::Both), ("a", Sweep::A), ("b", Sweep::B)])?)
        }
        "columns" => job.table.columns = value.split(',').map(String::from).collect(),
        "mass" => job.table.weights = Some(value),
        "decimal" => {
            job.table.decimal_comma = Some(one_of(&value, [("comma", true), ("point", false)])?)
        }
        "header" => {
            job.table.numeric_header = Some(one_of(&value, [("yes", true), ("no", false)])?)
        }
        "features" => job.features = Some(parse(&value)?),
        "weights" => job.weights = Some(value.into()),
        "size" => job.size = Some(parse(&value)?),
        "channels" => job.channels = Some(parse(&value)?),
        "fit" => job.reading.fit = Some(parse(&value)?),
        "range" => job.reading.range = Some(parse(&value)?),
        "split" => {
            layout.split =
                one_of(&value, ["train", "val", "test", Layout::ALL].map(|it| (it, it)))?.into()
        }
        "companions" => layout.companions = parse(&value)?,
        "label_file" => layout.label_file = value.into(),
        "file_column" => layout.file_column = value,
        "label_column" => layout.label_column = value,
        "classes" => layout.classes = value,
        "skip_unlabelled" => layout.skip_unlabelled = parse(&value)?,
        "verbatim_labels" => layout.verbatim_labels = parse(&value)?,
        "background" => {
            layout.background =
                one_of(&value, [("white", Background::White), ("black", Background::Black)])?
        }
        _ => return Err("there is no such option; see `rwgan distance --help`".into()),
    }
    Ok(())
}

fn parse<T: FromStr<Err: Display>>(text: &str) -> Result<T, String> {
    text.parse().map_err(|error: T::Err| error.to_string())
}

fn one_of<T: Copy, const N: usize>(text: &str, choices: [(&str, T); N]) -> Result<T, String> {
    let chosen = choices.iter().find(|(name, _)| *name == text).map(|&(_, choice)| choice);
    chosen.ok_or_else(|| format!("use one of {}", choices.map(|(name, _)| name).join(", ")))
}
