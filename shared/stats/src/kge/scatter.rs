//! The noise in observations that were fitted by their KGE.

use super::efficiency::Kge;
use super::series::Series;
use crate::random::Stream;
use crate::rows::{dot, remove_part_along};

/// A column with no more than this share outside the span of the others adds nothing to it.
const DEPENDENT: f64 = 1e-6;

/// Each series, split into a signal and errors whose variances are inverse to the weights.
///
/// The signal is its regression on a constant, the predictions and their derivatives by the parameters. The
/// cost's gradient sees the data only through that regression and their spread, so data made of the signal and
/// new errors have the same best fit on average. Data made of the predictions and new errors would not:
/// each refit would widen the predictions' swings once more.
pub struct Scatter<'a> {
    parts: Vec<Part<'a>>,
}

struct Part<'a> {
    series: &'a Series,
    /// Each times the root of its share of the weight.
    errors: Vec<f64>,
    /// Of those errors, before the regression took its share of them.
    variance: f64,
    degrees_of_freedom: usize,
}

impl Kge {
    /// `jacobian` holds one column after another. `None` if a series has no observations to spare.
    pub fn scatter(&self, terms: &[f64], jacobian: &[f64]) -> Option<Scatter<'_>> {
        let parts = self.series.iter().map(|series| {
            let weighted = |values: &[f64]| -> Vec<f64> {
                values.iter().zip(&series.roots).map(|(a, b)| a * b).collect()
            };
            let mut basis = vec![series.roots.clone()];
            for column in jacobian.chunks(terms.len()).chain([terms]) {
                let mut column = weighted(series.part(column));
                let whole = dot(&column, &column).sqrt();
                remove_span(&basis, &mut column);
                let length = dot(&column, &column).sqrt();
                if length > DEPENDENT * whole {
                    basis.push(column.iter().map(|entry| entry / length).collect());
                }
            }
            let mut errors = weighted(&series.observed);
            remove_span(&basis, &mut errors);
            let degrees_of_freedom = errors.len().checked_sub(basis.len()).filter(|&spare| spare > 0)?;
            let variance = dot(&errors, &errors) / degrees_of_freedom as f64;
            Some(Part { series, errors, variance, degrees_of_freedom })
        });
        Some(Scatter { parts: parts.collect::<Option<_>>()? })
    }
}

/// Gram and Schmidt's process, twice, which makes it accurate.
fn remove_span(basis: &[Vec<f64>], vector: &mut [f64]) {
    basis.iter().chain(basis).for_each(|unit| remove_part_along(unit, vector));
}

impl Scatter<'_> {
    pub fn degrees_of_freedom(&self) -> u64 {
        self.parts.iter().map(|part| part.degrees_of_freedom as u64).sum()
    }

    /// Of the errors on the scale of [`Kge::standardized_predictions`], over all series.
    pub fn pooled_variance(&self) -> f64 {
        let squares = |part: &Part| {
            part.variance * part.degrees_of_freedom as f64 / (part.series.moments.sd * part.series.moments.sd)
        };
        self.parts.iter().map(squares).sum::<f64>() / self.degrees_of_freedom() as f64
    }

    /// The standard deviation of each observation.
    pub fn deviations(&self) -> Vec<f64> {
        let parts = self.parts.iter();
        parts.flat_map(|part| part.series.roots.iter().map(|root| part.variance.sqrt() / root)).collect()
    }

    /// New observations: the signal, and errors drawn from the series' own, centred and widened to their variance.
    pub fn resampled(&self, stream: &mut Stream) -> Kge {
        let series = self.parts.iter().map(|Part { series, errors, variance, .. }| {
            let count = errors.len() as f64;
            let mean = errors.iter().sum::<f64>() / count;
            let spread = dot(errors, errors) / count - mean * mean;
            let widening = if spread > 0.0 { (variance / spread).sqrt() } else { 0.0 };
            let observed =
                series.observed.iter().zip(errors).zip(&series.roots).map(|((value, own), root)| {
                    let drawn = (errors[stream.below(errors.len() as u64) as usize] - mean) * widening;
                    value + (drawn - own) / root
                });
            Series::new(series.first, observed.collect(), series.roots.clone())
        });
        Kge { series: series.collect() }
    }
}
