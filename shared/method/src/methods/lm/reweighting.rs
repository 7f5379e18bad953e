//! A p-norm or a likelihood as least squares, with weights that hold at one point.

use nalgebra::DMatrix;

use crate::Form;

/// A residual below this share of the largest is weighted as if it were that large.
const LEAST_RESIDUAL: f64 = 1e-9;

/// Scales the rows so that the sum of squares has the objective's gradient. Above power 2 it also has
/// its curvature. Below, it lies above the objective, which Newton's parabola would overshoot.
pub(in crate::methods) fn reweight(form: &Form, residuals: &mut [f64], jacobian: &mut DMatrix<f64>) {
    if let Form::Likelihood(likelihood) = form {
        return likelihood.reweight(residuals, jacobian);
    }
    let Form::Norm { observations, power, .. } = *form else { return };
    let slopes = form.slopes(residuals);
    let largest = residuals[..observations].iter().fold(0.0, |largest: f64, term| largest.max(term.abs()));
    if largest == 0.0 {
        return;
    }
    for (index, residual) in residuals[..observations].iter_mut().enumerate() {
        let size = residual.abs().max(LEAST_RESIDUAL * largest);
        let weight = (power * (power - 1.0).max(1.0) / 2.0).sqrt() * libm::pow(size, power / 2.0 - 1.0);
        let slope = if residual.abs() < size { 2.0 * weight * weight * *residual } else { slopes[index] };
        *residual = if weight > 0.0 { slope / (2.0 * weight) } else { 0.0 };
        jacobian.row_mut(index).scale_mut(weight);
    }
}
