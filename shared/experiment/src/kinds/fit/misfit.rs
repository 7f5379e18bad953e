//! Warnings that a fit, however well it converged, does not describe its data.

use sinodal_config::Warning;
use sinodal_problem::{Simulation, Statistics};
use sinodal_report::wording::significant;
use sinodal_stats::statistics::chi_square_tail;

use crate::findings::warning;
use crate::study::Study;

/// Weights and priors can leave a sound fit a little below 0, where it is as good as the mean.
const LEAST_EFFICIENCY: f64 = -0.1;
/// One sound fit in a thousand is warned of.
const LEAST_CHANCE: f64 = 1e-3;

pub(super) fn about(study: &Study, simulation: &Simulation, statistics: &Statistics) -> Vec<Warning> {
    let rejection = study.sigma_known.then(|| rejects_sigmas(study, simulation, statistics)).flatten();
    worse_than_constant(statistics).into_iter().chain(rejection).collect()
}

fn worse_than_constant(statistics: &Statistics) -> Option<Warning> {
    let efficiencies = statistics.outputs.iter().filter_map(|(_, agreement)| agreement.nse);
    let best = efficiencies.reduce(f64::max).filter(|&best| best < LEAST_EFFICIENCY)?;
    let message = format!(
        "The fit is further from the data than their own mean is (NSE {}). Either the search missed the optimum or \
         the model cannot describe these data; try bounds with more starts, before trusting any estimate or error.",
        significant(best, 2)
    );
    Some(warning("worse-than-constant", message))
}

fn rejects_sigmas(study: &Study, simulation: &Simulation, statistics: &Statistics) -> Option<Warning> {
    let is_sum_of_squares = simulation.log_likelihood.is_none() && statistics.log_likelihood.is_some();
    // A prior gives back up to one degree of freedom. Counting a whole one errs towards silence.
    let unaided = study.parameters.iter().filter(|parameter| parameter.prior.is_none()).count() as u64;
    let degrees = statistics.observations.saturating_sub(unaided);
    let residuals = simulation.rows.iter().filter(|row| !row.is_held_out).filter_map(|row| row.residual);
    let chi_square: f64 = residuals.map(|residual| residual * residual).sum();
    (is_sum_of_squares && degrees > 0 && chi_square_tail(chi_square, degrees) < LEAST_CHANCE).then(|| {
        let message = format!(
            "The residuals are {} times as large as the known sigmas allow (chi² {} for {degrees} degrees of freedom), \
             so the errors are too small. Mend the model or the sigmas, or leave out `sigma_known`.",
            significant((chi_square / degrees as f64).sqrt(), 2),
            significant(chi_square, 4)
        );
        warning("sigmas-rejected", message)
    })
}
