//! How well a fit agrees with its data, and the criteria by which fits of the same data are compared.

use std::f64::consts::TAU;

use serde::{Deserialize, Serialize};

use sinodal_order::{Order, order_numbers};

use crate::simulation::{Simulation, SimulationRow};

/// A figure is `None` where it has no finite value.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Statistics {
    /// Those that were fitted, censored ones too.
    pub observations: u64,
    pub degrees_of_freedom: u64,
    pub log_likelihood: Option<f64>,
    pub aic: Option<f64>,
    pub aicc: Option<f64>,
    pub bic: Option<f64>,
    pub outputs: Vec<(String, Agreement)>,
    pub holdout: Vec<(String, Agreement)>,
}

/// Of one output's uncensored measurements, over all conditions, in natural units and without weights.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Agreement {
    pub observations: u64,
    pub rmse: Option<f64>,
    /// The square of Pearson's correlation.
    pub r2: Option<f64>,
    /// Nash and Sutcliffe's efficiency.
    pub nse: Option<f64>,
    /// Kling and Gupta's efficiency.
    pub kge: Option<f64>,
}

impl Statistics {
    /// `likelihood` is the log-likelihood, with the number of values that were estimated to reach it.
    pub(crate) fn new(
        simulation: &Simulation,
        observations: usize,
        estimated: usize,
        likelihood: Option<(f64, usize)>,
    ) -> Statistics {
        let n = observations as f64;
        let criterion = |penalty: &dyn Fn(f64) -> f64| {
            likelihood.and_then(|(value, count)| finite(penalty(count as f64) - 2.0 * value))
        };
        Statistics {
            observations: observations as u64,
            degrees_of_freedom: observations.saturating_sub(estimated) as u64,
            log_likelihood: likelihood.and_then(|(value, _)| finite(value)),
            aic: criterion(&|k| 2.0 * k),
            aicc: criterion(&|k| 2.0 * k + 2.0 * k * (k + 1.0) / (n - k - 1.0).max(0.0)),
            bic: criterion(&|k| k * libm::log(n)),
            outputs: agreements(simulation, false),
            holdout: agreements(simulation, true),
        }
    }
}

/// Of independent normal errors. Unless the sigmas are known, they share a factor at its likeliest value.
pub(crate) fn least_squares_log_likelihood(
    residuals: impl Iterator<Item = f64>,
    sigmas: impl Iterator<Item = f64>,
    sigma_known: bool,
) -> f64 {
    // Sorted, so that the order of a file's lines cannot change the sum.
    let mut squares: Vec<f64> = residuals.map(|residual| residual * residual).collect();
    order_numbers(&mut squares);
    let (n, sum) = (squares.len() as f64, squares.iter().sum::<f64>());
    let misfit = if sigma_known { sum } else { n * (libm::log(sum / n) + 1.0) };
    -0.5 * (misfit + n * libm::log(TAU)) - sigmas.map(libm::log).sum::<f64>()
}

fn agreements(simulation: &Simulation, is_held_out: bool) -> Vec<(String, Agreement)> {
    let of_output = |rows: &[SimulationRow]| {
        let counted = rows.iter().filter(|row| row.is_held_out == is_held_out && row.censoring.is_none());
        let pairs: Vec<(f64, f64)> = counted.filter_map(|row| Some((row.comparable()?, row.model))).collect();
        (!pairs.is_empty()).then(|| (rows[0].output.to_string(), Agreement::of(pairs)))
    };
    simulation.rows.chunk_by(|a, b| a.output == b.output).filter_map(of_output).collect()
}

impl Agreement {
    /// Each pair is a measurement and its prediction.
    fn of(mut pairs: Vec<(f64, f64)>) -> Agreement {
        pairs.order_by(|a, b| a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1)));
        let mean = |of: &dyn Fn(f64, f64) -> f64| {
            pairs.iter().map(|&(y, m)| of(y, m)).sum::<f64>() / pairs.len() as f64
        };
        let (observed_mean, model_mean) = (mean(&|y, _| y), mean(&|_, m| m));
        // Rounding gives a constant series a tiny variance, which would pass for a real one.
        let variance = |of: fn(&(f64, f64)) -> f64, centre: f64| {
            let varies = pairs.iter().any(|pair| of(pair) != of(&pairs[0]));
            if varies { mean(&|y, m| (of(&(y, m)) - centre) * (of(&(y, m)) - centre)) } else { f64::NAN }
        };
        let (observed_variance, model_variance) =
            (variance(|pair| pair.0, observed_mean), variance(|pair| pair.1, model_mean));
        let covariance = mean(&|y, m| (y - observed_mean) * (m - model_mean));
        let correlation = (covariance / (observed_variance.sqrt() * model_variance.sqrt())).clamp(-1.0, 1.0);
        let mean_square = mean(&|y, m| (m - y) * (m - y));
        let ratios = [correlation, (model_variance / observed_variance).sqrt(), model_mean / observed_mean];
        let distance = ratios.iter().map(|ratio| (ratio - 1.0) * (ratio - 1.0)).sum::<f64>().sqrt();
        Agreement {
            observations: pairs.len() as u64,
            rmse: finite(mean_square.sqrt()),
            r2: finite(correlation * correlation),
            nse: finite(1.0 - mean_square / observed_variance),
            kge: finite(1.0 - distance),
        }
    }
}

fn finite(value: f64) -> Option<f64> {
    value.is_finite().then_some(value)
}
