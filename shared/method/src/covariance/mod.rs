//! Standard errors from the Jacobian at an optimum.

mod analysis;
mod findings;
mod flats;
mod propagation;
mod sandwich;
mod serial;
mod spectrum;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use analysis::Analysis;
pub use findings::{Flat, LocalUncertainty, SerialCorrelation};
use nalgebra::DMatrix;
pub use propagation::Linearised;
pub(crate) use propagation::linearise;
use sandwich::Fitted;
use serial::Serial;
use sinodal_stats::{Kge, Rows};

use crate::gauss_newton::jacobian_of;
use crate::oracle::{Axis, DIFFERENCE_STEP, Exhausted, Oracle};
use crate::residuals::show_a_pattern;
use crate::{ErrorScale, Form, Minimization, Score, Search, Stream, Structure, all_finite};

/// For an objective without standard errors, this finds `at_bounds` and withholds every standard error.
pub fn examine(problem: Arc<Minimization>, point: Vec<f64>, sigma_known: bool) -> Search<LocalUncertainty> {
    Search::new(|asker| async move {
        let count = point.len();
        let mut found = LocalUncertainty {
            standard_errors: vec![None; count],
            at_bounds: (0..count)
                .filter(|&index| problem.variables[index].is_on_bound(point[index]))
                .collect(),
            ..LocalUncertainty::default()
        };
        if !problem.form.has_standard_errors() {
            return found;
        }
        let mut oracle = Oracle::new(asker, problem, None);
        let point = oracle.anchor_at(&point);
        found.jacobian_failed = fill_in(&mut found, &mut oracle, &point, sigma_known).await.is_none();
        LocalUncertainty { evaluations: oracle.record.evaluations, ..found }
    })
}

impl Form {
    /// And so profiles and a bootstrap.
    pub fn has_standard_errors(&self) -> bool {
        matches!(self, Form::LeastSquares { .. } | Form::Likelihood(_) | Form::Kge(_))
    }

    /// Rows whose Jacobian shows which parameters the data determine, where the terms' own does not.
    fn informative_rows(&self, terms: &[f64]) -> Option<Rows> {
        match self {
            Form::Likelihood(likelihood) => Some(likelihood.fisher_information(terms)),
            Form::Kge(kge) => Some(kge.standardized_predictions()),
            _ => None,
        }
    }

    /// The KGE is no likelihood, so its curvature alone does not give a covariance.
    fn needing_sandwich(&self) -> Option<Arc<Kge>> {
        if let Form::Kge(kge) = self { Some(kge.clone()) } else { None }
    }
}

