//! What a sampling found. It is stored with the run, so a field added later needs `serde(default)`.

use serde::{Deserialize, Serialize};
use sinodal_method::Domain;
use sinodal_method::statistics::quantile;
use sinodal_order::{Order, order_numbers};
use sinodal_problem::Band;
use sinodal_sampler::Outcome;
use sinodal_sampler::diagnostics::{Convergence, Diagnoser};

use super::draws::StoredDraws;

/// The shares of [`Marginal::quantiles`], with their names in the summary.
pub(super) const QUANTILES: [(&str, f64); 5] =
    [("q025", 0.025), ("q05", 0.05), ("q50", 0.5), ("q95", 0.95), ("q975", 0.975)];
/// A discrete parameter's other values are left out of its shares.
const MOST_SHARES: usize = 50;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct SampleFindings {
    pub(super) draws: StoredDraws,
    /// Of the free parameters, the sigmas that the study leaves open, and the derived quantities.
    pub(super) marginals: Vec<Marginal>,
    /// Between the free parameters, by row.
    pub(super) correlations: Vec<Option<f64>>,
    /// `None` if there are no draws, or the run is unfinished.
    pub(super) outcome: Option<Outcome>,
    /// The parameters of the densest draw, at which the simulation is.
    pub(super) densest: Vec<f64>,
    /// For each observation, or for none.
    pub(super) at_data: Vec<Band>,
    /// Of the fitted measurements and of those held out: how many lie within those bands, and how many have one.
    pub(super) within: [[u64; 2]; 2],
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Marginal {
    pub(super) name: String,
    /// All are NaN where some draw has no finite value, or the values are words.
    pub(super) mean: f64,
    pub(super) sd: f64,
    pub(super) quantiles: [f64; 5],
    pub(super) convergence: Option<Convergence>,
    pub(super) has_converged: bool,
    /// For a whole number or a choice: each value, its spelling and its share of the draws, the commonest first.
    pub(super) shares: Vec<(f64, String, f64)>,
}

impl SampleFindings {
    pub(super) fn has_converged(&self) -> bool {
        self.marginals.iter().all(|marginal| marginal.has_converged)
    }
}

impl Marginal {
    /// A derived quantity has no `domain`.
    pub(super) fn of(
        name: &str,
        domain: Option<&Domain>,
        mut values: Vec<f64>,
        diagnoser: &Diagnoser,
    ) -> Marginal {
        let (name, nan, count) = (name.to_owned(), f64::NAN, values.len() as f64);
        let (convergence, has_converged, shares) = (None, true, Vec::new());
        let mut marginal =
            Marginal { name, mean: nan, sd: nan, quantiles: [nan; 5], convergence, has_converged, shares };
        if !sinodal_method::all_finite(&values) {
            return marginal;
        }
        marginal.convergence = diagnoser.of(&values);
        marginal.has_converged = match domain {
            Some(Domain::Real) => marginal.convergence.is_some_and(|own| diagnoser.accepts(own)),
            // The sampler has not judged these itself, and they may have one value with good reason.
            _ => marginal.convergence.is_none_or(|own| diagnoser.tolerates(own)),
        };
        let domain = domain.unwrap_or(&Domain::Real);
        order_numbers(&mut values);
        if domain.is_discrete() {
            let share = |run: &[f64]| (run[0], domain.spell(run[0]).to_string(), run.len() as f64 / count);
            marginal.shares = values.chunk_by(|a, b| a == b).map(share).collect();
            marginal.shares.order_by(|a, b| b.2.total_cmp(&a.2));
            marginal.shares.truncate(MOST_SHARES);
        }
        if !matches!(domain, Domain::Words(_)) {
            marginal.quantiles = QUANTILES.map(|(_, share)| match domain.is_discrete() {
                true => values[(share * count) as usize],
                false => quantile(&values, share).unwrap_or(nan),
            });
            (marginal.mean, marginal.sd) = mean_and_sd(&values);
        }
        marginal
    }

    pub(super) fn median(&self) -> f64 {
        self.quantiles[2]
    }

    /// The central 95% credible interval.
    pub(super) fn interval(&self) -> [f64; 2] {
        [self.quantiles[0], self.quantiles[4]]
    }
}

/// Of at least two values. They are taken about one of them and scaled, so that nothing cancels or overflows.
pub(super) fn mean_and_sd(values: &[f64]) -> (f64, f64) {
    let (count, origin) = (values.len() as f64, values[values.len() / 2]);
    let reach = values.iter().fold(f64::MIN_POSITIVE, |reach, value| reach.max((value - origin).abs()));
    let scaled = || values.iter().map(|value| (value - origin) / reach);
    let mean = scaled().sum::<f64>() / count;
    let variance = scaled().map(|own| (own - mean) * (own - mean)).sum::<f64>() / (count - 1.0);
    (origin + reach * mean, reach * variance.sqrt())
}

/// Pearson's, of each pair of columns, by row. `None` for a column that does not vary.
pub(super) fn correlations(mut columns: Vec<Vec<f64>>) -> Vec<Option<f64>> {
    for column in &mut columns {
        let (mean, sd) = mean_and_sd(column);
        column.iter_mut().for_each(|value| *value = (*value - mean) / sd);
    }
    let of = |first: &[f64], second: &[f64]| {
        let sum: f64 = first.iter().zip(second).map(|(a, b)| a * b).sum();
        sum.is_finite().then(|| (sum / (first.len() - 1) as f64).clamp(-1.0, 1.0))
    };
    let mut all = vec![None; columns.len() * columns.len()];
    for (row, first) in columns.iter().enumerate() {
        for (column, second) in columns[..=row].iter().enumerate() {
            let own = of(first, second).map(|own| if row == column { 1.0 } else { own });
            (all[row * columns.len() + column], all[column * columns.len() + row]) = (own, own);
        }
    }
    all
}
