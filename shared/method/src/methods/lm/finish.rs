//! The end of a fit, where rounding or a solver's error hides what a step gains.
//!
//! The objective locates a minimum only to the square root of its noise, but the Jacobian locates
//! it to its own accuracy. So the last steps are judged by whether the next one is shorter.

use super::{Iterate, LevenbergMarquardt, RANK_CUTOFF, Stride, TrustRegion, evaluate};
use crate::Stop;
use crate::methods::step_cap::allowed_fraction;
use crate::oracle::{Axis, Exhausted, Oracle};

/// The largest relative error of a model, or its Jacobian, that is put down to noise.
const MODEL_NOISE: f64 = 1e-4;
/// A finishing step must leave no more than this share of the gain for the next.
const CONTRACTION: f64 = 0.8;

/// Tells noise from curvature: as a step shrinks, only curvature lets the prediction come true.
pub(super) struct NoiseWatch {
    /// The change in the objective that rounding alone can cause.
    pub(super) rounding: f64,
    /// The same for [`MODEL_NOISE`].
    ceiling: f64,
    last_shortfall: f64,
    strikes: u32,
    last_errors: [f64; 2],
}

impl NoiseWatch {
    pub(super) fn new(at: &Iterate, axes: &[Axis]) -> NoiseWatch {
        // Methods see residuals and not the model's values, whose size shows in their response to
        // a relative change in a parameter.
        let residual = at.size.sqrt();
        let responses = (at.linear.lengths.iter().zip(&at.point).zip(axes))
            .map(|((length, x), axis)| length * if axis.log { 1.0 } else { x.abs() });
        let signal = responses.fold(residual, f64::max);
        let effect = |error: f64| error * signal * (2.0 * residual + error * signal);
        NoiseWatch {
            // A likelihood's constants can be far larger than its residuals.
            rounding: effect(f64::EPSILON).max(f64::EPSILON * (at.objective() - at.size).abs()),
            ceiling: effect(MODEL_NOISE),
            last_shortfall: f64::INFINITY,
            strikes: 0,
            last_errors: [0.0; 2],
        }
    }

    /// Notes a step that got only `share` of `gain`.
    pub(super) fn refused(&mut self, gain: f64, share: f64) {
        let shortfall = 1.0 - share;
        let error = shortfall * gain;
        let is_strike = error <= self.ceiling && shortfall > 0.7 * self.last_shortfall;
        self.strikes = if is_strike { self.strikes + 1 } else { 0 };
        self.last_errors = [self.last_errors[1], error.min(self.ceiling)];
        self.last_shortfall = shortfall;
    }

    /// Steps so long that the model saturates look the same, so this alone proves nothing.
    pub(super) fn suspects_noise(&self) -> bool {
        self.strikes >= 2
    }

    pub(super) fn noise(&self) -> f64 {
        self.last_errors.into_iter().fold(self.rounding, f64::max)
    }

    /// Whether what is left to gain is a tenth of a standard error or less, as well as near the noise.
    pub(super) fn is_immaterial(&self, at: &Iterate) -> bool {
        at.linear.undamped(MODEL_NOISE).gain <= self.ceiling.min(0.01 * at.size / at.rows as f64)
    }

    /// Whether noise could hide all that the well-determined directions have left to gain.
    pub(super) fn is_near_minimum(&self, at: &Iterate) -> bool {
        at.linear.undamped(MODEL_NOISE).gain <= self.ceiling
    }
}

impl LevenbergMarquardt {
    /// Takes up to `steps` Gauss-Newton steps, while they shrink and the objective stays within noise.
    pub(super) async fn finish(
        &self,
        oracle: &mut Oracle,
        mut at: Iterate,
        region: &TrustRegion,
        noise: f64,
        steps: usize,
    ) -> Result<Stop, Exhausted> {
        // So long a step at a minimum follows a direction that the data do not determine.
        let cutoff = if region.length(&at.gauss_newton.step) > 0.1 { MODEL_NOISE } else { RANK_CUTOFF };
        let highest = at.objective() + 10.0 * noise;
        let truncated = |at: &Iterate| (cutoff != RANK_CUTOFF).then(|| at.linear.undamped(cutoff));
        let mut own = truncated(&at);
        for _ in 0..steps {
            let proposal = own.as_ref().unwrap_or(&at.gauss_newton);
            let point = at.destination(&proposal.step, &oracle.axes);
            if point == at.point
                || allowed_fraction(self.max_step, proposal.step.as_slice(), &oracle.axes) < 1.0
            {
                break;
            }
            let trial = evaluate(oracle, point).await?.filter(|trial| trial.score.objective <= highest);
            let Some(trial) = trial else { break };
            let Some(next) = self.differentiate(oracle, trial, Stride::Plain).await? else { break };
            let following = truncated(&next);
            if following.as_ref().unwrap_or(&next.gauss_newton).gain > CONTRACTION * proposal.gain {
                break;
            }
            oracle.record.iterations += 1;
            (at, own) = (next, following);
            if self.is_within_tolerance(&at, &oracle.axes) {
                break;
            }
        }
        if oracle.record.best.as_ref().is_some_and(|(_, best)| at.objective() < best.objective + 20.0 * noise)
        {
            oracle.record.set_best(&at.point, at.score);
        }
        Ok(Stop::Converged)
    }
}
