//! A simulation's rows as they are stored: neighbours that differ only in their numbers share one entry.

use std::sync::Arc;

use serde::de::{Error, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::description::Conditioning;
use crate::simulation::{Censoring, SimulationRow};

/// One row, and those after it that are alike. Earlier releases stored every row as the first of its own.
#[derive(Serialize, Deserialize)]
struct Entry {
    coordinates: Vec<f64>,
    output: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    conditioning: Option<Conditioning>,
    observed: Option<f64>,
    model: f64,
    residual: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    censoring: Option<Censoring>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    trials: Option<f64>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    is_held_out: bool,
    /// For each later row: its coordinates and model, then its observed value, residual and trials if the first has them.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    later: Vec<f64>,
}

fn optional_numbers(row: &SimulationRow) -> [Option<f64>; 3] {
    [row.observed, row.residual, row.trials]
}

fn are_alike(a: &SimulationRow, b: &SimulationRow) -> bool {
    let kind = |row| (optional_numbers(row).map(|number| number.is_some()), row.censoring, row.is_held_out);
    a.output == b.output && a.conditioning == b.conditioning && kind(a) == kind(b)
}

pub(crate) fn serialize<S: Serializer>(rows: &[SimulationRow], serializer: S) -> Result<S::Ok, S::Error> {
    let entry = |rows: &[SimulationRow]| {
        let (first, mut later) = (&rows[0], Vec::new());
        for row in &rows[1..] {
            later.extend(row.coordinates.iter().chain([&row.model]));
            later.extend(optional_numbers(row).into_iter().flatten());
        }
        Entry {
            coordinates: first.coordinates.to_vec(),
            output: first.output.to_string(),
            conditioning: first.conditioning.as_deref().cloned(),
            observed: first.observed,
            model: first.model,
            residual: first.residual,
            censoring: first.censoring,
            trials: first.trials,
            is_held_out: first.is_held_out,
            later,
        }
    };
    serializer.collect_seq(rows.chunk_by(are_alike).map(entry))
}

pub(crate) fn deserialize<'de, D: Deserializer<'de>>(
    deserializer: D,
) -> Result<Vec<SimulationRow>, D::Error> {
    deserializer.deserialize_seq(Entries)
}

struct Entries;

impl<'de> Visitor<'de> for Entries {
    type Value = Vec<SimulationRow>;

    fn expecting(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str("the rows of a simulation")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut entries: A) -> Result<Vec<SimulationRow>, A::Error> {
        let mut rows = Vec::new();
        while let Some(entry) = entries.next_element::<Entry>()? {
            let Entry {
                coordinates,
                output,
                conditioning,
                observed,
                model,
                residual,
                censoring,
                trials,
                is_held_out,
                later,
            } = entry;
            let first = SimulationRow {
                coordinates: coordinates.iter().copied().collect(),
                output: output.into(),
                conditioning: conditioning.map(Arc::new),
                observed,
                model,
                residual,
                censoring,
                trials,
                is_held_out,
            };
            let width = coordinates.len() + 1 + optional_numbers(&first).into_iter().flatten().count();
            if later.len() % width != 0 {
                return Err(A::Error::custom("a row is cut short"));
            }
            rows.push(first.clone());
            rows.extend(later.chunks(width).map(|numbers| {
                let (own, rest) = numbers.split_at(coordinates.len());
                let mut optional = rest[1..].iter().copied();
                let [observed, residual, trials] =
                    optional_numbers(&first).map(|each| each.and_then(|_| optional.next()));
                let coordinates = own.iter().copied().collect();
                SimulationRow { coordinates, model: rest[0], observed, residual, trials, ..first.clone() }
            }));
        }
        Ok(rows)
    }
}
