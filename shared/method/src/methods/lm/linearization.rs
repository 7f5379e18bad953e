//! The linear model of the residuals at one point, and the steps that it recommends.

use nalgebra::{DMatrix, DVector, Dyn, QR};

use crate::linear::{Svd, normalize_columns};
use crate::oracle::Axis;

/// The Jacobian is held as `Q R diag(lengths)`, so nothing after the factoring depends on its rows.
pub(super) struct Linearization {
    /// Of the Jacobian's columns.
    pub(super) lengths: Vec<f64>,
    factors: QR<f64, Dyn, Dyn>,
    triangle: DMatrix<f64>,
    /// The leading part of `Q'` times the residuals.
    projected: DVector<f64>,
    /// How far each coordinate may fall and rise.
    room: Vec<(f64, f64)>,
    /// The coordinates that have an effect and are not pressed against a bound.
    free: Vec<usize>,
}

#[derive(Clone)]
pub(super) struct Proposal {
    pub(super) step: DVector<f64>,
    /// The fall in the objective, were the residuals linear.
    pub(super) gain: f64,
    /// The coordinates that no bound stopped.
    free: Vec<usize>,
    solver: Solver,
}

/// The move along a coordinate that the damping counts as one.
type Unit<'a> = &'a dyn Fn(usize) -> f64;

#[derive(Clone, Copy)]
enum Damping {
    /// None, but directions with a smaller relative singular value are left out.
    Truncated(f64),
    /// As much as keeps the scaled step within this length.
    Radius(f64),
    Fixed(f64),
}

/// Minimises `|R diag(lengths) step + target|^2`, damped, over some of the coordinates.
#[derive(Clone)]
struct Solver {
    svd: Svd,
    /// What one unit of each of the decomposition's columns is as a coordinate.
    units: Vec<f64>,
    cutoff: f64,
    damping: f64,
}

impl Linearization {
    pub(super) fn new(mut jacobian: DMatrix<f64>, residuals: Vec<f64>, point: &[f64], axes: &[Axis]) -> Self {
        let lengths = normalize_columns(&mut jacobian);
        let factors = jacobian.qr();
        let triangle = factors.r();
        let projected = project(&factors, residuals, triangle.nrows());
        // A logarithm without a bound can reach infinity, where the difference is NaN and there is no room.
        let room_at = |(axis, x): (&Axis, &f64)| ((axis.low - x).min(0.0), (axis.high - x).max(0.0));
        let room: Vec<_> = axes.iter().zip(point).map(room_at).collect();
        let free = (0..point.len()).filter(|&index| {
            let (slope, (down, up)) = (triangle.column(index).dot(&projected), room[index]);
            lengths[index] > 0.0 && !(slope > 0.0 && down >= 0.0 || slope < 0.0 && up <= 0.0)
        });
        let free = free.collect();
        Linearization { lengths, factors, triangle, projected, room, free }
    }

    /// The Gauss-Newton step, along the directions whose relative singular value is above `cutoff`.
    pub(super) fn undamped(&self, cutoff: f64) -> Proposal {
        self.propose(&|index| 1.0 / self.lengths[index], Damping::Truncated(cutoff))
    }

    /// The best step whose length, in units of `scales`, is about `radius` or less.
    pub(super) fn damped(&self, scales: &[f64], radius: f64) -> Proposal {
        // A common factor keeps the squares of the singular values in range.
        let largest = self.free.iter().map(|&index| self.lengths[index] * scales[index]).fold(0.0, f64::max);
        self.propose(&|index| scales[index] / largest, Damping::Radius(radius * largest))
    }

    /// The step that pays `damping` for the square of its length in `units`.
    pub(super) fn damped_by(&self, units: &[f64], damping: f64) -> Proposal {
        self.propose(&|index| units[index], Damping::Fixed(damping))
    }

    /// The least eigenvalue of the normal equations in `units`.
    pub(super) fn least_curvature(&self, units: &[f64]) -> f64 {
        let values = self.solver(&self.free, &|index| units[index]).svd.values;
        values.iter().map(|value| value * value).fold(f64::MAX, f64::min)
    }

    /// The derivative of the objective along `step`.
    pub(super) fn slope(&self, step: &DVector<f64>) -> f64 {
        2.0 * self.projected.dot(&self.image(step))
    }

    pub(super) fn shortened(&self, proposal: &Proposal, fraction: f64) -> Proposal {
        let step = &proposal.step * fraction;
        let gain = -self.slope(&step) - self.image(&step).norm_squared();
        Proposal { step, gain, ..proposal.clone() }
    }

    /// The further step that cancels what the residuals at the end of `proposal` owe to curvature.
    /// This is geodesic acceleration with the trial itself as the second difference.
    pub(super) fn correction(&self, proposal: &Proposal, residuals: &[f64]) -> DVector<f64> {
        let reached = project(&self.factors, residuals.to_vec(), self.triangle.nrows());
        let curvature = reached - &self.projected - self.image(&proposal.step);
        let mut correction = DVector::zeros(proposal.step.len());
        for (&index, change) in proposal.free.iter().zip(proposal.solver.solve(&curvature).iter()) {
            correction[index] = *change;
        }
        correction
    }

