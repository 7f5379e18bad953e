//! The covariance of a fit that minimises no likelihood: `H^-1 M H^-1`, where `H` is the objective's Hessian
//! and `M` the variance of its gradient under the data's noise (Huber 1967).

use nalgebra::{DMatrix, DVector};
use sinodal_stats::Kge;

use crate::linear::Svd;
use crate::oracle::{Exhausted, Oracle};

/// A second difference moves the predictions by at most this share of their spread, and each parameter by at
/// most this share of its size.
const STEP: f64 = 0.01;

/// Both in units of the directions that it was made for.
pub(super) struct Sandwich {
    pub(super) covariance: DMatrix<f64>,
    pub(super) inverse_hessian: DMatrix<f64>,
}

/// The predictions at a fit, their Jacobian, and the standard deviation of each observation.
pub(super) struct Fitted<'a> {
    pub(super) point: &'a [f64],
    pub(super) terms: &'a [f64],
    pub(super) jacobian: &'a DMatrix<f64>,
    pub(super) deviations: Vec<f64>,
}

impl Fitted<'_> {
    /// Each of `directions` moves the standardised predictions by one. `None` if the fit is no minimum along them.
    pub(super) async fn sandwich(
        &self,
        kge: &Kge,
        oracle: &mut Oracle,
        directions: &DMatrix<f64>,
    ) -> Result<Option<Sandwich>, Exhausted> {
        let Some(mut hessian) = self.model_curvature(&kge.slopes(self.terms), oracle, directions).await?
        else {
            return Ok(None);
        };
        let moves = self.jacobian * directions;
        let mut influences = DMatrix::zeros(self.terms.len(), directions.ncols());
        for (place, direction) in moves.column_iter().enumerate() {
            let (by_predictions, by_observations) = kge.curvature_along(self.terms, direction.as_slice());
            hessian.column_mut(place).gemv_tr(1.0, &moves, &DVector::from_vec(by_predictions), 1.0);
            let scaled = by_observations.iter().zip(&self.deviations).map(|(rate, sd)| rate * sd);
            influences.set_column(place, &DVector::from_iterator(self.terms.len(), scaled));
        }
        let svd = Svd::new((hessian.transpose() + hessian) / 2.0);
        let mut inverse_hessian = DMatrix::zeros(directions.ncols(), directions.ncols());
        for ((vector, image), value) in
            svd.directions.column_iter().zip(svd.images.column_iter()).zip(&svd.values)
        {
            // Only where the eigenvalue is positive does the image point the same way.
            if vector.dot(&image) > 0.99 * value {
                inverse_hessian.ger(1.0 / value, &vector, &vector, 1.0);
            } else {
                return Ok(None);
            }
        }
        let shifts = influences * &inverse_hessian;
        Ok(Some(Sandwich { covariance: shifts.tr_mul(&shifts), inverse_hessian }))
    }

    /// The Hessian of `slopes` times the predictions. Least squares can leave it out, since its slopes are noise.
    /// Those of the KGE are not, wherever the mean or the spread is off.
    async fn model_curvature(
        &self,
        slopes: &[f64],
        oracle: &mut Oracle,
        directions: &DMatrix<f64>,
    ) -> Result<Option<DMatrix<f64>>, Exhausted> {
        let count = directions.ncols();
        let length = |place: usize| {
            let coordinates = oracle.axes.iter().zip(self.point).enumerate();
            coordinates.fold(STEP, |length, (index, (axis, &x))| {
                let room = (STEP * axis.magnitude(x)).min(x - axis.low).min(axis.high - x);
                length.min(room / directions[(index, place)].abs())
            })
        };
        let lengths: Vec<f64> = (0..count).map(length).collect();
        let pairs = (0..count).flat_map(|first| (0..=first).map(move |second| (first, second)));
        let mut points = Vec::new();
        for (first, second) in pairs.clone() {
            let step =
                directions.column(first) * lengths[first] + directions.column(second) * lengths[second];
            let moved =
                |share: f64| self.point.iter().zip(&step).map(|(x, change)| x + share * change).collect();
            points.extend::<[Vec<f64>; 2]>([moved(0.5), moved(-0.5)]);
        }
        let mut differences = DMatrix::<f64>::zeros(count, count);
        for ((first, second), sides) in pairs.zip(oracle.probe(&points).await?.chunks(2)) {
            let [Some(ahead), Some(behind)] = sides else { return Ok(None) };
            let bend = |term: usize| slopes[term] * (ahead[term] + behind[term] - 2.0 * self.terms[term]);
            differences[(first, second)] = (0..slopes.len()).map(bend).sum();
        }
        Ok(Some(DMatrix::from_fn(count, count, |row, column| {
            let own = differences[(row, row)] + differences[(column, column)];
            (2.0 * differences[(row.max(column), row.min(column))] - 0.5 * own)
                / (lengths[row] * lengths[column])
        })))
    }
}
