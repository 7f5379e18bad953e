//! Readings that are compared with nothing, such as derived quantities, and their derivatives.

use std::sync::Arc;

use sinodal_expr::Input;
use sinodal_method::{Answer, Failure, Reply, UNDEFINED, Want, all_finite};
use sinodal_model::Simd;

use crate::description::{At, Condition, Problem, Reading, Rows, SystemKind};
use crate::failure;
use crate::solving::Predictor;

pub(super) struct Gauge {
    predictor: Predictor,
    /// Of each reading, among the predictions.
    positions: Vec<usize>,
}

/// One value that a gauge reads, with what a new measurement of it needs.
pub(super) struct Spot {
    pub(super) reading: usize,
    /// An observation whose noise it has, and its own condition. `None` where its output is never measured.
    pub(super) like: Option<(usize, usize)>,
    /// The readings of the noise's arguments that the model predicts.
    pub(super) solved: [Option<usize>; 2],
}

impl Gauge {
    pub(super) fn new(problem: &Arc<Problem>, readings: Vec<Reading>, simd: Simd) -> Gauge {
        let (predictor, positions) = Predictor::new(problem, readings, simd);
        Gauge { predictor, positions }
    }

    /// With their names. Where they read only parameters and settings, the model is not run. `None` if there are none.
    pub(super) fn of_derived(problem: &Arc<Problem>, simd: Simd) -> Option<(Vec<String>, Gauge)> {
        let (names, mut readings): (Vec<String>, Vec<Reading>) =
            problem.derived_readings().into_iter().unzip();
        let read = problem
            .system
            .graph
            .inputs_of(&Vec::from_iter(problem.system.derived.iter().map(|each| each.value)));
        if names.is_empty()
            || !read.iter().all(|input| matches!(input, Input::Parameter(_) | Input::Setting(_)))
        {
            return (!names.is_empty()).then(|| (names, Gauge::new(problem, readings, simd)));
        }
        let timeless = |condition: &Condition| Condition {
            parameters: condition.parameters.clone(),
            settings: condition.settings.clone(),
            ..Condition::plain(Rows::Columns { count: 1, columns: Vec::new() }, None)
        };
        let mut formula = problem.under(problem.conditions.iter().map(timeless).collect());
        formula.system.kind = SystemKind::Formula;
        readings.iter_mut().for_each(|reading| reading.at = At::Row(0));
        Some((names, Gauge::new(&Arc::new(formula), readings, simd)))
    }

    pub(super) fn count(&self) -> usize {
        self.positions.len()
    }

    pub(super) fn values(&self, point: &[f64]) -> Result<Vec<f64>, Failure> {
        let predictions = self.predictor.predict_one(point)?;
        Ok(self.positions.iter().map(|&position| predictions[position]).collect())
    }

    /// Terms or Jacobians, one for each point.
    pub(super) fn answer(&self, want: Want, points: &[&[f64]]) -> Vec<Reply> {
        let (model, mut numbers) = (self.predictor.model(), vec![Ok(Vec::new()); points.len()]);
        let mut gather =
            |index: usize, columns: usize, outcome: Result<&[f64], sinodal_model::Failure>| match (
                &mut numbers[index],
                outcome,
            ) {
                (Ok(own), Ok(all)) => all
                    .chunks(all.len() / columns)
                    .for_each(|column| own.extend(self.positions.iter().map(|&at| column[at]))),
                (own @ Ok(_), Err(failure)) => *own = Err(failure::of_model(failure)),
                (Err(_), _) => {}
            };
        if want != Want::Jacobian {
            model.predict(points, &mut |index, outcome| gather(index, 1, outcome));
            let defined = |values: Vec<f64>| {
                values.into_iter().map(|value| if value.is_finite() { value } else { UNDEFINED })
            };
            return numbers.into_iter().map(|values| Ok(Answer::Terms(defined(values?).collect()))).collect();
        }
        for (group, columns) in model.column_groups().iter().enumerate() {
            model.differentiate(group, points, &mut |index, outcome| gather(index, columns.len(), outcome));
        }
        let finite = |entries: Vec<f64>| all_finite(&entries).then_some(Answer::Jacobian(entries));
        numbers
            .into_iter()
            .map(|entries| finite(entries?).ok_or_else(failure::derivative_not_finite))
            .collect()
    }
}
