//! The rows of a simulation, and the models that fill them in.

use std::sync::Arc;

use sinodal_expr::Input;
use sinodal_method::Failure;
use sinodal_model::{Details, Simd};
use sinodal_order::Order;

use crate::description::{At, Condition, Problem, Reading, Rows, SystemKind};
use crate::failure;
use crate::solving::Predictor;

pub(super) struct Table {
    /// By output, then condition, then place.
    pub(super) rows: Vec<Row>,
    pub(super) predictor: Predictor,
    /// The outputs that have one value in a condition, by the name of their series.
    scalar_names: Vec<String>,
    scalar_positions: Vec<usize>,
    /// Apart from the rows, so that a later `end` changes no step before the last of them.
    /// `None` where the scalars are among the rows.
    scalar_predictor: Option<Predictor>,
}

pub(super) struct Row {
    pub(super) output: usize,
    pub(super) condition: usize,
    pub(super) at: At,
    /// The index of the observation there. Each replicate has a row of its own.
    pub(super) observation: Option<usize>,
    /// Among the predictions.
    pub(super) position: usize,
}

impl Table {
    pub(super) fn new(problem: &Arc<Problem>, simd: Simd) -> Table {
        let (mut rows, mut readings) = rows_of(problem);
        let (scalar_names, scalars): (Vec<String>, Vec<Reading>) = scalars_of(problem).into_iter().unzip();
        let ends_on_a_row = |condition: &Condition| condition.places().contains(&condition.at_end());
        let are_among_rows = problem.conditions.iter().all(ends_on_a_row) || scalars.is_empty();
        let apart = (!are_among_rows).then(|| Predictor::new(problem, scalars.clone(), simd));
        readings.extend(scalars.into_iter().filter(|_| are_among_rows));
        let (predictor, mut positions) = Predictor::new(problem, readings, simd);
        let among_rows = positions.split_off(rows.len());
        rows.iter_mut().zip(positions).for_each(|(row, position)| row.position = position);
        let (scalar_predictor, scalar_positions) = apart.unzip();
        Table {
            rows,
            predictor,
            scalar_names,
            scalar_positions: scalar_positions.unwrap_or(among_rows),
            scalar_predictor,
        }
    }

    /// `predictions` are those of the rows at the same point.
    pub(super) fn scalars(&self, point: &[f64], predictions: &[f64]) -> Result<Vec<(String, f64)>, Failure> {
        let apart =
            self.scalar_predictor.as_ref().map(|predictor| predictor.predict_one(point)).transpose()?;
        let values =
            self.scalar_positions.iter().map(|&position| apart.as_deref().unwrap_or(predictions)[position]);
        Ok(self.scalar_names.iter().cloned().zip(values).collect())
    }
}

impl Problem {
    /// How many rows its simulation has, but for those of replicates.
    pub fn simulated_value_count(&self) -> usize {
        let places = |condition: &Condition| match &condition.rows {
            Rows::Times(times) => times.len(),
            Rows::Columns { count, .. } => *count,
        };
        let everywhere = self.system.outputs.iter().filter(|output| output.value.is_some()).count();
        everywhere.saturating_mul(self.conditions.iter().map(places).sum())
    }
}

pub(super) fn rows_of(problem: &Problem) -> (Vec<Row>, Vec<Reading>) {
    let output_of = |index: usize| problem.observable_of(&problem.observations[index]).output;
    let key = |index: usize| (problem.observations[index].condition, problem.observations[index].at);
    let mut by_output = vec![Vec::new(); problem.system.outputs.len()];
    (0..problem.observations.len()).for_each(|index| by_output[output_of(index)].push(index));
    let (mut rows, mut readings) = (Vec::new(), Vec::new());
    for (output, mut observations) in by_output.into_iter().enumerate() {
        let mut add = |node, (condition, at), observation| {
            rows.push(Row { output, condition, at, observation, position: 0 });
            readings.push(Reading { node, condition, at });
        };
        let Some(node) = problem.system.outputs[output].value else {
            for index in observations {
                add(problem.observable_of(&problem.observations[index]).value, key(index), Some(index));
            }
            continue;
        };
        // A formula's observations are in the order of their predictors, and its rows in that of the file.
        observations
            .order_by(|&a, &b| key(a).0.cmp(&key(b).0).then(key(a).1.rank().total_cmp(&key(b).1.rank())));
        let mut observations = observations.into_iter().peekable();
        for (index, condition) in problem.conditions.iter().enumerate() {
            for place in condition.places().into_iter().map(|at| (index, at)) {
                let mut next_here = || observations.next_if(|&observation| key(observation) == place);
                add(node, place, next_here());
                while let Some(replicate) = next_here() {
                    add(node, place, Some(replicate));
                }
            }
        }
    }
    (rows, readings)
}

/// A formula's outputs that read no column, or any other model's at its end.
fn scalars_of(problem: &Problem) -> Vec<(String, Reading)> {
    let system = &problem.system;
    let reads_column =
        |node| system.graph.inputs_of(&[node]).iter().any(|input| matches!(input, Input::Column(_)));
    let mut scalars = Vec::new();
    for output in &system.outputs {
        let is_scalar = |&node: &_| !matches!(system.kind, SystemKind::Formula) || !reads_column(node);
        let Some(node) = output.value.filter(is_scalar) else { continue };
        for (index, condition) in problem.conditions.iter().enumerate() {
            let name = condition.name.as_ref().map_or(output.name.clone(), |name| name.series(&output.name));
            scalars.push((name, Reading { node, condition: index, at: condition.at_end() }));
        }
    }
    scalars
}

/// What a simulator has to show of the first condition, on its rows and at its end.
pub(super) fn details(problem: &Arc<Problem>, point: &[f64], simd: Simd) -> Result<Details, Failure> {
    let first = problem.system.outputs.first().and_then(|output| output.value);
    let (SystemKind::Simulated { .. }, Some(node)) = (&problem.system.kind, first) else {
        return Ok(Details::default());
    };
    let condition = &problem.conditions[0];
    let places = condition.places().into_iter().chain([condition.at_end()]);
    let (predictor, _) =
        Predictor::new(problem, places.map(|at| Reading { node, condition: 0, at }).collect(), simd);
    let mut details = predictor.model().details(point).map_err(failure::of_model)?;
    if let (Some(name), true) =
        (&condition.name, problem.conditions.len() > 1 && details != Details::default())
    {
        let message =
            format!("The model's own tables and maps show only the first condition, {}.", name.condition);
        details.warnings.push(("first-condition-only".to_owned(), message));
    }
    Ok(details)
}
