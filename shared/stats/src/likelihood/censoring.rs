//! The limits that each datum was measured under, and new data drawn under the same limits.

use super::data::{Datum, Likelihood};
use crate::noise::{Limits, Measurement};
use crate::random::Stream;

impl Likelihood {
    /// A table shows a limit only where a value fell beyond it. So each datum takes the limits of the
    /// nearest censored data of its output, unless its own value contradicts them.
    pub(super) fn limits(&self) -> Vec<Limits> {
        let of_output = |data: &[Datum]| {
            let lows = nearest_limits(data, -1.0, |measurement| matches!(measurement, Measurement::Below(_)));
            let highs = nearest_limits(data, 1.0, |measurement| matches!(measurement, Measurement::Above(_)));
            lows.into_iter().zip(highs).map(|(low, high)| Limits { low, high })
        };
        self.data.chunk_by(|a, b| a.output == b.output).flat_map(of_output).collect()
    }

    /// The likelihood of new data, drawn from the noise about these terms.
    pub fn resampled(&self, terms: &[f64], stream: &mut Stream) -> Likelihood {
        let mut data = self.data.clone();
        let settings = self.arguments(terms).into_iter().zip(self.limits()).zip(terms);
        for (datum, ((arguments, limits), &predicted)) in data.iter_mut().zip(settings) {
            let drawn = datum.noise.draw(predicted, arguments, stream);
            // A prediction of zero on a log scale has no noise, and stays below its limit.
            if drawn.is_finite() {
                datum.measurement = limits.censor(drawn);
            }
        }
        let priors = self.priors.iter().zip(&terms[self.first_prior_term()..]);
        let priors = priors.map(|(prior, &value)| prior.resampled(value, stream)).collect();
        Likelihood::new(data, self.argument_terms, priors)
    }
}

/// For each datum, its limit on the side that `side` has the sign of.
fn nearest_limits(data: &[Datum], side: f64, shows_limit: impl Fn(Measurement) -> bool) -> Vec<f64> {
    let shown: Vec<usize> = (0..data.len()).filter(|&index| shows_limit(data[index].measurement)).collect();
    let number = |index: usize| data[index].measurement.number();
    let limit = |index: usize| {
        let next = shown.partition_point(|&other| other < index);
        let neighbours = shown[next.saturating_sub(1)..].iter().take(2);
        let possible = neighbours.filter(|&&other| side * (number(other) - number(index)) >= 0.0);
        possible
            .min_by_key(|other| other.abs_diff(index))
            .map_or(side * f64::INFINITY, |&other| number(other))
    };
    (0..data.len()).map(limit).collect()
}
