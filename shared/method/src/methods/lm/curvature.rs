//! Near a minimum, rows with the objective's own curvature in its terms.
//!
//! The sum of squares that stands in for a likelihood is robust far away, but converges only linearly where it
//! misjudges the curvature. Differences of the form's slopes mend that, and need no model.

use nalgebra::{DMatrix, DVector};

use crate::gauss_newton::GaussNewton;
use crate::linear::{Svd, normalize_columns};
use crate::{Form, all_finite};

/// Of the differences, in standard errors.
const STEP: f64 = 1e-5;
/// Directions with a smaller relative singular value keep their curvature.
const LEAST_VALUE: f64 = 1e-7;
/// No curvature changes by more than this factor.
const MOST_CHANGE: f64 = 30.0;

/// A row for each coordinate, with the gradient of `model`. `jacobian` is that of the terms.
pub(super) fn corrected(
    mut model: GaussNewton,
    form: &Form,
    terms: &[f64],
    jacobian: &DMatrix<f64>,
) -> Option<GaussNewton> {
    let count = jacobian.ncols();
    let lengths = normalize_columns(&mut model.jacobian);
    let factors = model.jacobian.qr();
    let svd = Svd::new(factors.r());
    let mut projected = DVector::from_vec(model.residuals);
    factors.q_tr_mul(&mut projected);
    let projected = svd.images.tr_mul(&projected.rows(0, svd.images.nrows()));
    let residuals =
        projected.zip_map(&svd.values, |slope, value| if value > 0.0 { slope / value } else { 0.0 });
    let mut rows = DMatrix::from_fn(count, count, |row, index| {
        svd.values[row] * svd.directions[(index, row)] * lengths[index]
    });

    // Each of these steps changes one of those rows by one, so the sum of squares has a Hessian of 2 in them.
    let kept: Vec<usize> = (0..count).filter(|&row| svd.values[row] > LEAST_VALUE * svd.largest()).collect();
    let steps = DMatrix::from_fn(count, kept.len(), |index, place| match lengths[index] {
        0.0 => 0.0,
        length => svd.directions[(index, kept[place])] / (svd.values[kept[place]] * length),
    });
    let (moves, here) = (jacobian * steps, DVector::from_vec(form.slopes(terms)));
    let mut ratios = DMatrix::zeros(kept.len(), kept.len());
    for (place, direction) in moves.column_iter().enumerate() {
        let moved: Vec<f64> =
            terms.iter().zip(&direction).map(|(term, change)| term + STEP * change).collect();
        let change = DVector::from_vec(form.slopes(&moved)) - &here;
        ratios.set_column(place, &(moves.tr_mul(&change) / (2.0 * STEP)));
    }
    if !all_finite(ratios.as_slice()) {
        return None;
    }

    // Singular values are the eigenvalues' sizes, so a saddle too is left downhill.
    let ratios = Svd::new((ratios.transpose() + ratios) / 2.0);
    let turned_rows = ratios.directions.tr_mul(&rows.select_rows(&kept));
    let turned_residuals = ratios.directions.tr_mul(&residuals.select_rows(&kept));
    let mut residuals = residuals.as_slice().to_vec();
    for (place, &row) in kept.iter().enumerate() {
        let root = ratios.values[place].clamp(1.0 / MOST_CHANGE, MOST_CHANGE).sqrt();
        rows.set_row(row, &(turned_rows.row(place) * root));
        residuals[row] = turned_residuals[place] / root;
    }
    Some(GaussNewton { residuals, jacobian: rows })
}
