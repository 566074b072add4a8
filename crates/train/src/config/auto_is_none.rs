//! A setting that is worked out unless it is given.

use serde::de::{DeserializeOwned, Error};
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use toml::Value;

use super::AUTO;

pub fn serialize<T: Serialize, S: Serializer>(value: &Option<T>, to: S) -> Result<S::Ok, S::Error> {
    match value {
        Some(value) => value.serialize(to),
        None => to.serialize_str(AUTO),
    }
}

pub fn deserialize<'a, T: DeserializeOwned, D: Deserializer<'a>>(
    from: D,
) -> Result<Option<T>, D::Error> {
    match Value::deserialize(from)? {
        Value::String(text) if text == AUTO => Ok(None),
        value => value.try_into().map(Some).map_err(|error| D::Error::custom(error.message())),
    }
}
