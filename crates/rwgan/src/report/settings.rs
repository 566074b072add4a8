//! A run's config as a list of keys.

use std::path::Path;
use std::{fs, io};

use rwgan_base::{invalid, printable};
use toml::{Table, Value};

/// Dotted keys and their values, in the file's order.
///
/// They are not resolved to a `Config`, so that a run of any release can be shown as it was stored.
#[derive(Default)]
pub struct Settings(Vec<(String, String)>);

impl Settings {
    pub fn read(path: &Path) -> io::Result<Self> {
        let table = fs::read_to_string(path)?.parse::<Table>();
        let table = table.map_err(|error| invalid(error.message()))?;
        let mut settings = Self::default();
        table.iter().for_each(|(key, value)| settings.add(key, value));
        Ok(settings)
    }

    fn add(&mut self, key: &str, value: &Value) {
        match value {
            Value::Table(table) => {
                table.iter().for_each(|(inner, value)| self.add(&format!("{key}.{inner}"), value));
            }
            Value::Array(tables) if tables.iter().any(Value::is_table) => match &tables[..] {
                [only] => self.add(key, only),
                _ => (0..).zip(tables).for_each(|(n, it)| self.add(&format!("{key}.{n}"), it)),
            },
            _ => {
                let text = value.as_str().filter(|text| !text.is_empty());
                let text = text.map_or_else(|| value.to_string(), String::from);
                self.0.push((printable(key).into(), printable(&text).into()));
            }
        }
    }

    pub fn keys(&self) -> impl Iterator<Item = &str> {
        self.0.iter().map(|(key, _)| key.as_str())
    }

    pub fn get(&self, key: &str) -> Option<&str> {
        self.0.iter().find(|(own, _)| own == key).map(|(_, value)| value.as_str())
    }

    /// The planned length of the run.
    pub fn steps(&self) -> Option<u64> {
        self.get("train.steps")?.parse().ok()
    }
}
