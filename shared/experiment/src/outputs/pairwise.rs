//! The entries of `summary.json` that have a number for each pair of parameters. Those can be millions, so they are
//! written straight to the file, and passed over by readers that have no use for them.

use serde::de::{IgnoredAny, MapAccess, Visitor};
use serde::ser::SerializeMap;
use serde::{Deserializer, Serialize, Serializer};
use serde_json::{Map, Value};

pub(crate) const COVARIANCE: &str = "covariance";
pub(crate) const CORRELATIONS: &str = "correlations";

/// Each correlation times the scales of its two parameters, by name and name.
pub(crate) struct Pairwise<'a> {
    pub(crate) key: &'static str,
    pub(crate) names: &'a [String],
    pub(crate) correlations: &'a [Option<f64>],
    pub(crate) scales: Vec<Option<f64>>,
}

struct Row<'a>(&'a Pairwise<'a>, usize);

impl Serialize for Pairwise<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.names.iter().enumerate().map(|(row, name)| (name, Row(self, row))))
    }
}

impl Serialize for Row<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Row(Pairwise { names, correlations, scales, .. }, row) = *self;
        let entry = |column: usize| {
            Some(correlations[row * names.len() + column]? * (scales[row]? * scales[column]?))
        };
        serializer.collect_map(names.iter().enumerate().map(|(column, name)| (name, entry(column))))
    }
}

/// A summary, with each of some tables in place of the entry that has its key.
pub(super) struct WithTables<'a>(pub(super) &'a Value, pub(super) &'a [Pairwise<'a>]);

impl Serialize for WithTables<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(None)?;
        for (key, value) in self.0.as_object().into_iter().flatten() {
            match self.1.iter().find(|table| table.key == key) {
                Some(table) => map.serialize_entry(key, table)?,
                None => map.serialize_entry(key, value)?,
            }
        }
        map.end()
    }
}

/// A summary without those entries. `None` if the text is no summary.
pub fn read_summary(text: &str) -> Option<Value> {
    serde_json::Deserializer::from_str(text).deserialize_map(WithoutTables).ok()
}

struct WithoutTables;

impl<'de> Visitor<'de> for WithoutTables {
    type Value = Value;

    fn expecting(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str("a summary")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<Value, A::Error> {
        let mut kept = Map::new();
        while let Some(key) = entries.next_key::<String>()? {
            if [COVARIANCE, CORRELATIONS].contains(&key.as_str()) {
                entries.next_value::<IgnoredAny>()?;
            } else {
                kept.insert(key, entries.next_value()?);
            }
        }
        Ok(kept.into())
    }
}
