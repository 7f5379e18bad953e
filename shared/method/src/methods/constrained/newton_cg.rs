//! The minimum of a quadratic program's augmented Lagrangian, by semismooth Newton steps that conjugate
//! gradients find (Moyano 2016, algorithm 5.3.1). No matrix is formed.

use super::rows::{Row, admissible};
use super::vectors::{add_multiple, dot};
use crate::Quadratic;

const MOST_NEWTON_STEPS: usize = 50;
/// A round ends when the gradient is this small beside the change in the constraints' residuals.
const INEXACTNESS: f64 = 0.1;
/// Or this small beside the first gradient.
const FLOOR: f64 = 1e-8;
/// The most of its residual that a Newton system keeps.
const FORCING: f64 = 0.1;
/// Wolfe's condition: a line search leaves at most this share of the slope.
const FLATNESS: f64 = 1e-3;
const MOST_TRIALS: usize = 60;

/// A constraint as a spring, at the point where the round begins.
pub(super) struct Wall<'a> {
    pub(super) row: &'a Row,
    pub(super) stiffness: f64,
    pub(super) multiplier: f64,
    pub(super) excess: f64,
}

impl Wall<'_> {
    /// The next multiplier, once the excess has changed by `change`.
    fn force(&self, change: f64) -> f64 {
        admissible(self.multiplier + self.stiffness * (self.excess + change), self.row.is_equality)
    }

    fn resists(&self, force: f64) -> bool {
        self.row.is_equality || force > 0.0
    }
}

/// Its unknown is the move from the round's first point, so a stiff wall does not magnify rounding.
pub(super) struct Subproblem<'a> {
    pub(super) objective: &'a Quadratic,
    /// The objective's, at the first point.
    pub(super) gradient: Vec<f64>,
    pub(super) walls: Vec<Wall<'a>>,
    pub(super) curvatures: &'a [f64],
    pub(super) proximity: f64,
}

