//! Levenberg-Marquardt as a trust-region method, with an active set for the bounds.

mod bending;
mod curvature;
mod damping;
mod finish;
mod linearization;
mod reduction;
mod region;
#[cfg(test)]
mod tests;
mod trial;

use bending::{Arrival, Bending};
use damping::{Damper, Rule};
use finish::NoiseWatch;
use linearization::{Linearization, Proposal};
use nalgebra::DVector;
use region::{Scaling, TrustRegion};
use trial::{Trial, evaluate, try_step};

use super::algorithm::{Algorithm, MAX_ITERATIONS, Role, Running, Stage};
use super::options::{FRACTION, Options, POSITIVE, RELATIVE_STEP};
use super::step_cap::allowed_fraction;
use crate::gauss_newton::GaussNewton;
use crate::oracle::{Axis, DIFFERENCE_STEP, Exhausted, Oracle};
use crate::{Form, Minimization, Refusal, Score, Stop};

/// Of a Jacobian whose columns have length one, singular values below this are rounding.
const RANK_CUTOFF: f64 = 1e-13;
/// Shares of the predicted gain: for a step to be taken, and for the region to widen.
const ACCEPTABLE: f64 = 1e-4;
const GOOD: f64 = 0.75;
/// Each refusal quarters the radius, so this many span the precision of a number.
const MAX_REFUSALS: usize = 30;
/// A likelihood has converged once this many steps together gain next to nothing.
const LEVEL_STEPS: usize = 5;
/// It has stalled once this many gain too little to matter to any interval.
const CREEPING_STEPS: usize = 20;
/// A minimum is near once the Gauss-Newton step would remove no more than this share of the squares.
const NEAR: f64 = 0.01;

#[derive(Clone, Debug)]
pub(super) struct LevenbergMarquardt {
    iterations: usize,
    tolerance: f64,
    /// `None` for the trust region.
    rule: Option<Rule>,
    scaling: Scaling,
    max_step: Option<f64>,
    pub(super) difference_step: f64,
}

/// A point that has been evaluated and differentiated.
struct Iterate {
    point: Vec<f64>,
    score: Score,
    /// What a gain is small or large beside: the objective, unless that has an arbitrary zero.
    size: f64,
    /// The terms that weighted the rows. `None` if the rows were corrected, and so are no residuals' own.
    terms: Option<Vec<f64>>,
    rows: usize,
    linear: Linearization,
    bending: Bending,
    gauss_newton: Proposal,
}

/// How a point was reached.
enum Stride<'a> {
    First,
    /// By a step of the trust region.
    Next(Arrival<'a>),
    /// By a rule that knows only Gauss-Newton's curvature.
    Plain,
}

enum Advance {
    Moved(Box<Iterate>),
    /// The objective cannot tell the steps apart. It varies by this much for no reason.
    NoiseFloor(f64),
    Stuck,
}

impl LevenbergMarquardt {
    pub(super) fn new(options: &mut Options) -> Self {
        let rule = options.choice("damping", Rule::CHOICES).or_choice("trust-region");
        let usual = if rule.is_some() { "diagonal" } else { "relative" };
        let scaling = options.choice("scaling", Scaling::CHOICES).or_choice(usual);
        Self::with_rule(rule, scaling, options)
    }

    pub(super) fn gauss_newton(options: &mut Options) -> Self {
        Self::with_rule(Some(Rule::Halving), Scaling::Relative, options)
    }

    fn with_rule(rule: Option<Rule>, scaling: Scaling, options: &mut Options) -> Self {
        LevenbergMarquardt {
            iterations: options.count("iterations", 1..=MAX_ITERATIONS).or(2000),
            tolerance: options.number("tolerance", FRACTION).or(1e-9),
            rule,
            scaling,
            max_step: options.number("max_step", POSITIVE).given(),
            difference_step: options.number("difference_step", RELATIVE_STEP).or(DIFFERENCE_STEP),
        }
    }

    /// The same method with no step beyond `max_step` either.
    pub(super) fn capped(&self, max_step: Option<f64>) -> Self {
        let max_step = max_step.into_iter().chain(self.max_step).reduce(f64::min);
        LevenbergMarquardt { max_step, ..self.clone() }
    }

    /// Where at most `iterations` steps from `point` lead. `None` if `point` fails.
    pub(super) async fn improve(
        &self,
        oracle: &mut Oracle,
        point: Vec<f64>,
        iterations: usize,
    ) -> Result<Option<(Vec<f64>, Score)>, Exhausted> {
        let Some(first) = evaluate(oracle, point).await? else { return Ok(None) };
        let mut end = (first.point.clone(), first.score);
        let brief = LevenbergMarquardt { iterations, ..self.clone() };
        brief.descend(oracle, first, |at| end = (at.point.clone(), at.score)).await?;
        Ok(Some(end))
    }

