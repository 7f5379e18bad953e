//! The linear model of the residuals at one point, and the steps that it recommends.

use std::sync::Arc;

use nalgebra::{DMatrix, DVector};
use sinodal_expr::tape::InstructionSet;

use super::reduction::{Reduction, Solver};
use crate::linear::{dot, normalize_columns};
use crate::oracle::Axis;

/// Where a step would cross more bounds than this, it tries stopping at many of them at once.
const FEW_BOUNDS: usize = 8;

/// Its unknowns are the free coordinates, each in the unit that gives its column a length of one.
pub(super) struct Linearization {
    /// Of the Jacobian's columns.
    pub(super) lengths: Vec<f64>,
    /// With columns of length one.
    jacobian: DMatrix<f64>,
    residuals: Vec<f64>,
    /// How far each coordinate may fall and rise.
    room: Vec<(f64, f64)>,
    /// The coordinates that have an effect and are not pressed against a bound.
    free: Vec<usize>,
    reduction: Reduction,
}

#[derive(Clone)]
pub(super) struct Proposal {
    pub(super) step: DVector<f64>,
    /// The fall in the objective, were the residuals linear.
    pub(super) gain: f64,
    /// For the coordinates that no bound stopped.
    solver: Arc<Solver>,
}

impl Linearization {
    pub(super) fn new(
        mut jacobian: DMatrix<f64>,
        residuals: Vec<f64>,
        point: &[f64],
        axes: &[Axis],
        instructions: InstructionSet,
    ) -> Self {
        let lengths = normalize_columns(&mut jacobian);
        // A logarithm without a bound can reach infinity, where the difference is NaN and there is no room.
        let room_at = |(axis, x): (&Axis, &f64)| ((axis.low - x).min(0.0), (axis.high - x).max(0.0));
        let room: Vec<_> = axes.iter().zip(point).map(room_at).collect();
        let count = point.len();
        let (mut free, mut columns, mut slopes) =
            (Vec::with_capacity(count), Vec::with_capacity(count + 1), Vec::with_capacity(count));
        for (index, column) in jacobian.as_slice().chunks(residuals.len().max(1)).enumerate() {
            let (slope, (down, up)) = (dot(column, &residuals), room[index]);
            if lengths[index] > 0.0 && !(slope > 0.0 && down >= 0.0 || slope < 0.0 && up <= 0.0) {
                free.push(index);
                columns.push(column);
                slopes.push(slope);
            }
        }
        let reduction = Reduction::new(columns, &residuals, slopes, instructions);
        Linearization { lengths, jacobian, residuals, room, free, reduction }
    }

    /// The Gauss-Newton step, along the directions whose singular value is above `cutoff`.
    pub(super) fn undamped(&self, cutoff: f64) -> Proposal {
        self.propose(self.reduction.truncated(cutoff))
    }

    /// The best step whose length, in units of `scales`, is about `radius` or less. `hint` carries what one search
    /// for the damping has learnt to the next.
    pub(super) fn damped(&self, scales: &[f64], radius: f64, hint: &mut f64) -> Proposal {
        // A common factor keeps the squares in range.
        let largest = self.free.iter().map(|&index| self.lengths[index] * scales[index]).fold(0.0, f64::max);
        let units: Vec<f64> = self.in_unknowns(scales).iter().map(|unit| unit / largest).collect();
        self.propose(self.reduction.within(&units, radius * largest, hint))
    }

    /// The step that pays `damping` for the square of its length in `units`.
    pub(super) fn damped_by(&self, units: &[f64], damping: f64) -> Proposal {
        self.propose(self.reduction.damped(&self.in_unknowns(units), damping))
    }

    /// The least eigenvalue of the normal equations in `units`.
    pub(super) fn least_curvature(&self, units: &[f64]) -> f64 {
        self.reduction.least_curvature(&self.in_unknowns(units))
    }

    /// Of half the sum of squares, by each coordinate, had the first rows these residuals.
    pub(super) fn slopes_for(&self, residuals: &[f64]) -> Vec<f64> {
        let columns = self.jacobian.as_slice().chunks(self.residuals.len()).zip(&self.lengths);
        columns.map(|(column, length)| length * dot(&column[..residuals.len()], residuals)).collect()
    }

    /// The derivative of the objective along `step`.
    pub(super) fn slope(&self, step: &DVector<f64>) -> f64 {
        self.reduction.along(&self.in_unknowns(step.as_slice()))[0]
    }

    pub(super) fn shortened(&self, proposal: &Proposal, fraction: f64) -> Proposal {
        self.proposal(&proposal.step * fraction, proposal.solver.clone())
    }