impl Subproblem<'_> {
    /// The move and the next multipliers. `None` if it falls without end.
    pub(super) fn minimize(&self) -> Option<(Vec<f64>, Vec<f64>)> {
        let mut moved = vec![0.0; self.gradient.len()];
        let mut smooth_gradient = self.gradient.clone();
        let mut changes = vec![0.0; self.walls.len()];
        let forces = |changes: &[f64]| -> Vec<f64> {
            self.walls.iter().zip(changes).map(|(wall, &change)| wall.force(change)).collect()
        };
        let mut first_length = None;
        for _ in 0..MOST_NEWTON_STEPS {
            let (forces, mut gradient) = (forces(&changes), smooth_gradient.clone());
            let mut shift = 0.0;
            for (wall, &force) in self.walls.iter().zip(&forces) {
                wall.row.excess.add_to(force, &mut gradient);
                shift += (force - wall.multiplier) * (force - wall.multiplier) / wall.stiffness;
            }
            let length = self.length(&gradient);
            let first = *first_length.get_or_insert(length);
            // A wall's stiffness is the penalty, which `proximity` falls with, times the objective's.
            let enough = (INEXACTNESS * shift.sqrt() * self.proximity.sqrt()).max(FLOOR * first);
            if length <= enough {
                break;
            }
            let accuracy = (FORCING.min((length / first).sqrt()) * length).max(enough / 2.0);
            let direction = self.newton_direction(&gradient, &forces, accuracy);
            let bend = self.smooth_hessian_times(&direction);
            let rates: Vec<f64> = self.walls.iter().map(|wall| wall.row.excess.along(&direction)).collect();
            let smooth = (dot(&smooth_gradient, &direction), dot(&bend, &direction));
            let step = self.line_search(smooth, &changes, &rates)?;
            if step == 0.0 {
                break;
            }
            add_multiple(&mut moved, step, &direction);
            add_multiple(&mut smooth_gradient, step, &bend);
            add_multiple(&mut changes, step, &rates);
        }
        moved.iter().all(|entry| entry.is_finite()).then(|| (moved, forces(&changes)))
    }

    fn length(&self, gradient: &[f64]) -> f64 {
        gradient
            .iter()
            .zip(self.curvatures)
            .map(|(entry, curvature)| entry * entry / curvature)
            .sum::<f64>()
            .sqrt()
    }

    fn smooth_hessian_times(&self, direction: &[f64]) -> Vec<f64> {
        let mut product = self.objective.hessian_times(direction);
        for ((entry, curvature), along) in product.iter_mut().zip(self.curvatures).zip(direction) {
            *entry += self.proximity * curvature * along;
        }
        product
    }

    /// Conjugate gradients on one generalised Hessian. A direction of negative curvature ends them.
    fn newton_direction(&self, gradient: &[f64], forces: &[f64], accuracy: f64) -> Vec<f64> {
        let resisting = self.walls.iter().zip(forces).filter(|(wall, force)| wall.resists(**force));
        let resisting: Vec<&Wall> = resisting.map(|(wall, _)| wall).collect();
        let mut diagonal = self.curvatures.to_vec();
        // A longer row adds one large eigenvalue, which costs one iteration; its diagonal would add many.
        for wall in &resisting {
            if let [(index, weight)] = wall.row.excess.weights[..] {
                diagonal[index] += wall.stiffness * weight * weight;
            }
        }
        let precondition =
            |residual: &[f64]| -> Vec<f64> { residual.iter().zip(&diagonal).map(|(r, d)| r / d).collect() };
        let mut solution = vec![0.0; gradient.len()];
        let mut residual: Vec<f64> = gradient.iter().map(|entry| -entry).collect();
        let mut direction = precondition(&residual);
        let mut energy = dot(&residual, &direction);
        for _ in 0..2 * gradient.len() + 20 {
            let mut image = self.smooth_hessian_times(&direction);
            for wall in &resisting {
                wall.row.excess.add_to(wall.stiffness * wall.row.excess.along(&direction), &mut image);
            }
            let step = energy / dot(&direction, &image);
            if !(step > 0.0 && step.is_finite()) {
                return direction;
            }
            add_multiple(&mut solution, step, &direction);
            add_multiple(&mut residual, -step, &image);
            if self.length(&residual) <= accuracy {
                break;
            }
            let mut next = precondition(&residual);
            let next_energy = dot(&residual, &next);
            add_multiple(&mut next, next_energy / energy, &direction);
            (direction, energy) = (next, next_energy);
        }
        solution
    }

    /// Where the slope along a direction vanishes. It is piecewise linear, so Newton's method finds that.
    fn line_search(
        &self,
        (smooth_slope, smooth_bend): (f64, f64),
        changes: &[f64],
        rates: &[f64],
    ) -> Option<f64> {
        let slope_and_bend = |step: f64| {
            let (mut slope, mut bend) = (smooth_slope + step * smooth_bend, smooth_bend);
            for ((wall, change), rate) in self.walls.iter().zip(changes).zip(rates) {
                let force = wall.force(change + step * rate);
                if wall.resists(force) {
                    slope += force * rate;
                    bend += wall.stiffness * rate * rate;
                }
            }
            (slope, bend)
        };
        let first_slope = slope_and_bend(0.0).0;
        if first_slope >= 0.0 {
            return Some(0.0);
        }
        let (mut short, mut long, mut step) = (0.0, f64::INFINITY, 1.0);
        for _ in 0..MOST_TRIALS {
            let (slope, bend) = slope_and_bend(step);
            if slope.abs() <= FLATNESS * -first_slope {
                return Some(step);
            }
            *(if slope < 0.0 { &mut short } else { &mut long }) = step;
            step -= slope / bend;
            if !(short < step && step < long) {
                step = if long.is_finite() { short.midpoint(long) } else { 4.0 * short };
            }
        }
        long.is_finite().then_some(short)
    }
}
