//! A config as the user wrote it: a file or a preset, and overrides.

use std::path::{Path, PathBuf};

use rwgan_data::Source;
use toml::de::{DeTable, DeValue};
use toml::{Table, Value};

use super::schema::{self, without_indices};
use super::{Config, ConfigError, Preset, text};

/// A config that has not been checked yet, which remembers where each setting came from.
///
/// ```
/// use rwgan_train::config::Document;
///
/// let config = Document::open("mnist".as_ref())?.set("objective.eps=0.3")?.resolve()?;
/// assert_eq!((config.objective.eps, config.train.batch_size), (0.3, 64));
/// # Ok::<(), rwgan_train::config::ConfigError>(())
/// ```
#[derive(Clone, Debug)]
pub struct Document {
    name: String,
    is_preset: bool,
    text: String,
    table: Table,
    /// What relative paths in the text are relative to.
    folder: PathBuf,
    /// Each override as typed, with its key.
    overrides: Vec<(String, String)>,
}

impl Document {
    /// Opens the preset of that name, or else the file.
    pub fn open(name: &Path) -> Result<Self, ConfigError> {
        if let Some(preset) = Preset::meant_by(name) {
            return Self::of(preset);
        }
        let document = Self::parse(&name.display().to_string(), &text::read(name)?)?;
        Ok(Self { folder: name.parent().unwrap_or(name).into(), ..document })
    }

    /// The document of a preset.
    pub fn of(preset: Preset) -> Result<Self, ConfigError> {
        let document = Self::parse(&format!("preset {}", preset.name), preset.text)?;
        Ok(Self { is_preset: true, ..document })
    }

    /// Parses TOML, which messages will call `name`.
    pub fn parse(name: &str, text: &str) -> Result<Self, ConfigError> {
        let table = text.parse().map_err(|error: toml::de::Error| {
            let line = text::line_at(text, error.span().map_or(0, |span| span.start));
            let shown: String = text.lines().nth(line - 1).unwrap_or("").chars().take(80).collect();
            let hint =
                if shown.contains('\\') { " (put a Windows path in 'single quotes')" } else { "" };
            let message =
                format!("`{}` is not valid TOML: {}{hint}", shown.trim(), error.message());
            ConfigError::at(format!("{name}, line {line}"), message)
        })?;
        let (name, text) = (name.into(), text.into());
        Ok(Self {
            name,
            is_preset: false,
            text,
            table,
            folder: PathBuf::new(),
            overrides: Vec::new(),
        })
    }

    /// Applies an override of the form `table.key=value`. Text needs no quotes.
    pub fn set(mut self, assignment: &str) -> Result<Self, ConfigError> {
        let mistake = |message| ConfigError::at(format!("--set {assignment}"), message);
        let (key, value) = assignment
            .split_once('=')
            .ok_or_else(|| mistake("write KEY=VALUE, such as objective.eps=0.1"))?;
        let mut path: Vec<&str> = key.trim().split('.').collect();
        if path.len() > 3 || path.contains(&"") {
            return Err(mistake("a key looks like `seed` or `train.steps`"));
        }
        if let ["contamination", _, ..] = path[..] {
            self.number_contamination(&mut path).map_err(mistake)?;
        }
        let value = parse_value(path[path.len() - 1], value.trim());
        let mut root = Value::Table(std::mem::take(&mut self.table));
        let slot = path.iter().try_fold(&mut root, |parent, name| child(parent, name));
        *slot.ok_or_else(|| mistake("there is no such table or entry"))? = value;
        self.table = root.try_into().expect("the root is still a table");
        self.overrides.push((path.join("."), assignment.into()));
        Ok(self)
    }

    /// Applies each of `overrides` in turn, as [`Self::set`] does.
    pub fn set_all(self, overrides: &[String]) -> Result<Self, ConfigError> {
        overrides.iter().try_fold(self, |document, assignment| document.set(assignment))
    }

