//! What a descent believes of the second derivatives, and the direction that follows.

use std::collections::VecDeque;

use nalgebra::{DMatrix, DVector};

use super::smooth::{Iterate, Smooth};
use crate::oracle::{Axis, Exhausted};

/// With more variables, factoring a matrix at each step would cost more than the steps it saves.
const LARGEST_DENSE: usize = 100;
pub(super) const LARGEST_HESSIAN: usize = 1000;
const USUAL_MEMORY: usize = 20;
/// With nothing known, the first trial moves some coordinate by this share of its size.
pub(super) const FIRST_MOVE: f64 = 0.1;
/// Relative, for differences of gradients that may themselves be differences.
const HESSIAN_STEP: f64 = 1e-5;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Rule {
    /// `memory` is how many steps are remembered. `None` is all of them, unless the variables are many.
    Bfgs {
        memory: Option<usize>,
    },
    Newton,
    Steepest,
}

/// Held in units of `sizes`, so that the parameters' own units do not matter.
pub(super) struct Curvature {
    rule: Rule,
    sizes: DVector<f64>,
    belief: Belief,
}

enum Belief {
    Nothing,
    /// The same in every direction.
    Uniform(f64),
    Hessian(DMatrix<f64>),
    /// The latest steps, each with its change of gradient, oldest first.
    Pairs(VecDeque<[DVector<f64>; 2]>),
}

impl Curvature {
    pub(super) fn unknown(rule: Rule, sizes: DVector<f64>) -> Curvature {
        // Steepest descent is steepest in the coordinates as they are.
        let sizes = if rule == Rule::Steepest { sizes.map(|_| sizes.max()) } else { sizes };
        Curvature { rule, sizes, belief: Belief::Nothing }
    }

    pub(super) fn is_unknown(&self) -> bool {
        matches!(self.belief, Belief::Nothing)
    }

    /// Takes the Hessian from differences of the gradient. If one fails, nothing is known.
    pub(super) async fn measure(
        &mut self,
        function: &mut impl Smooth,
        at: &Iterate,
        axes: &[Axis],
    ) -> Result<(), Exhausted> {
        self.belief = Belief::Nothing;
        let mut hessian = DMatrix::zeros(axes.len(), axes.len());
        for (index, axis) in axes.iter().enumerate() {
            let x = at.point[index];
            let step = (HESSIAN_STEP * axis.magnitude(x)).min((axis.high - axis.low) / 2.0);
            let mut point = at.point.clone();
            point[index] = axis.clamp(if x + step > axis.high { x - step } else { x + step });
            let Some(near) = Iterate::at(function, point).await? else { return Ok(()) };
            let moved = (near.point[index] - x) / self.sizes[index];
            hessian.set_column(index, &((near.gradient - &at.gradient).component_mul(&self.sizes) / moved));
        }
        self.belief = Belief::Hessian((&hessian + hessian.transpose()) / 2.0);
        Ok(())
    }

    pub(super) fn learn(&mut self, from: &Iterate, to: &Iterate) {
        let step = from.step_to(&to.point).component_div(&self.sizes);
        let change = (&to.gradient - &from.gradient).component_mul(&self.sizes);
        let Some(uniform) = uniform_curvature(&step, &change) else { return };
        let count = step.len();
        match self.rule {
            Rule::Newton => {}
            Rule::Steepest => self.belief = Belief::Uniform(uniform),
            Rule::Bfgs { memory: None } if count <= LARGEST_DENSE => {
                if self.is_unknown() {
                    self.belief = Belief::Hessian(DMatrix::from_diagonal_element(count, count, uniform));
                }
                if let Belief::Hessian(hessian) = &mut self.belief {
                    update(hessian, &step, &change);
                }
            }
            Rule::Bfgs { memory } => {
                if self.is_unknown() {
                    self.belief = Belief::Pairs(VecDeque::new());
                }
                if let Belief::Pairs(pairs) = &mut self.belief {
                    if pairs.len() == memory.unwrap_or(USUAL_MEMORY) {
                        pairs.pop_front();
                    }
                    pairs.push_back([step, change]);
                }
            }
        }
    }

