//! The options that overrule what is guessed about a source.

use std::path::PathBuf;

use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use rwgan::{Background, Layout};

/// Each is also a key of a config's `[data]`.
#[derive(Args)]
#[group(skip)]
pub struct LayoutOptions {
    /// The split to read [default: train, if there are splits]
    #[arg(long, help_heading = HEADING, value_parser = ["train", "val", "test", Layout::ALL])]
    split: Option<String>,

    /// Read masks, depth maps and thumbnails too
    #[arg(long, help_heading = HEADING)]
    companions: bool,

    /// The table of labels, or `folders` for the subfolders
    #[arg(long, help_heading = HEADING, value_name = "FILE")]
    label_file: Option<PathBuf>,

    /// Its column of file names, by title or number
    #[arg(long, help_heading = HEADING, value_name = "TITLE")]
    file_column: Option<String>,

    /// Its column of labels
    #[arg(long, help_heading = HEADING, value_name = "TITLE")]
    label_column: Option<String>,

    /// Read only these classes, such as cat,dog
    #[arg(long, help_heading = HEADING, value_name = "NAMES")]
    classes: Option<String>,

    /// Leave out images that have no label, or several
    #[arg(long, help_heading = HEADING)]
    skip_unlabelled: bool,

    /// Take Cat, cat and n/a as three classes
    #[arg(long, help_heading = HEADING)]
    verbatim_labels: bool,

    /// Behind transparent pixels [default: white, but black behind a white image]
    #[arg(long, help_heading = HEADING, value_parser = background())]
    background: Option<Background>,
}

const HEADING: &str = "What to take from the (first) source";

fn background() -> impl TypedValueParser<Value = Background> {
    let named = |name: String| if name == "black" { Background::Black } else { Background::White };
    PossibleValuesParser::new(["white", "black"]).map(named)
}

impl LayoutOptions {
    pub fn layout(&self) -> Layout {
        let mut layout = Layout::default();
        let text = |value: &Option<String>| value.clone().unwrap_or_default();
        (layout.split, layout.classes) = (text(&self.split), text(&self.classes));
        (layout.file_column, layout.label_column) =
            (text(&self.file_column), text(&self.label_column));
        layout.label_file = self.label_file.clone().unwrap_or_default();
        (layout.companions, layout.background) =
            (self.companions, self.background.unwrap_or_default());
        (layout.skip_unlabelled, layout.verbatim_labels) =
            (self.skip_unlabelled, self.verbatim_labels);
        layout
    }

    /// The key of each option that is given, with its value unless it is a switch.
    pub fn given(&self) -> Vec<(String, Option<PathBuf>)> {
        let [own, usual] = [self.layout(), Layout::default()]
            .map(|it| toml::Table::try_from(it).unwrap_or_default());
        let changed = own.into_iter().filter(|(key, value)| usual.get(key) != Some(value));
        changed.map(|(key, value)| (key, value.as_str().map(PathBuf::from))).collect()
    }
}