    /// Sets `data.source`, unless an override does. A path is from the working directory.
    pub fn with_source(self, source: &Source) -> Result<Self, ConfigError> {
        let mut source = source.relative_to(Path::new(""));
        self.anchor("data.source", &mut source)?;
        Ok(self.suggest("data.source", source.to_string()))
    }

    /// A warning, if this is a preset that injects outliers into a source that an override names.
    pub fn injection_warning(&self) -> Option<String> {
        let is_unasked = self.is_preset
            && self.overrides("data.source")
            && !self.overrides("contamination.0.fraction");
        if !is_unasked {
            return None;
        }
        let config = self.complete().ok()?;
        let outliers = config.contamination.first().filter(|outliers| outliers.fraction > 0.0)?;
        Some(format!(
            "the {} MIXES OUTLIERS INTO YOUR IMAGES, as an experiment: {:.0}% of the training data \
             will be {}. To train on {} alone, add --set contamination.fraction=0",
            self.name,
            100.0 * outliers.fraction,
            outliers.source,
            config.data.source,
        ))
    }

    /// Whether an override sets `key`.
    pub fn overrides(&self, key: &str) -> bool {
        self.override_of(key).is_some()
    }

    /// Sets `key` or `table.key`, unless an override has.
    pub fn suggest(mut self, key: &str, value: impl Into<Value>) -> Self {
        if self.overrides(key) {
            return self;
        }
        let (table, name) = match key.split_once('.') {
            Some((table, name)) => {
                (self.table.entry(table).or_insert(Table::new().into()).as_table_mut(), name)
            }
            None => (Some(&mut self.table), key),
        };
        if let Some(table) = table {
            table.insert(name.into(), value.into());
        }
        self
    }

    /// As a run stored it. One that lacks `data.reading` began before there was a second.
    pub fn stored(mut self) -> Self {
        if let Some(Value::Table(data)) = self.table.get_mut("data") {
            data.entry("reading").or_insert(1.into());
        }
        self
    }

    /// `preset`, with the overrides of this document.
    pub(crate) fn rebased(&self, preset: Preset) -> Result<Self, ConfigError> {
        self.overrides.iter().try_fold(Self::of(preset)?, |base, (_, typed)| base.set(typed))
    }

