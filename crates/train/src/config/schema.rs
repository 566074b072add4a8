//! Checks keys and types against the defaults, and fills in what is missing.

use rwgan_data::{Background, Range};
use rwgan_model::Kind;
use serde::de::DeserializeOwned;
use toml::{Table, Value};

use super::defaults::{self, REQUIRED};
use super::{AUTO, Config, ConfigError, VERSION, phrases};

/// The config that `table` describes.
pub(super) fn complete(mut table: Table) -> Result<Config, ConfigError> {
    if let Some(version) = table.get("version").and_then(Value::as_integer)
        && version != i64::from(VERSION)
    {
        let fix = if version > i64::from(VERSION) { "upgrade rwgan" } else { "leave it out" };
        let message = format!("is {version}, but this rwgan reads version {VERSION}; {fix}");
        return Err(ConfigError::key("version", message));
    }
    let (kind, generator) = (choice(&table, "kind"), choice(&table, "generator"));
    let defaults = defaults::for_networks(kind, generator, choice(&table, "critic"));
    let defaults = Value::Table(defaults.to_table());
    if let Some(Value::Table(screen)) = table.get_mut("screen") {
        screen.entry("enabled").or_insert(true.into());
    }
    let awaits_elbow = take_auto(&mut table)?;
    let mut config: Config = deserialize(merge("", Some(Value::Table(table)), &defaults)?)?;
    config.objective.awaits_elbow = awaits_elbow;
    if !config.data.layout.has_valid_split() {
        return Err(ConfigError::key("data.split", "must be train, val, test, all or empty"));
    }
    Ok(config)
}

/// A key of `[model]` that other defaults depend on. A bad value is reported later, with the rest.
fn choice<T: DeserializeOwned + Default>(table: &Table, name: &str) -> T {
    let given = table.get("model").and_then(|model| model.get(name)?.clone().try_into().ok());
    given.unwrap_or_default()
}

/// Removes `objective.eps` if it is "auto".
fn take_auto(table: &mut Table) -> Result<bool, ConfigError> {
    let Some(Value::Table(objective)) = table.get_mut("objective") else { return Ok(false) };
    match objective.get("eps") {
        Some(Value::String(text)) if text == AUTO => Ok(objective.remove("eps").is_some()),
        Some(text @ Value::String(_)) => {
            let message = format!("must be a number, such as 0.25, or \"auto\", not {text}");
            Err(ConfigError::key("objective.eps", message))
        }
        _ => Ok(false),
    }
}

fn merge(key: &str, given: Option<Value>, default: &Value) -> Result<Value, ConfigError> {
    use Value::{Array, Float, Integer};

    Ok(match (given, default) {
        (None, Value::Table(_)) => merge(key, Some(Table::new().into()), default)?,
        (Some(Value::Table(mut given)), Value::Table(defaults)) => {
            if let Some((name, value)) =
                given.iter().find(|(name, _)| !defaults.contains_key(*name))
            {
                return Err(unknown(&join(key, name), value));
            }
            let entries = defaults.iter().map(|(name, default)| {
                Ok((name.clone(), merge(&join(key, name), given.remove(name), default)?))
            });
            Value::Table(entries.collect::<Result<_, ConfigError>>()?)
        }
        // A list of tables may be absent, or written as one table.
        (given @ (None | Some(Value::Table(_) | Array(_))), Array(tables))
            if tables[0].is_table() =>
        {
            let given = match given {
                Some(Array(given)) => given,
                given => given.into_iter().collect(),
            };
            merge_items(key, given, &tables[0])?
        }
        (Some(Array(given)), Array(defaults)) if given.len() == defaults.len() => {
            merge_items(key, given, &defaults[0])?
        }
        (None, _) if REQUIRED.contains(&without_indices(key).as_str()) => {
            let key = key.replace(".0.", ".");
            let message = format!("is missing; add it to the config, or pass --set {key}=...");
            return Err(ConfigError::key(key, message));
        }
        (None, _) => default.clone(),
        (Some(Array(given)), _) if key.ends_with("about") && given.iter().all(Value::is_str) => {
            Vec::from_iter(given.iter().filter_map(Value::as_str)).join(phrases::SEPARATOR).into()
        }
        // The last semicolon keeps a name that has a comma whole.
        (Some(Array(given)), _) if key == "data.classes" => {
            let name = |it: &Value| it.as_str().map_or_else(|| it.to_string(), String::from) + ";";
            String::from_iter(given.iter().map(name)).into()
        }
        (Some(Integer(number)), _) if key.ends_with("_column") => number.to_string().into(),
        (Some(given), _) if key == "data.background" => {
            match given.clone().try_into::<Background>() {
                Ok(_) => given,
                Err(_) => {
                    return Err(ConfigError::key(
                        key,
                        format!("must be auto, white or black, not {given}"),
                    ));
                }
            }
        }
        (Some(given), _) if key == "data.range" && given != *default => range(key, given)?,
        (Some(given), _) if default.as_str() == Some(AUTO) && given != *default => {
            let message = format!("must be a number, such as 0.1, or {default}, not {given}");
            merge(key, Some(given), &Float(0.0)).map_err(|_| ConfigError::key(key, message))?
        }
        (Some(Integer(number)), Float(_)) => Float(number as f64),
        (Some(Integer(number)), Integer(_)) if number >= 0 => Integer(number),
        // People write 1e5 for a count.
        (Some(Float(number)), Integer(_))
            if number.fract() == 0.0 && (0.0..9e15).contains(&number) =>
        {
            Integer(number as i64)
        }
        (Some(given), _)
            if given.same_type(default) && !given.is_integer() && !given.is_array() =>
        {
            given
        }
        (Some(given), _) => {
            return Err(ConfigError::key(
                key,
                format!("must be {}, not {given}", describe(default)),
            ));
        }
    })
}

