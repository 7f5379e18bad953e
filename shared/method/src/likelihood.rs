//! A negative log-likelihood, and the sums of squares that stand in for it near a point.

use std::f64::consts::{FRAC_1_SQRT_2, SQRT_2};

use nalgebra::DMatrix;

/// A Laplace residual nearer zero than this is weighted as if it were this large.
const LEAST_RESIDUAL: f64 = 1e-6;

/// A product of densities: those of the data, then those of the priors.
///
/// The terms are each density's residual over its scale, then the logarithm of what each is divided by.
#[derive(Clone, Debug, PartialEq)]
pub struct Likelihood {
    pub observations: usize,
    pub densities: Vec<Density>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Density {
    Normal,
    Laplace,
}

impl Density {
    fn cost(self, residual: f64) -> f64 {
        match self {
            Density::Normal => 0.5 * residual * residual,
            Density::Laplace => residual.abs(),
        }
    }
}

impl Likelihood {
    /// Objectives closer together than this are the same optimum. Their size says nothing, since it
    /// depends on the units of the data.
    pub const NEGLIGIBLE: f64 = 0.1;

    /// The negative logarithm of the product of the first `count` densities.
    pub fn cost(&self, terms: &[f64], count: usize) -> f64 {
        let (residuals, divisors) = terms.split_at(self.densities.len());
        let parts = self.densities.iter().zip(residuals).zip(divisors).take(count);
        parts.map(|((density, &residual), divisor)| density.cost(residual) + divisor).sum()
    }

    pub(crate) fn slope(&self, index: usize, term: f64) -> f64 {
        match self.densities.get(index) {
            Some(Density::Normal) => term,
            Some(Density::Laplace) if term == 0.0 => 0.0,
            Some(Density::Laplace) => term.signum(),
            None => 1.0,
        }
    }

    /// Makes residuals and a Jacobian whose sum of squares has the objective's gradient.
    ///
    /// A divisor's logarithm `s` counts as `(1 + ds)^2 / 2`. With its residual's own share, the curvature
    /// in an estimated scale is then right on average, and no step changes that scale by more than a factor e.
    pub(crate) fn reweight(&self, terms: &mut [f64], jacobian: &mut DMatrix<f64>) {
        for (index, &term) in terms.iter().enumerate() {
            jacobian.row_mut(index).scale_mut(self.weight(index, term));
        }
        terms.copy_from_slice(&self.residuals_from(terms, terms));
    }

    /// The residuals at `terms`, of the sum of squares that was made at `origin`.
    pub(crate) fn residuals_from(&self, origin: &[f64], terms: &[f64]) -> Vec<f64> {
        let residual = |(index, (&from, &term)): (usize, (&f64, &f64))| {
            self.weight(index, from) * if index < self.densities.len() { term } else { 1.0 + (term - from) }
        };
        origin.iter().zip(terms).enumerate().map(residual).collect()
    }

    fn weight(&self, index: usize, term: f64) -> f64 {
        match self.densities.get(index) {
            Some(Density::Laplace) => (0.5 / term.abs().max(LEAST_RESIDUAL)).sqrt(),
            _ => FRAC_1_SQRT_2,
        }
    }

    /// Turns the terms' Jacobian `J` into one for which `J'J` is the Fisher information.
    /// A prior adds that of a normal distribution with its variance.
    pub(crate) fn inform(&self, terms: &[f64], jacobian: &mut DMatrix<f64>) {
        let count = self.densities.len();
        for mut column in jacobian.column_iter_mut() {
            for (index, density) in self.densities.iter().enumerate() {
                let (of_residual, of_scale) = (column[index], column[count + index]);
                let of_location = of_residual + terms[index] * of_scale;
                (column[index], column[count + index]) = match (index < self.observations, density) {
                    (true, Density::Normal) => (of_location, SQRT_2 * of_scale),
                    (true, Density::Laplace) => (of_location, of_scale),
                    (false, Density::Normal) => (of_residual, 0.0),
                    (false, Density::Laplace) => (FRAC_1_SQRT_2 * of_residual, 0.0),
                };
            }
        }
    }
}
