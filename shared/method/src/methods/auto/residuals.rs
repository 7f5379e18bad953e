//! Whether a fit has left anything in the data that a better minimum could explain.

use crate::sum_of_squares;

/// A wave that is missed shows at one of these lags, however coarsely it is sampled.
const LAGS: usize = 3;
/// The 99th percentile of chi-squared with [`LAGS`] degrees of freedom.
const CRITICAL: f64 = 11.34;
/// With fewer residuals the test would pass almost anything.
const FEWEST: usize = 20;

/// Box and Pierce's test for serial correlation. The residuals come by output, then by time.
pub(super) fn look_like_noise(residuals: &[f64]) -> bool {
    let total = sum_of_squares(residuals);
    let correlation = |lag: usize| -> f64 {
        residuals.iter().zip(&residuals[lag..]).map(|(early, late)| early * late).sum::<f64>() / total
    };
    let correlations = || (1..=LAGS).map(correlation).collect::<Vec<_>>();
    residuals.len() >= FEWEST && residuals.len() as f64 * sum_of_squares(&correlations()) <= CRITICAL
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
