//! Whether a fit has left anything in the data that a better minimum, or a better model, could explain.

use nalgebra::DMatrix;

use crate::oracle::Axis;
use crate::{Minimization, sum_of_squares};

/// A wave that is missed shows at one of these lags, however coarsely it is sampled.
const LAGS: usize = 3;
/// The 99th percentile of chi-squared with [`LAGS`] degrees of freedom.
const CRITICAL: f64 = 11.34;
/// With fewer residuals the test would pass almost anything.
const FEWEST: usize = 20;
/// Residuals this far below the model's values are those of an exact fit: rounding, or a solver's error.
const EXACT: f64 = 3e-5;

impl Minimization {
    /// The standardised residuals by series, and in the order of time within each.
    pub(crate) fn ordered_residuals(&self, terms: &[f64]) -> Vec<f64> {
        let residuals = self.form.data_residuals(terms);
        self.series().iter().flatten().map(|&observation| residuals[observation]).collect()
    }

    /// Methods do not see the model's values. Their size shows in their response to a relative change in a parameter.
    pub(crate) fn fits_exactly(
        &self,
        terms: &[f64],
        jacobian: &DMatrix<f64>,
        axes: &[Axis],
        point: &[f64],
    ) -> bool {
        let responses = jacobian
            .column_iter()
            .zip(axes)
            .zip(point)
            .map(|((column, axis), x)| column.norm() * if axis.log { 1.0 } else { x.abs() });

        // An offset or a date makes some responses huge, so the least is the safest measure.
        let signal = responses.filter(|&response| response > 0.0).reduce(f64::min).unwrap_or(0.0);
        self.form.has_residual_terms() && sum_of_squares(terms).sqrt() <= EXACT * signal
    }
}

/// About zero, not about their mean, so that a fit that lies to one side of its data shows too.
fn correlation(residuals: &[f64], lag: usize) -> f64 {
    let products = residuals.iter().zip(residuals.iter().skip(lag)).map(|(early, late)| early * late);
    products.sum::<f64>() / sum_of_squares(residuals)
}

/// Unlike the opposite of [`look_like_noise`], this needs evidence. Few residuals can give only a little.
pub(crate) fn show_a_pattern(residuals: &[f64]) -> bool {
    match residuals.len() {
        count @ ..FEWEST => correlation(residuals, 1) * (count as f64).sqrt() > 1.0,
        _ => sum_of_squares(residuals) > 0.0 && !look_like_noise(residuals),
    }
}

/// Box and Pierce's test for serial correlation.
pub(crate) fn look_like_noise(residuals: &[f64]) -> bool {
    let correlations: Vec<f64> = (1..=LAGS).map(|lag| correlation(residuals, lag)).collect();
    residuals.len() >= FEWEST && residuals.len() as f64 * sum_of_squares(&correlations) <= CRITICAL
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Stream;

    #[test]
    fn noise_passes_and_a_wave_of_any_frequency_under_it_does_not() {
        let mut stream = Stream::new(0, "residuals", 0);
        let mut passes = |amplitude: f64, frequency: f64| {
            let residual = |row| amplitude * libm::cos(frequency * f64::from(row)) + stream.normal();
            look_like_noise(&(0..100).map(residual).collect::<Vec<_>>())
        };
        assert!((980..1000).contains(&(0..1000).filter(|_| passes(0.0, 0.0)).count()));
        assert!((0..32).all(|tenths| !passes(2.0, f64::from(tenths) / 10.0)));
    }
}