    /// The step to the believed minimum over the coordinates that no bound holds back.
    pub(super) fn direction(&self, at: &Iterate, axes: &[Axis]) -> DVector<f64> {
        let is_blocked = |index: usize, change: f64| {
            let (x, axis) = (at.point[index], &axes[index]);
            change < 0.0 && x <= axis.low || change > 0.0 && x >= axis.high
        };
        let mut free: Vec<usize> = (0..axes.len()).filter(|&i| !is_blocked(i, -at.gradient[i])).collect();
        let gradient = at.gradient.component_mul(&self.sizes);
        let mut direction = DVector::zeros(axes.len());
        while !free.is_empty() {
            direction.fill(0.0);
            for (&index, change) in free.iter().zip(self.solve(&gradient, &free).iter()) {
                direction[index] = -change * self.sizes[index];
            }
            let before = free.len();
            free.retain(|&index| !is_blocked(index, direction[index]));
            if free.len() == before {
                return direction;
            }
        }
        DVector::zeros(axes.len())
    }

    fn solve(&self, gradient: &DVector<f64>, free: &[usize]) -> DVector<f64> {
        let gradient = gradient.select_rows(free);
        let solved = match &self.belief {
            Belief::Nothing => None,
            Belief::Uniform(curvature) => Some(&gradient / *curvature),
            Belief::Hessian(hessian) => {
                solve_shifted(hessian.select_rows(free).select_columns(free), &gradient)
            }
            Belief::Pairs(pairs) => solve_limited(pairs, free, gradient.clone()),
        };
        solved.unwrap_or_else(|| &gradient / gradient.amax().max(f64::MIN_POSITIVE) * FIRST_MOVE)
    }
}

/// `None` unless the function curves upwards along the step.
fn uniform_curvature(step: &DVector<f64>, change: &DVector<f64>) -> Option<f64> {
    let (overlap, square) = (step.dot(change), change.dot(change));
    (overlap > f64::EPSILON * step.norm() * square.sqrt() && (square / overlap).is_normal())
        .then(|| square / overlap)
}

/// The BFGS formula. A Hessian that overstates the curvature along the step is first scaled down
/// (Al-Baali 1998), since the formula alone is slow to mend that.
fn update(hessian: &mut DMatrix<f64>, step: &DVector<f64>, change: &DVector<f64>) {
    /// Scaling by more would discard what earlier steps have taught.
    const LEAST_SCALE: f64 = 0.5;
    let image = &*hessian * step;
    let (believed, found) = (step.dot(&image), step.dot(change));
    if believed > 0.0 {
        let scale = (found / believed).clamp(LEAST_SCALE, 1.0);
        hessian.ger(-scale / believed, &image, &image, scale);
        hessian.ger(1.0 / found, change, change, 1.0);
    }
}

/// Adds to the diagonal until the matrix is positive definite, so that the step leads downhill.
fn solve_shifted(hessian: DMatrix<f64>, gradient: &DVector<f64>) -> Option<DVector<f64>> {
    let count = gradient.len();
    let shifts = std::iter::successors(Some(1e-12), |shift| Some(4.0 * shift)).take(26);
    let factors = std::iter::once(0.0).chain(shifts).find_map(|shift| {
        (&hessian + DMatrix::from_diagonal_element(count, count, shift * hessian.amax())).cholesky()
    })?;
    Some(factors.solve(gradient)).filter(|step| step.iter().all(|change| change.is_finite()))
}

/// Nocedal's two loops, on the free coordinates.
fn solve_limited(
    pairs: &VecDeque<[DVector<f64>; 2]>,
    free: &[usize],
    mut vector: DVector<f64>,
) -> Option<DVector<f64>> {
    let mut newest = None;
    let mut used = Vec::new();
    for pair in pairs.iter().rev() {
        let [step, change] = pair.each_ref().map(|whole| whole.select_rows(free));
        let Some(curvature) = uniform_curvature(&step, &change) else { continue };
        newest.get_or_insert(curvature);
        let overlap = step.dot(&change);
        let weight = step.dot(&vector) / overlap;
        vector.axpy(-weight, &change, 1.0);
        used.push((step, change, overlap, weight));
    }
    vector /= newest?;
    for (step, change, overlap, weight) in used.iter().rev() {
        vector.axpy(weight - change.dot(&vector) / overlap, step, 1.0);
    }
    Some(vector)
}