    /// The further step that cancels what the residuals at the end of `proposal` owe to curvature.
    /// This is geodesic acceleration with the trial itself as the second difference.
    pub(super) fn correction(&self, proposal: &Proposal, residuals: &[f64]) -> DVector<f64> {
        let mut curvature: Vec<f64> =
            residuals.iter().zip(&self.residuals).map(|(now, first)| now - first).collect();
        let columns =
            || self.free.iter().map(|&index| &self.jacobian.as_slice()[index * self.residuals.len()..]);
        for (column, unknown) in columns().zip(self.in_unknowns(proposal.step.as_slice())) {
            curvature.iter_mut().zip(column).for_each(|(rest, entry)| *rest -= entry * unknown);
        }
        let slopes: Vec<f64> = columns().map(|column| dot(&column[..residuals.len()], &curvature)).collect();
        let mut correction = DVector::zeros(self.lengths.len());
        for (&index, unknown) in self.free.iter().zip(proposal.solver.against(&slopes)) {
            correction[index] = unknown / self.lengths[index];
        }
        correction
    }

    /// Walks towards the model's minimum. A coordinate that meets its bound stays there, and the
    /// others are solved for again; so the model falls all the way, as it would not under clipping.
    fn propose(&self, mut solver: Solver) -> Proposal {
        let mut step: DVector<f64> = DVector::zeros(self.lengths.len());
        // Positions among the free coordinates.
        let mut moving: Vec<usize> = (0..self.free.len()).collect();
        loop {
            let unknowns = solver.solution();
            let leg = |&position: &usize| {
                let index = self.free[position];
                Leg {
                    from: step[index],
                    goal: unknowns[position] / self.lengths[index],
                    room: self.room[index],
                }
            };
            let legs: Vec<Leg> = moving.iter().map(leg).collect();
            let fraction = self.fraction_to_walk(&legs, &moving, &solver);
            let mut stopped = Vec::new();
            for (leg, &position) in legs.iter().zip(&moving) {
                let index = self.free[position];
                step[index] = leg.at(fraction);
                if leg.crossing().is_some_and(|crossing| crossing <= fraction) {
                    stopped.push((position, step[index] * self.lengths[index]));
                }
            }
            if stopped.is_empty() {
                return self.proposal(step, Arc::new(solver));
            }
            moving.retain(|position| stopped.binary_search_by_key(position, |&(each, _)| each).is_err());
            solver.fix(&stopped);
        }
    }

    /// As far as the first bound, or further if the model is lower there with every coordinate clipped.
    fn fraction_to_walk(&self, legs: &[Leg], moving: &[usize], solver: &Solver) -> f64 {
        let first = legs.iter().filter_map(Leg::crossing).fold(1.0, f64::min);
        if legs.iter().filter_map(Leg::crossing).count() <= FEW_BOUNDS {
            return first;
        }
        let gain_at = |fraction: f64| {
            let mut unknowns = vec![0.0; self.free.len()];
            for (leg, &position) in legs.iter().zip(moving) {
                unknowns[position] = leg.at(fraction) * self.lengths[self.free[position]];
            }
            solver.gain(&unknowns)
        };
        let least = gain_at(first);
        let mut further = [1.0, 0.25, 0.06, 0.01].into_iter().filter(|&fraction| fraction > first);
        further.find(|&fraction| gain_at(fraction) > least).unwrap_or(first)
    }

    fn proposal(&self, step: DVector<f64>, solver: Arc<Solver>) -> Proposal {
        let [slope, curvature] = self.reduction.along(&self.in_unknowns(step.as_slice()));
        Proposal { step, gain: -slope - curvature, solver }
    }

    fn in_unknowns(&self, changes: &[f64]) -> Vec<f64> {
        self.free.iter().map(|&index| changes[index] * self.lengths[index]).collect()
    }

    /// Where `step` leads. A step as long as the room ends exactly on the bound, whatever the rounding.
    pub(super) fn destination(&self, point: &[f64], step: &DVector<f64>, axes: &[Axis]) -> Vec<f64> {
        let coordinate = |index: usize| match (step[index], self.room[index]) {
            (change, (down, _)) if change <= down => axes[index].low,
            (change, (_, up)) if change >= up => axes[index].high,
            (change, _) => axes[index].clamp(point[index] + change),
        };
        (0..point.len()).map(coordinate).collect()
    }
}

/// One coordinate's way from its step so far to the model's minimum.
struct Leg {
    from: f64,
    goal: f64,
    room: (f64, f64),
}

impl Leg {
    fn end(&self) -> f64 {
        self.goal.clamp(self.room.0, self.room.1)
    }

    /// The fraction of the way at which it meets a bound.
    fn crossing(&self) -> Option<f64> {
        let crosses = self.goal < self.room.0 || self.goal > self.room.1;
        crosses.then(|| (self.end() - self.from) / (self.goal - self.from))
    }

    fn at(&self, fraction: f64) -> f64 {
        if fraction >= self.crossing().unwrap_or(1.0) {
            self.end()
        } else {
            self.from + fraction * (self.goal - self.from)
        }
    }
}
