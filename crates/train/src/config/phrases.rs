//! Several phrases as one text with semicolons, so that the setting has one place in the schema.

use serde::{Deserialize, Deserializer, Serializer};

pub const SEPARATOR: &str = "; ";

pub fn serialize<S: Serializer>(phrases: &[String], to: S) -> Result<S::Ok, S::Error> {
    to.serialize_str(&phrases.join(SEPARATOR))
}

pub fn deserialize<'a, D: Deserializer<'a>>(from: D) -> Result<Vec<String>, D::Error> {
    let text = String::deserialize(from)?;
    Ok(text.split(';').map(str::trim).filter(|it| !it.is_empty()).map(String::from).collect())
}
