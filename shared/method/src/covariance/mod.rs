//! Standard errors from the Jacobian at an optimum.

mod analysis;
mod findings;
mod sandwich;
mod spectrum;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use analysis::Analysis;
pub use findings::LocalUncertainty;
use nalgebra::DMatrix;
use sandwich::Fitted;
use sinodal_stats::{Kge, Rows};

use crate::gauss_newton::jacobian_of;
use crate::oracle::{DIFFERENCE_STEP, Exhausted, Oracle};
use crate::{ErrorScale, Form, Minimization, Score, Search, all_finite};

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
    let form = &oracle.problem.form;
    let kge = form.needing_sandwich().map(|kge| (kge, jacobian.clone()));
    let (jacobian, error) = match form.informative_rows(&terms) {
        Some(rows) => (
            Some(jacobian_of(&rows, &jacobian)).filter(|jacobian| all_finite(jacobian.as_slice()))?,
            error.map(|error| jacobian_of(&rows, &error)),
        ),
        None => (jacobian, error),
    };
    let analysis = Analysis::new(jacobian, error, found);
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
    Some(())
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
