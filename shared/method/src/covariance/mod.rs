//! Standard errors from the Jacobian at an optimum.

mod spectrum;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use nalgebra::DMatrix;
use serde::{Deserialize, Serialize};
use spectrum::{ERROR_MARGIN, Spectrum};

use crate::linear::{Svd, normalize_columns};
use crate::oracle::{Axis, DIFFERENCE_STEP, Exhausted, Oracle};
use crate::{Form, Noise, Problem, Score, Search};

/// A parameter is entangled if the others can make up for all but this share of its effect, squared.
const ENTANGLED: f64 = 1e-3;

/// Parameters are given by index, and figures in natural units.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct LocalUncertainty {
    /// `None` where withheld.
    pub standard_errors: Vec<Option<f64>>,
    /// Row by row; `None` where either standard error is withheld, and empty where all are.
    pub correlations: Vec<Option<f64>>,
    pub at_bounds: Vec<usize>,
    /// Parameters that the objective does not respond to.
    pub without_effect: Vec<usize>,
    /// Sets of parameters that the data determine only in combination.
    pub inseparable: Vec<Vec<usize>>,
    /// Parameters that the others, bounds aside, can so nearly make up for that not even their size is known.
    pub entangled: Vec<usize>,
    /// `None` where it cannot be estimated, or the objective is not a sum of squares.
    pub noise: Option<Noise>,
    /// There are no more residuals than estimated parameters, so the noise cannot be estimated.
    pub no_degrees_of_freedom: bool,
    /// The model or its Jacobian could not be evaluated at the point.
    pub jacobian_failed: bool,
    pub evaluations: u64,
}

impl LocalUncertainty {
    /// Whether no interval can exist, because the data say nothing of this parameter alone.
    pub fn is_undetermined(&self, parameter: usize) -> bool {
        self.without_effect.contains(&parameter)
            || self.inseparable.iter().flatten().any(|&other| other == parameter)
    }
}

/// For any objective but a sum of squares or a likelihood, this finds `at_bounds` and withholds every standard error.
pub fn examine(problem: Arc<Problem>, point: Vec<f64>, sigma_known: bool) -> Search<LocalUncertainty> {
    Search::new(|asker| async move {
        let count = point.len();
        let mut found = LocalUncertainty {
            standard_errors: vec![None; count],
            at_bounds: (0..count)
                .filter(|&index| problem.variables[index].is_on_bound(point[index]))
                .collect(),
            ..LocalUncertainty::default()
        };
        if !matches!(problem.form, Form::LeastSquares { .. } | Form::Likelihood(_)) {
            return found;
        }
        let mut oracle = Oracle::new(asker, problem, None);
        let point: Vec<f64> =
            oracle.axes.iter_mut().zip(point).map(|(axis, value)| axis.anchor_at(value)).collect();
        let measured = measure(&mut oracle, &point).await.expect("no budget was set");
        found.evaluations = oracle.record.evaluations;
        let Some(mut measured) = measured else { return LocalUncertainty { jacobian_failed: true, ..found } };
        let mut given_noise = sigma_known.then_some(Noise::Known);
        if let Form::Likelihood(likelihood) = &oracle.problem.form {
            given_noise = Some(Noise::Modelled);
            for matrix in measured.error.iter_mut().chain([&mut measured.jacobian]) {
                likelihood.inform(&measured.terms, matrix);
            }
        }
        analyse(measured, given_noise, &oracle.axes, &point, &mut found);
        found
    })
}

struct Measurement {
    objective: f64,
    terms: Vec<f64>,
    jacobian: DMatrix<f64>,
    /// For differences: how the Jacobian changes with their step.
    error: Option<DMatrix<f64>>,
}

async fn measure(oracle: &mut Oracle, point: &[f64]) -> Result<Option<Measurement>, Exhausted> {
    let Some((terms, Score { objective, .. })) = oracle.terms(point).await? else { return Ok(None) };
    if let Some(jacobian) = oracle.exact_jacobian(point, terms.len()).await? {
        return Ok(Some(Measurement { objective, terms, jacobian, error: None }));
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
    Ok(Some(Measurement { objective, terms, jacobian, error: Some(error) }))
}

fn analyse(
    measured: Measurement,
    given_noise: Option<Noise>,
    axes: &[Axis],
    point: &[f64],
    found: &mut LocalUncertainty,
) {
    let Measurement { objective, mut jacobian, mut error, .. } = measured;
    let count = point.len();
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
    let noise_with = |estimated: usize| match jacobian.nrows().saturating_sub(estimated) {
        _ if given_noise.is_some() => given_noise,
        0 => None,
        freedom => Some(Noise::Estimated {
            variance: objective / freedom as f64,
            degrees_of_freedom: freedom as u64,
        }),
    };
    if free.is_empty() {
        found.noise = noise_with(0);
        return;
    }
    let svd = Svd::new(jacobian.select_columns(&free).qr().r());
    let spectrum = Spectrum::new(&svd, error.map(|error| error.select_columns(&free)));
    let (determined, undetermined): (Vec<usize>, Vec<usize>) =
        (0..free.len()).partition(|&position| spectrum.determines(position));
    found.inseparable = spectrum.groups(undetermined);
    found.inseparable.iter_mut().flatten().for_each(|position| *position = free[*position]);
    // Only what was estimated uses up data: not a parameter on its bound, nor half of a product.
    found.noise = noise_with(spectrum.rank);
    found.no_degrees_of_freedom = found.noise.is_none();
    let Some(noise) = found.noise else { return };
    let deviations = spectrum.covariance.diagonal().map(f64::sqrt);
    for &row in &determined {
        let index = free[row];
        let standard_error =
            noise.variance().sqrt() * deviations[row] * (axes[index].slope(point[index]) / lengths[index]);
        found.standard_errors[index] = standard_error.is_finite().then_some(standard_error);
    }
    found.correlations = vec![None; count * count];
    let reported = || determined.iter().copied().filter(|&row| found.standard_errors[free[row]].is_some());
    for (row, column) in reported().flat_map(|row| reported().map(move |column| (row, column))) {
        let correlation = spectrum.covariance[(row, column)] / (deviations[row] * deviations[column]);
        found.correlations[free[row] * count + free[column]] =
            Some(if row == column { 1.0 } else { correlation.clamp(-1.0, 1.0) });
    }

    // A bound hides what the data leave open, so this looks at every parameter as if it were free.
    let effective: Vec<usize> = (0..count).filter(|index| !found.without_effect.contains(index)).collect();
    let unbounded = Spectrum::new(&Svd::new(jacobian.select_columns(&effective).qr().r()), None);
    let reach = noise.critical_value() * noise.variance().sqrt();
    let entangled = effective.iter().enumerate().filter(|&(row, &index)| {
        let inflation = unbounded.inflation(row);
        let is_vague = reach * inflation.sqrt() / lengths[index] > axes[index].magnitude(point[index]);
        inflation * ENTANGLED > 1.0 && is_vague && !found.is_undetermined(index)
    });
    found.entangled = entangled.map(|(_, &index)| index).collect();
}
