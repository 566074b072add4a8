//! Several phrases as one text with semicolons, so that the setting has one place in the schema.

use serde::{Deserialize, Deserializer, Serializer};

pub const SEPARATOR: &str = "; ";

pub fn serialize<S: Serializer>(phrases: &[String], to: S) -> Result<S::Ok, S::Error> {
    to.serialize_str(&phrases.join(SEPARATOR))
}

pub fn deserialize<'a, D: Deserializer<'a>>(from: D) -> Result<Vec<String>, D::Error> {
    Ok(split(&[String::deserialize(from)?]))
}

/// The phrases in `texts`, each of which may have several or none.
pub fn split(texts: &[String]) -> Vec<String> {
    let phrases = texts.iter().flat_map(|text| text.split(';')).map(str::trim);
    phrases.filter(|phrase| !phrase.is_empty()).map(String::from).collect()
}
