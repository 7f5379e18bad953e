//! Serial correlation of the residuals, and standard errors that allow for it.
//!
//! Each error is the largest of three: the usual one, that of Newey and West (1987), and that of errors which follow a
//! first-order autoregression. The second needs a long series, and the third a memory that fades quickly.

use crate::sum_of_squares;

/// A weaker correlation changes no error by much.
const LEAST_CORRELATION: f64 = 0.2;
/// The normal distribution's 99.9th and 99th percentiles.
const CRITICAL: [f64; 2] = [3.09, 2.33];
const MOST_CORRELATION: f64 = 0.99;

pub(super) struct Serial<'a> {
    series: &'a [Vec<usize>],
    pub(super) lag_one: f64,
    count: f64,
    estimated: f64,
}

impl<'a> Serial<'a> {
    /// `None` unless neighbours in `series` are clearly alike. `estimated` parameters were fitted.
    pub(super) fn detect(series: &'a [Vec<usize>], residuals: &[f64], estimated: usize) -> Option<Self> {
        let pairs = series.iter().flat_map(|series| series.windows(2));
        let pairs: Vec<[f64; 2]> = pairs.map(|pair| [residuals[pair[0]], residuals[pair[1]]]).collect();
        let products: Vec<f64> = pairs.iter().map(|[early, late]| early * late).collect();
        let sum: f64 = products.iter().sum();
        let lag_one = 2.0 * sum / sum_of_squares(pairs.as_flattened());
        // The second test holds also where the noise grows with the signal, and a few large residuals make the sum.
        let scores = [lag_one * (pairs.len() as f64).sqrt(), sum / sum_of_squares(&products).sqrt()];
        let is_clear = lag_one > LEAST_CORRELATION && scores[0] > CRITICAL[0] && scores[1] > CRITICAL[1];
        is_clear.then_some(Serial {
            series,
            lag_one,
            count: residuals.len() as f64,
            estimated: estimated as f64,
        })
    }

    /// Of an estimate that each observation's error has moved by `shifts`. With the `residuals`, which are those errors
    /// in units of their noise, the autoregression can be tried too.
    pub(super) fn standard_error(
        &self,
        usual: f64,
        shifts: &[f64],
        residuals: Option<&[f64]>,
        sigma_known: bool,
    ) -> f64 {
        let weight = |(shift, &residual): (&f64, &f64)| if residual == 0.0 { 0.0 } else { shift / residual };
        let inflation = residuals.map_or(1.0, |residuals| {
            let weights: Vec<f64> = shifts.iter().zip(residuals).map(weight).collect();
            self.autoregressive_inflation(&weights) * if sigma_known { 1.0 } else { self.understatement() }
        });
        self.newey_west(shifts).sqrt().max(usual * inflation.max(1.0).sqrt())
    }

    /// Fitting takes some of the correlation out of the residuals, about `(1 + 3 rho) / n` for each parameter.
    fn correlation(&self) -> f64 {
        (self.lag_one + self.estimated * (1.0 + 3.0 * self.lag_one) / self.count).min(MOST_CORRELATION)
    }

    /// The variance of the sum of `shifts`.
    fn newey_west(&self, shifts: &[f64]) -> f64 {
        // Andrews (1991) gives this width for Bartlett's kernel.
        let ratio = 2.0 * self.correlation() / (1.0 - self.correlation() * self.correlation());
        let width = 1.1447 * libm::cbrt(ratio * ratio * self.count / self.series.len() as f64);
        let width = width.ceil().clamp(2.0, self.count) as usize;
        // The squares of the sums in a sliding window have Bartlett's weights.
        let mut total = 0.0;
        for series in self.series {
            let (shift, mut window) =
                (|place: usize| series.get(place).map_or(0.0, |&index| shifts[index]), 0.0);
            for place in 0..series.len() + width - 1 {
                window += shift(place) - place.checked_sub(width).map_or(0.0, shift);
                total += window * window;
            }
        }
        total / width as f64 * self.count / (self.count - self.estimated).max(1.0)
    }

    /// A fit absorbs more of a noise that has a memory, so its residuals understate the variance by this factor.
    fn understatement(&self) -> f64 {
        let (freedom, correlation) = ((self.count - self.estimated).max(1.0), self.correlation());
        let absorbed = self.estimated * (1.0 + correlation) / (1.0 - correlation);
        freedom / (self.count - absorbed).max(freedom / 2.0)
    }

    /// How many times larger an autoregression makes the variance of an estimate, which moves by `weights`
    /// with each standardised error.
    fn autoregressive_inflation(&self, weights: &[f64]) -> f64 {
        let (correlation, mut cross) = (self.correlation(), 0.0);
        for series in self.series {
            let mut memory = 0.0;
            for &index in series {
                cross += weights[index] * memory;
                memory = correlation * (memory + weights[index]);
            }
        }
        1.0 + 2.0 * cross / sum_of_squares(weights)
    }
}
