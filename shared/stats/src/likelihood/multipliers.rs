//! Scalings and sigmas in closed form.

use std::collections::BTreeSet;
use std::f64::consts::LN_10;

use super::data::Likelihood;
use crate::noise::{Family, Scale};

/// A parameter that some predictions or sigmas are in proportion to, and that changes no other term.
#[derive(Clone, Debug)]
pub struct Multiplier {
    pub parameter: usize,
    role: Role,
    data: Vec<usize>,
    terms: Vec<usize>,
}

/// What it multiplies, of each of its data.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Role {
    Prediction,
    Sigma,
    Both,
}

impl Multiplier {
    pub fn role(&self) -> Role {
        self.role
    }

    pub fn apply(&self, factor: f64, terms: &mut [f64]) {
        self.terms.iter().for_each(|&term| terms[term] *= factor);
    }
}

impl Likelihood {
    /// `None` where the noise of these data gives its best value no closed form.
    pub fn multiplier(&self, parameter: usize, role: Role, data: Vec<usize>) -> Option<Multiplier> {
        let is_linear = |index: usize| self.data[index].noise.scale == Scale::Linear;
        let is_linear_first = is_linear(*data.first()?);
        let suits = |&index: &usize| {
            let datum = &self.data[index];
            let has_form = match role {
                Role::Prediction => is_linear(index) == is_linear_first,
                Role::Sigma => true,
                Role::Both => is_linear(index),
            };
            has_form
                && datum.noise.family == Family::Normal
                && !datum.measurement.is_censored()
                && !datum.has_estimated_sigma()
        };
        let scaled = |&index: &usize| {
            let [prediction, sigma, _] = self.terms_of(index);
            [prediction.filter(|_| role != Role::Sigma), sigma.filter(|_| role != Role::Prediction)]
        };
        let mut terms = BTreeSet::new();
        data.iter().flat_map(scaled).flatten().for_each(|term| _ = terms.insert(term));
        data.iter().all(suits).then(|| Multiplier { parameter, role, data, terms: Vec::from_iter(terms) })
    }

    /// What to multiply its parameter by for the least cost. Zero if less is always better, and NaN if all are alike.
    pub fn best_factor(&self, multiplier: &Multiplier, terms: &[f64]) -> f64 {
        let is_linear = self.data[multiplier.data[0]].noise.scale == Scale::Linear;
        // The factor is a root of a quadratic, whose coefficients these sums give.
        let (mut first, mut second, mut count) = (0.0, 0.0, 0.0);
        for &index in &multiplier.data {
            let (datum, observed, predicted) =
                (&self.data[index], self.densities[index].scaled, terms[index]);
            let sigma = self.arguments_of(datum, terms, &[])[0];
            let miss = || datum.noise.scale.apply(predicted) - observed;
            let parts = match multiplier.role {
                Role::Sigma => [miss() * miss(), 0.0],
                Role::Both => [observed * observed, observed * predicted],
                Role::Prediction if is_linear => [predicted * predicted, observed * predicted],
                Role::Prediction => {
                    let slope = if datum.noise.scale == Scale::Log10 { 1.0 / LN_10 } else { 1.0 };
                    [slope * slope, -slope * miss()]
                }
            };
            let weight = datum.weight / (sigma * sigma);
            (first, second, count) =
                (first + weight * parts[0], second + weight * parts[1], count + datum.weight);
        }
        match multiplier.role {
            Role::Sigma => (first / count).sqrt(),
            Role::Both => 2.0 * first / (second + (second * second + 4.0 * first * count).sqrt()),
            Role::Prediction if is_linear => second.max(0.0) / first,
            Role::Prediction => libm::exp(second / first),
        }
    }
}
