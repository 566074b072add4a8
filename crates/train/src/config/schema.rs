//! Checks keys against the defaults, fills in what is missing, and words the errors of types.

use rwgan_data::{Layout, Range};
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
    let merged = merge("", Some(Value::Table(table)), &defaults)?;
    // Serde loses the name of a key in a flattened table, so those are checked first.
    deserialize::<Layout>("data", &merged["data"], &defaults)?;
    let mut config: Config = deserialize("", &merged, &defaults)?;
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

/// `given`, with the defaults for what it leaves out.
fn merge(key: &str, given: Option<Value>, default: &Value) -> Result<Value, ConfigError> {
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
        (given, Value::Array(tables)) if tables[0].is_table() => {
            let items = match given {
                Some(Value::Array(items)) => items,
                given => given.into_iter().collect(),
            };
            let merged = (0..)
                .zip(items)
                .map(|(at, it)| merge(&format!("{key}.{at}"), Some(it), &tables[0]));
            Value::Array(merged.collect::<Result<_, _>>()?)
        }
        (None, _) if REQUIRED.contains(&without_indices(key).as_str()) => {
            let key = key.replace(".0.", ".");
            let message = format!("is missing; add it to the config, or pass --set {key}=...");
            return Err(ConfigError::key(key, message));
        }
        (None, _) => default.clone(),
        // Serde would fill a table's keys from a list, in order, and drop the rest of a list.
        (Some(given @ Value::Array(_)), Value::Table(_)) => {
            return Err(mistyped(key, &given, default));
        }
        (Some(Value::Array(given)), Value::Array(items)) if given.len() > items.len() => {
            return Err(mistyped(key, &given.into(), default));
        }
        (Some(given), _) => respelled(key, given, default),
    })
}

/// A value that has several spellings, in the one that its type reads.
fn respelled(key: &str, given: Value, default: &Value) -> Value {
    match given {
        // People write 1e5 for a count.
        Value::Float(it) if default.is_integer() && it.fract() == 0.0 && it.abs() < 9e15 => {
            Value::Integer(it as i64)
        }
        Value::Integer(number) if key.ends_with("_column") => number.to_string().into(),
        Value::Array(texts) if key.ends_with("about") && texts.iter().all(Value::is_str) => {
            Vec::from_iter(texts.iter().filter_map(Value::as_str)).join(phrases::SEPARATOR).into()
        }
        // The last semicolon keeps a name that has a comma whole.
        Value::Array(names) if key == "data.classes" => {
            let name = |it: &Value| it.as_str().map_or_else(|| it.to_string(), String::from) + ";";
            String::from_iter(names.iter().map(name)).into()
        }
        Value::String(ref text)
            if key == "data.range"
                && let Ok(range) = text.parse::<Range>() =>
        {
            Vec::from(<[f64; 2]>::from(range)).into()
        }
        given => given,
    }
}

/// Serde checks every type. `value` is the table at `key`, and `defaults` the whole config's.
fn deserialize<T: DeserializeOwned>(
    key: &str,
    value: &Value,
    defaults: &Value,
) -> Result<T, ConfigError> {
    serde_path_to_error::deserialize(value.clone()).map_err(|error| {
        let path = error.path().to_string().replace('[', ".").replace(']', "");
        let (key, message) = (join(key, &path), error.inner().message());
        let is_mistyped = message.starts_with("invalid ") || key == "data.range";
        match entry(value, &path).zip(entry(defaults, &without_indices(&key))) {
            Some((given, default)) if is_mistyped => mistyped(&key, given, default),
            _ => {
                let message = message.replace("unknown variant", "there is no");
                ConfigError::key(
                    key,
                    format!("is not valid: {}", message.replace(", expected", "; use")),
                )
            }
        }
    })
}

/// What a dotted `key` names in `root`. Without a number, it names the first of a list of tables.
fn entry<'a>(root: &'a Value, key: &str) -> Option<&'a Value> {
    key.split('.').try_fold(root, |parent, name| match name.parse::<usize>() {
        Ok(index) => parent.get(index),
        Err(_) => parent.get(0).unwrap_or(parent).get(name),
    })
}

fn mistyped(key: &str, given: &Value, default: &Value) -> ConfigError {
    let rule = match default {
        _ if key == "data.range" => {
            format!("the values of black and of a greater white, such as [0, 4095], or {default}")
        }
        Value::Integer(_) => format!("a whole number that is not negative, such as {default}"),
        Value::Float(_) => format!("a number, such as {default}"),
        Value::String(_) if key == "screen.share" => format!("a number, such as 0.1, or {default}"),
        Value::String(_) => format!("text in quotes, such as {default}"),
        Value::Boolean(_) => "true or false".into(),
        Value::Array(items) if !items[0].is_table() => format!("a list such as {default}"),
        _ => "a table, with its name in [brackets] and its keys below".into(),
    };
    ConfigError::key(key, format!("must be {rule}, not {given}"))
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
