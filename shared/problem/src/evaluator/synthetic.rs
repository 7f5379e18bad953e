//! Data made from known parameters.

use std::sync::Arc;

use sinodal_method::Failure;
use sinodal_model::Simd;
use sinodal_order::Order;
use sinodal_stats::{Limits, Measurement};

use super::arguments;
use super::comparison::Comparison;
use super::randomness::Draws;
use super::terms::Target;
use crate::description::{Disturbance, Loss, Objective, Problem, Synthetic, SystemKind};

/// The truth is solved this much more closely than the study, or a fit would recover its own error.
const TIGHTENING: f64 = 1e-4;
/// Below this, rounding swamps a solver's estimate of its error.
const TIGHTEST_RTOL: f64 = 1e-13;
const LOOSEST_RTOL: f64 = 1e-8;
const STEP_BUDGET_FACTOR: u64 = 100;

/// Each observation's value without noise, from which any number of replicates can be drawn.
pub(super) struct Truth {
    pub(super) exact: Vec<f64>,
    pub(super) errors: Errors,
    limits: Vec<Limits>,
}

pub(super) enum Errors {
    None,
    Disturbed(Disturbance),
    /// From each observation's own noise, with these arguments.
    Drawn(Vec<[f64; 2]>),
}

impl Truth {
    pub(super) fn solve(study: &Problem, recipe: &Synthetic, simd: Simd) -> Result<Truth, Failure> {
        let mut system = recipe.generator.as_ref().unwrap_or(&study.system).clone();
        if let SystemKind::Ode(_, options) | SystemKind::Network(_, options) = &mut system.kind {
            options.rtol = (options.rtol * TIGHTENING).clamp(TIGHTEST_RTOL, LOOSEST_RTOL).min(options.rtol);
            options.atol *= TIGHTENING;
            options.max_steps = options.max_steps.saturating_mul(STEP_BUDGET_FACTOR);
        }
        let problem = Arc::new(Problem {
            seed: study.seed,
            parameters: study.parameters.clone(),
            system,
            conditions: study.conditions.clone(),
            observations: study.observations.clone(),
            covariates: study.covariates.clone(),
            objective: Objective::None,
            responses: Vec::new(),
            forecast: Vec::new(),
        });
        let point: Vec<f64> = problem.parameters.iter().map(|each| each.truth.unwrap_or(f64::NAN)).collect();
        let (count, sources) = (problem.observations.len(), arguments::sources(&problem));
        let loss = study.loss().filter(|loss| **loss == Loss::Likelihood && recipe.disturbance.is_none());
        let comparison = Comparison::new(&problem, &sources, loss, (0..count).collect(), &[], simd);
        let predictions = comparison.predictor.predict_one(&point)?;
        let mut terms = vec![0.0; comparison.terms.count()];
        let mut target = Target { form: None, observed: vec![f64::NAN; count], sigma: Vec::new() };
        comparison.terms.fill(&point, &predictions, &target, &mut terms);
        target.observed.copy_from_slice(&terms[..count]);
        let errors = match (loss, recipe.disturbance) {
            (Some(_), _) => {
                // Until there is a measurement, a noise that reads `observed` has the exact value.
                comparison.terms.fill(&point, &predictions, &target, &mut terms);
                let fixed = arguments::fixed(&problem, &sources, &target.observed);
                Errors::Drawn(
                    (0..count).map(|term| comparison.arguments_of(term, &terms, fixed[term])).collect(),
                )
            }
            (None, Some(disturbance)) => Errors::Disturbed(disturbance),
            (None, None) => Errors::None,
        };
        Ok(Truth { exact: target.observed, errors, limits: recipe.limits.clone() })
    }

    /// Whether its replicates differ.
    pub(super) fn is_noisy(&self) -> bool {
        match &self.errors {
            Errors::None => false,
            Errors::Disturbed(disturbance) => disturbance.level > 0.0,
            Errors::Drawn(_) => true,
        }
    }

    pub(super) fn observe(&self, draws: Draws) -> Vec<Measurement> {
        let (problem, mut values) = (draws.problem, self.exact.clone());
        match &self.errors {
            Errors::None => {}
            Errors::Disturbed(disturbance) => {
                draws.disturb(&mut values, *disturbance);
                // As for a file, replicates that nothing else tells apart come in the order of their values.
                let mut rest = &mut values[..];
                for run in problem.observations.chunk_by(|a, b| a == b) {
                    rest.split_off_mut(..run.len()).expect("each has a value").order_by(f64::total_cmp);
                }
            }
            Errors::Drawn(arguments) => draws.for_each_output(|series, stream| {
                for &index in series {
                    let noise = problem.observable_of(&problem.observations[index]).noise;
                    values[index] = noise.draw(values[index], arguments[index], stream);
                }
            }),
        }
        let censored =
            |(index, value): (usize, f64)| self.limits.get(index).unwrap_or(&Limits::NONE).censor(value);
        values.into_iter().enumerate().map(censored).collect()
    }
}
