//! Every output at one point, laid beside the data.

use serde::{Deserialize, Serialize};
use sinodal_expr::{Input, Node};
use sinodal_method::{Failure, Score};
use sinodal_model::{Details, Kind, Simd};

use super::predictor::{Predictor, at_end, coordinates_of, row_count};
use crate::description::{Cell, Description};
use crate::failure;

/// The model at one point, beside the data.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Simulation {
    /// `time`, or the predictors of a formula.
    pub coordinates: Vec<String>,
    /// Output by output, then by time. Every output appears, measured or not.
    pub rows: Vec<SimulationRow>,
    pub score: Option<Score>,
    /// The outputs that have one value: a formula's that read no column, or any at `end`.
    pub scalars: Vec<(String, f64)>,
    #[serde(default)]
    pub details: Details,
    /// Of the data alone, where the objective is a likelihood.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub log_likelihood: Option<f64>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SimulationRow {
    pub coordinates: Vec<f64>,
    pub output: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub conditioning: Option<Conditioning>,
    pub observed: Option<f64>,
    pub model: f64,
    /// (model - observed) / sigma.
    pub residual: Option<f64>,
}

/// The names of the conditions under which a PEtab problem's measurement was made.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Conditioning {
    pub condition: String,
    pub preequilibration: Option<String>,
}

impl SimulationRow {
    /// The output, with its conditions if it has any.
    pub fn series(&self) -> String {
        let Some(Conditioning { condition, preequilibration }) = &self.conditioning else {
            return self.output.clone();
        };
        match preequilibration {
            Some(first) => format!("{}[{first}>{condition}]", self.output),
            None => format!("{}[{condition}]", self.output),
        }
    }
}

/// What a [`Simulation`] is made from. A fit or a sweep never pays for the outputs only it needs.
pub(super) struct Table {
    coordinates: Vec<String>,
    names: Vec<String>,
    kind: Kind,
    on_rows: Predictor,
    scalar_outputs: Vec<usize>,
    scalars: ScalarSource,
    /// A simulator on the rows and at `end`.
    detailed: Option<Predictor>,
}

enum ScalarSource {
    Row(usize),
    /// Apart from the rows, so that a later `end` changes no step before the last of them.
    End(Predictor),
}

impl Table {
    pub(super) fn new(description: &Description, simd: Simd) -> Table {
        let Description { graph, kind, outputs, end, .. } = description;
        let nodes: Vec<Node> = outputs.iter().map(|output| output.node).collect();
        let reads_column =
            |node| graph.inputs_of(&[node]).iter().any(|input| matches!(input, Input::Column(_)));
        let predictor = |kind| Predictor::new(description, nodes.clone(), kind, simd);
        let end_row =
            end.map_or(Some(0), |end| (0..row_count(kind)).find(|&row| coordinates_of(kind, row).eq([end])));
        Table {
            coordinates: description.coordinates.clone(),
            names: outputs.iter().map(|output| output.name.clone()).collect(),
            kind: kind.clone(),
            on_rows: predictor(kind.clone()),
            scalar_outputs: (0..nodes.len()).filter(|&output| !reads_column(nodes[output])).collect(),
            scalars: end_row
                .map_or_else(|| ScalarSource::End(predictor(at_end(description))), ScalarSource::Row),
            detailed: matches!(kind, Kind::Simulated(_)).then(|| {
                let mut kind = kind.clone();
                kind.add_times(*end);
                predictor(kind)
            }),
        }
    }

    pub(super) fn details(&self, point: &[f64]) -> Result<Details, Failure> {
        let Some(predictor) = &self.detailed else { return Ok(Details::default()) };
        predictor.model().details(point).map_err(failure::of_model)
    }

    /// A value that is not finite stays in the table unless the run rests on it. With a score, it
    /// rests on nothing else; without one, on each scalar, and on some value of each output.
    pub(super) fn simulate(
        &self,
        point: &[f64],
        cells: &[Cell],
        score: Option<Score>,
    ) -> Result<Simulation, Failure> {
        let mut simulation = Simulation {
            coordinates: self.coordinates.clone(),
            rows: Vec::new(),
            score,
            scalars: Vec::new(),
            details: Details::default(),
            log_likelihood: None,
        };
        if self.names.is_empty() {
            return Ok(simulation);
        }
        let row_count = row_count(&self.kind);
        let values = self.on_rows.predict_one(point)?;
        let scalars = match &self.scalars {
            ScalarSource::Row(row) => values.chunks(row_count).map(|series| series[*row]).collect(),
            ScalarSource::End(predictor) => predictor.predict_one(point)?,
        };
        let has_void = self.scalar_outputs.iter().any(|&output| !scalars[output].is_finite())
            || values.chunks(row_count).any(|series| !series.iter().any(|value| value.is_finite()));
        if score.is_none() && has_void {
            return Err(failure::not_finite());
        }
        simulation.scalars = (self.scalar_outputs.iter())
            .map(|&output| (self.names[output].clone(), portable(scalars[output])))
            .collect();

        let mut measurements = vec![Vec::new(); values.len()];
        for cell in cells {
            measurements[cell.output * row_count + cell.row].push(cell);
        }
        for (place, (&model, replicates)) in values.iter().zip(measurements).enumerate() {
            let row = |cell: Option<&Cell>| SimulationRow {
                coordinates: coordinates_of(&self.kind, place % row_count).collect(),
                output: self.names[place / row_count].clone(),
                conditioning: None,
                observed: cell.map(|cell| cell.observed),
                model: portable(model),
                residual: cell.map(|cell| (model - cell.observed) / cell.sigma),
            };
            if replicates.is_empty() {
                simulation.rows.push(row(None));
            }
            simulation.rows.extend(replicates.into_iter().map(|cell| row(Some(cell))));
        }
        Ok(simulation)
    }
}

/// The sign of a computed NaN differs between processors.
fn portable(value: f64) -> f64 {
    if value.is_nan() { f64::NAN } else { value }
}