    async fn minimize(&self, oracle: &mut Oracle, point: Vec<f64>) -> Result<Stop, Exhausted> {
        let Some(first) = evaluate(oracle, point).await? else { return Ok(Stop::Failed) };
        self.descend(oracle, first, |_| ()).await
    }

    async fn descend(
        &self,
        oracle: &mut Oracle,
        first: Trial,
        mut note: impl FnMut(&Iterate),
    ) -> Result<Stop, Exhausted> {
        // A cap or a named rule holds for every parameter.
        let is_unhindered = self.rule.is_none() && self.max_step.is_none();
        let first = if is_unhindered { first.with_best_multipliers(oracle) } else { first };
        let multipliers: Vec<usize> =
            oracle.problem.multipliers.iter().filter(|_| is_unhindered).map(|each| each.parameter).collect();
        let Some(mut at) = self.differentiate(oracle, first, Stride::First).await? else {
            return Ok(Stop::Stalled);
        };
        let mut region = TrustRegion::new(self.scaling, &at, &oracle.axes, &multipliers);
        let mut fallbacks = self.scaling.fallbacks().filter(|_| self.rule.is_none());
        let mut damper = self.rule.map(|rule| Damper::new(rule, &at, &region));
        let mut objectives = Vec::new();
        for done in 0.. {
            note(&at);
            objectives.push(at.objective());
            if at.linear.lengths.iter().all(|&length| length == 0.0) {
                return Ok(Stop::ZeroJacobian);
            }
            if self.is_within_tolerance(&at, &oracle.axes) {
                let rounding = NoiseWatch::new(&at, &oracle.axes).rounding;
                return self.finish(oracle, at, &region, rounding, (self.iterations - done).min(1)).await;
            }
            match self.levelling(&oracle.problem.form, &objectives) {
                Some(Stop::Converged) => {
                    let rounding = NoiseWatch::new(&at, &oracle.axes).rounding;
                    return self.finish(oracle, at, &region, rounding, self.iterations - done).await;
                }
                Some(stop) => return Ok(stop),
                None => {}
            }
            if done == self.iterations {
                break;
            }
            let advance = match &mut damper {
                Some(damper) => self.advance_by_rule(oracle, &at, &region, damper).await?,
                None => self.advance(oracle, &at, &mut region).await?,
            };
            match advance {
                Advance::Moved(next) => at = *next,
                Advance::NoiseFloor(noise) => {
                    return self.finish(oracle, at, &region, noise, self.iterations - done).await;
                }
                Advance::Stuck => match fallbacks.next() {
                    Some(scaling) => region = TrustRegion::new(scaling, &at, &oracle.axes, &multipliers),
                    None => return Ok(Stop::Stalled),
                },
            }
            oracle.record.iterations += 1;
            region.reshape(&at, &oracle.axes);
        }
        Ok(Stop::MaxIterations)
    }

    /// Shrinks the region until a step lowers the objective.
    async fn advance(
        &self,
        oracle: &mut Oracle,
        at: &Iterate,
        region: &mut TrustRegion,
    ) -> Result<Advance, Exhausted> {
        let mut watch = NoiseWatch::new(at, &oracle.axes);
        if at.gauss_newton.gain <= watch.rounding {
            return Ok(Advance::NoiseFloor(watch.rounding));
        }
        for _ in 0..MAX_REFUSALS {
            let is_damped = region.length(&at.gauss_newton.step) > region.radius;
            let damped =
                is_damped.then(|| at.linear.damped(&region.scales, region.radius, &mut region.damping_hint));
            let proposal = damped.as_ref().unwrap_or(&at.gauss_newton);
            let allowed = allowed_fraction(self.max_step, proposal.step.as_slice(), &oracle.axes);
            let shortened = (allowed < 1.0).then(|| at.linear.shortened(proposal, allowed));
            let proposal = shortened.as_ref().unwrap_or(proposal);
            // A bend could pass the cap.
            let trial = if self.max_step.is_none() {
                try_step(oracle, at, proposal, region).await?
            } else {
                evaluate(oracle, at.destination(&proposal.step, &oracle.axes)).await?
            };
            let share = trial.as_ref().map(|trial| at.share_gained(trial, proposal));
            if let (Some(trial), Some(share)) = (trial, share)
                && share > ACCEPTABLE
                && let Some(next) = self
                    .differentiate(oracle, trial, Stride::Next(Arrival { from: at, scales: &region.scales }))
                    .await?
            {
                region.adapt(&proposal.step, share);
                return Ok(Advance::Moved(Box::new(next)));
            }
            if let Some(share) = share {
                watch.refused(proposal.gain, share);
            }
            if watch.suspects_noise() && watch.is_immaterial(at) {
                return Ok(Advance::NoiseFloor(watch.noise()));
            }
            region.shrink(&proposal.step, if watch.suspects_noise() { 0.02 } else { 0.25 });
            if proposal.gain <= watch.rounding {
                break;
            }
        }
        Ok(if watch.is_near_minimum(at) { Advance::NoiseFloor(watch.noise()) } else { Advance::Stuck })
    }

