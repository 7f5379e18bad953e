//! The data of a likelihood, and its value.

use super::prior::PriorDensity;
use super::sigma::{Miss, most_likely_sigma};
use crate::noise::{Density, Family, Measurement, Noise, Scale};

/// Where one of a noise's arguments comes from.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Argument {
    Fixed(f64),
    /// Counted among the argument terms. Many data may share one.
    Term(usize),
    /// A sigma that is left out. Each output has one, at its most likely value given the terms.
    Estimated,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Datum {
    pub noise: Noise,
    pub measurement: Measurement,
    /// Positive. It multiplies the cost.
    pub weight: f64,
    pub output: usize,
    pub arguments: [Argument; 2],
}

impl Datum {
    pub(super) fn has_estimated_sigma(&self) -> bool {
        self.arguments[0] == Argument::Estimated
    }

    pub(super) fn has_fixed_arguments(&self) -> bool {
        self.arguments.iter().all(|argument| matches!(argument, Argument::Fixed(_)))
    }
}

/// A product of densities: those of the data, then those of the priors.
///
/// The terms are each datum's prediction, then the argument terms, then the value of each prior's parameter.
#[derive(Clone, Debug, PartialEq)]
pub struct Likelihood {
    pub(super) data: Vec<Datum>,
    pub(super) densities: Vec<Density>,
    pub(super) argument_terms: usize,
    pub(super) priors: Vec<PriorDensity>,
    /// The outputs whose sigma is estimated.
    estimated: Vec<EstimatedOutput>,
    /// All of the data's cost that no term changes.
    constant: f64,
}

#[derive(Clone, Debug, PartialEq)]
struct EstimatedOutput {
    output: usize,
    members: Vec<usize>,
    /// The size of its measurements, on their noise's scale.
    size: f64,
}

impl Likelihood {
    /// Objectives closer together than this are the same optimum. Their size says nothing, since it
    /// depends on the units of the data.
    pub const NEGLIGIBLE: f64 = 0.1;

    /// The data come by output, then in order of time.
    pub fn new(mut data: Vec<Datum>, argument_terms: usize, priors: Vec<PriorDensity>) -> Likelihood {
        for datum in &mut data {
            datum.arguments[datum.noise.family.argument_count()..].fill(Argument::Fixed(0.0));
        }
        let densities: Vec<Density> =
            data.iter().map(|datum| Density::new(datum.noise, datum.measurement)).collect();
        let (mut estimated, mut constant) = (Vec::<EstimatedOutput>::new(), 0.0);
        for (index, (datum, density)) in data.iter().zip(&densities).enumerate() {
            constant += datum.weight * density.constant();
            if let [Argument::Fixed(first), Argument::Fixed(second)] = datum.arguments {
                constant += datum.weight * density.normalizer([first, second]);
            }
            if datum.has_estimated_sigma() {
                let place =
                    estimated.iter().rposition(|known| known.output == datum.output).unwrap_or_else(|| {
                        estimated.push(EstimatedOutput {
                            output: datum.output,
                            members: Vec::new(),
                            size: 0.0,
                        });
                        estimated.len() - 1
                    });
                // The rounding of a value moves its logarithm by a fixed amount.
                let least = f64::from(datum.noise.scale != Scale::Linear);
                estimated[place].members.push(index);
                estimated[place].size = estimated[place].size.max(density.scaled.abs()).max(least);
            }
        }
        Likelihood { data, densities, argument_terms, priors, estimated, constant }
    }

    /// With a prior on one more term, after all the others.
    pub fn with_prior(&self, prior: PriorDensity) -> Likelihood {
        Likelihood { priors: [&self.priors[..], &[prior]].concat(), ..self.clone() }
    }

    pub fn data(&self) -> &[Datum] {
        &self.data
    }

    pub fn term_count(&self) -> usize {
        self.first_prior_term() + self.priors.len()
    }

    pub(super) fn first_prior_term(&self) -> usize {
        self.data.len() + self.argument_terms
    }

    /// Minus the log of the product of all densities.
    pub fn cost(&self, terms: &[f64]) -> f64 {
        let priors = self.priors.iter().zip(&terms[self.first_prior_term()..]);
        priors.fold(-self.log_likelihood(terms), |sum, (prior, &value)| sum + prior.cost(value))
    }