/// A list of two numbers, or the text that `--range` takes.
fn range(key: &str, given: Value) -> Result<Value, ConfigError> {
    let range = given.as_str().map_or_else(|| given.to_string(), String::from).parse::<Range>();
    range.map(|range| Vec::from(<[f64; 2]>::from(range)).into()).map_err(|_| {
        let rule = "the values of black and of a greater white, such as [0, 4095], or \"auto\"";
        ConfigError::key(key, format!("must be {rule}, not {given}"))
    })
}

fn merge_items(key: &str, items: Vec<Value>, default: &Value) -> Result<Value, ConfigError> {
    let items = items.into_iter().enumerate();
    let merged = items.map(|(index, item)| merge(&format!("{key}.{index}"), Some(item), default));
    merged.collect::<Result<_, _>>().map(Value::Array)
}

fn describe(example: &Value) -> String {
    match example {
        Value::Integer(_) => format!("a whole number that is not negative, such as {example}"),
        Value::Float(_) => format!("a number, such as {example}"),
        Value::String(_) => format!("text in quotes, such as {example}"),
        Value::Boolean(_) => "true or false".into(),
        Value::Array(items) if !items[0].is_table() => format!("a list such as {example}"),
        _ => "a table, with its name in [brackets] and its keys below".into(),
    }
}

/// The error for a key that the schema lacks, with the nearest that it has.
fn unknown(key: &str, value: &Value) -> ConfigError {
    let schema = Value::Table(defaults::for_model(Kind::default()).to_table());
    let mut valid: Vec<_> =
        leaves("", &schema).iter().map(|(key, _)| without_indices(key)).collect();
    if value.is_table() {
        valid.retain_mut(|key| key.find('.').map(|dot| key.truncate(dot)).is_some());
    }
    let wanted = without_indices(key).to_lowercase();
    let last = |key: &str| key.rsplit('.').next().unwrap_or(key).to_owned();
    // The right name in the wrong table is as likely a slip as the wrong name in the right one.
    let likeness = |key: &String| {
        2.0 * strsim::jaro_winkler(&last(key), &last(&wanted)) + strsim::jaro_winkler(key, &wanted)
    };
    let nearest = valid.into_iter().max_by(|a, b| likeness(a).total_cmp(&likeness(b)));
    ConfigError::key(
        key,
        format!("is not a known key; the nearest is `{}`", nearest.unwrap_or_default()),
    )
}

/// Only the names of variants and sources are left to go wrong here.
fn deserialize<T: DeserializeOwned>(value: Value) -> Result<T, ConfigError> {
    serde_path_to_error::deserialize(value).map_err(|error| {
        let key = error.path().to_string().replace('[', ".").replace(']', "");
        let message = error.inner().message().replace("unknown variant", "there is no");
        ConfigError::key(key, format!("is not valid: {}", message.replace(", expected", "; use")))
    })
}

/// Each setting below `value` with its dotted key, in which a list of tables is numbered from 0.
pub(super) fn leaves<'a>(key: &str, value: &'a Value) -> Vec<(String, &'a Value)> {
    match value {
        Value::Table(table) => {
            table.iter().flat_map(|(name, value)| leaves(&join(key, name), value)).collect()
        }
        Value::Array(items) if items.iter().all(Value::is_table) => {
            let items = items.iter().enumerate();
            items.flat_map(|(index, item)| leaves(&format!("{key}.{index}"), item)).collect()
        }
        _ => vec![(key.into(), value)],
    }
}

pub(super) fn without_indices(key: &str) -> String {
    key.split('.').filter(|part| part.parse::<usize>().is_err()).collect::<Vec<_>>().join(".")
}

fn join(table: &str, name: &str) -> String {
    if table.is_empty() { name.into() } else { format!("{table}.{name}") }
}
