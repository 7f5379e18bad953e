//! The likelihood of a *draw*: a point, and after it a value for each sigma that the study leaves open.

use std::f64::consts::TAU;

use sinodal_method::{Failure, Form, all_finite, sum_of_squares};

use super::Evaluator;
use crate::failure;

impl Evaluator {
    /// Their names. A sum of squares has one, which multiplies all of its own, unless those are known.
    pub fn open_sigmas(&self, sigma_known: bool) -> Vec<String> {
        let outputs = &self.description().system.outputs;
        match &self.data.whole.form {
            Some(Form::Likelihood(likelihood)) => likelihood
                .estimated_outputs()
                .map(|output| format!("sigma[{}]", outputs[output].name))
                .collect(),
            Some(Form::LeastSquares { .. }) if !sigma_known => {
                vec![if self.data.whole.sigma.is_empty() { "sigma" } else { "sigma_factor" }.to_owned()]
            }
            _ => Vec::new(),
        }
    }

    /// The likeliest value that each of those could have, at a point with these terms.
    pub fn likeliest_sigmas(&self, terms: &[f64]) -> Vec<f64> {
        match &self.data.whole.form {
            Some(Form::Likelihood(likelihood)) => {
                likelihood.estimated_sigmas(terms).into_iter().map(|(_, sigma)| sigma).collect()
            }
            // An exact fit has none.
            &Some(Form::LeastSquares { observations, .. }) => {
                vec![(sum_of_squares(&terms[..observations]) / observations as f64).sqrt().max(1e-30)]
            }
            _ => Vec::new(),
        }
    }

    /// The sigma that a draw has for an output whose likelihood leaves it out.
    pub(super) fn drawn_sigma(&self, draw: &[f64], output: usize) -> f64 {
        let Some(Form::Likelihood(likelihood)) = &self.data.whole.form else { return f64::NAN };
        let place = likelihood.estimated_outputs().position(|own| own == output);
        place.map_or(f64::NAN, |place| draw[self.description().parameters.len() + place])
    }

    /// What multiplies the stated sigmas in a draw.
    pub(super) fn sigma_factor(&self, draw: &[f64]) -> f64 {
        let own = draw.get(self.description().parameters.len());
        own.filter(|_| !self.is_likelihood()).copied().unwrap_or(1.0)
    }

    /// Calls `sink` once for each draw, in any order. An expression to minimise is minus the log likelihood, and a
    /// point that breaks a constraint has none: minus infinity.
    pub fn log_likelihoods(&self, draws: &[&[f64]], sink: &mut dyn FnMut(usize, Result<f64, Failure>)) {
        let (whole, target, count) =
            (&self.machinery.whole, &self.data.whole, self.description().parameters.len());
        let points: Vec<&[f64]> = draws.iter().map(|draw| &draw[..count]).collect();
        let (mut terms, mut sigmas) = (vec![0.0; whole.terms.count()], Vec::new());
        let ln_stated_sigmas: f64 = target.sigma.iter().map(|&sigma| libm::log(sigma)).sum();
        whole.predictor.model().predict(&points, &mut |index, predictions| {
            let outcome = predictions.map_err(failure::of_model).and_then(|predictions| {
                whole.terms.fill(points[index], predictions, target, &mut terms);
                let value = match &target.form {
                    Some(Form::Likelihood(likelihood)) => {
                        sigmas.clear();
                        sigmas.extend(
                            likelihood.estimated_outputs().zip(draws[index][count..].iter().copied()),
                        );
                        likelihood.log_likelihood_given(&terms, &sigmas)
                    }
                    &Some(Form::LeastSquares { observations, .. }) => {
                        let factor = self.sigma_factor(draws[index]);
                        let squares = sum_of_squares(&terms[..observations]) / (factor * factor);
                        -0.5 * (squares + observations as f64 * libm::log(TAU * factor * factor))
                            - ln_stated_sigmas
                    }
                    Some(form @ Form::Scalar { .. }) => match form.score(&terms) {
                        score if score.violation > 0.0 => return Ok(f64::NEG_INFINITY),
                        score => -score.objective,
                    },
                    _ => f64::NAN,
                };
                let is_finite = value.is_finite() && all_finite(&terms[..whole.terms.before_priors()]);
                if is_finite { Ok(value) } else { Err(failure::not_finite()) }
            });
            sink(index, outcome);
        });
    }
}