    /// Makes `contamination` a list, and `path` point at one entry of it.
    fn number_contamination(&mut self, path: &mut Vec<&str>) -> Result<(), &'static str> {
        let entry = self.table.entry("contamination").or_insert(Value::Array(Vec::new()));
        if entry.is_table() {
            *entry = Value::Array(vec![entry.clone()]);
        }
        if path[1].parse::<usize>().is_err() {
            if entry.as_array().is_some_and(|entries| entries.len() > 1) {
                return Err("there are several; say which, as in contamination.0.fraction");
            }
            path.insert(1, "0");
        }
        Ok(())
    }

    /// Fills in the defaults, makes paths absolute and checks every setting.
    pub fn resolve(&self) -> Result<Config, ConfigError> {
        let config = self.unchecked()?;
        config.validate().map_err(|error| self.locate(error))?;
        Ok(config)
    }

    /// As [`Self::resolve`], before the settings are checked against their ranges and each other.
    pub(crate) fn unchecked(&self) -> Result<Config, ConfigError> {
        let mut config = self.complete()?;
        self.anchor("data.source", &mut config.data.source)?;
        for (index, contamination) in config.contamination.iter_mut().enumerate() {
            self.anchor(&format!("contamination.{index}.source"), &mut contamination.source)?;
        }
        let sources = [
            ("screen.trusted", &mut config.screen.trusted),
            ("objective.trusted", &mut config.objective.trusted),
            ("evaluation.reference", &mut config.evaluation.reference),
        ];
        for (key, source) in sources {
            source.iter_mut().try_for_each(|source| self.anchor(key, source))?;
        }
        let paths = [
            ("data.exclude", &mut config.data.exclude),
            ("screen.answers", &mut config.screen.answers),
            ("screen.weights", &mut config.screen.weights),
            ("projection.weights", &mut config.projection.weights),
            ("projection.dinov2", &mut config.projection.dinov2),
            ("evaluation.weights", &mut config.evaluation.weights),
        ];
        for (key, path) in paths {
            let Some(path) = path else { continue };
            let mut file = Source::Path(path.clone());
            self.anchor(key, &mut file)?;
            *path = file.to_string().into();
        }
        if let Some(table) = config.data.layout.table() {
            let mut file = Source::Path(table.clone());
            self.anchor("data.label_file", &mut file)?;
            config.data.layout.label_file = file.to_string().into();
        }
        Ok(config)
    }

    fn complete(&self) -> Result<Config, ConfigError> {
        schema::complete(self.table.clone()).map_err(|error| self.locate(error))
    }

    fn anchor(&self, key: &str, source: &mut Source) -> Result<(), ConfigError> {
        let here = std::env::current_dir()
            .map_err(|cause| ConfigError::at("the working directory", cause))?;
        let is_override = self.override_of(key).is_some();
        *source = source.relative_to(&if is_override { here } else { here.join(&self.folder) });
        match source {
            // The run's config could not record it, and the run could never resume.
            Source::Path(path) if path.to_str().is_none() => {
                let message = format!("is {}, which is not valid UTF-8; rename it", path.display());
                Err(self.locate(ConfigError::key(key, message)))
            }
            _ => Ok(()),
        }
    }

    /// The last override that set `key`, or a table above or an entry below it.
    fn override_of(&self, key: &str) -> Option<&str> {
        let related = |other: &str| key.split('.').zip(other.split('.')).all(|(a, b)| a == b);
        self.overrides.iter().rfind(|(other, _)| related(other)).map(|(_, typed)| typed.as_str())
    }

    fn locate(&self, error: ConfigError) -> ConfigError {
        let Some(key) = &error.key else { return error };
        let place = match (self.override_of(key), self.line_of(key)) {
            (Some(typed), _) => format!("--set {typed}"),
            (None, Some(line)) => format!("{}, line {line}", self.name),
            (None, None) => self.name.clone(),
        };
        ConfigError { place: Some(place), key: Some(without_indices(key)), ..error }
    }

    fn line_of(&self, key: &str) -> Option<usize> {
        let root = DeValue::Table(DeTable::parse(&self.text).ok()?.into_inner());
        let (mut value, mut offset) = (&root, None);
        for name in key.split('.') {
            let child = match name.parse::<usize>() {
                Ok(0) if value.is_table() => continue,
                Ok(index) => value.get(index),
                Err(_) => value.get(name),
            }?;
            (value, offset) = (child.get_ref(), Some(child.span().start));
        }
        Some(text::line_at(&self.text, offset?))
    }
}

/// The entry `name` of a table or a list, which is added if it is new.
fn child<'a>(parent: &'a mut Value, name: &str) -> Option<&'a mut Value> {
    match parent {
        Value::Table(table) => Some(table.entry(name).or_insert(Table::new().into())),
        Value::Array(items) => {
            let index: usize = name.parse().ok()?;
            if index == items.len() {
                items.push(Table::new().into());
            }
            items.get_mut(index)
        }
        _ => None,
    }
}

fn parse_value(name: &str, text: &str) -> Value {
    // A folder may be called 2024, and TOML would take 16:10 for a time.
    let is_text = matches!(
        name,
        "source"
            | "exclude"
            | "answers"
            | "trusted"
            | "reference"
            | "weights"
            | "aspect"
            | "label_file"
            | "file_column"
            | "label_column"
    ) || (name == "classes" && !text.starts_with('['));
    match text.parse::<Value>() {
        Ok(value) if value.is_str() || !is_text => value,
        Err(_) if !is_text => text.parse().map_or_else(|_| text.into(), Value::Float),
        _ => text.into(),
    }
}