    /// Walks towards the model's minimum. A coordinate that meets its bound stays there, and the
    /// others are solved for again; so the model falls all the way, as it would not under clipping.
    fn propose(&self, unit: Unit, damping: Damping) -> Proposal {
        let mut free = self.free.clone();
        let mut step = DVector::zeros(self.lengths.len());
        let mut target = self.projected.clone();
        let mut solver = self.solver(&free, unit);
        match damping {
            Damping::Truncated(cutoff) => solver.cutoff = cutoff * solver.svd.largest(),
            Damping::Radius(radius) => solver.damp_to(radius, &target),
            Damping::Fixed(damping) => solver.damping = damping,
        }
        loop {
            let goal = solver.solve(&target);
            let blocker = self.first_bound(&free, &step, &goal);
            for (&index, &goal) in free.iter().zip(goal.iter()) {
                let from = step[index];
                step[index] = blocker.map_or(goal, |(fraction, ..)| from + fraction * (goal - from));
            }
            let Some((_, position, limit)) = blocker else { break };
            let index = free.remove(position);
            step[index] = limit;
            target.axpy(limit * self.lengths[index], &self.triangle.column(index), 1.0);
            solver = Solver { cutoff: solver.cutoff, damping: solver.damping, ..self.solver(&free, unit) };
        }
        let image = self.image(&step);
        target.zip_zip_apply(&self.projected, &image, |sum, projected, image| *sum = 2.0 * projected + image);
        Proposal { gain: -image.dot(&target), step, free, solver }
    }

    /// The fraction of the way to `goal` at which a bound is met, the position in `free` that meets
    /// it, and that coordinate's step there.
    fn first_bound(
        &self,
        free: &[usize],
        step: &DVector<f64>,
        goal: &DVector<f64>,
    ) -> Option<(f64, usize, f64)> {
        let crossings = free.iter().enumerate().filter_map(|(position, &index)| {
            let ((down, up), goal) = (self.room[index], goal[position]);
            let limit = goal.clamp(down, up);
            (goal < down || goal > up)
                .then(|| ((limit - step[index]) / (goal - step[index]), position, limit))
        });
        crossings.min_by(|a, b| a.0.total_cmp(&b.0))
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

    fn solver(&self, free: &[usize], unit: Unit) -> Solver {
        let units: Vec<f64> = free.iter().map(|&index| unit(index)).collect();
        let matrix = DMatrix::from_fn(self.triangle.nrows(), free.len(), |row, position| {
            let index = free[position];
            self.triangle[(row, index)] * (self.lengths[index] * units[position])
        });
        Solver { svd: Svd::new(matrix), units, cutoff: 0.0, damping: 0.0 }
    }

    fn image(&self, step: &DVector<f64>) -> DVector<f64> {
        &self.triangle * DVector::from_fn(step.len(), |index, _| step[index] * self.lengths[index])
    }
}

fn project(factors: &QR<f64, Dyn, Dyn>, residuals: Vec<f64>, rows: usize) -> DVector<f64> {
    let mut rotated = DVector::from_vec(residuals);
    factors.q_tr_mul(&mut rotated);
    rotated.rows(0, rows).into_owned()
}

impl Solver {
    fn solve(&self, target: &DVector<f64>) -> DVector<f64> {
        let mut step = &self.svd.directions * self.components(self.svd.images.tr_mul(target));
        step.iter_mut().zip(&self.units).for_each(|(change, unit)| *change *= unit);
        step
    }

    /// The step along each singular direction, from the gradient along it.
    fn components(&self, mut gradient: DVector<f64>) -> DVector<f64> {
        gradient.zip_apply(&self.svd.values, |slope, value| {
            *slope = if value > self.cutoff { -*slope / (value * value + self.damping) } else { 0.0 }
        });
        gradient
    }

    /// Newton's method on the reciprocal of the step's length, which rises to the root from below
    /// (Moré 1978).
    fn damp_to(&mut self, radius: f64, target: &DVector<f64>) {
        const MAX_ROUNDS: usize = 50;
        let gradient = self.svd.images.tr_mul(target);
        // No single component may exceed the radius, which gives a start below the root.
        self.damping = (gradient.iter().zip(self.svd.values.iter()))
            .map(|(slope, value)| slope.abs() / radius - value * value)
            .fold(f64::MIN_POSITIVE, f64::max);
        for _ in 0..MAX_ROUNDS {
            let components = self.components(gradient.clone()) / radius;
            let length = components.norm();
            if length <= 1.05 {
                return;
            }
            let decline: f64 = (components.iter().zip(self.svd.values.iter()))
                .map(|(component, value)| component * component / (value * value + self.damping))
                .sum();
            self.damping += (length - 1.0) * length * length / decline;
        }
    }
}
