//! A quadratic program by the method of multipliers, after Moyano (2016, algorithm 5.4.1).
//!
//! Bounds have multipliers like any other constraint, so an iterate may lie outside them. Each round also
//! has a small proximal term (Rockafellar 1976), which gives a linear program a Newton step.

use super::newton_cg::{Subproblem, Wall};
use super::rows::{Row, admissible, bound_rows};
use super::vectors::{add_multiple, largest};
use crate::Quadratic;

/// Penalties are relative to the objective's curvature.
const FIRST_PENALTY: f64 = 10.0;
const GREATEST_PENALTY: f64 = 1e9;
pub(super) const PENALTY_GROWTH: f64 = 5.0;
/// The penalty grows unless a round leaves at most this share of the least residual so far.
pub(super) const PROGRESS: f64 = 0.25;
/// The proximal term's weight, times the penalty.
const PROXIMITY: f64 = 1e-3;
/// At the greatest penalty, so many rounds without progress are the end.
const PATIENCE: usize = 5;
/// A solution of zero has no size of its own, and takes this share of the first point's.
const LEAST_SIZE: f64 = 1e-6;
const GREATEST_SIZE: f64 = 1e3;
/// The most of a linear variable's cost that the multipliers may leave at a solution.
const BALANCED: f64 = 1e-3;

pub(super) struct Program<'a> {
    objective: &'a Quadratic,
    bounds: Vec<(f64, f64)>,
    /// The constraints, then a row for each finite bound.
    rows: Vec<Row>,
    constraints: usize,
    /// Positive. Measured by these, every variable has a curvature of about one.
    curvatures: Vec<f64>,
    /// The curvature that the objective has across each row.
    stiffness: Vec<f64>,
    /// The objective's slope by each variable in which it is linear.
    costs: Vec<(usize, f64)>,
    iterate: Vec<f64>,
    multipliers: Vec<f64>,
    penalty: f64,
    least_residual: f64,
    first_size: f64,
    idle_rounds: usize,
    /// The iterate, inside its bounds and exactly on those that hold it.
    pub(super) point: Vec<f64>,
    /// Of the Karush-Kuhn-Tucker conditions at `point`, relative to its size and its gradient's.
    pub(super) residual: f64,
}

