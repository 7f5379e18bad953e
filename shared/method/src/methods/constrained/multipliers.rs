//! The method of multipliers for any smooth problem. Each step solves a quadratic program: the augmented
//! Lagrangian with its constraints linearised, within the bounds.

use super::curvature::Curvature;
use super::gauge::{Gauge, MOST_IDLE_STEPS, is_flat, verdict};
use super::program::{PENALTY_GROWTH, PROGRESS, Program};
use super::rows::{Row, admissible};
use super::vectors::{difference, dot, largest};
use super::visit::Visit;
use super::{MOST_HALVINGS, ROUNDING, SUFFICIENT_GAIN};
use crate::oracle::{Axis, Exhausted, Oracle};
use crate::{Affine, Quadratic, Stop};

const FIRST_PENALTY: f64 = 10.0;
const GREATEST_PENALTY: f64 = 1e12;
/// The multipliers move once the gradient is this small beside the constraints' residual.
const INEXACTNESS: f64 = 0.1;
/// In the gauge's units.
const LONGEST_STEP: f64 = 10.0;
const MOST_RESTARTS: usize = 2;
const MOST_ROUNDS_FOR_A_STEP: usize = 30;

struct Term {
    is_equality: bool,
    multiplier: f64,
    stiffness: f64,
    /// A change of its excess that is large.
    scale: f64,
}

impl Term {
    fn force(&self, excess: f64) -> f64 {
        admissible(self.multiplier + self.stiffness * excess, self.is_equality)
    }

    /// The excess, but for a slack inequality only as far as it takes to release the multiplier.
    fn shift(&self, excess: f64) -> f64 {
        if self.is_equality { excess } else { excess.max(-self.multiplier / self.stiffness) }
    }

    fn cost(&self, excess: f64) -> f64 {
        let shift = self.shift(excess);
        shift * (self.multiplier + self.stiffness * shift / 2.0)
    }
}

pub(super) struct Multipliers {
    here: Visit,
    gradient: Vec<f64>,
    normals: Vec<Affine>,
    terms: Vec<Term>,
    gauge: Gauge,
    curvature: Curvature,
}

impl Multipliers {
    pub(super) async fn minimize(
        oracle: &mut Oracle,
        here: Visit,
        tolerance: f64,
        iterations: usize,
    ) -> Result<Stop, Exhausted> {
        let term = |&is_equality: &bool| Term { is_equality, multiplier: 0.0, stiffness: 1.0, scale: 1.0 };
        let terms: Vec<Term> = oracle.problem.form.equalities().iter().map(term).collect();
        let Some((gradient, normals)) = here.gradients(oracle, terms.len()).await? else {
            return Ok(Stop::Stalled);
        };
        if is_flat(oracle, &here, &gradient) {
            return Ok(Stop::ZeroJacobian);
        }
        let mut gauge = Gauge::new();
        gauge.move_to(&oracle.axes, &here, &gradient);
        let mut search =
            Multipliers { here, gradient, normals, terms, gauge, curvature: Curvature::default() };
        let stop = search.run(oracle, tolerance, iterations).await?;
        if stop == Stop::Converged {
            search.here.settle(oracle, &search.forces());
        }
        Ok(stop)
    }

    async fn run(
        &mut self,
        oracle: &mut Oracle,
        tolerance: f64,
        iterations: usize,
    ) -> Result<Stop, Exhausted> {
        let (mut penalty, mut least_shift, mut idle_steps) = (FIRST_PENALTY, f64::INFINITY, 0);
        let mut restarts = 0;
        self.stiffen(penalty);
        for _ in 0..iterations {
            let forces = self.forces();
            let residual = self.gauge.residual(&oracle.axes, &self.here.point, &self.slope(&forces));
            let shifts = self.terms.iter().zip(&self.here.terms[1..]);
            let shift = largest(shifts.map(|(term, &excess)| term.shift(excess) / term.scale));
            let is_stuck = idle_steps >= MOST_IDLE_STEPS;
            let enough = INEXACTNESS * shift.min(1.0) * (FIRST_PENALTY / penalty).sqrt();
            if !is_stuck && residual > tolerance.max(enough) {
                oracle.record.iterations += 1;
                idle_steps = match self.step(oracle).await? {
                    Some(true) => 0,
                    Some(false) => idle_steps + 1,
                    None if self.curvature.forget() => idle_steps + 1,
                    None => MOST_IDLE_STEPS,
                };
                continue;
            }
            let (is_feasible, is_slow) = (self.here.score.violation == 0.0, shift >= PROGRESS * least_shift);
            if is_feasible && residual.max(shift) <= tolerance {
                return Ok(Stop::Converged);
            }
            let is_over = is_stuck && (shift <= tolerance || is_slow && verdict(shift) == Stop::Converged);
            // A penalty that the way here needed can make the valley too narrow to follow to its end.
            if is_feasible
                && is_over
                && verdict(residual) == Stop::Stalled
                && penalty > FIRST_PENALTY
                && restarts < MOST_RESTARTS
            {
                (penalty, least_shift, idle_steps) = (FIRST_PENALTY, f64::INFINITY, 0);
                restarts += 1;
                self.terms.iter_mut().for_each(|term| term.multiplier = 0.0);
                self.curvature.forget();
                self.stiffen(penalty);
                continue;
            }
            if is_feasible && is_over || penalty > GREATEST_PENALTY {
                return Ok(if is_feasible { verdict(residual.max(shift)) } else { Stop::Stalled });
            }
            for (term, force) in self.terms.iter_mut().zip(forces) {
                term.multiplier = force;
            }
            penalty *= if is_slow { PENALTY_GROWTH } else { 1.0 };
            (least_shift, idle_steps) = (least_shift.min(shift), 0);
            self.stiffen(penalty);
        }
        Ok(Stop::MaxIterations)
    }

