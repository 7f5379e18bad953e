//! The searches that show the sampler where to look: one thorough fit, and local fits from about the priors.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use sinodal_method::{
    Answer, Ask, Failure, FitPlan, Method, Minimization, Score, Search, Stream, Want, fit_mixed_start,
};
use sinodal_sampler::draw_start;

use super::settings::Sample;
use crate::study::Study;
use crate::work::batch::Halt;
use crate::work::searches::{Begun, Searches, minimization};

/// The iterations of a local fit, about. The sampler's own climb finishes it.
const ITERATIONS: u64 = 60;
/// A thorough fit may spend as much as so many local ones.
const THOROUGH_FITS: u64 = 40;

#[derive(Serialize, Deserialize)]
pub(crate) struct Modes;

#[derive(Serialize, Deserialize)]
pub(crate) struct Mode {
    pub(super) point: Vec<f64>,
    /// The likeliest there, of those that the study leaves open.
    pub(super) sigmas: Vec<f64>,
    pub(super) score: Result<Score, Failure>,
    pub(super) evaluations: u64,
    pub(super) failed: u64,
}

impl Searches for Modes {
    type Outcome = Mode;
    const UNIT: Option<&'static str> = Some("starts");

    fn begin(&self, study: &Study, index: u64) -> Result<Begun<Mode>, Halt> {
        let sample: &Sample = study.experiment_as()?;
        let mut problem = Minimization::clone(minimization(study)?);
        let mut stream = Stream::new(study.seed, "modes", index);
        for (variable, unknown) in problem.variables.iter_mut().zip(&sample.posterior.unknowns) {
            let start = variable.start.map(|own| unknown.position_of(own));
            variable.start = match index {
                0 => unknown.first_value(),
                _ => Some(unknown.value_at(draw_start(&unknown.coordinate, start, &mut stream))),
            };
        }
        let suits = |method: &&Method| index > 0 && method.objection(&problem).is_none();
        let iteration = if problem.exact_jacobian { 2 } else { problem.variables.len() as u64 + 2 };
        let (method, fits) = match sample.local.iter().find(suits).filter(|_| problem.domains.is_empty()) {
            Some(local) => (local, 1),
            None => (&sample.thorough, if index == 0 { THOROUGH_FITS } else { 2 }),
        };
        let most = (fits * ITERATIONS * iteration)
            .min((sample.max_evaluations / (4 * sample.starts)).max(iteration));
        let plan = FitPlan { pipeline: vec![method.clone()], max_evaluations: Some(most) };
        let has_sigmas = sample.posterior.unknowns.len() > problem.variables.len();
        let (fit, evaluator) =
            (fit_mixed_start(Arc::new(problem), Arc::new(plan), stream.bits(), 0), study.evaluator.clone());
        Ok(Begun::from(Search::new(move |asker| async move {
            let end = fit.relayed(async |ask| asker.ask(ask).await).await;
            let (evaluations, failed) = (end.evaluations, end.failed);
            let mut mode =
                Mode { point: end.point, sigmas: Vec::new(), score: end.score, evaluations, failed };
            if has_sigmas && mode.score.is_ok() {
                mode.evaluations += 1;
                if let Some(Ok(Answer::Terms(terms))) =
                    asker.ask(Ask::new(Want::Terms, vec![mode.point.clone()])).await.pop()
                {
                    mode.sigmas = evaluator.likeliest_sigmas(&terms);
                }
            }
            mode
        })))
    }

    fn is_sound(mode: &Mode, dimension: usize) -> bool {
        mode.point.len() == dimension
    }
}