/// `None` if the model or its derivatives fail.
async fn fill_in(
    found: &mut LocalUncertainty,
    oracle: &mut Oracle,
    point: &[f64],
    sigma_known: bool,
) -> Option<()> {
    let Measurement { objective, terms, jacobian, error } = measure(oracle, point).await.ok()??;
    let problem = oracle.problem.clone();
    let form = &problem.form;
    let (series, residuals) = (problem.series(), form.data_residuals(&terms));
    let is_exact = problem.fits_exactly(&terms, &jacobian, &oracle.axes, point);
    found.has_pattern = !is_exact && show_a_pattern(&problem.ordered_residuals(&terms));
    let serial = Serial::detect(&series, &residuals, point.len())
        .filter(|_| !is_exact)
        .map(|serial| (serial, jacobian.clone()));
    let kge = form.needing_sandwich().map(|kge| (kge, jacobian.clone()));
    let (jacobian, error) = match form.informative_rows(&terms) {
        Some(rows) => (
            Some(jacobian_of(&rows, &jacobian)).filter(|jacobian| all_finite(jacobian.as_slice()))?,
            error.map(|error| jacobian_of(&rows, &error)),
        ),
        None => (jacobian, error),
    };
    // Differences lose half the digits of a formula.
    let accuracy =
        problem.structure.accuracy.max(if error.is_some() { Structure::default().accuracy } else { 0.0 });
    let analysis = Analysis::new(jacobian, error, accuracy, problem.instructions, found);
    let mut covariance = analysis.spectrum.as_ref().map(|spectrum| spectrum.covariance.clone());
    let estimated = |variance, degrees_of_freedom| ErrorScale::Estimated { variance, degrees_of_freedom };
    let mut variance = None;
    if let Some((kge, jacobian)) = &kge {
        found.profile_variances = vec![None; point.len()];
        if let Some(scatter) = kge.scatter(&terms, jacobian.as_slice()) {
            let freedom = scatter.degrees_of_freedom();
            found.noise = Some(estimated(scatter.pooled_variance(), freedom));
            let fitted = Fitted { point, terms: &terms, jacobian, deviations: scatter.deviations() };
            (covariance, variance) = (analysis.sandwich(&fitted, kge, oracle, found).await, Some(1.0));
            for variance in found.profile_variances.iter_mut().flatten() {
                *variance *= share_of_parabola(objective, estimated(*variance, freedom).profile_rise());
            }
        }
    } else if form.has_absolute_scale() {
        found.noise = Some(ErrorScale::Modelled);
    } else if sigma_known {
        found.noise = Some(ErrorScale::Known);
    } else {
        // Only what was estimated uses up data: not a parameter on its bound, nor half of a product.
        let freedom = terms.len().saturating_sub(analysis.rank());
        found.noise = (freedom > 0).then(|| estimated(objective / freedom as f64, freedom as u64));
    }
    found.no_degrees_of_freedom = found.noise.is_none() && !analysis.free.is_empty();
    if let (Some(noise), Some(covariance)) = (found.noise, covariance) {
        analysis.report_errors(&covariance, variance.unwrap_or(noise.variance()), &oracle.axes, point, found);
        found.entangled = analysis.entangled(noise, &oracle.axes, point, found);
    }
    if let Some((serial, jacobian)) = serial {
        let mut standard_errors = vec![None; point.len()];
        // The covariance of a sum of squares is in terms of its residuals, which are half its slopes.
        let slopes = if form.has_residual_terms() { residuals.clone() } else { form.slopes(&terms) };
        for (index, influence) in analysis.influences(&jacobian, residuals.len()).filter(|_| kge.is_none()) {
            let unit = oracle.axes[index].slope(point[index]);
            let shifts: Vec<f64> =
                influence.iter().zip(&slopes).map(|(influence, slope)| unit * influence * slope).collect();
            // At a kink the slope is not in proportion to the residual.
            let residuals = Some(&residuals[..]).filter(|_| !form.has_kinks());
            standard_errors[index] = found.standard_errors[index].map(|usual| {
                serial.standard_error(usual, &shifts, residuals, found.noise == Some(ErrorScale::Known))
            });
        }
        found.serial_correlation = Some(SerialCorrelation { lag_one: serial.lag_one, standard_errors });
    }
    if problem.exact_jacobian && !found.inseparable.is_empty() {
        found.is_separable_nearby =
            is_separable_nearby(oracle, point, &found.at_bounds).await.unwrap_or(false);
    }
    found.flats = flats::find(oracle, point, objective, &found.without_effect).await;
    Some(())
}

/// Whether every parameter has an effect of its own at an unremarkable point near this one.
async fn is_separable_nearby(oracle: &mut Oracle, point: &[f64], at_bounds: &[usize]) -> Option<bool> {
    let mut stream = Stream::new(0, "nearby", 0);
    let moved =
        |(axis, &x): (&Axis, &f64)| axis.clamp(x + 0.6 * (stream.uniform() - 0.5) * axis.magnitude(x));
    let point: Vec<f64> = oracle.axes.iter().zip(point).map(moved).collect();
    let (terms, _) = oracle.terms(&point).await.ok()??;
    let mut jacobian = oracle.exact_jacobian(&point, terms.len()).await.ok()??;
    if let Some(rows) = oracle.problem.form.informative_rows(&terms) {
        jacobian = Some(jacobian_of(&rows, &jacobian)).filter(|jacobian| all_finite(jacobian.as_slice()))?;
    }
    let mut found = LocalUncertainty { at_bounds: at_bounds.to_vec(), ..LocalUncertainty::default() };
    Analysis::new(jacobian, None, oracle.problem.structure.accuracy, oracle.problem.instructions, &mut found);
    Some(found.inseparable.is_empty())
}

/// One minus the KGE is a distance, so it is its square that grows as a parabola. Where the curvature at the
/// optimum foretells `rise`, the distance has risen by only this share of it.
fn share_of_parabola(distance: f64, rise: f64) -> f64 {
    if rise > 0.0 { 2.0 / (1.0 + (1.0 + 2.0 * rise / distance).sqrt()) } else { 1.0 }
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
