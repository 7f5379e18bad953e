//! The residual bootstrap. New data are the fitted values plus new errors, so a refit needs no new model:
//! its terms are the study's own, shifted.

use serde::{Deserialize, Serialize};

use super::refit::{refit, terms_at};
use super::{Interval, Optimum};
use crate::{Answer, Ask, Failure, Form, Noise, Search, Stream, Variable, Want, statistics};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Resample {
    pub point: Vec<f64>,
    /// Against the resampled data.
    pub objective: Result<f64, Failure>,
}

/// Fits resampled data set number `index`.
pub fn resample(optimum: Optimum, seed: u64, index: u64) -> Search<Resample> {
    Search::new(|asker| async move {
        let Optimum { problem, point, noise, refit: method } = optimum;
        let residuals = match terms_at(&asker, point.clone()).await {
            Ok(residuals) => residuals,
            Err(failure) => return Resample { point, objective: Err(failure) },
        };
        let errors =
            draw_errors(&problem.form, &residuals, noise, &mut Stream::new(seed, "bootstrap", index));
        let relay = async |ask: Ask| {
            let wants_score = ask.want == Want::Score;
            let want = if wants_score { Want::Terms } else { ask.want };
            let mut replies = asker.ask(Ask { want, ..ask }).await;
            for reply in &mut replies {
                let Ok(Answer::Terms(terms)) = reply else { continue };
                for ((term, fitted), error) in terms.iter_mut().zip(&residuals).zip(&errors) {
                    *term += error - fitted;
                }
                if wants_score {
                    *reply = Ok(Answer::Score(problem.form.score(terms)));
                }
            }
            replies
        };
        let shifted = problem.with_form(problem.form.clone());
        let outcome = refit(shifted, &method, &point, relay).await;
        Resample { point: outcome.point, objective: outcome.score.map(|score| score.objective) }
    })
}

/// Known sigmas, and priors, give normal errors. Otherwise the data's own residuals are drawn, centred and
/// widened for what the fit took out of them.
fn draw_errors(form: &Form, residuals: &[f64], noise: Noise, stream: &mut Stream) -> Vec<f64> {
    let pool = match (form, noise) {
        (Form::LeastSquares { observations, .. }, Noise::Estimated { .. }) => &residuals[..*observations],
        _ => &[],
    };
    let mean = pool.iter().sum::<f64>() / pool.len() as f64;
    let variance =
        pool.iter().map(|residual| (residual - mean) * (residual - mean)).sum::<f64>() / pool.len() as f64;
    let widening = if variance > 0.0 { (noise.variance() / variance).sqrt() } else { 0.0 };
    (0..residuals.len())
        .map(|term| match term < pool.len() {
            true => (pool[stream.below(pool.len() as u64) as usize] - mean) * widening,
            false => noise.variance().sqrt() * stream.normal(),
        })
        .collect()
}

/// The middle of `estimates`. Plain percentiles are too narrow with few data, so the share left out is that
/// which a normal distribution has beyond the critical value.
pub fn percentile_interval(mut estimates: Vec<f64>, variable: &Variable, noise: Noise) -> Interval {
    estimates.sort_by(f64::total_cmp);
    let tail = statistics::normal_tail(noise.critical_value());
    [tail, 1.0 - tail]
        .map(|share| statistics::quantile(&estimates, share).filter(|&end| !variable.is_on_bound(end)))
}
