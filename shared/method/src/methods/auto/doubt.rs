//! The signs that a fit has ended somewhere other than the optimum.

use crate::linear::{Svd, normalize_columns};
use crate::oracle::{DIFFERENCE_STEP, Exhausted, Oracle};
use crate::residuals::show_a_pattern;
use crate::sum_of_squares;

/// A parameter is on a plateau if changing it by its own size moves the residuals by less than this share.
const PLATEAU: f64 = 1e-3;
/// Parameters have the same effect, as on a saddle, if a singular value is below this share of the largest.
const SAME_EFFECT: f64 = 1e-4;

#[derive(Clone, Copy, Default)]
pub(super) struct Doubt {
    /// The residuals are not noise.
    pub(super) has_pattern: bool,
    /// Some parameter has no effect of its own, or cannot be evaluated.
    pub(super) is_degenerate: bool,
    pub(super) is_exact: bool,
}

pub(super) async fn about(oracle: &mut Oracle, point: &[f64]) -> Result<Doubt, Exhausted> {
    let problem = oracle.problem.clone();
    let Some(terms) = oracle.probe(&[point]).await?.remove(0) else {
        return Ok(Doubt { has_pattern: true, is_degenerate: true, is_exact: false });
    };
    let has_pattern = show_a_pattern(&problem.ordered_residuals(&terms));
    if problem.is_dear() && !has_pattern {
        return Ok(Doubt::default());
    }
    let jacobian = oracle.jacobian(point, &terms, DIFFERENCE_STEP).await?;
    if jacobian.as_ref().is_some_and(|jacobian| problem.fits_exactly(&terms, jacobian, &oracle.axes, point)) {
        return Ok(Doubt { is_exact: true, ..Doubt::default() });
    }
    let is_degenerate =
        jacobian.and_then(|jacobian| problem.form.gauss_newton(&terms, jacobian)).is_none_or(|mut model| {
            let (lengths, misfit) =
                (normalize_columns(&mut model.jacobian), sum_of_squares(&model.residuals).sqrt());
            let mut effects = lengths
                .iter()
                .zip(&oracle.axes)
                .zip(point)
                .map(|((length, axis), &x)| length * axis.magnitude(x));
            let svd = Svd::new(model.jacobian.qr().r());
            effects.any(|effect| effect <= PLATEAU * misfit) || svd.values.min() < SAME_EFFECT * svd.largest()
        });
    Ok(Doubt { has_pattern, is_degenerate, is_exact: false })
}
