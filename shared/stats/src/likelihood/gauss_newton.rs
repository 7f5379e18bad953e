//! A likelihood's gradient, and the sum of squares that stands in for it near a point.
//!
//! Each cost is `r^2 / 2 + s`, with `r` a deviance residual and `s` the log of a normalising constant. Where
//! `s` varies, it counts as `(1 + ds)^2 / 2`. With its residual's own share, the curvature in a sigma is then
//! right on average, and no step changes that sigma by more than a factor e.
//!
//! An estimated sigma is held fixed: the cost is stationary in it, so the gradient is still exact.

use super::data::{Datum, Likelihood};
use super::prior::PriorFamily;
use crate::dual::{Dual, Real};
use crate::noise::{Family, Misfit};
use crate::rows::Rows;

/// A Laplace residual nearer zero than this is weighted as if it were this large.
const LEAST_RESIDUAL: f64 = 1e-6;
/// Added to a one-sided misfit, so that its root has a finite slope at zero.
const LEAST_MISFIT: f64 = 1e-6;

/// One density's cost, with derivatives by `terms`.
struct Factor {
    terms: [Option<usize>; 3],
    weight: f64,
    misfit: Misfit<Dual>,
    /// `None` where no term changes it.
    normalizer: Option<Dual>,
}

impl Factor {
    fn residual(&self) -> Dual {
        match self.misfit {
            Misfit::Squared(residual) | Misfit::Absolute(residual) => residual,
            Misfit::OneSided(cost) => ((cost + LEAST_MISFIT) * 2.0).root(),
        }
    }

    /// What the residual and the normaliser's row are multiplied by.
    fn row_weights(&self) -> [f64; 2] {
        let root = (0.5 * self.weight).sqrt();
        match self.misfit {
            Misfit::Absolute(residual) => [root / residual.value.abs().max(LEAST_RESIDUAL).sqrt(), root],
            _ => [root; 2],
        }
    }

    fn entries(&self, of: Dual, weight: f64) -> impl Iterator<Item = (usize, f64)> {
        let entries = self.terms.into_iter().zip(of.slopes).filter(|&(_, slope)| slope != 0.0);
        entries.filter_map(move |(term, slope)| Some((term?, weight * slope)))
    }
}

impl Likelihood {
    fn factors<'a>(
        &'a self,
        terms: &'a [f64],
        sigmas: &'a [(usize, f64)],
    ) -> impl Iterator<Item = Factor> + 'a {
        let data = self.data.iter().zip(&self.densities).enumerate().map(|(index, (datum, density))| {
            let (predicted, arguments) =
                Dual::variables(terms[index], self.arguments_of(datum, terms, sigmas));
            let own = self.terms_of(index);
            let varies = density.has_normalizer() && own[1].or(own[2]).is_some();
            Factor {
                terms: own,
                weight: datum.weight,
                misfit: density.misfit(predicted, arguments),
                normalizer: varies.then(|| density.normalizer(arguments)),
            }
        });
        data.chain(self.priors.iter().zip(self.first_prior_term()..).map(|(prior, term)| {
            let (value, _) = Dual::variables(terms[term], [0.0; 2]);
            let (misfit, normalizer) = (prior.misfit(value), prior.ln_jacobian(value));
            Factor { terms: [Some(term), None, None], weight: 1.0, misfit, normalizer }
        }))
    }

    /// The derivative of the cost by each term.
    pub fn slopes(&self, terms: &[f64]) -> Vec<f64> {
        let mut slopes = vec![0.0; terms.len()];
        for factor in self.factors(terms, &self.estimated_sigmas(terms)) {
            let cost = factor.misfit.cost() + factor.normalizer.unwrap_or(Dual::from(0.0));
            factor.entries(cost, factor.weight).for_each(|(term, slope)| slopes[term] += slope);
        }
        slopes
    }

    /// Residuals whose sum of squares has the cost's gradient, and how they change with the terms.
    pub fn gauss_newton(&self, terms: &[f64]) -> (Vec<f64>, Rows) {
        let (mut residuals, mut rows) = (Vec::new(), Rows::default());
        for factor in self.factors(terms, &self.estimated_sigmas(terms)) {
            let ([of_residual, of_normalizer], residual) = (factor.row_weights(), factor.residual());
            residuals.push(of_residual * residual.value);
            rows.push(factor.entries(residual, of_residual));
            if let Some(normalizer) = factor.normalizer {
                residuals.push(of_normalizer);
                rows.push(factor.entries(normalizer, of_normalizer));
            }
        }
        (residuals, rows)
    }

    /// The residuals at `terms`, of the sum of squares that was made at `origin`.
    pub fn residuals_from(&self, origin: &[f64], terms: &[f64]) -> Vec<f64> {
        let (sigmas, mut residuals) = (self.estimated_sigmas(origin), Vec::new());
        for (from, to) in self.factors(origin, &sigmas).zip(self.factors(terms, &sigmas)) {
            let [of_residual, of_normalizer] = from.row_weights();
            residuals.push(of_residual * to.residual().value);
            if let (Some(from), Some(to)) = (from.normalizer, to.normalizer) {
                residuals.push(of_normalizer * (1.0 + (to.value - from.value)));
            }
        }
        residuals
    }

    /// Whether the cost is smooth, but its curvature may be far from that of [`Self::gauss_newton`]: seven
    /// times as large in Student's degrees, and twice as large for zero counts and censored values.
    pub fn has_hidden_curvature(&self) -> bool {
        let is_plain =
            |datum: &Datum| datum.noise.family == Family::Normal && !datum.measurement.is_censored();
        !self.has_kinks() && !self.data.iter().all(is_plain)
    }

    /// Whether any density is Laplace's.
    pub fn has_kinks(&self) -> bool {
        self.data.iter().any(|datum| datum.noise.family == Family::Laplace)
            || self.priors.iter().any(|prior| prior.family == PriorFamily::Laplace)
    }
}
