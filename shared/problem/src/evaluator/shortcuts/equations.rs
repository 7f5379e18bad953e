//! One state's residuals in each view.
//!
//! They are linear in the model's initial value and updates, so the same code gives their
//! derivatives: from the derivatives of those, and with the data left out.

use sinodal_method::View;

use super::grid::{Knot, Measured, Trajectory};

pub(super) struct Equations<'a> {
    pub(super) times: &'a [f64],
    pub(super) measured: &'a Measured,
    pub(super) trajectory: &'a Trajectory,
    pub(super) initial: f64,
    /// The rate, or the next value, at every row.
    pub(super) updates: &'a [f64],
    /// 1 for residuals and 0 for their derivatives.
    pub(super) data_factor: f64,
}

/// How many residuals [`Equations::append`] gives.
pub(super) fn count(view: View, measured: &Measured) -> usize {
    let is_measured_at_start = measured.rows[0].0 == 0;
    let later = measured.rows.len() - usize::from(is_measured_at_start);
    let of_initial = usize::from(is_measured_at_start && measured.known_initial.is_none());
    of_initial + if view == View::Slopes { later.saturating_sub(1) } else { later }
}

impl Equations<'_> {
    pub(super) fn append(&self, view: View, residuals: &mut Vec<f64>) {
        let (at_start, later) =
            self.trajectory.knots.split_at(usize::from(self.trajectory.knots[0].row == 0));
        if self.measured.known_initial.is_none() {
            residuals.extend(at_start.iter().map(|knot| self.miss(self.initial, knot)));
        }
        match view {
            View::Steps => {
                residuals.extend(later.iter().map(|knot| self.miss(self.updates[knot.row - 1], knot)))
            }
            View::Slopes => self.append_slopes(later, residuals),
            _ => self.append_integrals(later, residuals),
        }
    }

    fn miss(&self, value: f64, knot: &Knot) -> f64 {
        (value - self.data_factor * knot.mean) / knot.sigma
    }

    /// Central differences, each over its own sigma. The first reaches back to the initial value.
    fn append_slopes(&self, knots: &[Knot], residuals: &mut Vec<f64>) {
        let Some(first) = knots.first() else { return };
        let mut before = Knot { row: 0, mean: self.initial, sigma: first.sigma };
        for (middle, after) in knots.iter().zip(&knots[1..]) {
            let rise = self.updates[middle.row] * (self.times[after.row] - self.times[before.row]);
            let sigma = libm::hypot(before.sigma, after.sigma);
            residuals.push(self.miss(before.mean + rise, &Knot { sigma, ..*after }));
            before = Knot { mean: self.data_factor * middle.mean, ..*middle };
        }
    }

    /// By the trapezoid rule, from the start.
    fn append_integrals(&self, knots: &[Knot], residuals: &mut Vec<f64>) {
        let (mut value, mut reached) = (self.initial, 0);
        for knot in knots {
            for row in reached..knot.row {
                value += 0.5
                    * (self.updates[row] + self.updates[row + 1])
                    * (self.times[row + 1] - self.times[row]);
            }
            reached = knot.row;
            residuals.push(self.miss(value, knot));
        }
    }
}
