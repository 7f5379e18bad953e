//! Any objective of data as least squares, with weights that hold at one point.

use nalgebra::DMatrix;
use sinodal_stats::Rows;

use crate::{Form, all_finite, sum_of_squares};

/// A residual below this share of the largest is weighted as if it were that large.
const LEAST_RESIDUAL: f64 = 1e-9;

/// Residuals whose sum of squares has the objective's gradient.
#[derive(Clone)]
pub(crate) struct GaussNewton {
    pub(crate) residuals: Vec<f64>,
    pub(crate) jacobian: DMatrix<f64>,
}

impl Form {
    /// From the terms and their Jacobian. `None` where the objective's slope overflows.
    pub(crate) fn gauss_newton(&self, terms: &[f64], jacobian: DMatrix<f64>) -> Option<GaussNewton> {
        let (residuals, rows) = match self {
            Form::Likelihood(likelihood) => likelihood.gauss_newton(terms),
            Form::Kge(kge) => kge.gauss_newton(terms),
            Form::LeastSquares { .. } | Form::Norm { .. } | Form::Scalar { .. } => {
                let mut model = GaussNewton { residuals: terms.to_vec(), jacobian };
                self.reweight_norm(&mut model);
                return Some(model);
            }
        };
        let jacobian = jacobian_of(&rows, &jacobian);
        (all_finite(&residuals) && all_finite(jacobian.as_slice()))
            .then_some(GaussNewton { residuals, jacobian })
    }

    /// Above power 2 the sum of squares also has the norm's curvature. Below, it lies above the objective,
    /// which Newton's parabola would overshoot.
    fn reweight_norm(&self, GaussNewton { residuals, jacobian }: &mut GaussNewton) {
        let Form::Norm { observations, power, .. } = *self else { return };
        let slopes = self.slopes(residuals);
        let largest =
            residuals[..observations].iter().fold(0.0, |largest: f64, term| largest.max(term.abs()));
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

    /// What a gain is small or large beside: the objective, or else the squares that stand in for it.
    pub(crate) fn size(&self, objective: f64, model: &GaussNewton) -> f64 {
        if self.has_residual_terms() { objective } else { sum_of_squares(&model.residuals) }
    }

    /// The residuals at `terms`, of the sum of squares that was made at `origin`.
    /// `None` for a p-norm, whose residuals follow its slopes.
    pub(crate) fn residuals_from(&self, origin: &[f64], terms: &[f64]) -> Option<Vec<f64>> {
        match self {
            Form::LeastSquares { .. } => Some(terms.to_vec()),
            Form::Likelihood(likelihood) => Some(likelihood.residuals_from(origin, terms)),
            Form::Kge(kge) => Some(kge.residuals_from(origin, terms)),
            Form::Norm { .. } | Form::Scalar { .. } => None,
        }
    }

    /// Whether it is a likelihood with Laplace densities.
    pub(crate) fn has_kinks(&self) -> bool {
        matches!(self, Form::Likelihood(likelihood) if likelihood.has_kinks())
    }

    /// Whether the sum of squares may so misjudge a smooth objective's curvature that its steps converge slowly.
    pub(crate) fn has_hidden_curvature(&self) -> bool {
        matches!(self, Form::Likelihood(likelihood) if likelihood.has_hidden_curvature())
    }
}

/// That of `rows`, from that of the terms.
pub(crate) fn jacobian_of(rows: &Rows, jacobian: &DMatrix<f64>) -> DMatrix<f64> {
    let mut entries = Vec::with_capacity(rows.count() * jacobian.ncols());
    for column in jacobian.column_iter() {
        entries.append(&mut rows.apply(column.as_slice()));
    }
    DMatrix::from_vec(rows.count(), jacobian.ncols(), entries)
}
