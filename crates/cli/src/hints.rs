//! The arguments of the commands that screen, and the same again as a command to type.

use std::path::{Path, PathBuf};

use clap::{Args, value_parser};
use rwgan::limits::{FEWEST_SCREENED, MOST_SCREENED};
use rwgan::{Precision, Screen, Source, quoted};

use crate::options::{ReadingOptions, option};

/// `--about`, `--not-about` and `--answers`.
#[derive(Args)]
pub struct Guidance {
    /// What belongs, such as "a t-shirt"; may be repeated. Downloads SigLIP once (813 MB)
    #[arg(long, value_name = "WORDS", value_parser = words)]
    pub about: Vec<String>,

    /// What does not belong, such as "a sweater"; may be repeated
    #[arg(long, value_name = "WORDS", value_parser = words)]
    pub not_about: Vec<String>,

    /// Your verdicts on some images, to learn from: a table of name and outlier (1 or 0)
    #[arg(long, value_name = "FILE.csv")]
    pub answers: Option<PathBuf>,
}

/// All that says how to screen a source.
#[derive(Args)]
pub struct Hints {
    #[command(flatten)]
    pub guidance: Guidance,

    /// The most images that SigLIP sees for words; its view of the rest is estimated [default: 10000]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(FEWEST_SCREENED as i64..=MOST_SCREENED as i64))]
    most_described: Option<u32>,

    /// About 100 images that are known to belong
    #[arg(long, value_name = "SOURCE")]
    trusted: Option<Source>,

    /// Screen each class on its own, and look for wrong labels
    #[arg(long)]
    pub labels: bool,

    /// A folder with the pretrained networks [default: downloaded once]
    #[arg(long, value_name = "DIR")]
    weights: Option<PathBuf>,

    /// What their transformers multiply in: f32 or int16 [default: the faster]
    #[arg(long, value_name = "NAME")]
    precision: Option<Precision>,

    #[command(flatten)]
    pub reading: ReadingOptions,
}

impl Guidance {
    /// The same as changes to a config.
    pub fn overrides(&self) -> Vec<String> {
        let answers = self.answers.iter().map(|path| path.display().to_string());
        let settings = [
            ("about", self.about.clone()),
            ("not_about", self.not_about.clone()),
            ("answers", answers.collect()),
        ];
        let given = settings.into_iter().filter(|(_, values)| !values.is_empty());
        let set = |(key, values): (_, Vec<_>)| {
            [
                format!("screen.{key}={}", toml::Value::from(values.join("; "))),
                "screen.enabled=true".into(),
            ]
        };
        given.flat_map(set).collect()
    }

    /// The same as arguments, each after a space.
    fn arguments(&self) -> String {
        let about = self.about.iter().map(|words| option("--about", words.as_ref()));
        let not_about = self.not_about.iter().map(|words| option("--not-about", words.as_ref()));
        about
            .chain(not_about)
            .chain(self.answers.iter().map(|it| option("--answers", it)))
            .collect()
    }
}

impl Hints {
    pub fn screen(&self, source: &Source) -> Screen {
        let (mut job, Guidance { about, not_about, answers }) =
            (Screen::new(source.clone()), &self.guidance);
        let settings = &mut job.settings;
        (settings.about, settings.not_about) = (about.clone(), not_about.clone());
        (settings.answers, settings.trusted) = (answers.clone(), self.trusted.clone());
        settings.most_described = self.most_described.map_or(settings.most_described, |it| it as _);
        (settings.weights, job.labels) = (self.weights.clone(), self.labels);
        (job.fit, job.range) = (self.reading.fit.unwrap_or(job.fit), self.reading.range);
        job.layout = self.reading.layout.layout();
        job.precision = self.precision.unwrap_or(job.precision);
        job
    }

    /// The first option that is given, other than those for reading images.
    pub fn first_given(&self) -> Option<&'static str> {
        let options = [
            ("--about", !self.guidance.about.is_empty()),
            ("--not-about", !self.guidance.not_about.is_empty()),
            ("--answers", self.guidance.answers.is_some()),
            ("--most-described", self.most_described.is_some()),
            ("--trusted", self.trusted.is_some()),
            ("--labels", self.labels),
            ("--weights", self.weights.is_some()),
            ("--precision", self.precision.is_some()),
        ];
        options.into_iter().find_map(|(option, is_given)| is_given.then_some(option))
    }

    /// The command that trains on `source` without the images of a `list`, or else on what these
    /// hints keep.
    pub fn train_command(&self, source: &Source, list: Option<&Path>) -> String {
        let set = |key: &str, value: &Path| format!(" --set {key}={}", quoted(value));
        let mut command = match source {
            // `rwgan train` would take the name of a preset for the preset.
            Source::Path(path) if rwgan::config::Preset::meant_by(path).is_some() => {
                format!("rwgan train ./{}", quoted(path))
            }
            Source::Path(_) => format!("rwgan train {}", quoted(source.to_string().as_ref())),
            named => format!("rwgan train auto --set data.source={named}"),
        };
        match list {
            Some(list) => command += &set("data.exclude", list),
            None => {
                command += &self.guidance.arguments();
                command.extend(
                    self.most_described.map(|it| format!(" --set screen.most_described={it}")),
                );
                command.extend(
                    self.trusted.iter().map(|it| set("screen.trusted", it.to_string().as_ref())),
                );
            }
        }
        // The critic and the evaluation take their networks from there too.
        command.extend(self.weights.iter().map(|folder| set("screen.weights", folder)));
        command.extend(self.precision.map(|it| format!(" --set precision={it}")));
        command
            + &self.reading.as_overrides()
            + if self.labels { " --set data.labels=true" } else { "" }
    }

    /// The command that copies what these hints keep of `source`.
    pub fn clean_command(&self, source: &Source) -> String {
        let text = |value: &dyn ToString| PathBuf::from(value.to_string());
        let options = [
            ("--most-described", self.most_described.as_ref().map(|it| text(it))),
            ("--trusted", self.trusted.as_ref().map(|it| text(it))),
            ("--weights", self.weights.clone()),
            ("--precision", self.precision.as_ref().map(|it| text(it))),
        ];
        let options =
            options.iter().filter_map(|(name, value)| Some(option(name, value.as_ref()?)));
        format!(
            "rwgan clean {} --out clean{}{}{}{}",
            quoted(&text(source)),
            self.guidance.arguments(),
            String::from_iter(options),
            self.reading.as_options(),
            if self.labels { " --labels" } else { "" },
        )
    }
}

fn words(text: &str) -> Result<String, &'static str> {
    let is_said = text.contains(char::is_alphanumeric);
    is_said.then(|| text.into()).ok_or("give a few words, such as \"a t-shirt\"")
}