impl<'a> Program<'a> {
    pub(super) fn new(
        objective: &'a Quadratic,
        mut rows: Vec<Row>,
        bounds: Vec<(f64, f64)>,
        point: Vec<f64>,
    ) -> Program<'a> {
        let constraints = rows.len();
        rows.extend(bound_rows(bounds.iter().copied()));
        let gradient = objective.gradient(&point);
        let mut curvatures = objective.curvatures(point.len());
        let is_linear = |&(index, _): &(usize, f64)| !curvatures[index].is_normal();
        let costs: Vec<_> = objective.linear.weights.iter().copied().filter(is_linear).collect();
        let length = largest(point.iter().copied()).max(1.0);
        let sizes = [largest(curvatures.iter().copied()), largest(gradient.iter().copied()) / length];
        if objective.products.is_empty() {
            for &(index, cost) in &costs {
                curvatures[index] = cost.abs() / length;
            }
        }
        let usual = sizes.into_iter().find(|size| size.is_normal()).unwrap_or(1.0);
        for curvature in curvatures.iter_mut().filter(|curvature| !curvature.is_normal()) {
            *curvature = usual;
        }
        let across = |row: &Row| {
            let give: f64 =
                row.excess.weights.iter().map(|&(at, weight)| weight * weight / curvatures[at]).sum();
            if give > 0.0 { 1.0 / give } else { 1.0 }
        };
        let mut program = Program {
            objective,
            bounds,
            stiffness: rows.iter().map(across).collect(),
            multipliers: vec![0.0; rows.len()],
            rows,
            constraints,
            curvatures,
            costs,
            iterate: point.clone(),
            penalty: FIRST_PENALTY,
            least_residual: f64::INFINITY,
            first_size: 0.0,
            idle_rounds: 0,
            point,
            residual: f64::INFINITY,
        };
        program.first_size = program.size(&gradient);
        program
    }

    pub(super) fn multipliers(&self) -> &[f64] {
        &self.multipliers[..self.constraints]
    }

    /// As an infeasible or unbounded program ends, and any other at the limit of rounding.
    pub(super) fn is_stuck(&self) -> bool {
        self.idle_rounds >= PATIENCE
    }

    /// As accurately as rounding and `rounds` allow.
    pub(super) fn solve(&mut self, rounds: usize) {
        const ACCURACY: f64 = 1e-13;
        for _ in 0..rounds {
            if self.residual > ACCURACY && !self.is_stuck() {
                self.advance();
            }
        }
    }

    /// Minimises the augmented Lagrangian, then updates the multipliers and the penalty.
    pub(super) fn advance(&mut self) {
        let wall = |index: usize| Wall {
            row: &self.rows[index],
            stiffness: self.penalty * self.stiffness[index],
            multiplier: self.multipliers[index],
            excess: self.rows[index].excess.at(&self.iterate),
        };
        let subproblem = Subproblem {
            objective: self.objective,
            gradient: self.objective.gradient(&self.iterate),
            walls: (0..self.rows.len()).map(wall).collect(),
            curvatures: &self.curvatures,
            proximity: PROXIMITY / self.penalty,
        };
        let mut residual = f64::INFINITY;
        // An indefinite objective can outrun a small penalty. Then the round is only a reason to raise it.
        if let Some((step, multipliers)) = subproblem.minimize() {
            add_multiple(&mut self.iterate, 1.0, &step);
            self.multipliers = multipliers;
            residual = self.measure();
        }
        if residual < PROGRESS * self.least_residual {
            self.idle_rounds = 0;
        } else if self.penalty < GREATEST_PENALTY {
            self.penalty *= PENALTY_GROWTH;
        } else {
            self.idle_rounds += 1;
        }
        self.least_residual = self.least_residual.min(residual);
    }

    /// Sets `point` and `residual`, and gives the latter before it is made relative.
    fn measure(&mut self) -> f64 {
        let inside = |value: f64, (low, high): (f64, f64)| value.max(low).min(high);
        self.point =
            self.iterate.iter().zip(&self.bounds).map(|(&value, &ends)| inside(value, ends)).collect();
        for (row, &multiplier) in self.rows.iter().zip(&self.multipliers).skip(self.constraints) {
            if multiplier > 0.0 {
                let (index, weight) = row.excess.weights[0];
                self.point[index] = if weight < 0.0 { self.bounds[index].0 } else { self.bounds[index].1 };
            }
        }
        let mut gradient = self.objective.gradient(&self.point);
        let size = self.size(&gradient).max(LEAST_SIZE * self.first_size);
        let of_rows = largest((0..self.constraints).map(|index| {
            let (row, multiplier, stiffness) =
                (&self.rows[index], self.multipliers[index], self.stiffness[index]);
            row.excess.add_to(multiplier, &mut gradient);
            let excess = row.excess.at(&self.point);
            let binds = admissible(multiplier + stiffness * excess, row.is_equality) != 0.0;
            if binds { excess * stiffness.sqrt() } else { multiplier / stiffness.sqrt() }
        }));
        let pull = |index: usize| {
            let (value, curvature, (low, high)) =
                (self.point[index], self.curvatures[index], self.bounds[index]);
            inside(-gradient[index], ((low - value) * curvature, (high - value) * curvature))
        };
        let of_variables =
            largest((0..gradient.len()).map(|index| pull(index) / self.curvatures[index].sqrt()));
        // However small a cost is beside the others, it adds up over a long way.
        let unbalanced = largest(self.costs.iter().map(|&(index, cost)| pull(index) / cost));
        let residual = of_rows.max(of_variables);
        // Beside a point that runs away, any residual would look small.
        let size = if self.first_size > 0.0 { size.min(GREATEST_SIZE * self.first_size) } else { size };
        self.residual = if residual == 0.0 { 0.0 } else { largest([residual / size]) };
        if unbalanced > BALANCED {
            self.residual = self.residual.max(unbalanced);
        }
        residual
    }

    fn size(&self, gradient: &[f64]) -> f64 {
        let size = |index: usize| {
            let root = self.curvatures[index].sqrt();
            (self.point[index] * root).abs().max(gradient[index].abs() / root)
        };
        largest((0..gradient.len()).map(size))
    }
}
