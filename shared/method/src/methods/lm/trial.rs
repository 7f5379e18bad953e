//! Points that are tried, and the ways to make more of one step.

use super::linearization::Proposal;
use super::region::TrustRegion;
use super::{GOOD, Iterate};
use crate::oracle::{Exhausted, Oracle};
use crate::{Form, Score};

/// From this share of the predicted gain on, a parabola along the step is lower at twice its length.
const UNDERRATED: f64 = 4.0 / 3.0;
const MAX_DOUBLINGS: usize = 20;

/// A point that has been evaluated.
#[derive(Clone)]
pub(super) struct Trial {
    pub(super) point: Vec<f64>,
    pub(super) terms: Vec<f64>,
    pub(super) score: Score,
}

impl Trial {
    /// With each scaling and sigma at its best for the other parameters, which takes no evaluation.
    pub(super) fn with_best_multipliers(self, oracle: &mut Oracle) -> Trial {
        let (Form::Likelihood(likelihood), multipliers @ [_, ..]) =
            (&oracle.problem.form, &oracle.problem.multipliers[..])
        else {
            return self;
        };
        let Trial { mut point, mut terms, .. } = self.clone();
        for multiplier in multipliers {
            let (axis, coordinate) = (&oracle.axes[multiplier.parameter], &mut point[multiplier.parameter]);
            let (value, factor) = (axis.natural(*coordinate), likelihood.best_factor(multiplier, &terms));
            if factor.is_finite() && factor > 0.0 {
                *coordinate = axis.coordinate(value * factor);
                multiplier.apply(axis.natural(*coordinate) / value, &mut terms);
            }
        }
        let score = oracle.problem.form.score(&terms);
        if score.objective.is_finite() && score.objective < self.score.objective {
            oracle.record.note(&point, score);
            return Trial { point, terms, score };
        }
        self
    }
}

pub(super) async fn evaluate(oracle: &mut Oracle, point: Vec<f64>) -> Result<Option<Trial>, Exhausted> {
    Ok(oracle.terms(&point).await?.map(|(terms, score)| Trial { point, terms, score }))
}

/// A step that disappoints is tried once more, bent to follow a curved valley.
pub(super) async fn try_step(
    oracle: &mut Oracle,
    at: &Iterate,
    proposal: &Proposal,
    region: &TrustRegion,
) -> Result<Option<Trial>, Exhausted> {
    let Some(straight) = evaluate(oracle, at.destination(&proposal.step, &oracle.axes)).await? else {
        return Ok(None);
    };
    let straight = straight.with_best_multipliers(oracle);
    let share = at.share_gained(&straight, proposal);
    if share >= UNDERRATED && oracle.problem.form.has_kinks() {
        return lengthen(oracle, at, proposal, straight).await.map(Some);
    }
    if share >= GOOD {
        return Ok(Some(straight));
    }
    let residuals =
        at.terms.as_ref().and_then(|origin| oracle.problem.form.residuals_from(origin, &straight.terms));
    let Some(residuals) = residuals else { return Ok(Some(straight)) };
    let correction = at.linear.correction(proposal, &residuals);
    // A tiny bend cannot help, and a large one is beyond a second-order estimate.
    if !(1e-6..0.5).contains(&(region.length(&correction) / region.length(&proposal.step))) {
        return Ok(Some(straight));
    }
    let bent = evaluate(oracle, at.destination(&(&proposal.step + correction), &oracle.axes)).await?;
    let bent = bent.map(|bent| bent.with_best_multipliers(oracle));
    Ok(bent.filter(|bent| bent.score.objective < straight.score.objective).or(Some(straight)))
}

/// Doubles a step while the objective falls. Between kinks it is straight, and the squares that stand in for it curve.
async fn lengthen(
    oracle: &mut Oracle,
    at: &Iterate,
    proposal: &Proposal,
    mut best: Trial,
) -> Result<Trial, Exhausted> {
    let mut step = proposal.step.clone();
    for _ in 0..MAX_DOUBLINGS {
        step *= 2.0;
        match evaluate(oracle, at.destination(&step, &oracle.axes)).await? {
            Some(trial) if trial.score.objective < best.score.objective => best = trial,
            _ => break,
        }
    }
    Ok(best)
}
