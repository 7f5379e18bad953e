//! An evaluator whose model predicts the terms of a likelihood itself.

use std::sync::Arc;

use sinodal_method::{Draw, Failure, Form, Likelihood, Problem, Variable};
use sinodal_model::{Details, Protocol, Reading, Simd};

use super::comparison::Comparison;
use super::data_set::DataSet;
use super::predictor::Predictor;
use super::terms::Terms;
use super::{Evaluator, Simulation, SimulationRow, Tabulation};
use crate::failure;

pub struct LikelihoodProblem {
    /// Its readings are the likelihood's terms.
    pub protocol: Protocol,
    pub likelihood: Likelihood,
    /// One for each observation.
    pub measured: Vec<Measured>,
    pub draws: Vec<Option<Draw>>,
    pub responses: Vec<LikelihoodResponse>,
}

pub struct Measured {
    /// Without the model's value or a residual.
    pub row: SimulationRow,
    pub model: Reading,
}

pub enum LikelihoodResponse {
    Objective,
    At { series: String, time: f64, reading: Reading },
}

/// What a [`Simulation`] is made from.
pub(super) struct Measurements {
    /// Gives the terms, then the model's value for each row.
    predictor: Predictor,
    likelihood: Likelihood,
    rows: Vec<SimulationRow>,
}

impl Evaluator {
    pub fn of_likelihood(problem: LikelihoodProblem, variables: Vec<Variable>, simd: Simd) -> Evaluator {
        let LikelihoodProblem { mut protocol, likelihood, measured, draws, responses } = problem;
        let mut with_values = protocol.clone();
        with_values.readings.extend(measured.iter().map(|each| each.model));
        let table = Measurements {
            predictor: Predictor::lazily(move || with_values.compile(simd)),
            likelihood: likelihood.clone(),
            rows: measured.into_iter().map(|each| each.row).collect(),
        };
        let describe = |response| match response {
            LikelihoodResponse::Objective => ("objective".to_owned(), None, None),
            LikelihoodResponse::At { series, time, reading } => {
                protocol.readings.push(reading);
                let name = format!("{series}@{time}");
                (name, time.is_finite().then_some((series, time)), Some(protocol.readings.len() - 1))
            }
        };
        let (names, times, places): (Vec<_>, Vec<_>, Vec<_>) = responses.into_iter().map(describe).collect();
        let form = Form::Likelihood(likelihood);
        let terms = Terms::predicted(form.clone(), protocol.readings.len());
        let predictor = Predictor::lazily(move || protocol.compile(simd));
        let exact_jacobian = predictor.model().has_exact_derivatives();
        Evaluator {
            whole: Arc::new(Comparison { predictor, terms }),
            spans: Arc::default(),
            shortcuts: None,
            data: Arc::new(DataSet::new(&[], &[], None)),
            truth: None,
            output_names: Arc::default(),
            problem: Some(Arc::new(Problem { draws, ..Problem::new(variables, form, exact_jacobian) })),
            maximize: false,
            response_names: names.into(),
            response_times: times.into(),
            response_places: places.into(),
            cells: Arc::default(),
            table: Arc::new(Tabulation::Measurements(table)),
            tracer: None,
        }
    }

    /// Whether the objective's zero is arbitrary, so that only differences in it mean anything.
    pub fn is_likelihood(&self) -> bool {
        matches!(*self.table, Tabulation::Measurements(_))
    }
}

impl Measurements {
    pub(super) fn simulate(&self, point: &[f64]) -> Result<Simulation, Failure> {
        let values = self.predictor.predict_one(point)?;
        let (terms, models) = values.split_at(values.len() - self.rows.len());
        let score = Form::Likelihood(self.likelihood.clone()).score(terms);
        if !score.objective.is_finite() {
            return Err(failure::not_finite());
        }
        let rows = (self.rows.iter().zip(models).zip(terms)).map(|((row, &model), &residual)| {
            SimulationRow { model, residual: Some(residual), ..row.clone() }
        });
        Ok(Simulation {
            coordinates: vec!["time".to_owned()],
            rows: rows.collect(),
            score: Some(score),
            scalars: Vec::new(),
            details: Details::default(),
            log_likelihood: Some(-self.likelihood.cost(terms, self.rows.len())),
        })
    }
}
