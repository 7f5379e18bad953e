//! The bootstrap. A refit to new data needs no new model: either its form holds the data, or its terms are
//! the study's own residuals, shifted.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use sinodal_order::order_numbers;

use super::refit::{refit, terms_at};
use super::{Interval, Optimum};
use crate::oracle::{DIFFERENCE_STEP, Oracle};
use crate::{
    Answer, Ask, Asker, ErrorScale, Failure, Form, Minimization, Search, Stream, Variable, Want, statistics,
};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Resample {
    pub point: Vec<f64>,
    /// Against the resampled data.
    pub objective: Result<f64, Failure>,
}

/// Fits resampled data set number `index`.
pub fn resample(optimum: Optimum, seed: u64, index: u64) -> Search<Resample> {
    Search::new(|asker| async move {
        let mut stream = Stream::new(seed, "bootstrap", index);
        let NewData { form, shifts } = match NewData::draw(&asker, &optimum, &mut stream).await {
            Ok(data) => data,
            Err(failure) => return Resample { point: optimum.point, objective: Err(failure) },
        };
        let relay = async |ask: Ask| {
            let wants_score = ask.want == Want::Score;
            let want = if wants_score { Want::Terms } else { ask.want };
            let mut replies = asker.ask(Ask { want, ..ask }).await;
            for reply in &mut replies {
                let Ok(Answer::Terms(terms)) = reply else { continue };
                terms.iter_mut().zip(&shifts).for_each(|(term, shift)| *term += shift);
                if wants_score {
                    let score = Some(form.score(terms)).filter(|score| score.objective.is_finite());
                    *reply = score.map(Answer::Score).ok_or_else(Failure::not_finite);
                }
            }
            replies
        };
        let outcome =
            refit(optimum.problem.with_form(form.clone()), &optimum.refit, &optimum.point, relay).await;
        Resample { point: outcome.point, objective: outcome.score.map(|score| score.objective) }
    })
}

struct NewData {
    form: Form,
    /// What is added to each of the study's terms. Empty if the form holds the data.
    shifts: Vec<f64>,
}

impl NewData {
    /// A likelihood draws them from its noise. The other forms have none, and draw from their residuals.
    async fn draw(asker: &Asker, optimum: &Optimum, stream: &mut Stream) -> Result<NewData, Failure> {
        let terms = terms_at(asker, optimum.point.clone()).await?;
        let form = match &optimum.problem.form {
            Form::Likelihood(likelihood) => Form::Likelihood(Arc::new(likelihood.resampled(&terms, stream))),
            Form::Kge(kge) => {
                let jacobian = jacobian_at(asker, optimum.problem.clone(), &optimum.point, &terms).await;
                let scatter = jacobian.and_then(|jacobian| kge.scatter(&terms, &jacobian));
                Form::Kge(Arc::new(scatter.ok_or_else(Failure::not_finite)?.resampled(stream)))
            }
            form => {
                let errors = draw_errors(form, &terms, optimum.noise, stream);
                let shifts = errors.iter().zip(&terms).map(|(error, fitted)| error - fitted).collect();
                return Ok(NewData { form: form.clone(), shifts });
            }
        };
        Ok(NewData { form, shifts: Vec::new() })
    }
}

/// Column after column, by the search coordinates.
async fn jacobian_at(
    asker: &Asker,
    problem: Arc<Minimization>,
    point: &[f64],
    terms: &[f64],
) -> Option<Vec<f64>> {
    let mut oracle = Oracle::new(asker.clone(), problem, None);
    let point = oracle.anchor_at(point);
    Some(oracle.jacobian(&point, terms, DIFFERENCE_STEP).await.ok()??.as_slice().to_vec())
}

/// Known sigmas, and priors, give normal errors. Otherwise the data's own residuals are drawn, centred and
/// widened for what the fit took out of them.
fn draw_errors(form: &Form, residuals: &[f64], noise: ErrorScale, stream: &mut Stream) -> Vec<f64> {
    let pool = match (form, noise) {
        (Form::LeastSquares { observations, .. }, ErrorScale::Estimated { .. }) => {
            &residuals[..*observations]
        }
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
pub fn percentile_interval(mut estimates: Vec<f64>, variable: &Variable, noise: ErrorScale) -> Interval {
    order_numbers(&mut estimates);
    let tail = statistics::normal_tail(noise.critical_value());
    [tail, 1.0 - tail]
        .map(|share| statistics::quantile(&estimates, share).filter(|&end| !variable.is_on_bound(end)))
}
