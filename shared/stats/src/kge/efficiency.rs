//! The objective, its derivatives, and the sum of squares that stands in for it near a point.

use super::series::{Comparison, Series};
use crate::rows::{Rows, dot};

/// A fit nearer to perfect than this is weighted as if it were this far.
const LEAST_DISTANCE: f64 = 1e-14;

/// The mean over some series of `1 - KGE`. The terms are the predictions, series after series.
///
/// It is not finite if a series of observations is constant, or has a mean of zero.
#[derive(Clone, Debug, PartialEq)]
pub struct Kge {
    pub(super) series: Vec<Series>,
}

impl Kge {
    /// Each series has observations with their positive weights.
    pub fn new(series: Vec<Vec<(f64, f64)>>) -> Kge {
        let mut next = 0;
        let series = series.into_iter().map(|pairs| {
            let total: f64 = pairs.iter().map(|(_, weight)| weight).sum();
            let (observed, roots) =
                pairs.iter().map(|&(value, weight)| (value, (weight / total).sqrt())).unzip();
            next += pairs.len();
            Series::new(next - pairs.len(), observed, roots)
        });
        Kge { series: series.collect() }
    }

    pub fn term_count(&self) -> usize {
        self.series.iter().map(|series| series.roots.len()).sum()
    }

    pub fn cost(&self, terms: &[f64]) -> f64 {
        self.series.iter().map(|series| series.compare(terms).distance).sum::<f64>()
            / self.series.len() as f64
    }

    /// The derivative of the cost by half the square of a series' distance.
    fn weight(&self, found: &Comparison) -> f64 {
        1.0 / (found.distance.max(LEAST_DISTANCE) * self.series.len() as f64)
    }

    /// The derivative of the cost by each term.
    pub fn slopes(&self, terms: &[f64]) -> Vec<f64> {
        self.both_slopes(terms).0
    }

    /// By each prediction, and by each observation.
    fn both_slopes(&self, terms: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let of_series = |series: &Series| -> Vec<(f64, f64)> {
            let found = series.compare(terms);
            let Comparison { moments, decorrelation, variability, bias, .. } = found;
            let (weight, r, observed) = (self.weight(&found), 1.0 - decorrelation, series.moments);
            let shapes = series.predicted_shape(terms, moments).zip(&series.shape).zip(&series.roots);
            let slopes = shapes.map(|((u, v), root)| {
                // A constant prediction has no shape, and is taken to grow into that of the observations.
                let by_shape = match moments.sd {
                    0.0 => variability * v / observed.sd,
                    sd => decorrelation * (r * u - v) / sd + variability * u / observed.sd,
                };
                let by_own_shape = decorrelation * (r * v - u) - variability * (1.0 + variability) * v;
                let by_mean = bias * root / observed.mean;
                let scale = weight * root;
                (scale * (by_shape + by_mean), scale * (by_own_shape / observed.sd - (1.0 + bias) * by_mean))
            });
            slopes.collect()
        };
        self.series.iter().flat_map(of_series).unzip()
    }

    /// How fast the slopes by the predictions, and those by the observations, change as the terms move along
    /// `direction`. By central differences, which need no model.
    pub fn curvature_along(&self, terms: &[f64], direction: &[f64]) -> (Vec<f64>, Vec<f64>) {
        // The cost bends over lengths like a series' distance from a perfect fit.
        let speed = |series: &Series| {
            let moves: Vec<f64> =
                series.part(direction).iter().zip(&series.roots).map(|(a, b)| a * b).collect();
            let unit = series.moments.sd.min(series.moments.mean.abs());
            dot(&moves, &moves).sqrt() / unit / series.compare(terms).distance.max(1e-8)
        };
        let step = 1e-3 / self.series.iter().map(speed).fold(0.0, f64::max);
        let [ahead, behind] = [step, -step].map(|step| {
            self.both_slopes(
                &terms.iter().zip(direction).map(|(term, d)| term + step * d).collect::<Vec<_>>(),
            )
        });
        let rate = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| (a - b) / (2.0 * step)).collect();
        (rate(&ahead.0, &behind.0), rate(&ahead.1, &behind.1))
    }

    /// What the gaps between the shapes are multiplied by, and what the two ratios are.
    fn row_weights(&self, found: &Comparison) -> [f64; 2] {
        let half = 0.5 * self.weight(found);
        [(half * found.decorrelation).sqrt(), half.sqrt()]
    }

    /// Residuals whose sum of squares has the cost's gradient, and how they change with the terms.
    ///
    /// `1 - r` is half the squared distance between two shapes, so each entry of their difference is a
    /// residual, as is each ratio less one.
    pub fn gauss_newton(&self, terms: &[f64]) -> (Vec<f64>, Rows) {
        let mut rows = Rows::default();
        for series in &self.series {
            let found = series.compare(terms);
            let ([of_shape, of_ratio], sd) = (self.row_weights(&found), found.moments.sd);
            let shape: Vec<f64> = series.predicted_shape(terms, found.moments).collect();
            let roots = || (series.first..).zip(&series.roots);
            let first_row = rows.count();
            for (term, root) in roots() {
                rows.push((sd > 0.0).then(|| (term, of_shape * root / sd)));
            }
            let growth = roots().zip(if sd > 0.0 { &shape } else { &series.shape });
            rows.push(growth.map(|((term, root), u)| (term, of_ratio * root * u / series.moments.sd)));
            rows.push(roots().map(|(term, root)| (term, of_ratio * root * root / series.moments.mean)));
            // Neither an offset nor a factor changes a shape.
            rows.project_out(first_row, series.roots.clone());
            rows.project_out(first_row, shape);
        }
        (self.residuals_from(terms, terms), rows)
    }

    /// The residuals at `terms`, of the sum of squares that was made at `origin`.
    pub fn residuals_from(&self, origin: &[f64], terms: &[f64]) -> Vec<f64> {
        let mut residuals = Vec::with_capacity(terms.len() + 2 * self.series.len());
        for series in &self.series {
            let ([of_shape, of_ratio], found) =
                (self.row_weights(&series.compare(origin)), series.compare(terms));
            let shapes = series.predicted_shape(terms, found.moments).zip(&series.shape);
            residuals.extend(shapes.map(|(u, v)| of_shape * (u - v)));
            residuals.extend([of_ratio * found.variability, of_ratio * found.bias]);
        }
        residuals
    }

    /// What the predictions' shape leaves unexplained of the observations'. Plain residuals would not do: the
    /// best fit swings as widely as the noisy data, so they follow the signal.
    pub fn standardized_residuals(&self, terms: &[f64]) -> Vec<f64> {
        let mut residuals = Vec::with_capacity(terms.len());
        for series in &self.series {
            let found = series.compare(terms);
            let shapes = series.predicted_shape(terms, found.moments).zip(&series.shape);
            residuals.extend(shapes.map(|(u, v)| (1.0 - found.decorrelation) * u - v));
        }
        residuals
    }

    /// The predictions, weighted and in units of their observations' standard deviation.
    pub fn standardized_predictions(&self) -> Rows {
        let mut rows = Rows::default();
        for series in &self.series {
            for (term, root) in (series.first..).zip(&series.roots) {
                rows.push([(term, root / series.moments.sd)]);
            }
        }
        rows
    }
}
