//! Standard errors from the Jacobian at an optimum.

mod spectrum;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use nalgebra::DMatrix;
use serde::{Deserialize, Serialize};
use spectrum::{ERROR_MARGIN, Spectrum};

use crate::linear::{Svd, normalize_columns};
use crate::oracle::{DIFFERENCE_STEP, Exhausted, Oracle};
use crate::{Form, Problem, Score, Search, Variable};

/// A value this close to a bound, relative to its size, is on it.
const ON_BOUND: f64 = 1e-9;

/// Parameters are given by index, and figures in natural units.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct LocalUncertainty {
    /// `None` where withheld.
    pub standard_errors: Vec<Option<f64>>,
    /// Row by row; `None` where either standard error is withheld.
    pub correlations: Vec<Option<f64>>,
    pub at_bounds: Vec<usize>,
    /// Parameters that the objective does not respond to.
    pub without_effect: Vec<usize>,
    /// Sets of parameters that the data determine only in combination.
    pub inseparable: Vec<Vec<usize>>,
    /// There are no more residuals than estimated parameters, so the noise cannot be estimated.
    pub no_degrees_of_freedom: bool,
    /// The model or its Jacobian could not be evaluated at the point.
    pub jacobian_failed: bool,
    pub evaluations: u64,
}

/// For a scalar objective this finds `at_bounds` and withholds every standard error.
pub fn examine(problem: Arc<Problem>, point: Vec<f64>, sigma_known: bool) -> Search<LocalUncertainty> {
    Search::new(|asker| async move {
        let count = point.len();
        let mut found = LocalUncertainty {
            standard_errors: vec![None; count],
            correlations: vec![None; count * count],
            at_bounds: (0..count)
                .filter(|&index| is_on_bound(&problem.variables[index], point[index]))
                .collect(),
            ..LocalUncertainty::default()
        };
        if matches!(problem.form, Form::Scalar { .. }) {
            return found;
        }
        let mut oracle = Oracle::new(asker, problem, None);
        let point: Vec<f64> =
            oracle.axes.iter_mut().zip(point).map(|(axis, value)| axis.anchor_at(value)).collect();
        let measured = measure(&mut oracle, &point).await.expect("no budget was set");
        found.evaluations = oracle.record.evaluations;
        let Some(measured) = measured else { return LocalUncertainty { jacobian_failed: true, ..found } };
        let slopes: Vec<f64> = oracle.axes.iter().zip(point).map(|(axis, x)| axis.slope(x)).collect();
        analyse(measured, sigma_known, &slopes, &mut found);
        found
    })
}

fn is_on_bound(variable: &Variable, value: f64) -> bool {
    let reach = ON_BOUND * value.abs().min(variable.max - variable.min);
    value - variable.min <= reach || variable.max - value <= reach
}

struct Measurement {
    objective: f64,
    jacobian: DMatrix<f64>,
    /// For differences: how the Jacobian changes with their step.
    error: Option<DMatrix<f64>>,
}

async fn measure(oracle: &mut Oracle, point: &[f64]) -> Result<Option<Measurement>, Exhausted> {
    let Some((terms, Score { objective, .. })) = oracle.terms(point).await? else { return Ok(None) };
    if let Some(jacobian) = oracle.exact_jacobian(point, terms.len()).await? {
        return Ok(Some(Measurement { objective, jacobian, error: None }));
    }
    // Short steps suffer from noise and long ones from curvature. Each column takes the pair of
    // neighbouring steps that agree best.
    let mut estimates = Vec::new();
    for multiple in [1.0, 4.0, 30.0, 120.0] {
        estimates.extend(oracle.differences(point, &terms, multiple * DIFFERENCE_STEP).await?);
    }
    if estimates.len() < 2 {
        return Ok(None);
    }
    let mut jacobian = DMatrix::zeros(terms.len(), point.len());
    let mut error = jacobian.clone();
    for index in 0..point.len() {
        let pairs = estimates
            .windows(2)
            .map(|pair| (pair[0].column(index), pair[1].column(index) - pair[0].column(index)));
        let pairs = pairs.filter(|(column, _)| column.iter().any(|&entry| entry != 0.0));
        if let Some((column, change)) = pairs.min_by(|a, b| a.1.norm().total_cmp(&b.1.norm())) {
            jacobian.set_column(index, &column);
            error.set_column(index, &change);
        }
    }
    Ok(Some(Measurement { objective, jacobian, error: Some(error) }))
}

/// `slopes` turn coordinates into natural units.
fn analyse(measured: Measurement, sigma_known: bool, slopes: &[f64], found: &mut LocalUncertainty) {
    let Measurement { objective, mut jacobian, mut error } = measured;
    let count = slopes.len();
    let lengths = normalize_columns(&mut jacobian);
    for (mut column, length) in error.iter_mut().flat_map(|error| error.column_iter_mut()).zip(&lengths) {
        column /= *length;
    }
    let is_noise =
        |index| error.as_ref().is_some_and(|error| ERROR_MARGIN * error.column(index).norm() >= 1.0);
    found.without_effect = (0..count).filter(|&index| lengths[index] == 0.0 || is_noise(index)).collect();
    let free: Vec<usize> = (0..count)
        .filter(|index| !found.at_bounds.contains(index) && !found.without_effect.contains(index))
        .collect();
    if free.is_empty() {
        return;
    }
    let svd = Svd::new(jacobian.select_columns(&free).qr().r());
    let spectrum = Spectrum::new(&svd, error.map(|error| error.select_columns(&free)));
    let (determined, undetermined): (Vec<usize>, Vec<usize>) =
        (0..free.len()).partition(|&position| spectrum.determines(position));
    found.inseparable = spectrum.groups(undetermined);
    found.inseparable.iter_mut().flatten().for_each(|position| *position = free[*position]);
    // Only what was estimated uses up data: not a parameter on its bound, nor half of a product.
    let freedom = jacobian.nrows().saturating_sub(spectrum.rank);
    found.no_degrees_of_freedom = freedom == 0 && !sigma_known;
    if found.no_degrees_of_freedom {
        return;
    }
    let noise = if sigma_known { 1.0 } else { (objective / freedom as f64).sqrt() };
    let deviations = spectrum.covariance.diagonal().map(f64::sqrt);
    for &row in &determined {
        let index = free[row];
        let standard_error = noise * deviations[row] * (slopes[index] / lengths[index]);
        found.standard_errors[index] = standard_error.is_finite().then_some(standard_error);
    }
    let reported = || determined.iter().copied().filter(|&row| found.standard_errors[free[row]].is_some());
    for (row, column) in reported().flat_map(|row| reported().map(move |column| (row, column))) {
        let correlation = spectrum.covariance[(row, column)] / (deviations[row] * deviations[column]);
        found.correlations[free[row] * count + free[column]] =
            Some(if row == column { 1.0 } else { correlation.clamp(-1.0, 1.0) });
    }
}
