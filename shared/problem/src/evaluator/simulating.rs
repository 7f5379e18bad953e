//! Every output at one point, laid beside the data.

use std::collections::BTreeMap;
use std::sync::Arc;

use sinodal_method::{Failure, Form};
use sinodal_model::{Breakdown, Details};
use sinodal_stats::{Family, Measurement};

use super::Evaluator;
use super::comparison::Comparison;
use super::machinery::Machinery;
use super::table::{self, Row, Table};
use crate::description::{Loss, SystemKind};
use crate::failure;
use crate::simulation::{Censoring, Simulation, SimulationRow};
use crate::statistics::{Statistics, least_squares_log_likelihood};

impl Evaluator {
    /// A value that is not finite stays in the table unless the run rests on it. With a score, it
    /// rests on nothing else; without one, on each scalar, and on some value of each output.
    pub fn simulate(&self, point: &[f64]) -> Result<Simulation, Failure> {
        let Machinery { problem, whole, table, simd, .. } = &*self.machinery;
        let mut scored = Ok((Vec::new(), None));
        if self.minimization.is_some() {
            let keep = |_, outcome: super::comparison::Evaluation| {
                scored = outcome.map(|(_, terms, score)| (terms.to_vec(), score));
            };
            whole.evaluate(&[point], |_| &self.data.whole, keep);
        }
        let (terms, score) = scored?;
        let mut simulation = Simulation {
            coordinates: problem.system.coordinates.clone(),
            rows: Vec::new(),
            score,
            scalars: Vec::new(),
            details: Details::default(),
            log_likelihood: None,
            grouped_by: problem.system.grouped_by.clone(),
            sigmas: Vec::new(),
            derived: Vec::new(),
        };
        if let Some((names, gauge)) = &self.machinery.derived {
            // They may reach past the rows, and a failure there takes nothing from a score.
            let values = gauge
                .values(point)
                .or_else(|failure| score.map(|_| vec![f64::NAN; names.len()]).ok_or(failure))?;
            simulation.derived = names.iter().cloned().zip(values.into_iter().map(portable)).collect();
        }
        if problem.system.outputs.is_empty() {
            return Ok(simulation);
        }
        let table = table.get_or_init(|| Table::new(problem, *simd));
        let values = table.predictor.predict_one(point)?;
        simulation.scalars = table.scalars(point, &values)?;
        let is_void = |rows: &[Row]| !rows.iter().any(|row| values[row.position].is_finite());
        let has_void = simulation.scalars.iter().any(|(_, value)| !value.is_finite())
            || table.rows.chunk_by(|a, b| a.output == b.output).any(is_void);
        if score.is_none() && has_void {
            return Err(failure::not_finite());
        }
        simulation.scalars.iter_mut().for_each(|(_, value)| *value = portable(*value));

        let mut arguments = self.data.values.fixed.clone();
        if let Some(Form::Likelihood(likelihood)) = &self.data.whole.form {
            let sigmas = BTreeMap::from_iter(likelihood.estimated_sigmas(&terms));
            self.resolve_arguments(point, &terms, &sigmas, &mut arguments)?;
            simulation.log_likelihood = Some(likelihood.log_likelihood(&terms));
            let named = |(output, sigma): (usize, f64)| (problem.system.outputs[output].name.clone(), sigma);
            simulation.sigmas = sigmas.into_iter().map(named).collect();
        }
        let outputs: Vec<Arc<str>> =
            problem.system.outputs.iter().map(|each| each.name.as_str().into()).collect();
        let conditions: Vec<_> =
            problem.conditions.iter().map(|each| each.name.clone().map(Arc::new)).collect();
        let row = |row: &Row| {
            let unmeasured = SimulationRow {
                coordinates: problem.conditions[row.condition].coordinates(row.at).collect(),
                output: outputs[row.output].clone(),
                conditioning: conditions[row.condition].clone(),
                observed: None,
                model: portable(values[row.position]),
                residual: None,
                censoring: None,
                trials: None,
                is_held_out: false,
            };
            match row.observation {
                Some(index) => self.beside_observation(unmeasured, index, &arguments),
                None => unmeasured,
            }
        };
        simulation.rows = table.rows.iter().map(row).collect();
        Ok(simulation)
    }

    /// As [`Self::simulate`], with what a simulator has to show besides. That costs another run.
    pub fn simulate_in_detail(&self, point: &[f64]) -> Result<Simulation, Failure> {
        let simulation = self.simulate(point)?;
        Ok(Simulation {
            details: table::details(&self.machinery.problem, point, self.machinery.simd)?,
            ..simulation
        })
    }

    /// How well a fitted `simulation` agrees with the data. `None` without data.
    pub fn statistics(&self, simulation: &Simulation, sigma_known: bool) -> Option<Statistics> {
        let (problem, values, fitted) =
            (self.description(), &self.data.values, &self.machinery.whole.observations);
        let loss = problem.loss()?;
        let estimated = problem.parameters.len() + simulation.sigmas.len();
        let likelihood = match loss {
            Loss::Likelihood => simulation.log_likelihood.map(|value| (value, estimated)),
            Loss::Residuals { norm } if *norm != 2.0 => None,
            Loss::Kge => None,
            Loss::Residuals { .. } | Loss::Nse | Loss::LogNse(_) => {
                let residuals =
                    simulation.rows.iter().filter(|row| !row.is_held_out).filter_map(|row| row.residual);
                // On a log scale this is sigma times the measurement, as the change of variable asks.
                let sigmas = fitted.iter().map(|&index| values.rough_sigma(problem, index));
                let value = least_squares_log_likelihood(residuals, sigmas, sigma_known);
                Some((value, estimated + usize::from(!sigma_known)))
            }
        };
        Some(Statistics::new(simulation, fitted.len(), estimated, likelihood))
    }

