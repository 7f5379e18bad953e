//! An evaluator with its first data, and the same model against the data of another replicate.

use std::sync::Arc;

use sinodal_method::{Failure, Minimization};
use sinodal_model::Simd;
use sinodal_stats::{Family, Measurement};

use super::Evaluator;
use super::machinery::Machinery;
use super::randomness::Draws;
use super::synthetic::{Errors, Truth};
use super::values::{DataFault, Values};
use crate::description::{Data, Disturbance, Objective, Observable, Problem};
use crate::failure;

/// Why a problem has no evaluator. The loader words it and points at the key.
#[derive(Clone, Debug)]
pub enum Unusable {
    /// The model fails at the truth.
    Truth(Failure),
    Data(DataFault, Arc<Problem>),
}

impl Evaluator {
    pub fn new(problem: Problem, simd: Simd) -> Result<Evaluator, Unusable> {
        let problem = Arc::new(problem);
        let (truth, measurements) = match &problem.objective {
            Objective::Data { data: Data::Measured(measurements), .. } => (None, measurements.clone()),
            Objective::Data { data: Data::Synthetic(recipe), .. } => {
                let truth = Truth::solve(&problem, recipe, simd).map_err(Unusable::Truth)?;
                check_truth(&problem, &truth).map_err(|fault| Unusable::Data(fault, problem.clone()))?;
                let measurements = truth.observe(Draws { problem: &problem, replicate: 0 });
                (Some(truth), measurements)
            }
            Objective::None | Objective::Scalar { .. } => (None, Vec::new()),
        };
        let machinery = Arc::new(Machinery::new(problem.clone(), truth, simd));
        let observed = numbers(&measurements);
        Evaluator::with_data(machinery, measurements, observed, None)
            .map_err(|fault| Unusable::Data(fault, problem))
    }

    pub fn is_synthetic(&self) -> bool {
        self.machinery.truth.is_some()
    }

    /// Whether the data differ between replicates by themselves.
    pub fn has_noise(&self) -> bool {
        self.machinery.truth.as_ref().is_some_and(Truth::is_noisy)
    }

    /// Synthetic data are drawn afresh. Measured data gain `added`, and keep their sigmas and censored cells.
    pub fn replicate(&self, replicate: u64, added: Option<Disturbance>) -> Result<Evaluator, Failure> {
        let (draws, own) = (Draws { problem: self.description(), replicate }, &self.data.values);
        let (measurements, observed) = match (&self.machinery.truth, added) {
            (Some(truth), _) if truth.is_noisy() => {
                let measurements = truth.observe(draws);
                let observed = numbers(&measurements);
                (measurements, observed)
            }
            (None, Some(disturbance)) => {
                let mut values = numbers(&own.measurements);
                draws.disturb(&mut values, disturbance);
                let disturbed = |(measured, value)| match measured {
                    Measurement::Exact(_) => Measurement::Exact(value),
                    censored => censored,
                };
                (own.measurements.iter().copied().zip(values).map(disturbed).collect(), own.observed.clone())
            }
            _ => return Ok(self.clone()),
        };
        Evaluator::with_data(self.machinery.clone(), measurements, observed, self.minimization.as_deref())
            .map_err(|_| failure::bad_data())
    }

    /// A replicate keeps the roundings of its `pattern`.
    fn with_data(
        machinery: Arc<Machinery>,
        measurements: Vec<Measurement>,
        observed: Vec<f64>,
        pattern: Option<&Minimization>,
    ) -> Result<Evaluator, DataFault> {
        let values = Values::new(&machinery.problem, &machinery.sources, measurements, observed)?;
        let data = machinery.data_set(values);
        let roundings = pattern.map_or(Vec::new(), |pattern| pattern.roundings.clone());
        let minimization =
            machinery.minimization(&data).map(|own| Arc::new(Minimization { roundings, ..own }));
        Ok(Evaluator { machinery, data: Arc::new(data), minimization })
    }
}

fn numbers(measurements: &[Measurement]) -> Vec<f64> {
    measurements.iter().map(|measurement| measurement.number()).collect()
}

/// A draw from a noise with a bad argument is only NaN, so this finds the cause first.
fn check_truth(problem: &Problem, truth: &Truth) -> Result<(), DataFault> {
    let Errors::Drawn(arguments) = &truth.errors else { return Ok(()) };
    for (observation, (&observed, arguments)) in truth.exact.iter().zip(arguments).enumerate() {
        let Observable { arguments: written, noise, .. } =
            problem.observable_of(&problem.observations[observation]);
        for (slot, &value) in arguments.iter().enumerate().filter(|(slot, _)| written[*slot].is_some()) {
            let is_whole_enough = noise.family != Family::Binomial || value.fract() == 0.0;
            if observed.is_finite() && !(value > 0.0 && value.is_finite() && is_whole_enough) {
                return Err(DataFault::Argument { observation, slot, observed, value });
            }
        }
    }
    Ok(())
}
