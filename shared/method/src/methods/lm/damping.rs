//! The older rules for restraining a step, which steer the damping itself and not a radius.

use super::finish::NoiseWatch;
use super::linearization::Proposal;
use super::region::{FAIR, Scaling, TrustRegion};
use super::{Advance, GOOD, Iterate, LevenbergMarquardt, Stride, evaluate};
use crate::methods::step_cap::allowed_fraction;
use crate::oracle::{Exhausted, Oracle};

/// Marquardt's first damping, and the factor by which he changes it.
const FIRST_DAMPING: f64 = 0.01;
const FACTOR: f64 = 10.0;
/// Less than this is lost beside the square of any singular value that counts.
const LEAST_DAMPING: f64 = 1e-32;
/// Each refusal at least doubles the damping or halves the step.
const MAX_REFUSALS: usize = 200;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Rule {
    /// Tries a tenth of the last damping, and multiplies by ten until the objective falls (1963).
    Marquardt,
    /// Begins undamped, and goes by the share of the predicted gain that a step achieves (1971).
    Fletcher,
    /// No damping: the Gauss-Newton step is halved until the objective falls.
    Halving,
}

impl Rule {
    pub(super) const CHOICES: &[(&str, Option<Rule>)] =
        &[("trust-region", None), ("marquardt", Some(Rule::Marquardt)), ("fletcher", Some(Rule::Fletcher))];
}

pub(super) struct Damper {
    rule: Rule,
    damping: f64,
    /// Fletcher's: any less damping changes the step by under a half, and is dropped.
    critical: f64,
    /// Of the Jacobian's columns at the first point.
    first_lengths: Vec<f64>,
    /// The longest of those in the region's first units. The damping is relative to its square.
    longest: f64,
}

impl Damper {
    pub(super) fn new(rule: Rule, at: &Iterate, region: &TrustRegion) -> Damper {
        let lengths = &at.linear.lengths;
        let longest =
            lengths.iter().zip(&region.scales).map(|(length, scale)| length * scale).fold(0.0, f64::max);
        let damping = if rule == Rule::Marquardt { FIRST_DAMPING } else { 0.0 };
        Damper { rule, damping, critical: 0.0, first_lengths: lengths.clone(), longest }
    }

    /// The moves that the damping counts as equal. Marquardt takes the diagonal anew at each point,
    /// and Fletcher keeps the first.
    fn units(&self, scaling: Scaling, at: &Iterate, region: &TrustRegion) -> Vec<f64> {
        let unit = |index: usize| match (scaling, self.first_lengths[index]) {
            (Scaling::Diagonal, first) if self.rule == Rule::Fletcher && first > 0.0 => 1.0 / first,
            (Scaling::Diagonal, _) => 1.0 / at.linear.lengths[index],
            (Scaling::Identity | Scaling::Relative, _) => region.scales[index] / self.longest,
        };
        (0..at.point.len()).map(unit).collect()
    }

    /// After a step that gained `share` of its prediction, or failed.
    fn adapt(&mut self, at: &Iterate, units: &[f64], proposal: &Proposal, share: Option<f64>) {
        match (self.rule, share) {
            (Rule::Halving, _) => {}
            (Rule::Marquardt, Some(share)) if share > 0.0 => {}
            (Rule::Marquardt, _) => self.damping *= FACTOR,
            (Rule::Fletcher, Some(share)) if share > GOOD => {
                self.damping = if self.damping < 2.0 * self.critical { 0.0 } else { self.damping / 2.0 };
            }
            (Rule::Fletcher, Some(share)) if share >= FAIR => {}
            (Rule::Fletcher, _) => {
                // How many times too long the step was, by a parabola along it.
                let excess =
                    share.map(|share| 2.0 + 2.0 * share * proposal.gain / at.linear.slope(&proposal.step));
                let factor = excess.filter(|excess| !excess.is_nan()).unwrap_or(FACTOR).clamp(2.0, FACTOR);
                if self.damping == 0.0 {
                    self.critical = at.linear.least_curvature(units).max(LEAST_DAMPING);
                    self.damping = self.critical / 2.0;
                }
                self.damping *= factor;
            }
        }
    }
}

impl LevenbergMarquardt {
    /// Restrains the step by the damper's rule until it lowers the objective.
    pub(super) async fn advance_by_rule(
        &self,
        oracle: &mut Oracle,
        at: &Iterate,
        region: &TrustRegion,
        damper: &mut Damper,
    ) -> Result<Advance, Exhausted> {
        let mut watch = NoiseWatch::new(at, &oracle.axes);
        if at.gauss_newton.gain <= watch.rounding {
            return Ok(Advance::NoiseFloor(watch.rounding));
        }
        if damper.rule == Rule::Marquardt {
            damper.damping = (damper.damping / FACTOR).max(LEAST_DAMPING);
        }
        let units = damper.units(self.scaling, at, region);
        let mut fraction = 1.0;
        for _ in 0..MAX_REFUSALS {
            let damped = (damper.damping > 0.0).then(|| at.linear.damped_by(&units, damper.damping));
            let whole = damped.as_ref().unwrap_or(&at.gauss_newton);
            let allowed = allowed_fraction(self.max_step, whole.step.as_slice(), &oracle.axes);
            let proposal = at.linear.shortened(whole, fraction * allowed);
            let trial = evaluate(oracle, at.destination(&proposal.step, &oracle.axes)).await?;
            let mut share = trial.as_ref().map(|trial| at.share_gained(trial, &proposal));
            if let Some(trial) = trial.filter(|trial| trial.score.objective < at.objective()) {
                if let Some(next) = self.differentiate(oracle, trial, Stride::Plain).await? {
                    damper.adapt(at, &units, &proposal, share);
                    return Ok(Advance::Moved(Box::new(next)));
                }
                share = None;
            }
            damper.adapt(at, &units, &proposal, share);
            if damper.rule == Rule::Halving {
                fraction /= 2.0;
            }
            if let Some(share) = share {
                watch.refused(proposal.gain, share);
            }
            if watch.suspects_noise() && watch.is_immaterial(at) || proposal.gain <= watch.rounding {
                break;
            }
        }
        Ok(if watch.is_near_minimum(at) { Advance::NoiseFloor(watch.noise()) } else { Advance::Stuck })
    }
}