    /// For each row of a simulation, how many times its measurement counts in a likelihood.
    pub fn weights_of_rows(&self) -> Vec<f64> {
        let problem = self.description();
        let weight = |row: &Row| row.observation.map_or(0.0, |index| problem.observations[index].weight);
        table::rows_of(problem).0.iter().map(weight).collect()
    }

    /// Whether any residual of a sum of squares is divided by a sigma other than 1.
    pub fn is_weighted(&self) -> bool {
        self.data.values.fixed.iter().any(|&[sigma, _]| sigma != 1.0 && !sigma.is_nan())
    }

    /// How far an ODE solver gets at `point`, if it fails there. It runs the model.
    pub fn breakdown(&self, point: &[f64]) -> Option<Breakdown> {
        let has_solver =
            matches!(self.description().system.kind, SystemKind::Ode(..) | SystemKind::Network(..));
        has_solver.then(|| Breakdown::during(|| drop(self.simulate(point)))).flatten()
    }

    /// The first observation that the error model cannot account for at `point`, in words. It runs the model.
    pub fn impossible_observation(&self, point: &[f64]) -> Option<String> {
        const MEND: &str = "leave such rows out with `where` or a weight of 0, or keep the prediction and the sigma above zero";
        let (problem, whole, values) = (self.description(), &self.machinery.whole, &self.data.values);
        let is_likelihood = match problem.loss()? {
            Loss::Likelihood => true,
            Loss::LogNse(_) => false,
            _ => return None,
        };
        let terms = whole.terms_at(point, &self.data.whole).ok()?;
        whole.observations.iter().enumerate().find_map(|(term, &index)| {
            let (observation, predicted) = (&problem.observations[index], terms[term]);
            let (observable, place) = (problem.observable_of(observation), || problem.in_words(observation));
            if !is_likelihood {
                return (!predicted.is_finite()).then(|| {
                    format!("the model's {} is not positive, and so has no logarithm; {MEND}", place())
                });
            }
            // That is the model's own fault, and leaving rows out would not mend it.
            if predicted.is_nan() {
                return None;
            }
            let mut arguments = whole.arguments_of(term, &terms, values.fixed[index]);
            if observable.arguments[0].is_none() {
                arguments[0] = 1.0;
            }
            let measurement = values.measurements[index];
            if observable.noise.cost(measurement, predicted, arguments).is_finite() {
                return None;
            }
            let has_sigma = observable.arguments[0].is_some() && !observable.noise.family.is_count();
            let sigma = if has_sigma { format!(" and a sigma of {}", arguments[0]) } else { String::new() };
            let observed = measurement.number();
            Some(format!(
                "{} is measured as {observed}, which a prediction of {predicted}{sigma} cannot give; {MEND}",
                place()
            ))
        })
    }

    /// Fills in each observation's arguments that are not fixed. `terms` are those of the fitted ones.
    fn resolve_arguments(
        &self,
        point: &[f64],
        terms: &[f64],
        sigmas: &BTreeMap<usize, f64>,
        arguments: &mut [[f64; 2]],
    ) -> Result<(), Failure> {
        let Machinery { problem, sources, whole, simd, .. } = &*self.machinery;
        let mut resolve = |comparison: &Comparison, terms: &[f64]| {
            for (term, &index) in comparison.observations.iter().enumerate() {
                arguments[index] = comparison.arguments_of(term, terms, arguments[index]);
                let observable = problem.observable_of(&problem.observations[index]);
                if let (None, Some(&sigma)) = (observable.arguments[0], sigmas.get(&observable.output)) {
                    arguments[index][0] = sigma;
                }
            }
        };
        if whole.observations.len() == problem.observations.len() {
            resolve(whole, terms);
            return Ok(());
        }
        let all = (0..problem.observations.len()).collect();
        let all = Comparison::new(problem, sources, problem.loss(), all, &[], *simd);
        resolve(&all, &all.terms_at(point, &self.data.values.target(problem, &all))?);
        Ok(())
    }

    fn beside_observation(
        &self,
        unmeasured: SimulationRow,
        index: usize,
        arguments: &[[f64; 2]],
    ) -> SimulationRow {
        let (problem, model) = (self.description(), unmeasured.model);
        let (observation, measurement) = (&problem.observations[index], self.data.values.measurements[index]);
        let noise = problem.observable_of(observation).noise;
        let (residual, censoring) = match measurement {
            Measurement::Exact(observed) => {
                (Some(portable(noise.residual(observed, model, arguments[index]))), None)
            }
            Measurement::Below(_) => (None, Some(Censoring::Below)),
            Measurement::Above(_) => (None, Some(Censoring::Above)),
        };
        SimulationRow {
            observed: Some(measurement.number()),
            residual,
            censoring,
            trials: (noise.family == Family::Binomial).then_some(arguments[index][0]),
            is_held_out: observation.is_held_out,
            ..unmeasured
        }
    }
}

/// The sign of a computed NaN differs between processors.
pub(super) fn portable(value: f64) -> f64 {
    if value.is_nan() { f64::NAN } else { value }
}