    async fn differentiate(
        &self,
        oracle: &mut Oracle,
        trial: Trial,
        stride: Stride<'_>,
    ) -> Result<Option<Iterate>, Exhausted> {
        let Trial { point, terms, score } = trial;
        let Some(jacobian) = oracle.jacobian(&point, &terms, self.difference_step).await? else {
            return Ok(None);
        };
        let form = &oracle.problem.form;
        let linearize = |GaussNewton { residuals, jacobian }| {
            let linear =
                Linearization::new(jacobian, residuals, &point, &oracle.axes, oracle.problem.instructions);
            (linear.undamped(RANK_CUTOFF), linear)
        };
        let of_terms = form.has_hidden_curvature().then(|| jacobian.clone());
        let Some(mut model) = form.gauss_newton(&terms, jacobian) else { return Ok(None) };
        let (size, rows) = (form.size(score.objective, &model), model.residuals.len());
        let is_normal = matches!(form, Form::Likelihood(_)) && !form.has_kinks() && of_terms.is_none();
        let mut bend = |arrival| Bending::add_to(&mut model, &point, score.objective, arrival, &oracle.axes);
        let bending = match stride {
            Stride::First if is_normal && self.rule.is_none() => bend(None),
            Stride::Next(arrival) if is_normal => bend(Some(arrival)),
            _ => Bending::default(),
        };
        let correctable = of_terms.map(|of_terms| (model.clone(), of_terms));
        let plain = linearize(model);
        let corrected = (correctable.filter(|_| plain.0.gain <= NEAR * size))
            .and_then(|(model, of_terms)| curvature::corrected(model, form, &terms, &of_terms));
        let terms = corrected.is_none().then_some(terms);
        let (gauss_newton, linear) = corrected.map_or(plain, linearize);
        Ok(Some(Iterate { point, score, size, terms, rows, linear, bending, gauss_newton }))
    }

    /// A likelihood has an absolute scale, on which creeping along a flat valley can be seen to be worthless.
    /// By default the gains that count are a millionth and a thousandth.
    fn levelling(&self, form: &Form, objectives: &[f64]) -> Option<Stop> {
        if !form.has_absolute_scale() {
            return None;
        }
        // From kink to kink, small gains are the usual way to a minimum.
        let creeping = if form.has_kinks() { 3 * CREEPING_STEPS } else { CREEPING_STEPS };
        let rules = [(LEVEL_STEPS, 2.0 / 3.0, Stop::Converged), (creeping, 1.0 / 3.0, Stop::Stalled)];
        rules.into_iter().find_map(|(steps, power, stop)| {
            let gain = objectives.iter().nth_back(steps)? - objectives.last()?;
            (gain <= libm::pow(self.tolerance, power)).then_some(stop)
        })
    }

    /// Whether the Gauss-Newton step is negligible beside the residuals, or is negligible beside every
    /// parameter and yet removes most of them. A short step alone can also mean a plateau.
    fn is_within_tolerance(&self, at: &Iterate, axes: &[Axis]) -> bool {
        let mut moves = at.gauss_newton.step.iter().zip(&at.point).zip(axes);
        at.gauss_newton.gain.abs() <= self.tolerance * self.tolerance * at.size
            || at.gauss_newton.gain >= 0.5 * at.size
                && moves.all(|((step, x), axis)| {
                    step.abs() <= self.tolerance * if axis.log { 1.0 } else { x.abs() }
                })
    }
}

impl Iterate {
    fn objective(&self) -> f64 {
        self.score.objective
    }

    fn destination(&self, step: &DVector<f64>, axes: &[Axis]) -> Vec<f64> {
        self.linear.destination(&self.point, step, axes)
    }

    fn share_gained(&self, trial: &Trial, proposal: &Proposal) -> f64 {
        (self.objective() - trial.score.objective) / proposal.gain.max(f64::MIN_POSITIVE)
    }
}

/// The objection of `what`, which works on residuals, to a problem without any.
pub(super) fn needs_data(what: &str, problem: &Minimization) -> Option<Refusal> {
    problem.form.observations().is_none().then(|| {
        let reason = format!("{what} fits a model to data, and cannot minimise or maximise an expression");
        let local = if problem.form.equalities().is_empty() { "bfgs" } else { "augmented-lagrangian" };
        (reason, format!("use `auto`, `{local}`, `es`, `ga` or `anneal`"))
    })
}

impl Algorithm for LevenbergMarquardt {
    fn role(&self) -> Role {
        Role::Local
    }

    fn objection(&self, problem: &Minimization) -> Option<Refusal> {
        needs_data(if self.rule == Some(Rule::Halving) { "`gauss-newton`" } else { "`lm`" }, problem)
    }

    fn run<'a>(&'a self, oracle: &'a mut Oracle, stage: Stage) -> Running<'a> {
        Box::pin(self.minimize(oracle, stage.point))
    }
}
