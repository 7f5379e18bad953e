//! The values of one data set, and what follows from them alone.

use std::sync::Arc;

use sinodal_method::{Argument, Datum, Form, Kge, Likelihood};
use sinodal_stats::{Family, Measurement, Scale};

use super::arguments::{self, Source};
use super::comparison::Comparison;
use super::terms::Target;
use crate::description::{Loss, Objective, Problem};

/// Each has an entry for every observation.
#[derive(Default)]
pub(super) struct Values {
    pub(super) measurements: Vec<Measurement>,
    /// What a noise reads as `observed`. It stays as measured where a replicate adds noise.
    pub(super) observed: Vec<f64>,
    /// The arguments that follow from the data, and NaN for others. A score has a sigma too.
    pub(super) fixed: Vec<[f64; 2]>,
}

/// Why some data cannot be fitted.
#[derive(Clone, Debug, PartialEq)]
pub enum DataFault {
    /// The error model cannot give this value, as a negative count.
    Impossible { observation: usize, value: f64 },
    /// An argument of the noise, such as its sigma, is not a positive number, or as trials no whole one.
    Argument { observation: usize, slot: usize, observed: f64, value: f64 },
    /// The measurements of this observation's output have no spread, or under `kge` a mean of zero.
    NoScore { observation: usize },
}

impl Values {
    pub(super) fn new(
        problem: &Problem,
        sources: &[[Source; 2]],
        measurements: Vec<Measurement>,
        observed: Vec<f64>,
    ) -> Result<Values, DataFault> {
        let mut values =
            Values { fixed: arguments::fixed(problem, sources, &observed), measurements, observed };
        values.check(problem, sources)?;
        if let Some(loss @ (Loss::Nse | Loss::LogNse(_) | Loss::Kge)) = problem.loss() {
            values.scale_by_spread(problem, loss)?;
        }
        Ok(values)
    }

    fn check(&self, problem: &Problem, sources: &[[Source; 2]]) -> Result<(), DataFault> {
        for (index, observation) in problem.observations.iter().enumerate() {
            let (value, fixed) = (self.measurements[index].number(), self.fixed[index]);
            let noise = problem.observable_of(observation).noise;
            let is_possible = value.is_finite()
                && (value > 0.0 || noise.scale == Scale::Linear)
                && (value >= 0.0 || !noise.family.is_count());
            let is_beyond_trials = noise.family == Family::Binomial
                && matches!(self.measurements[index], Measurement::Exact(count) if count > fixed[0]);
            if !is_possible || is_beyond_trials {
                return Err(DataFault::Impossible { observation: index, value });
            }
            for (slot, source) in sources[observation.observable].iter().enumerate() {
                if matches!(source, Source::Fixed(_)) && !(fixed[slot] > 0.0 && fixed[slot].is_finite()) {
                    let (observed, value) = (self.observed[index], fixed[slot]);
                    return Err(DataFault::Argument { observation: index, slot, observed, value });
                }
            }
        }
        Ok(())
    }

    /// With these sigmas, the sum of squares is the mean of 1 - NSE over the outputs.
    fn scale_by_spread(&mut self, problem: &Problem, loss: &Loss) -> Result<(), DataFault> {
        let (fitted, all) = (problem.fitted(), Vec::from_iter(0..problem.observations.len()));
        let output_count = by_output(problem, &fitted).count() as f64;
        for series in by_output(problem, &all) {
            let weighted = || {
                let fitted = series.iter().filter(|&&index| !problem.observations[index].is_held_out);
                fitted.map(|&index| (self.on_scale(problem, index), problem.observations[index].weight))
            };
            let total: f64 = weighted().map(|(_, weight)| weight).sum();
            let mean = weighted().map(|(value, weight)| weight * value).sum::<f64>() / total;
            let spread: f64 =
                weighted().map(|(value, weight)| weight * (value - mean) * (value - mean)).sum();
            let varies = weighted().zip(weighted().skip(1)).any(|(a, b)| a.0 != b.0) && spread.is_normal();
            if total > 0.0 && (!varies || (*loss == Loss::Kge && mean == 0.0)) {
                return Err(DataFault::NoScore { observation: series[0] });
            }
            for &index in series.iter().filter(|_| total > 0.0) {
                self.fixed[index][0] = (output_count * spread / problem.observations[index].weight).sqrt();
            }
        }
        Ok(())
    }

    /// A measurement on the scale on which its residual is taken.
    pub(super) fn on_scale(&self, problem: &Problem, index: usize) -> f64 {
        problem
            .observable_of(&problem.observations[index])
            .noise
            .scale
            .apply(self.measurements[index].number())
    }

