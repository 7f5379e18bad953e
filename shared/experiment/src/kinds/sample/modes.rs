//! The searches that show the sampler where to look: one thorough fit, and local fits from about the priors.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use sinodal_method::{
    Answer, Ask, Failure, FitPlan, Method, Minimization, Score, Search, Stream, Want, fit_mixed_start,
    fit_reals,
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
pub(crate) struct Modes {
    /// The most evaluations of each. It is here, and so in a batch's id, since it changes when a run is extended.
    pub(super) allowance: u64,
}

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
        for (number, (variable, unknown)) in
            problem.variables.iter_mut().zip(&sample.posterior.unknowns).enumerate()
        {
            let start = variable.start.map(|own| unknown.position_of(own));
            variable.start = match unknown.domain().count(variable).filter(|_| unknown.coordinate.has_cells) {
                _ if index == 0 => unknown.first_value(),
                Some(count) => {
                    Some(unknown.domain().value_at(variable, in_turn(study.seed, number, index - 1, count)))
                }
                None => Some(unknown.value_at(draw_start(&unknown.coordinate, start, &mut stream))),
            };
        }
        // Each value of a choice may have a mode of its own, so a local fit leaves it as it was dealt.
        let has_reals = study.parameters.iter().any(|parameter| !parameter.domain.is_discrete());
        let is_local = index > 0 && has_reals;
        let suits = |method: &&Method| is_local && method.objection(&problem).is_none();
        let iteration = if problem.exact_jacobian { 2 } else { problem.variables.len() as u64 + 2 };
        let (method, fits) = match sample.local.iter().find(suits) {
            Some(local) => (local, 1),
            None => (&sample.thorough, if index == 0 { THOROUGH_FITS } else { 2 }),
        };
        let most = (fits * ITERATIONS * iteration).min(self.allowance.max(iteration));
        let plan = FitPlan { pipeline: vec![method.clone()], max_evaluations: Some(most) };
        let has_sigmas = sample.posterior.unknowns.len() > problem.variables.len();
        let (problem, plan, evaluator) = (Arc::new(problem), Arc::new(plan), study.evaluator.clone());
        let fit = match is_local {
            true => fit_reals(problem, plan, stream.bits()),
            false => fit_mixed_start(problem, plan, stream.bits(), 0),
        };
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

/// The place among its values that a parameter has at a turn. It takes each once, in a random order, and then again.
fn in_turn(seed: u64, parameter: usize, turn: u64, count: u64) -> u64 {
    let mut places = Vec::from_iter(0..count);
    Stream::new(seed, &format!("modes/{parameter}"), turn / count).shuffle(&mut places);
    places[(turn % count) as usize]
}