    /// Weighs each constraint so that its units do not matter.
    fn stiffen(&mut self, penalty: f64) {
        for ((term, normal), excess) in self.terms.iter_mut().zip(&self.normals).zip(&self.here.terms[1..]) {
            let slope =
                largest(normal.weights.iter().map(|&(index, weight)| weight * self.gauge.units[index]));
            term.scale = Some(slope.max(excess.abs())).filter(|scale| scale.is_normal()).unwrap_or(1.0);
            term.stiffness = penalty * self.gauge.scale / term.scale / term.scale;
        }
    }

    fn forces(&self) -> Vec<f64> {
        self.terms.iter().zip(&self.here.terms[1..]).map(|(term, &excess)| term.force(excess)).collect()
    }

    /// The Lagrangian's gradient.
    fn slope(&self, multipliers: &[f64]) -> Vec<f64> {
        let mut slope = self.gradient.clone();
        for (normal, &multiplier) in self.normals.iter().zip(multipliers) {
            normal.add_to(multiplier, &mut slope);
        }
        slope
    }

    fn merit(&self, visit: &Visit) -> f64 {
        let costs = self.terms.iter().zip(&visit.terms[1..]).map(|(term, &excess)| term.cost(excess));
        visit.score.objective + costs.sum::<f64>()
    }

    /// Whether the step gained more than rounding. `None` if none was found.
    async fn step(&mut self, oracle: &mut Oracle) -> Result<Option<bool>, Exhausted> {
        let model = self.curvature.model(&self.gauge.units, self.gauge.scale);
        let (target, multipliers) = self.propose(&oracle.axes, model.clone());
        let whole = difference(&target, &self.here.point);
        let (merit, promise) = (self.merit(&self.here), dot(&self.slope(&self.forces()), &whole));
        let rounding = ROUNDING * merit.abs().max(self.gauge.scale);
        let (mut point, mut share) = (target, 1.0);
        for _ in 0..MOST_HALVINGS {
            if point == self.here.point || promise > rounding || !promise.is_finite() {
                break;
            }
            let halfway = self.here.point.iter().zip(&point).map(|(from, to)| from.midpoint(*to)).collect();
            if let Some(next) = Visit::to(oracle, std::mem::replace(&mut point, halfway)).await?
                && let gain = merit - self.merit(&next)
                && gain + rounding >= SUFFICIENT_GAIN * share * -promise
                && let Some((gradient, normals)) = next.gradients(oracle, self.terms.len()).await?
            {
                let (step, before) = (difference(&next.point, &self.here.point), self.slope(&multipliers));
                (self.here, self.gradient, self.normals) = (next, gradient, normals);
                let units = &self.gauge.units;
                let per_unit =
                    |values: &[f64]| -> Vec<f64> { values.iter().zip(units).map(|(a, b)| a / b).collect() };
                let expected = per_unit(&model.hessian_times(&per_unit(&step)));
                self.curvature.learn(step, &difference(&self.slope(&multipliers), &before), &expected);
                self.gauge.move_to(&oracle.axes, &self.here, &self.gradient);
                return Ok(Some(gain > rounding));
            }
            share /= 2.0;
        }
        Ok(None)
    }

    /// The minimum of the model, and the multipliers there.
    ///
    /// A constraint's cost is the least of `multiplier u + stiffness u² / 2` over the `u` that are at least
    /// its excess. With each `u` as one more variable, the program is feasible whatever the constraints are.
    fn propose(&self, axes: &[Axis], mut model: Quadratic) -> (Vec<f64>, Vec<f64>) {
        let (point, units) = (&self.here.point, &self.gauge.units);
        let room =
            |index: usize| [axes[index].low, axes[index].high].map(|end| (end - point[index]) / units[index]);
        let limits =
            (0..point.len()).map(room).map(|[low, high]| (low.max(-LONGEST_STEP), high.min(LONGEST_STEP)));
        let mut bounds: Vec<(f64, f64)> = limits.collect();
        model.linear = Affine::dense(0.0, self.gradient.iter().zip(units).map(|(entry, unit)| entry * unit));
        let mut rows = Vec::new();
        for ((term, normal), &excess) in self.terms.iter().zip(&self.normals).zip(&self.here.terms[1..]) {
            let extra = bounds.len();
            bounds.push((f64::NEG_INFINITY, f64::INFINITY));
            model.linear.weights.push((extra, term.multiplier));
            model.add_square(term.stiffness, Affine { constant: 0.0, weights: vec![(extra, 1.0)] });
            let weights = normal.weights.iter().map(|&(index, weight)| (index, weight * units[index]));
            let excess = Affine { constant: excess, weights: weights.chain([(extra, -1.0)]).collect() };
            rows.push(Row { excess, is_equality: term.is_equality });
        }
        let origin = vec![0.0; bounds.len()];
        let mut program = Program::new(&model, rows, bounds, origin);
        program.solve(MOST_ROUNDS_FOR_A_STEP);
        let target = |index: usize| match (program.point[index], room(index)) {
            (step, [low, _]) if step <= low => axes[index].low,
            (step, [_, high]) if step >= high => axes[index].high,
            (step, _) => axes[index].clamp(point[index] + step * units[index]),
        };
        ((0..point.len()).map(target).collect(), program.multipliers().to_vec())
    }
}