    /// How large a measurement's error may be in natural units, judged without the model.
    pub(super) fn rough_sigma(&self, problem: &Problem, index: usize) -> f64 {
        let (value, [sigma, _]) = (self.measurements[index].number(), self.fixed[index]);
        let noise = problem.observable_of(&problem.observations[index]).noise;
        let sigma = if sigma.is_nan() { 1.0 } else { sigma };
        match noise.scale {
            _ if noise.family.is_count() => (value + 1.0).sqrt(),
            Scale::Linear => sigma,
            Scale::Log | Scale::Log10 => sigma * value,
        }
    }

    /// Whether the study says how large the errors are. A sigma that is a column of the data says so too.
    pub(super) fn has_stated_errors(&self, problem: &Problem, sigma_known: bool) -> bool {
        let is_sigma = |column: &Vec<f64>| {
            let mut all = problem.observations.iter().zip(&self.fixed);
            all.all(|(observation, [sigma, _])| column.get(observation.record) == Some(sigma))
        };
        match problem.loss() {
            Some(Loss::Likelihood) => true,
            Some(Loss::Residuals { .. }) => sigma_known || problem.covariates.iter().any(is_sigma),
            _ => false,
        }
    }

    /// One sigma below and above a measurement. NaN for a count, and for a sigma that is estimated.
    pub(super) fn error_bar(&self, problem: &Problem, index: usize) -> [f64; 2] {
        let (value, [sigma, _]) = (self.measurements[index].number(), self.fixed[index]);
        let noise = problem.observable_of(&problem.observations[index]).noise;
        [-sigma, sigma].map(|step| match noise.scale {
            _ if noise.family.is_count() => f64::NAN,
            Scale::Linear => value + step,
            Scale::Log => value * libm::exp(step),
            Scale::Log10 => value * libm::exp10(step),
        })
    }

    pub(super) fn target(&self, problem: &Problem, comparison: &Comparison) -> Target {
        let Comparison { observations, terms, .. } = comparison;
        let each =
            |of: &dyn Fn(usize) -> f64| observations.iter().map(|&index| of(index)).collect::<Vec<_>>();
        let only_form = |form| Target { form, observed: Vec::new(), sigma: Vec::new() };
        match &problem.objective {
            Objective::None => only_form(None),
            Objective::Scalar { constraints, .. } => only_form(Some(Form::Scalar {
                is_equality: constraints.iter().map(|each| each.is_equality).collect(),
            })),
            Objective::Data { loss, .. } if terms.are_residuals => {
                let norm = if let Loss::Residuals { norm } = loss { *norm } else { 2.0 };
                let sigma = each(&|index| self.fixed[index][0]);
                Target {
                    form: Some(Form::of_residuals(observations.len(), terms.priors.len(), norm)),
                    observed: each(&|index| self.on_scale(problem, index)),
                    sigma: if sigma.iter().all(|&sigma| sigma == 1.0) { Vec::new() } else { sigma },
                }
            }
            Objective::Data { loss: Loss::Kge, .. } => {
                let weighted =
                    |&index: &usize| (self.measurements[index].number(), problem.observations[index].weight);
                let series =
                    by_output(problem, observations).map(|series| series.iter().map(weighted).collect());
                only_form(Some(Form::Kge(Arc::new(Kge::new(series.collect())))))
            }
            Objective::Data { .. } => Target {
                observed: each(&|index| self.observed[index]),
                ..only_form(Some(Form::Likelihood(Arc::new(self.likelihood(problem, comparison)))))
            },
        }
    }

    fn likelihood(&self, problem: &Problem, comparison: &Comparison) -> Likelihood {
        let Comparison { observations, arguments, terms, .. } = comparison;
        let datum = |(&index, varying): (&usize, &[Option<Argument>; 2])| {
            let observation = &problem.observations[index];
            let observable = problem.observable_of(observation);
            Datum {
                noise: observable.noise,
                measurement: self.measurements[index],
                weight: observation.weight,
                output: observable.output,
                arguments: std::array::from_fn(|slot| {
                    varying[slot].unwrap_or(Argument::Fixed(self.fixed[index][slot]))
                }),
            }
        };
        let data = observations.iter().zip(arguments).map(datum).collect();
        let priors = terms.priors.iter().map(|(_, prior)| *prior).collect();
        Likelihood::new(data, terms.before_priors() - observations.len(), priors)
    }
}

/// Some observations' indices, in a run for each output.
pub(super) fn by_output<'a>(problem: &'a Problem, indices: &'a [usize]) -> impl Iterator<Item = &'a [usize]> {
    let output = |index: usize| problem.observable_of(&problem.observations[index]).output;
    indices.chunk_by(move |&a, &b| output(a) == output(b))
}