    /// Of the data alone.
    pub fn log_likelihood(&self, terms: &[f64]) -> f64 {
        self.log_likelihood_given(terms, &self.estimated_sigmas(terms))
    }

    /// With these values of the sigmas that are left out, each beside its output.
    pub fn log_likelihood_given(&self, terms: &[f64], sigmas: &[(usize, f64)]) -> f64 {
        let mut sum = 0.0;
        // Neighbours mostly share their arguments, and so the logarithms that follow from them.
        let mut last: Option<((Family, [f64; 2]), f64)> = None;
        for ((datum, density), &predicted) in self.data.iter().zip(&self.densities).zip(terms) {
            let arguments = self.arguments_of(datum, terms, sigmas);
            let mut cost = density.misfit(predicted, arguments).cost();
            if !datum.has_fixed_arguments() && density.has_normalizer() {
                let key = (datum.noise.family, arguments);
                cost += match last {
                    Some((known, normalizer)) if known == key && !key.0.is_count() => normalizer,
                    _ => last.insert((key, density.normalizer(arguments))).1,
                };
            }
            sum += datum.weight * cost;
        }
        -(sum + self.constant)
    }

    /// The outputs whose sigma is left out.
    pub fn estimated_outputs(&self) -> impl Iterator<Item = usize> {
        self.estimated.iter().map(|own| own.output)
    }

    /// Each output that has one, with its sigma.
    pub fn estimated_sigmas(&self, terms: &[f64]) -> Vec<(usize, f64)> {
        let miss = |&index: &usize| {
            let (datum, density) = (&self.data[index], &self.densities[index]);
            let scale = datum.noise.scale;
            let predicted = if scale == Scale::Linear { terms[index] } else { terms[index].max(0.0) };
            Miss {
                family: datum.noise.family,
                measurement: datum.measurement,
                distance: scale.apply(predicted) - density.scaled,
                degrees: self.arguments_of(datum, terms, &[])[1],
                weight: datum.weight,
            }
        };
        let sigma = |own: &EstimatedOutput| most_likely_sigma(own.members.iter().map(miss), own.size);
        self.estimated.iter().map(|own| (own.output, sigma(own))).collect()
    }

    /// Those of each datum's noise.
    pub fn arguments(&self, terms: &[f64]) -> Vec<[f64; 2]> {
        let sigmas = self.estimated_sigmas(terms);
        self.data.iter().map(|datum| self.arguments_of(datum, terms, &sigmas)).collect()
    }

    #[inline]
    pub(super) fn arguments_of(&self, datum: &Datum, terms: &[f64], sigmas: &[(usize, f64)]) -> [f64; 2] {
        let value = |argument| match argument {
            Argument::Fixed(value) => value,
            Argument::Term(term) => terms[self.data.len() + term],
            Argument::Estimated => {
                sigmas.iter().find(|(output, _)| *output == datum.output).map_or(f64::NAN, |found| found.1)
            }
        };
        [value(datum.arguments[0]), value(datum.arguments[1])]
    }

    /// The terms that hold a datum's prediction and its two arguments.
    pub(super) fn terms_of(&self, index: usize) -> [Option<usize>; 3] {
        let [first, second] = self.data[index].arguments.map(|argument| match argument {
            Argument::Term(term) => Some(self.data.len() + term),
            _ => None,
        });
        [Some(index), first, second]
    }

    /// Each datum's miss in units of its noise, with a mean of zero if the model is right. Counts have
    /// Pearson's residuals, and a censored value has one only if the prediction is beyond its limit.
    pub fn standardized_residuals(&self, terms: &[f64]) -> Vec<f64> {
        let residual = |((datum, arguments), &predicted): ((&Datum, [f64; 2]), &f64)| {
            let number = datum.measurement.number();
            let residual = if datum.noise.family.is_count() {
                let (mean, variance) = datum.noise.count_moments(predicted, arguments);
                (mean - number) / variance.sqrt()
            } else {
                datum.noise.residual(number, predicted, arguments)
            };
            datum.weight.sqrt()
                * match datum.measurement {
                    Measurement::Exact(_) => residual,
                    Measurement::Below(_) => residual.max(0.0),
                    Measurement::Above(_) => residual.min(0.0),
                }
        };
        self.data.iter().zip(self.arguments(terms)).zip(terms).map(residual).collect()
    }
}
